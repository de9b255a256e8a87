//! The closed classes of a chain: the sets of states that it never leaves.

use super::generator::{Generator, State};

/// The states of each closed class, in order.
pub(super) fn closed_classes(chain: &Generator) -> Vec<Vec<State>> {
    let component = components(chain);
    let mut is_closed = vec![true; chain.len()];
    for (source, _, _) in chain
        .arcs()
        .filter(|&(source, target, _)| component[source] != component[target])
    {
        is_closed[component[source] as usize] = false;
    }
    let mut members: Vec<State> = (0..chain.len() as State)
        .filter(|&state| is_closed[component[state as usize] as usize])
        .collect();
    members.sort_by_key(|&state| component[state as usize]);
    let mut classes: Vec<Vec<State>> = members
        .chunk_by(|&a, &b| component[a as usize] == component[b as usize])
        .map(Vec::from)
        .collect();
    classes.sort_unstable_by_key(|class| class[0]);
    classes
}

/// A label for the strongly connected component of each state.
///
/// This is the path-based method with an explicit stack, over the generator's own arrays: a chain
/// is too deep for recursion and too large to copy into a general graph.
fn components(chain: &Generator) -> Vec<State> {
    const NONE: State = State::MAX;
    let (mut component, mut position) = (vec![NONE; chain.len()], vec![NONE; chain.len()]);
    let (mut open, mut roots, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for start in 0..chain.len() as State {
        let mut next = (position[start as usize] == NONE).then_some(start);
        loop {
            if let Some(state) = next.take() {
                position[state as usize] = open.len() as State;
                roots.push(open.len() as State);
                open.push(state);
                path.push((state, chain.sources_of(state as usize).iter()));
            }
            let Some((state, sources)) = path.last_mut() else {
                break;
            };
            match sources.next() {
                Some(&source) if position[source as usize] == NONE => next = Some(source),
                Some(&source) if component[source as usize] == NONE => {
                    while roots
                        .pop_if(|root| *root > position[source as usize])
                        .is_some()
                    {}
                }
                Some(_) => {}
                None => {
                    if let Some(root) = roots.pop_if(|root| *root == position[*state as usize]) {
                        open.drain(root as usize..)
                            .for_each(|member| component[member as usize] = *state);
                    }
                    path.pop();
                }
            }
        }
    }
    component
}
