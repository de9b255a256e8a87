//! SHARPE's reliability block diagrams and fault trees.
//!
//! Each use of a component is an independent copy of it, unless a fault tree declares it with `repeat`.

use rustc_hash::FxHashMap;

use super::context::Context;
use super::line::Line;
use super::script::ModelText;
use crate::base::{Result, error};
use crate::formats::drawing::unsupported;

/// Both are kept, so that neither loses digits by being taken from 1.
#[derive(Clone, Copy)]
pub(super) struct Chances {
    pub failed: f64,
    pub working: f64,
}

impl Chances {
    fn of_failure(failed: f64) -> Self {
        Self {
            failed,
            working: 1.0 - failed,
        }
    }
}

enum Part {
    /// Its chances at each time, and whether every use of it is the same event.
    Event(Vec<Chances>, bool),
    /// It fails when at least this many of the earlier parts do.
    Gate(usize, Vec<usize>),
}

/// Every combination of the repeated events is worked out, so each doubles the time.
const MAX_REPEATED: usize = 16;

/// A `kofn` gate takes time in the square of its inputs.
const MAX_INPUTS: f64 = 1000.0;

/// A mean is integrated over the times from e^-80 to e^80, which covers any unit of time.
const LOG_TIME_RANGE: f64 = 80.0;

/// The step in the logarithm of time starts at 1/2, and is halved up to this many times in all.
const MAX_HALVINGS: i32 = 7;

/// The share of a mean that may lie at the last time, if the integral is to be taken as finite.
const NEGLIGIBLE_TAIL: f64 = 1e-15;

impl Context<'_> {
    /// The chances of the last part, at each time.
    pub fn tree(&mut self, text: &ModelText, times: &[f64]) -> Result<Vec<Chances>> {
        text.require_plain()?;
        let mut parts = Vec::new();
        let mut index = FxHashMap::default();
        for line in &text.sections[0] {
            let named = line.rest();
            let part = match line.keyword().as_str() {
                "comp" | "basic" => Part::Event(self.lifetime(&named.rest(), times)?, false),
                "repeat" => Part::Event(self.lifetime(&named.rest(), times)?, true),
                _ => self.gate(&text.kind, line, &index)?,
            };
            index.insert(named.word().to_owned(), parts.len());
            parts.push(part);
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
        let mut chances = Vec::new();
        for time in 0..times.len() {
            self.options.check_time(|| "in a fault tree".into())?;
            chances.push(top(&parts, &repeated, time));
        }
        Ok(chances)
    }

    /// `exp(RATE)`, `prob(CHANCE)`, `cdf(MODEL)`, `zero` or `inf`.
    fn lifetime(&mut self, line: &Line, times: &[f64]) -> Result<Vec<Chances>> {
        let after_name = line.rest();
        let (inside, rest) = after_name
            .bracketed()
            .unwrap_or((line.part(""), after_name));
        let always = |failed| vec![Chances::of_failure(failed); times.len()];
        let mut number = |most: f64| {
            let value = self.number(&inside)?;
            if (0.0..=most).contains(&value) {
                Ok(value)
            } else {
                Err(error!(Model, "`{}` is out of range: it is {value}", line.text).at(&line.span))
            }
        };
        match (line.keyword().as_str(), rest.text.as_str()) {
            ("exp", "") => {
                let rate = number(f64::MAX)?;
                let at = |time: &f64| Chances {
                    failed: -(-rate * time).exp_m1(),
                    working: (-rate * time).exp(),
                };
                Ok(times.iter().map(at).collect())
            }
            ("prob", "") => Ok(always(number(1.0)?)),
            ("zero", "") => Ok(always(1.0)),
            ("inf", "") => Ok(always(0.0)),
            ("cdf", "") => self.distribution(&inside, times),
            _ => Err(unsupported(
                &format!("the distribution `{:.80}` is", line.text),
                &line.span,
            )),
        }
    }

    fn gate(&mut self, model: &str, line: &Line, index: &FxHashMap<String, usize>) -> Result<Part> {
        let kind = line.keyword();
        let inputs = |names: &[Line]| -> Result<Vec<usize>> {
            let find = |name: Line| {
                index.get(&name.text).copied().ok_or_else(|| {
                    error!(Model, "`{}` is not defined above", name.text).at(&line.span)
                })
            };
            names
                .iter()
                .flat_map(|part| part.split(' '))
                .map(find)
                .collect()
        };
        match (kind.as_str(), &line.rest().rest().split(',')[..]) {
            ("series" | "or", names) => Ok(Part::Gate(1, inputs(names)?)),
            ("parallel" | "and", names) => {
                let inputs = inputs(names)?;
                Ok(Part::Gate(inputs.len(), inputs))
            }
            ("kofn", [k, n, names @ ..]) => {
                let k = self.number(k)?;
                let n = self.number(n)?;
                let inputs = inputs(names)?;
                let is_valid = k.fract() == 0.0
                    && n.fract() == 0.0
                    && (1.0..=n).contains(&k)
                    && n <= MAX_INPUTS
                    && [1, n as usize].contains(&inputs.len());
                if !is_valid {
                    return Err(error!(
                        Model,
                        "`kofn` needs whole numbers 1 ≤ k ≤ n ≤ {MAX_INPUTS}, and one input or n"
                    )
                    .at(&line.span));
                }
                // A block needs k of its n to work, and a tree's gate fails when k do.
                let failures = if model == "block" { n - k + 1.0 } else { k };
                let inputs = inputs.into_iter().cycle().take(n as usize).collect();
                Ok(Part::Gate(failures as usize, inputs))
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
        for halvings in 1..=MAX_HALVINGS {
            let step = 0.5f64.powi(halvings);
            let times: Vec<f64> = (0..(2.0 * LOG_TIME_RANGE / step) as u32)
                .map(|index| (f64::from(index) * step - LOG_TIME_RANGE).exp())
                .collect();
            let terms: Vec<f64> = self
                .tree(text, &times)?
                .iter()
                .zip(&times)
                .map(|(chances, time)| chances.working * time * step)
                .collect();
            let mean: f64 = terms.iter().sum();
            if terms[terms.len() - 1] > NEGLIGIBLE_TAIL * mean {
                return Err(error!(
                    NotApplicable,
                    "`{}` may never fail, so its mean time is infinite", text.name
                ));
            }
            if (mean - earlier).abs() <= self.options.tolerance * mean {
                return Ok(mean);
            }
            earlier = mean;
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
        let mut weight = 1.0;
        let mut values = Vec::<Chances>::new();
        for (index, part) in parts.iter().enumerate() {
            let chances = match (part, repeated.binary_search(&index)) {
                (Part::Event(chances, _), Ok(bit)) if failures >> bit & 1 == 1 => {
                    weight *= chances[time].failed;
                    Chances::of_failure(1.0)
                }
                (Part::Event(chances, _), Ok(_)) => {
                    weight *= chances[time].working;
                    Chances::of_failure(0.0)
                }
                (Part::Event(chances, _), Err(_)) => chances[time],
                (Part::Gate(least, inputs), _) => {
                    at_least(*least, inputs.iter().map(|&input| values[input]))
                }
            };
            values.push(chances);
        }
        if let Some(top) = values.last() {
            total.failed += weight * top.failed;
            total.working += weight * top.working;
        }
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
