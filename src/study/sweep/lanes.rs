//! Sharing a list of jobs among threads by work stealing, so that each does neighbours one after another.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::base::{Result, error};

/// Calls `job` with each number below `count`, on `lanes` threads that share those of the current pool.
/// Each lane has a state of its own, and one that runs dry takes half of what the fullest has left.
pub(super) fn in_lanes<S>(
    count: usize,
    lanes: usize,
    new_state: impl Fn() -> S + Sync,
    job: impl Fn(&mut S, usize) -> Result<()> + Sync,
) -> Result<()> {
    let shares = Mutex::new(
        (0..lanes)
            .map(|lane| lane * count / lanes..(lane + 1) * count / lanes)
            .collect::<Vec<_>>(),
    );
    let lock = || shares.lock().unwrap_or_else(PoisonError::into_inner);
    let threads = rayon::current_num_threads() / lanes;
    let run = |lane: usize| {
        // In a pool of its own, a job that waits for its helpers cannot pick up another lane's job meanwhile.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.max(1))
            .build();
        let work = || -> Result<()> {
            let mut state = new_state();
            for index in std::iter::from_fn(|| next(&mut lock(), lane)) {
                job(&mut state, index)?;
            }
            Ok(())
        };
        pool.map_err(|cause| error!(Limit, "cannot start a thread: {cause}"))?
            .install(work)
            .inspect_err(|_| lock().fill(0..0))
    };
    std::thread::scope(|scope| {
        let running: Vec<_> = (0..lanes)
            .map(|lane| scope.spawn(move || run(lane)))
            .collect();
        for lane in running {
            lane.join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    })
}

fn next(shares: &mut [Range<usize>], lane: usize) -> Option<usize> {
    if shares[lane].is_empty() {
        let fullest = shares.iter_mut().max_by_key(|share| share.len())?;
        let middle = fullest.start.midpoint(fullest.end);
        shares[lane] = middle..std::mem::replace(&mut fullest.end, middle);
    }
    shares[lane].next()
}
