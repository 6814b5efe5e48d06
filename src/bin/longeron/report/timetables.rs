//! One strip for each processor, on a time axis that they share. A strip unfolds into a lane for
//! each task.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::Range;

use longeron::{Allocation, Slot, Timetable};
use num_integer::Integer;

use super::escaped;
use crate::text;

/// The axis ends before the hyperperiod if a strip would have more runs than this.
pub const MAX_RUNS: f64 = 600.0;
/// Of a strip, in the drawing's units.
pub const WIDTH: f64 = 1000.0;
/// The room that one character of a label needs.
const CHARACTER: f64 = 6.5;
const COLOURS: usize = 8;

struct Axis {
    periods: Vec<u64>,
    end: u128,
    is_whole: bool,
}

impl Axis {
    fn new<'a>(timetables: impl Iterator<Item = &'a Timetable> + Clone) -> Option<Self> {
        let periods: BTreeSet<_> = timetables
            .clone()
            .flat_map(|table| &table.slots)
            .map(|slot| slot.period)
            .collect();
        let frame = periods.iter().try_fold(1, |frame: u128, &period| {
            (frame / frame.gcd(&period.into())).checked_mul(period.into())
        });
        let rate = timetables
            .map(|table| {
                table
                    .slots
                    .iter()
                    .map(|slot| 1.0 / slot.period as f64)
                    .sum()
            })
            .fold(0.0, f64::max);
        let longest = ((MAX_RUNS / rate) as u128).max((*periods.first()?).into());
        let frame = frame.filter(|&frame| frame <= longest);
        Some(Self {
            periods: periods.into_iter().collect(),
            end: frame.unwrap_or(longest),
            is_whole: frame.is_some(),
        })
    }

    fn colour(&self, period: u64) -> usize {
        self.periods.partition_point(|&other| other < period) % COLOURS
    }

    fn runs(&self, slot: &Slot) -> impl Iterator<Item = (f64, f64)> {
        runs_within(slot, 0..self.end as i128)
    }

    /// Marks a task's window in each of its periods.
    fn window(&self, page: &mut dyn Write, slot: &Slot) -> io::Result<()> {
        let Some(window) = slot.window else {
            return Ok(());
        };
        let mut open = slot.clone();
        open.offset = window.release;
        open.cost = (window.deadline.unwrap_or(slot.period) - window.release).min(slot.period);
        write!(
            page,
            r#"<path class=window d="{}"/>"#,
            bars(self.runs(&open), 0)
        )
    }

    fn strip(&self, page: &mut dyn Write, slots: &[Slot]) -> io::Result<()> {
        write!(
            page,
            r#"<span class=strip><svg viewBox="0 0 {WIDTH} 1" preserveAspectRatio="none">"#
        )?;
        if let [slot] = slots {
            self.window(page, slot)?;
        }
        for slot in slots {
            write!(
                page,
                r#"<path class=c{} d="{}"#,
                self.colour(slot.period),
                bars(self.runs(slot), 0)
            )?;
            let Slot {
                offset,
                period,
                cost,
                ..
            } = slot;
            write!(
                page,
                r#""><title>{}: offset {offset}, cost {cost}, period {period}</title></path>"#,
                escaped(&slot.item)
            )?;
        }
        write!(page, "</svg>")?;
        if slots.len() > 1 {
            for slot in slots.iter() {
                for (left, width) in self
                    .runs(slot)
                    .find(|run| run.1 >= CHARACTER * slot.item.chars().count() as f64)
                    .into_iter()
                {
                    let [left, width] = [left, width].map(|length| 100.0 * length / WIDTH);
                    write!(
                        page,
                        r#"<b style="left:{left:.2}%;width:{width:.2}%">{}</b>"#,
                        escaped(&slot.item)
                    )?;
                }
            }
        }
        write!(page, "</span>")
    }
}

/// The left edge and width of each run, on a strip that shows this time.
pub fn runs_within(slot: &Slot, time: Range<i128>) -> impl Iterator<Item = (f64, f64)> + use<> {
    let [offset, period, cost] = [slot.offset, slot.period, slot.cost].map(i128::from);
    let Range { start, end } = time;
    let first = (start - offset).div_euclid(period);
    let starts = (first..)
        .map(move |run| offset + run * period)
        .take_while(move |&from| from < end);
    let clipped = starts.map(move |from| (from.max(start), (from + cost).min(end)));
    let scaled = move |length: i128| WIDTH * length as f64 / (end - start) as f64;
    clipped
        .filter(|(from, to)| from < to)
        .map(move |(from, to)| (scaled(from - start), scaled(to - from)))
}

/// A path of one bar for each run, in a lane of height 1.
pub fn bars(runs: impl Iterator<Item = (f64, f64)>, lane: usize) -> String {
    runs.map(|(left, width)| format!("M{left:.2} {lane}h{width:.2}v1H{left:.2}z"))
        .collect()
}

pub fn write(page: &mut dyn Write, map: &Allocation) -> io::Result<()> {
    let Some(axis) = Axis::new(map.hosts.iter().flat_map(|host| &host.timetables)) else {
        return Ok(());
    };
    let span = if axis.is_whole {
        "One major frame"
    } else {
        "The start of a longer major frame"
    };
    write!(
        page,
        "<h2>Timetables {}</h2>\n<p class=legend>{span}. Open a host for its tasks.",
        escaped(&map.name)
    )?;
    if axis.periods.len() <= COLOURS {
        write!(page, " Periods:")?;
        axis.periods.iter().try_for_each(|&period| {
            write!(page, " <i class=c{}></i>{period}", axis.colour(period))
        })?;
    }
    write!(page, "\n<div class=row><span></span><span class=axis>")?;
    (0..=4).try_for_each(|quarter| {
        write!(
            page,
            "<span><span>{}</span></span>",
            text::approximate(axis.end as f64 * f64::from(quarter) / 4.0)
        )
    })?;
    writeln!(page, "</span></div>")?;
    for (host, timetable) in map.hosts.iter().flat_map(|host| {
        host.timetables
            .iter()
            .map(move |timetable| (host, timetable))
    }) {
        let name = escaped(&host.name);
        write!(
            page,
            r#"<details class=host><summary class=row><span title="{name}">{name}</span>"#
        )?;
        axis.strip(page, &timetable.slots)?;
        writeln!(page, "</summary>")?;
        for slot in &timetable.slots {
            let name = escaped(&slot.item);
            let Slot {
                offset,
                period,
                cost,
                ..
            } = slot;
            write!(
                page,
                r#"<div class="row task"><span title="{name}">{name}</span>"#
            )?;
            axis.strip(page, std::slice::from_ref(slot))?;
            write!(page, "<small>{cost} every {period}, from {offset}")?;
            if let Some(window) = slot.window {
                write!(page, "; window {}", text::window(window))?;
            }
            if let Some(room) = text::room_to_grow(slot) {
                write!(page, "; room to grow {room}")?;
            }
            writeln!(page, "</small></div>")?;
        }
        writeln!(page, "</details>")?;
    }
    Ok(())
}
