//! The incumbent and the bound over time, with a chart for each objective.

use std::io::{self, Write};
use std::time::Instant;

use longeron::{Outcome, Progress, Status};

use crate::text::{approximate, float};

/// Beyond this, every other change is forgotten.
const MAX_CHANGES: usize = 2000;
/// Of the plot, within the drawing.
const LEFT: f64 = 100.0;
const RIGHT: f64 = 990.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 190.0;
const SERIES: [&str; 2] = ["incumbent", "bound"];

/// The time in seconds, and the value from then on.
type Changes = Vec<(f64, f64)>;

pub struct History {
    start: Instant,
    objectives: Vec<[Changes; 2]>,
}

impl History {
    pub fn new(start: Instant) -> Self {
        Self {
            start,
            objectives: Vec::new(),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn note(&mut self, progress: &Progress) {
        self.push(progress.objective, [progress.incumbent, progress.bound]);
    }

    fn push(&mut self, objective: usize, values: [Option<f64>; 2]) {
        let now = self.seconds();
        self.objectives
            .resize(self.objectives.len().max(objective + 1), Default::default());
        for (changes, value) in self.objectives[objective].iter_mut().zip(values) {
            if changes.len() >= MAX_CHANGES {
                *changes = changes.iter().copied().step_by(2).collect();
            }
            let value = value.filter(|&value| {
                value.is_finite() && changes.last().is_none_or(|last| last.1 != value)
            });
            changes.extend(value.map(|value| (now, value)));
        }
    }

    pub(super) fn write(mut self, page: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
        self.push(
            0,
            [outcome.objective(), outcome.bound.as_ref()].map(|value| value.map(float)),
        );
        if let Some(solution) = &outcome.solution
            && outcome.status == Status::Optimal
        {
            for (at, value) in solution.objectives().iter().enumerate().skip(1) {
                self.push(at, [Some(float(value)); 2]);
            }
        }
        for (position, series) in self
            .objectives
            .iter()
            .enumerate()
            .filter(|(_, series)| series.iter().flatten().next().is_some())
        {
            let which = if self.objectives.len() > 1 {
                format!(", objective {}", position + 1)
            } else {
                String::new()
            };
            write!(
                page,
                "<h2>Bound and incumbent{which}</h2>\n<p class=legend>"
            )?;
            SERIES
                .iter()
                .try_for_each(|name| write!(page, " <i class={name}></i>{name}"))?;
            chart(page, series, self.seconds())?;
        }
        Ok(())
    }
}

fn chart(page: &mut dyn Write, series: &[Changes; 2], end: f64) -> io::Result<()> {
    let values = || series.iter().flatten().map(|change| change.1);
    let low = values().fold(f64::INFINITY, f64::min);
    let high = values().fold(f64::NEG_INFINITY, f64::max);
    let x = |time: f64| LEFT + (RIGHT - LEFT) * time / end;
    let y = |value: f64| {
        BOTTOM
            - (BOTTOM - TOP)
                * if low < high {
                    (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)
                } else {
                    0.5
                }
    };
    write!(
        page,
        r#"</p><svg class=chart viewBox="0 0 1000 215" role=img aria-label="Bound and incumbent over time">"#
    )?;
    let mut marked: Vec<f64> = Vec::new();
    for value in series
        .iter()
        .filter_map(|changes| Some(changes.last()?.1))
        .chain([low, high])
    {
        if marked
            .iter()
            .all(|&other| (y(other) - y(value)).abs() > 12.0)
        {
            marked.push(value);
            write!(
                page,
                r#"<path class=grid d="M{LEFT} {:.1}H{RIGHT}"/>"#,
                y(value)
            )?;
            write!(
                page,
                r#"<text x={} y={:.1} text-anchor=end>{}</text>"#,
                LEFT - 6.0,
                y(value) + 4.0,
                approximate(value)
            )?;
        }
    }
    for (time, anchor) in [(0.0, "start"), (end / 2.0, "middle"), (end, "end")] {
        write!(
            page,
            "<text x={:.1} y=210 text-anchor={anchor}>{time:.2} s</text>",
            x(time)
        )?;
    }
    for (changes, name) in series.iter().zip(SERIES) {
        let Some((&(time, value), rest)) = changes.split_first() else {
            continue;
        };
        write!(
            page,
            r#"<g class={name}><path d="M{:.1} {:.1}"#,
            x(time),
            y(value)
        )?;
        rest.iter()
            .try_for_each(|&(time, value)| write!(page, "H{:.1}V{:.1}", x(time), y(value)))?;
        write!(
            page,
            r#"H{RIGHT}"/><circle r="3" cx="{RIGHT}" cy="{:.1}"/></g>"#,
            y(rest.last().map_or(value, |last| last.1))
        )?;
    }
    writeln!(page, "</svg>")
}
