//! Load-dependent servers, and how two of them make one.
//!
//! A server is its rate with 0, 1, 2, … jobs. A spread gives a weight to each of those numbers: mostly its
//! probability, but all that is done with it is linear, so a weight may be negative.

/// A probability below this is dropped, so that only a window around the likeliest split costs work.
const NEGLIGIBLE: f64 = 1e-18;

/// Weights are scaled down when they pass this, long before they could overflow.
pub(super) const HUGE: f64 = 1e100;

/// Past this many jobs above a pool's size, its share bends so little that it is worked out only at steps of one
/// part in this many.
const FINE_STEPS: usize = 16;

/// One server that stands for two, and the jobs that are at work in each of them.
pub(super) struct Pair {
    pub rates: Vec<f64>,
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// The terms that were added up.
    pub work: usize,
}

impl Pair {
    fn new(size: usize) -> Self {
        Self {
            rates: vec![0.0; size],
            first: vec![0.0; size],
            second: vec![0.0; size],
            work: size,
        }
    }

    /// Each job visits both. This is the convolution of Buzen (1973), on the probabilities of each split of the
    /// jobs in place of the normalising constants, which overflow.
    pub fn in_series(a: &[f64], b: &[f64], spread: &[f64]) -> Self {
        let mut pair = Self::new(a.len());
        let mut split = vec![0.0; a.len()];
        split[0] = 1.0;
        let mut low = 0;
        let mut high = 0;
        for jobs in 1..a.len() {
            high += 1;
            // The new job may be added to either side. Both ways agree, unless one starts outside the window.
            let mut total = 0.0;
            for at_a in (low..=high).rev() {
                split[at_a] = if at_a == high {
                    split[at_a - 1] / a[at_a]
                } else {
                    split[at_a] / b[jobs - at_a]
                };
                total += split[at_a];
            }
            let rate = total.recip();
            pair.rates[jobs] = rate;
            for chance in &mut split[low..=high] {
                *chance *= rate;
            }
            pair.work += high - low;
            while split[low] < NEGLIGIBLE && low < high {
                low += 1;
            }
            while split[high] < NEGLIGIBLE && low < high {
                high -= 1;
            }
            if let Some(weight) = spread.get(jobs) {
                for (at_a, chance) in (low..).zip(&split[low..=high]) {
                    pair.first[at_a] += weight * chance;
                    pair.second[jobs - at_a] += weight * chance;
                }
            }
        }
        pair
    }

    /// Each job is in both at once, and a join pairs any two tokens. So only one side has tokens that wait, and
    /// their number is a birth-death chain.
    pub fn in_parallel(a: &[f64], b: &[f64], spread: &[f64]) -> Self {
        let mut pair = Self::new(a.len());
        // The weights of 1, 2, … tokens that wait after each side, and last that of none.
        let mut waiting: [Vec<f64>; 2] = Default::default();
        for jobs in 1..a.len() {
            let mut level = 1.0;
            let mut total = 1.0;
            waiting[0].clear();
            waiting[1].clear();
            for (side, (ahead, behind)) in [(a, b), (b, a)].into_iter().enumerate() {
                let mut weight = level;
                for done in 0..jobs {
                    weight *= ahead[jobs - done] / behind[jobs];
                    waiting[side].push(weight);
                    total += weight;
                    if total > HUGE {
                        for weight in waiting.iter_mut().flatten() {
                            *weight /= total;
                        }
                        level /= total;
                        weight /= total;
                        total = 1.0;
                    }
                    if weight < NEGLIGIBLE * total {
                        break;
                    }
                }
            }
            let [after_a, after_b] = [0, 1].map(|side| waiting[side].iter().sum::<f64>());
            pair.rates[jobs] = (after_a * b[jobs] + after_b * a[jobs]) / total;
            pair.work += waiting[0].len() + waiting[1].len();
            if let Some(weight) = spread.get(jobs).map(|weight| weight / total) {
                pair.first[jobs] += weight * (level + after_b);
                pair.second[jobs] += weight * (level + after_a);
                for (working, waiting) in [&mut pair.first, &mut pair.second]
                    .into_iter()
                    .zip(&waiting)
                {
                    for (index, chance) in waiting.iter().enumerate() {
                        working[jobs - index - 1] += weight * chance;
                    }
                }
            }
        }
        pair
    }
}

/// The value at a point between two whole numbers of jobs.
pub(super) fn between(values: &[f64], jobs: f64) -> f64 {
    let below = jobs as usize;
    match values.get(below + 1) {
        Some(above) => values[below] + (jobs - below as f64) * (above - values[below]),
        None => values[values.len() - 1],
    }
}

pub(super) fn mean(spread: &[f64]) -> f64 {
    let weights = spread.iter().enumerate();
    weights.map(|(jobs, weight)| jobs as f64 * weight).sum()
}

/// The stationary distribution of the jobs at a server. `arrivals` has their rate with each number there.
pub(super) fn birth_death(arrivals: &[f64], rates: &[f64]) -> Vec<f64> {
    let mut logs = vec![0.0; rates.len()];
    for jobs in 1..rates.len() {
        logs[jobs] = logs[jobs - 1] + libm::log(arrivals[jobs - 1] / rates[jobs]);
    }
    let greatest = logs.iter().copied().fold(0.0, f64::max);
    let weights: Vec<f64> = logs.iter().map(|log| libm::exp(log - greatest)).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// A pool as one of its sections sees it, when others use it too.
///
/// All who want the pool share it evenly, and the jobs that are elsewhere come to the other sections as from a
/// delay. That network has a product form, in which this section alone is a load-dependent server.
pub(super) struct Sharing {
    pub size: f64,
    /// The units that a job holds here, and in the other sections.
    pub units: f64,
    pub other_units: f64,
    /// The jobs that could be in any of the sections.
    pub population: usize,
    /// The jobs inside the other sections, for each one that is elsewhere.
    pub pressure: f64,
}

impl Sharing {
    /// The mean number of jobs that have their units, when 0 to `most` want them.
    pub fn admitted(&self, most: usize, work: &mut usize) -> Vec<f64> {
        let mut admitted = vec![0.0];
        let mut jobs = 0;
        while jobs < most {
            let excess = (jobs as f64 - self.size / self.units).max(0.0) as usize;
            let step = (excess / FINE_STEPS).clamp(1, most - jobs);
            let from = admitted[jobs];
            jobs += step;
            let to = jobs as f64 * self.share(jobs, work);
            admitted.extend((1..=step).map(|i| from + (to - from) * i as f64 / step as f64));
        }
        admitted
    }

    fn share(&self, jobs: usize, work: &mut usize) -> f64 {
        let stretch = |others: usize| {
            let wanted = jobs as f64 * self.units + others as f64 * self.other_units;
            (wanted / self.size).max(1.0)
        };
        let elsewhere = self.population.saturating_sub(jobs);
        let mut weight = 1.0;
        let mut total = 1.0;
        let mut share = stretch(0).recip();
        for others in 1..=elsewhere {
            weight *= self.pressure * (elsewhere + 1 - others) as f64 / others as f64;
            share += weight;
            weight *= stretch(others);
            total += weight;
            *work += 1;
            if total > HUGE {
                weight /= total;
                share /= total;
                total = 1.0;
            }
            if weight < NEGLIGIBLE * total {
                break;
            }
        }
        share / total
    }
}
