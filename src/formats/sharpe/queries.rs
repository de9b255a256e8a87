//! SHARPE's queries on nets and chains.

use super::context::Context;
use super::nets::REWARD;
use super::script::{Line, ModelText};
use super::trees::Chances;
use crate::base::{Result, error};
use crate::formats::drawing::unsupported;
use crate::markov::{self, SteadyState, Transient};
use crate::model::Model;
use crate::net::{Formula, Operator, Symbol};

const QUERY: &str = "the query";

/// The queries whose first argument is a time.
const TIMED: [&str; 11] = [
    "value",
    "tvalue",
    "premptyt",
    "preemptyt",
    "etokt",
    "tputt",
    "exrt",
    "cexrt",
    "srn_exrt",
    "srn_cexrt",
    "srn_ave_cexrt",
];
const UNTIMED: [&str; 10] = [
    "prob",
    "prempty",
    "preempty",
    "etok",
    "tput",
    "mean",
    "mtta",
    "sysprob",
    "exrss",
    "srn_exrss",
];

/// `MODEL, NODE; ARGUMENTS`, where a reward query has `MODEL; FUNCTION; ARGUMENTS`.
struct Subject<'a> {
    name: Line,
    text: &'a ModelText,
    node: Option<Line>,
    arguments: Vec<Line>,
}

fn mean_of(value: Formula) -> Formula {
    Formula::of(Symbol::Expectation(Box::new(value)))
}

impl<'a> Context<'a> {
    pub fn query(&mut self, query: &Line, inside: &Line) -> Result<f64> {
        let (kind, mut groups) = (query.keyword(), inside.split(';'));
        if !TIMED.iter().chain(&UNTIMED).any(|known| *known == kind) {
            return Err(unsupported(
                &format!(
                    "`{}` is no function of this file, and as a query it is",
                    query.text
                ),
                &query.span,
            ));
        }
        let time = if TIMED.contains(&kind.as_str()) && groups.len() > 1 {
            Some(self.number(&groups.remove(0))?)
        } else {
            None
        };
        if TIMED.contains(&kind.as_str()) && time.is_none() {
            return Err(error!(
                Syntax,
                "`{kind}` needs a time first, as in `{kind}(10; model)`"
            ));
        }
        let reward = (kind.starts_with("srn_") && groups.len() > 1).then(|| groups.remove(1));
        let subject = self.subject(&groups)?;
        self.calling(
            &subject.name,
            &subject.text.params,
            &subject.arguments,
            |context| match (kind.as_str(), &subject.node) {
                ("mean" | "mtta", None) => context.mean(subject.text),
                ("value" | "tvalue" | "sysprob", None) => {
                    Ok(context.chances(subject.text, &[time.unwrap_or(0.0)])?[0].failed)
                }
                _ => context.average(&kind, &subject, reward.as_ref(), time),
            },
        )
    }

