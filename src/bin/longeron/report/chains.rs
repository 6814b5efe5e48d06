//! Each chain's latency against its limit, and its slowest pass drawn across the hosts' timetables.
//!
//! The latency adds up the longest wait of each hop. No single pass need meet them all, so the one
//! that is drawn may be shorter.

use std::io::{self, Write};
use std::ops::Range;

use longeron::{Allocation, Chain, Slot, Timing};

use super::escaped;
use super::headroom::gauge;
use super::timetables::{MAX_RUNS, WIDTH, bars, runs_within};
use crate::text::{float, tightest_first};

/// The others are only listed, which keeps the page small.
const MAX_DRAWN: usize = 200;
/// The runs of a chain's first task that are followed.
const MAX_PASSES: i128 = 1000;

pub fn write(page: &mut dyn Write, map: &Allocation, timing: &Timing) -> io::Result<()> {
    if timing.chains.is_empty() {
        return Ok(());
    }
    writeln!(
        page,
        "<h2>Chains {}</h2>\n<p class=legend>Latency against limit, the tightest first. Open a chain for its slowest pass.",
        escaped(&timing.name)
    )?;
    for (position, chain) in tightest_first(timing).into_iter().enumerate() {
        let name = escaped(&chain.name);
        let open = if position == 0 { " open" } else { "" };
        write!(
            page,
            r#"<details class=host{open}><summary class=row><span title="{name}">{name}</span>"#
        )?;
        match &chain.limit {
            Some(limit) => gauge(
                page,
                float(&chain.latency) / float(limit),
                &format!("{} of {limit}", chain.latency),
            )?,
            None => gauge(page, 0.0, &chain.latency.to_string())?,
        }
        writeln!(page, "</summary>")?;
        let starts = slowest_pass(chain);
        if position < MAX_DRAWN {
            draw(page, map, timing, chain, &starts)?;
        }
        let steps = chain
            .stages
            .iter()
            .zip(&starts)
            .map(|(stage, start)| format!("{} on {} at {start}", stage.slot.item, stage.host));
        let steps = escaped(&steps.collect::<Vec<_>>().join(" → "));
        writeln!(
            page,
            r#"<div class="row task"><small>{steps}</small></div></details>"#
        )?;
    }
    Ok(())
}

/// The start of each stage.
fn slowest_pass(chain: &Chain) -> Vec<i128> {
    let first = &chain.stages[0].slot;
    let pass = |run: i128| {
        let mut ready = i128::from(first.offset) + run * i128::from(first.period);
        let start = |stage: &longeron::Stage| {
            let arrival = ready + i128::from(stage.delay);
            let start = arrival
                + (i128::from(stage.slot.offset) - arrival).rem_euclid(stage.slot.period.into());
            ready = start + i128::from(stage.slot.cost);
            start
        };
        chain.stages.iter().map(start).collect::<Vec<_>>()
    };
    // Of equals, `min_by_key` gives the first.
    let slowest = (0..MAX_PASSES)
        .map(pass)
        .min_by_key(|starts| starts[0] - starts[starts.len() - 1]);
    slowest.expect("there is a pass")
}

fn draw(
    page: &mut dyn Write,
    map: &Allocation,
    timing: &Timing,
    chain: &Chain,
    starts: &[i128],
) -> io::Result<()> {
    let mut hosts: Vec<&str> = Vec::new();
    for stage in &chain.stages {
        if !hosts.contains(&&*stage.host) {
            hosts.push(&stage.host);
        }
    }
    let ends: Vec<i128> = chain
        .stages
        .iter()
        .zip(starts)
        .map(|(stage, start)| start + i128::from(stage.slot.cost))
        .collect();
    let first = starts.iter().copied().min().unwrap_or(0);
    let time = first..ends.iter().copied().fold(first + 1, i128::max);
    let x = |moment: i128| WIDTH * (moment - time.start) as f64 / (time.end - time.start) as f64;

    write!(page, r#"<div class="row task"><span class=lanes>"#)?;
    for host in &hosts {
        write!(page, "<span>{}</span>", escaped(host))?;
    }
    let lanes = hosts.len();
    write!(
        page,
        r#"</span><svg class=pass viewBox="0 0 {WIDTH} {lanes}" preserveAspectRatio="none" style="height:{}px">"#,
        20 * lanes
    )?;
    for (lane, host) in hosts.iter().enumerate() {
        write!(
            page,
            r#"<path class=others d="{}"/>"#,
            bars(runs_on(map, timing, host, &time), lane)
        )?;
    }
    let mut line = String::new();
    for ((stage, &start), &end) in chain.stages.iter().zip(starts).zip(&ends) {
        let lane = hosts
            .iter()
            .position(|host| *host == stage.host)
            .expect("every host is listed");
        let bar = bars([(x(start), x(end) - x(start))].into_iter(), lane);
        write!(
            page,
            r#"<path class=stage d="{bar}"><title>{}: {start} to {end}</title></path>"#,
            escaped(&stage.slot.item)
        )?;
        line += &format!("{:.2},{lane}.5 {:.2},{lane}.5 ", x(start), x(end));
    }
    writeln!(
        page,
        r#"<polyline points="{}"/></svg></div>"#,
        line.trim_end()
    )
}

fn runs_on(
    map: &Allocation,
    timing: &Timing,
    host: &str,
    time: &Range<i128>,
) -> impl Iterator<Item = (f64, f64)> {
    let hosts = map.hosts.iter().filter(move |it| it.name == host);
    let timetables = hosts
        .flat_map(|host| &host.timetables)
        .filter(|it| it.name.as_ref() == Some(&timing.name));
    let slots = timetables
        .flat_map(|timetable| &timetable.slots)
        .filter(|slot| slot.cost > 0);
    slots
        .flat_map(|slot: &Slot| runs_within(slot, time.clone()))
        .take(MAX_RUNS as usize)
}
