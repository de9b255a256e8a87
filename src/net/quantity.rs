//! The long-run quantities that can be asked of a net.

use std::convert::Infallible;

use super::{
    Expr, Measures, Net, Operator, PlaceId, Statistic, Term, Timing, Transition, TransitionId,
};
use crate::base::Result;

#[derive(Clone, Debug)]
pub(crate) enum Quantity {
    /// That of the reference transition.
    Throughput,
    /// One of the net's own measures, by its index.
    Measure(usize),
    /// The mean time of one of its journeys, by its index.
    Journey(usize),
    /// A function of means and throughputs.
    Derived(Expr<Statistic>),
}

impl Net {
    /// Whether the tokens of a place behave as customers do: all of them think at once, each by itself, and the first
    /// timed transition or the reference sends them into the net.
    pub(crate) fn looks_like_workload(&self, p: PlaceId) -> bool {
        let first_timed = self.transition_ids().find(|&t| self[t].is_timed());
        let sends_jobs = |t: TransitionId| {
            let t = &self[t];
            t.timing
                == Timing::Timed {
                    servers: Timing::UNLIMITED,
                }
                && t.inputs.len() == 1
                && t.inputs.weight(p) == Some(1)
                && t.outputs.weight(p).is_none()
        };
        self.reference
            .into_iter()
            .chain(first_timed)
            .any(sends_jobs)
    }

    /// A quantity as a measure would write it.
    pub(crate) fn name_of(&self, quantity: &Quantity) -> String {
        match quantity {
            Quantity::Throughput => format!("X({})", self.reference().unwrap_or_default()),
            Quantity::Measure(index) => {
                let name = &*self.measures.definitions[*index].0;
                let unwrapped = name
                    .strip_prefix('(')
                    .and_then(|name| name.strip_suffix(')'));
                unwrapped.unwrap_or(name).into()
            }
            Quantity::Journey(index) => format!("mean({})", self.journeys[*index].name),
            Quantity::Derived(_) => "a derived quantity".into(),
        }
    }

    /// This net with the quantities as its first measures, so that every engine finds them as it finds a measure.
    /// After them come only the measures that they use: one that is not needed costs nothing, and stops nothing by
    /// being undefined. A simulation watches the precision of the first `watched`.
    pub(crate) fn measuring<'a>(
        &self,
        quantities: impl Iterator<Item = &'a Quantity>,
        watched: usize,
    ) -> Result<Net> {
        let mut selection = Selection {
            from: &self.measures,
            measures: Measures::default(),
            copies: vec![None; self.measures.definitions.len()],
            repeats: Vec::new(),
            pending: Vec::new(),
        };
        let quantities: Vec<&Quantity> = quantities.collect();
        for (index, quantity) in quantities.iter().enumerate() {
            match quantity {
                Quantity::Throughput => {
                    let reference = self.reference_id()?;
                    let name = format!("X({})", self[reference].name);
                    selection.define(&name, &Expr::leaf(Statistic::Throughput(reference)), None);
                }
                Quantity::Measure(own) => selection.copy(*own),
                Quantity::Journey(journey) => {
                    let mean = self.journey(*journey)?.mean();
                    selection.define(&self.name_of(quantity), &mean, Some(*journey));
                }
                Quantity::Derived(expr) => {
                    selection.define(&format!("(quantity {index})"), expr, None)
                }
            }
        }
        let mut measures = selection.finish();
        measures.watched = Some(watched);
        Ok(Net {
            measures,
            ..self.clone()
        })
    }
}

impl Transition {
    /// Whether nothing holds it back, so that its long-run throughput is its rate.
    pub(crate) fn is_source(&self) -> bool {
        let is_free = self.inputs.is_empty() && self.inhibitors.is_empty() && self.guard.is_none();
        is_free && self.mean().is_some_and(|mean| mean > 0.0)
    }