    fn subject(&self, groups: &[Line]) -> Result<Subject<'a>> {
        let mut names = groups
            .first()
            .map(|group| group.split(','))
            .unwrap_or_default()
            .into_iter();
        let (name, arguments) = (
            names.next().unwrap_or_default(),
            groups
                .get(1)
                .filter(|group| !group.text.is_empty())
                .map(|group| group.split(',')),
        );
        Ok(Subject {
            text: self.model(&name)?,
            name,
            node: names.next(),
            arguments: arguments.unwrap_or_default(),
        })
    }

    /// The distribution of the time to failure of `MODEL; ARGUMENTS`.
    pub fn distribution(&mut self, inside: &Line, times: &[f64]) -> Result<Vec<Chances>> {
        let subject = self.subject(&inside.split(';'))?;
        if subject.node.is_some() {
            return Err(unsupported(
                "the distribution of a single state is",
                &inside.span,
            ));
        }
        self.calling(
            &subject.name,
            &subject.text.params,
            &subject.arguments,
            |context| context.chances(subject.text, times),
        )
    }

    pub fn chances(&mut self, text: &ModelText, times: &[f64]) -> Result<Vec<Chances>> {
        if matches!(text.kind.as_str(), "block" | "ftree") {
            return self.tree(text, times);
        }
        let points = self.absorption(text, times)?.points;
        Ok(points
            .iter()
            .map(|point| Chances {
                failed: point.unreliability.unwrap_or(0.0),
                working: point.reliability.unwrap_or(1.0),
            })
            .collect())
    }

    fn mean(&mut self, text: &ModelText) -> Result<f64> {
        if matches!(text.kind.as_str(), "block" | "ftree") {
            return self.tree_mean(text);
        }
        self.absorption(text, &[])?.mttf.ok_or_else(|| {
            error!(
                NotApplicable,
                "`{}` may never be absorbed, so its mean time is infinite", text.name
            )
        })
    }

    /// A net or chain fails when nothing more can fire.
    fn absorption(&mut self, text: &ModelText, times: &[f64]) -> Result<Transient> {
        let mut model = self.net(text)?;
        check_start(text, &model)?;
        model.blueprint.measures.clear();
        let net = model.net()?;
        let result = markov::reliability(&net, times, &net.deadlock_condition(), self.options)?;
        if result.failure_probability == Some(0.0) {
            return Err(error!(
                NotApplicable,
                "`{}` has no absorbing state, so it has no time to failure", text.name
            ));
        }
        Ok(result)
    }

    /// A mean of the marking or a throughput: in the long run, at a time, or up to it.
    fn average(
        &mut self,
        kind: &str,
        subject: &Subject,
        reward: Option<&Line>,
        time: Option<f64>,
    ) -> Result<f64> {
        let mut model = self.net(subject.text)?;
        let node = || {
            subject
                .node
                .as_ref()
                .map(Line::name)
                .ok_or_else(|| error!(Syntax, "`{kind}` needs a model and one of its nodes"))
        };
        let is_absorbing = |state: &str| {
            model
                .blueprint
                .transitions
                .iter()
                .all(|t| &*t.inputs[0].place != state)
        };
        let absorbing = if subject.text.kind == "markov" {
            model
                .blueprint
                .places
                .iter()
                .filter(|place| is_absorbing(&place.name))
                .count()
        } else {
            0
        };
        let value = match kind {
            "prob" if absorbing > 0 => {
                check_start(subject.text, &model)?;
                let (net, visited) = model.net_with(&Formula::tokens(node()?))?;
                return Ok(markov::reliability(&net, &[], &visited, self.options)?
                    .failure_probability
                    .unwrap_or(0.0));
            }
            "value" if absorbing > 1 && is_absorbing(&node()?) => {
                return Err(unsupported(
                    "`value` of one of several absorbing states is",
                    &subject.name.span,
                )
                .with_help("`tvalue` gives its probability"));
            }
            "prob" | "value" | "tvalue" | "etok" | "etokt" => mean_of(Formula::tokens(node()?)),
            "prempty" | "preempty" | "premptyt" | "preemptyt" => {
                mean_of(Formula::tokens(node()?).with(Operator::Eq, 0))
            }
            "tput" | "tputt" => Formula::of(Symbol::Throughput(node()?)),
            "exrss" | "exrt" | "cexrt" if !model.blueprint.measures.is_empty() => {
                Formula::value(REWARD)
            }
            _ => mean_of(self.call(
                reward.ok_or_else(|| {
                    error!(
                        Model,
                        "`{kind}` lacks a reward, or has a node that it does not take"
                    )
                })?,
                &[],
            )?),
        };
        model.add_measure(QUERY, value);
        let Some(time) = time else {
            return Ok(self
                .steady(&model)?
                .measures
                .get(QUERY)
                .copied()
                .unwrap_or(f64::NAN));
        };
        check_start(subject.text, &model)?;
        let point = markov::transient(&model.net()?, &[time], None, self.options)?
            .points
            .remove(0);
        Ok(match kind {
            "cexrt" | "srn_cexrt" => time * point.averages[QUERY],
            "srn_ave_cexrt" => point.averages[QUERY],
            _ => point.measures[QUERY],
        })
    }

    fn steady(&mut self, model: &Model) -> Result<&SteadyState> {
        if self.solved.len() > 64 {
            self.solved.clear();
        }
        Ok(match self.solved.entry(model.to_string()) {
            std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
            std::collections::hash_map::Entry::Vacant(slot) => {
                slot.insert(markov::solve(&model.net()?, self.options)?)
            }
        })
    }
}

/// With no initial probabilities a chain starts in its first state, which is certain only if nothing leads there.
fn check_start(text: &ModelText, model: &Model) -> Result<()> {
    let is_entered = |place: &crate::net::PlaceSpec| {
        model
            .blueprint
            .transitions
            .iter()
            .any(|t| t.outputs[0].place == place.name)
    };
    let is_guessed = text.kind == "markov" && text.sections.get(1).is_none_or(Vec::is_empty);
    if is_guessed
        && model
            .blueprint
            .places
            .iter()
            .enumerate()
            .any(|(index, place)| is_entered(place) == (index == 0))
    {
        return Err(error!(
            Missing,
            "`{}` has no initial probabilities, which this query needs", text.name
        )
        .at(&text.span));
    }
    Ok(())
}
