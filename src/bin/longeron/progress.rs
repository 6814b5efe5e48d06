//! Live progress on standard error: one redrawn line on a terminal, occasional plain lines in a
//! log.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use longeron::Progress;

use crate::text::approximate;

/// A log gets a line this soon after the last if there is a new solution, and otherwise this late.
const SOON: Duration = Duration::from_secs(1);
const LATE: Duration = Duration::from_secs(10);

pub struct Meter {
    start: Instant,
    target: Target,
    warned: Vec<String>,
}

enum Target {
    Nowhere,
    Terminal(ProgressBar),
    /// With the time of the last line, and the count of solutions then.
    Log(Instant, u64),
}

impl Meter {
    pub fn new(quiet: bool, start: Instant) -> Self {
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}")
            .expect("the template is valid");
        let bar = ProgressBar::new_spinner()
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        let target = match (quiet, bar.is_hidden()) {
            (true, _) => Target::Nowhere,
            (false, true) => Target::Log(start, 0),
            (false, false) => Target::Terminal(bar.with_message("preparing")),
        };
        Self {
            start,
            target,
            warned: Vec::new(),
        }
    }

    pub fn update(&mut self, progress: &Progress) {
        match &mut self.target {
            Target::Nowhere => {}
            Target::Terminal(bar) => bar.set_message(describe(progress)),
            Target::Log(last, solutions) => {
                if last.elapsed()
                    >= if progress.statistics.solutions > *solutions {
                        SOON
                    } else {
                        LATE
                    }
                {
                    *last = Instant::now();
                    *solutions = progress.statistics.solutions;
                    crate::note(format_args!(
                        "{:7.1} s  {}",
                        self.start.elapsed().as_secs_f64(),
                        describe(progress)
                    ));
                }
            }
        }
    }

    /// Shows that time passes.
    pub fn tick(&self) {
        if let Target::Terminal(bar) = &self.target {
            bar.tick();
        }
    }

    /// Prints those that it has not printed yet.
    pub fn warn(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.warned.contains(warning) {
                self.note(&format!("warning: {}", longeron::printable(warning)));
                self.warned.push(warning.clone());
            }
        }
    }

    /// Prints a message that stays, even when quiet.
    pub fn note(&self, message: &str) {
        match &self.target {
            Target::Terminal(bar) => bar.suspend(|| crate::note(message)),
            _ => crate::note(message),
        }
    }
}

/// The distance from incumbent to bound, as a percentage of the larger magnitude.
pub fn gap(incumbent: f64, bound: f64) -> Option<String> {
    let gap = if incumbent == bound {
        0.0
    } else {
        (incumbent - bound).abs() / incumbent.abs().max(bound.abs())
    };
    gap.is_finite().then(|| format!("{:.2}%", 100.0 * gap))
}

fn describe(progress: &Progress) -> String {
    let Progress {
        has_solution,
        incumbent,
        bound,
        statistics,
        ..
    } = progress;
    let gap = incumbent
        .zip(*bound)
        .and_then(|(incumbent, bound)| gap(incumbent, bound));
    let incumbent = incumbent
        .map(approximate)
        .or_else(|| has_solution.then(|| "found".to_owned()));
    let [incumbent, bound, gap] =
        [incumbent, bound.map(approximate), gap].map(|text| text.unwrap_or("-".to_owned()));
    format!(
        "incumbent {incumbent}  bound {bound}  gap {gap}  nodes {}  lemmas {}",
        statistics.nodes, statistics.lemmas
    )
}
