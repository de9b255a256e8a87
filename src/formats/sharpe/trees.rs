//! SHARPE's reliability block diagrams and fault trees.
//!
//! Each use of a component is an independent copy of it, unless a fault tree declares it with `repeat`.

use rustc_hash::FxHashMap;

use super::context::Context;
use super::script::{Line, ModelText};
use crate::base::{Result, error};
use crate::formats::drawing::unsupported;

/// Both are kept, so that neither loses digits by being taken from 1.
#[derive(Clone, Copy)]
pub(super) struct Chances {
    pub failed: f64,
    pub working: f64,
}

enum Part {
    /// Its chances at each time, and whether every use of it is the same event.
    Event(Vec<Chances>, bool),
    /// It fails when at least this many of the earlier parts do.
    Gate(usize, Vec<usize>),
}

const MAX_REPEATED: usize = 16;
const MAX_INPUTS: f64 = 1000.0;

impl Context<'_> {
    pub fn tree(&mut self, text: &ModelText, times: &[f64]) -> Result<Vec<Chances>> {
        let (mut parts, mut index) = (Vec::new(), FxHashMap::default());
        for line in &text.sections[0] {
            let (kind, name, rest) = (
                line.keyword(),
                line.rest().word().to_owned(),
                line.rest().rest(),
            );
            parts.push(match kind.as_str() {
                "comp" | "basic" | "repeat" => {
                    Part::Event(self.lifetime(&rest, times)?, kind == "repeat")
                }
                _ => self.gate(&text.kind, line, &index)?,
            });
            index.insert(name, parts.len() - 1);
        }
        let repeated: Vec<usize> = (0..parts.len())
            .filter(|&part| matches!(parts[part], Part::Event(_, true)))
            .collect();
        if parts.is_empty() || repeated.len() > MAX_REPEATED {
            return Err(error!(
                Unsupported,
                "`{}` is empty, or has more than {MAX_REPEATED} repeated events", text.name
            )
            .at(&text.span));
        }
        (0..times.len())
            .map(|time| {
                self.options
                    .check_time(|| "in a fault tree".into())
                    .map(|()| top(&parts, &repeated, time))
            })
            .collect()
    }

    fn lifetime(&mut self, line: &Line, times: &[f64]) -> Result<Vec<Chances>> {
        let inside = line
            .rest()
            .bracketed()
            .map(|parts| parts.0)
            .unwrap_or_else(|| line.part(""));
        let always = |failed: f64| {
            Ok(vec![
                Chances {
                    failed,
                    working: 1.0 - failed
                };
                times.len()
            ])
        };
        let mut number = |most: f64| {
            let value = self.number(&inside)?;
            if (0.0..=most).contains(&value) {
                Ok(value)
            } else {
                Err(error!(Model, "`{}` is out of range: it is {value}", line.text).at(&line.span))
            }
        };
        match line.keyword().as_str() {
            "exp" => number(f64::MAX).map(|rate| {
                times
                    .iter()
                    .map(|time| Chances {
                        failed: -(-rate * time).exp_m1(),
                        working: (-rate * time).exp(),
                    })
                    .collect()
            }),
            "prob" => always(number(1.0)?),
            "zero" => always(1.0),
            "inf" => always(0.0),
            "cdf" => self.distribution(&inside, times),
            other => Err(unsupported(
                &format!("the distribution `{other}` is"),
                &line.span,
            )),
        }
    }

    fn gate(&mut self, model: &str, line: &Line, index: &FxHashMap<String, usize>) -> Result<Part> {
        let (kind, rest) = (line.keyword(), line.rest().rest());
        let inputs = |names: &[Line]| -> Result<Vec<usize>> {
            let find = |name: &Line| {
                index.get(&name.text).copied().ok_or_else(|| {
                    error!(Model, "`{}` is not defined above", name.text).at(&line.span)
                })
            };
            names
                .iter()
                .flat_map(|part| part.split(' '))
                .map(|name| find(&name))
                .collect()
        };
        match (kind.as_str(), &rest.split(',')[..]) {
            ("series" | "or", names) => Ok(Part::Gate(1, inputs(names)?)),
            ("parallel" | "and", names) => {
                inputs(names).map(|inputs| Part::Gate(inputs.len(), inputs))
            }
            ("kofn", [k, n, names @ ..]) => {
                let (k, n, inputs) = (self.number(k)?, self.number(n)?, inputs(names)?);
                let is_valid = k.fract() == 0.0
                    && n.fract() == 0.0
                    && (1.0..=n).contains(&k)
                    && n <= MAX_INPUTS
                    && [1, n as usize].contains(&inputs.len());
                // A block needs k of its n to work, and a tree's gate fails when k do.
                let gate = is_valid.then(|| {
                    Part::Gate(
                        if model == "block" { n - k + 1.0 } else { k } as usize,
                        inputs.into_iter().cycle().take(n as usize).collect(),
                    )
                });
                gate.ok_or_else(|| {
                    error!(
                        Model,
                        "`kofn` needs whole numbers 1 ≤ k ≤ n ≤ {MAX_INPUTS}, and one input or n"
                    )
                    .at(&line.span)
                })
            }
            _ => Err(unsupported(
                &format!("`{kind}` in a {model} is"),
                &line.span,
            )),
        }
    }

    /// The integral of the reliability, by the trapezoid rule over the logarithm of time. On such smooth
    /// functions each halving of the step doubles the digits.
    pub fn tree_mean(&mut self, text: &ModelText) -> Result<f64> {
        let mut earlier = f64::NAN;
        for step in (1..8).map(|halvings| 0.5f64.powi(halvings)) {
            let times: Vec<f64> = (0..(160.0 / step) as u32)
                .map(|index| (f64::from(index) * step - 80.0).exp())
                .collect();
            let terms: Vec<f64> = self
                .tree(text, &times)?
                .iter()
                .zip(&times)
                .map(|(chances, time)| chances.working * time * step)
                .collect();
            let mean: f64 = terms.iter().sum();
            if terms[terms.len() - 1] > 1e-15 * mean {
                return Err(error!(
                    NotApplicable,
                    "`{}` may never fail, so its mean time is infinite", text.name
                ));
            }
            if (mean - std::mem::replace(&mut earlier, mean)).abs() <= self.options.tolerance * mean
            {
                return Ok(mean);
            }
        }
        Err(error!(
            NoConvergence,
            "the mean of `{}` did not reach the tolerance", text.name
        )
        .with_help("loosen --tolerance"))
    }
}