    /// Whether it is a source of jobs. One that puts nothing in only measures the time.
    pub(crate) fn brings_arrivals(&self) -> bool {
        self.is_source() && !self.outputs.is_empty()
    }

    /// How many firings of a timed transition are under way in a marking.
    pub(crate) fn busy_servers(&self) -> Expr<PlaceId> {
        let arcs = |bag: &super::Bag| -> Vec<(Expr<PlaceId>, Expr<PlaceId>)> {
            let fixed = bag
                .fixed
                .iter()
                .map(|&(p, weight)| (p, Expr::number(weight as f64)));
            let all = fixed.chain(bag.varying.iter().cloned());
            all.map(|(p, weight)| (Expr::leaf(p), weight)).collect()
        };
        let mut busy = Expr::number(match self.timing {
            Timing::Timed { .. } if self.inputs.is_empty() => 1.0,
            Timing::Timed { servers } => servers as f64,
            Timing::Immediate { .. } => 0.0,
        });
        for (tokens, weight) in arcs(&self.inputs) {
            let degree = tokens
                .apply(Operator::Div, [weight.clone()])
                .apply(Operator::Floor, []);
            let degree = weight.apply(Operator::If, [degree, Expr::number(f64::INFINITY)]);
            busy = busy.apply(Operator::Min, [degree]);
        }
        // The guard and the rate may be undefined where the transition lacks its tokens, so they come last.
        let mut is_running = busy.clone();
        for (tokens, weight) in arcs(&self.inhibitors) {
            is_running = is_running.apply(Operator::And, [tokens.apply(Operator::Lt, [weight])]);
        }
        let rate = self
            .speed
            .varying()
            .cloned()
            .or(self.speed.constant().map(Expr::number));
        for condition in self.guard.iter().cloned().chain(rate) {
            is_running = is_running.apply(Operator::And, [condition]);
        }
        is_running.apply(Operator::If, [busy, Expr::number(0.0)])
    }
}

/// Some of a net's measures, renumbered, among new ones.
struct Selection<'a> {
    from: &'a Measures,
    measures: Measures,
    /// For each of the net's measures, its index among the selected ones.
    copies: Vec<Option<usize>>,
    /// The further copies of a measure that was selected more than once. No other measure reads them.
    repeats: Vec<usize>,
    /// The copies whose terms still have the net's numbering.
    pending: Vec<usize>,
}

impl Selection<'_> {
    fn define(&mut self, name: &str, expr: &Expr<Statistic>, journey: Option<usize>) {
        let expr = self.measures.add_statistics(expr, journey);
        self.measures.order.push(self.measures.definitions.len());
        self.measures.definitions.push((name.into(), expr));
    }

    fn copy(&mut self, own: usize) {
        let index = self.measures.definitions.len();
        self.measures
            .definitions
            .push(self.from.definitions[own].clone());
        self.repeats.extend(self.copies[own].replace(index));
        self.pending.push(index);
    }

    /// Renumbers the terms of each copy, which may bring in further measures.
    fn finish(mut self) -> Measures {
        while let Some(index) = self.pending.pop() {
            let expr = self.measures.definitions[index].1.clone();
            let Ok(expr) = expr.substitute(|term| Ok::<_, Infallible>(self.renumbered(*term)));
            self.measures.definitions[index].1 = expr;
        }
        let copied = self.from.order.iter().filter_map(|&own| self.copies[own]);
        self.measures.order.extend(copied.chain(self.repeats));
        self.measures
    }

    fn renumbered(&mut self, term: Term) -> Expr<Term> {
        match term {
            Term::Statistic(own) => {
                let statistic = Expr::leaf(self.from.statistics[own].clone());
                self.measures
                    .add_statistics(&statistic, self.from.of_means.get(&own).copied())
            }
            Term::Measure(own) => {
                let index = self.copies[own].unwrap_or(self.measures.definitions.len());
                if self.copies[own].is_none() {
                    self.copy(own);
                }
                Expr::leaf(Term::Measure(index))
            }
        }
    }
}
