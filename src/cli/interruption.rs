//! Ctrl-C, for a command that has something to show when it is cut short.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use petribound::Options;
use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

/// What a shell reports for a process that Ctrl-C ended.
const STATUS: u8 = 130;

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Options whose work the first Ctrl-C ends. The second ends the process.
pub fn catch(options: &Options) -> Options {
    // The handlers run in this order, so the first sees the flag only at the second signal. If they cannot be
    // set, Ctrl-C ends the process as it does for any other command.
    _ = flag::register_conditional_default(SIGINT, IS_INTERRUPTED.clone())
        .and_then(|_| flag::register(SIGINT, IS_INTERRUPTED.clone()));
    let mut options = options.clone();
    options.interrupt_on(IS_INTERRUPTED.clone());
    options
}

/// If Ctrl-C was caught, the process now dies of it. A shell ends its loop or script only then, and takes any exit
/// status for a sign that the signal was dealt with.
///
/// Returns the status that stands in for that on Windows, and for the first process of a container, which cannot die so.
pub fn pass_on() -> Option<ExitCode> {
    if !IS_INTERRUPTED.load(Ordering::Relaxed) {
        return None;
    }
    if cfg!(unix) && std::process::id() != 1 {
        _ = low_level::emulate_default_handler(SIGINT);
    }
    Some(ExitCode::from(STATUS))
}