/// The last part's chances, summed over the states of the repeated events.
fn top(parts: &[Part], repeated: &[usize], time: usize) -> Chances {
    let mut total = Chances {
        failed: 0.0,
        working: 0.0,
    };
    for failures in 0..1u32 << repeated.len() {
        let (mut weight, mut values) = (1.0, Vec::<Chances>::new());
        for (index, part) in parts.iter().enumerate() {
            values.push(match (part, repeated.binary_search(&index)) {
                (Part::Event(chances, _), Ok(bit)) => {
                    let failed = f64::from(failures >> bit & 1);
                    weight *= if failed == 1.0 {
                        chances[time].failed
                    } else {
                        chances[time].working
                    };
                    Chances {
                        failed,
                        working: 1.0 - failed,
                    }
                }
                (Part::Event(chances, _), Err(_)) => chances[time],
                (Part::Gate(least, inputs), _) => {
                    at_least(*least, inputs.iter().map(|&input| values[input]))
                }
            });
        }
        values.last().into_iter().for_each(|top| {
            total = Chances {
                failed: total.failed + weight * top.failed,
                working: total.working + weight * top.working,
            }
        });
    }
    total
}

fn at_least(least: usize, inputs: impl Iterator<Item = Chances>) -> Chances {
    // The chance of each number of failures so far, the last standing for that many or more.
    let mut counts = vec![0.0; least + 1];
    counts[0] = 1.0;
    for input in inputs {
        for count in (0..least).rev() {
            counts[count + 1] += counts[count] * input.failed;
            counts[count] *= input.working;
        }
    }
    Chances {
        failed: counts[least],
        working: counts[..least].iter().sum(),
    }
}
