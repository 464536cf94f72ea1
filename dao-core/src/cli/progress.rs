//! The progress bar of an export or an import.

use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use crate::files::Progress;

/// A callback that draws on standard error if that is a terminal, and clears up when it is dropped.
pub(super) fn bar() -> impl FnMut(Progress) + Send + 'static {
    const TEMPLATE: &str = "{spinner} {elapsed:>3} [{bar:24}] {wide_msg}";
    let style =
        ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style.progress_chars("=> "));
    let bar = bar.with_message("preparing").with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        // A slow query reports nothing for a long time.
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    move |progress| {
        bar.set_length(progress.files as u64);
        bar.set_position(progress.files_done as u64);
        let Progress { name, rows, files_done, files } = progress;
        bar.set_message(format!("{files_done}/{files} files, {name}: {} rows", HumanCount(rows)));
    }
}
