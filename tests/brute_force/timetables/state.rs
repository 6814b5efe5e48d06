//! A platform as a model: in the language, and through the builder.

use std::fmt::Write;

use fastrand::Rng;
use longeron::Model;
use longeron::build::{Builder, Expr, Formula, Map, Processor, Timetable, Var};

use super::platform::{MAX_X, Platform, Requirement, Term};

const PRELUDE: &str = "\
entity host { id: string; position: int; gap: int; tick: int; rack: int };
entity task { id: string; period: int; costs: list int };
";

const SPELT_OUT: &str = "\
def hop(a: task, b: task, d: int) = wait(t, a, b, if m(a) = m(b) then 0 else d);
def end_to_end(xs: list task, d: int) =
  (sum a in xs: cost(t, a)) + (sum i in 1 to len(xs) - 1: hop(xs[i - 1], xs[i], d));
";

pub fn text(platform: &Platform, rng: &mut Rng) -> String {
    let hosts = platform.hosts.iter().enumerate().map(|(position, host)| {
        format!(
            "host{{\"h{position}\"; {position}; {}; {}; {}}}",
            host.gap, host.tick, host.rack
        )
    });
    let tasks = platform.tasks.iter().enumerate().map(|(position, task)| {
        format!("task{{\"t{position}\"; {}; {:?}}}", task.period, task.costs)
    });
    let mut text = format!(
        "{PRELUDE}var hosts = [{}];\nvar tasks = [{}];\nvar x: bounded 0 to {MAX_X};\nmap m tasks hosts [] [];\n\
         timetable t m tasks [hosts[i] for i in 0 to {}]\n  with a on c: cost = a.costs[c.position], gap = c.gap, tick = c.tick;\n{SPELT_OUT}",
        hosts.collect::<Vec<_>>().join("; "),
        tasks.collect::<Vec<_>>().join("; "),
        platform.timed_hosts - 1,
    );
    for requirement in &platform.requirements {
        writeln!(text, "{};", requirement_text(requirement, rng)).unwrap();
    }
    for (sign, term) in &platform.objectives {
        writeln!(
            text,
            "{} {};",
            if *sign > 0 { "min" } else { "max" },
            term_text(term, rng)
        )
        .unwrap();
    }
    text
}

fn term_text(term: &Term, rng: &mut Rng) -> String {
    let delay =
        |delay: &i64, varies: &bool| format!("{delay}{}", if *varies { " + x" } else { "" });
    match term {
        Term::Offset(task) => format!("offset(t, tasks[{task}])"),
        Term::Cost(task) => format!("cost(t, tasks[{task}])"),
        Term::End(task) => format!("offset(t, tasks[{task}]) + cost(t, tasks[{task}])"),
        Term::Wait(earlier, later, known, varies) => format!(
            "wait(t, tasks[{earlier}], tasks[{later}], {})",
            delay(known, varies)
        ),
        Term::Latency(chain, known, varies) => {
            let call = if rng.bool() {
                "latency(t, "
            } else {
                "end_to_end("
            };
            format!(
                "{call}[tasks[i] for i in {chain:?}], {})",
                delay(known, varies)
            )
        }
        Term::Slack => "slack(t)".to_owned(),
        Term::Racks(a, b) => format!("m(tasks[{a}]).rack - m(tasks[{b}]).rack"),
    }
}

fn requirement_text(requirement: &Requirement, rng: &mut Rng) -> String {
    match requirement {
        Requirement::AtMost(term, limit) => format!("{} <= {limit}", term_text(term, rng)),
        Requirement::AtLeast(term, limit) => format!("{} >= {limit}", term_text(term, rng)),
        Requirement::Equal(term, value) => format!("{} = {value}", term_text(term, rng)),
        Requirement::On(task, host) if rng.bool() => format!("m(tasks[{task}]) = hosts[{host}]"),
        Requirement::On(task, host) => format!("m(tasks[{task}], hosts[{host}])"),
        Requirement::Not(inner) => format!("not ({})", requirement_text(inner, rng)),
        Requirement::Either(both) => format!(
            "({}) or ({})",
            requirement_text(&both[0], rng),
            requirement_text(&both[1], rng)
        ),
    }
}

struct Building<'a> {
    platform: &'a Platform,
    builder: Builder,
    x: Var,
    map: Map,
    timetable: Timetable,
}

pub fn build(platform: &Platform) -> Model {
    let mut builder = Builder::new();
    let x = builder.integer("x", 0..=MAX_X);
    let names =
        |prefix: char, count: usize| (0..count).map(move |position| format!("{prefix}{position}"));
    let map = builder.map(
        "m",
        names('t', platform.tasks.len()),
        names('h', platform.hosts.len()),
    );
    let tasks = platform
        .tasks
        .iter()
        .map(|task| task.period as u64)
        .enumerate();
    let hosts = platform.hosts[..platform.timed_hosts].iter().enumerate();
    let hosts = hosts.map(|(position, host)| {
        Processor::new(position)
            .gap(host.gap as u64)
            .tick(host.tick as u64)
    });
    let cost = |task: usize, host: usize| platform.tasks[task].costs[host] as u64;
    let timetable = builder.timetable("t", map, tasks, hosts, cost);
    let mut building = Building {
        platform,
        builder,
        x,
        map,
        timetable,
    };
    for requirement in &platform.requirements {
        let formula = building.formula(requirement);
        building.builder.require(formula);
    }
    for (sign, term) in &platform.objectives {
        let expr = building.expr(term);
        if *sign > 0 {
            building.builder.minimise(expr)
        } else {
            building.builder.maximise(expr)
        }
    }
    building.builder.build().unwrap()
}

impl Building<'_> {
    fn expr(&mut self, term: &Term) -> Expr {
        let Self {
            builder,
            x,
            map,
            timetable: t,
            platform,
        } = self;
        let rack = |task: usize| map.of_host(task, platform.hosts.iter().map(|host| host.rack));
        match *term {
            Term::Offset(task) => builder.offset(*t, task),
            Term::Cost(task) => builder.cost(*t, task),
            Term::End(task) => builder.offset(*t, task) + builder.cost(*t, task),
            Term::Wait(earlier, later, delay, varies) => {
                builder.wait(*t, earlier, later, *x * i64::from(varies) + delay)
            }
            Term::Latency(ref chain, delay, varies) => {
                builder.latency(*t, chain.iter().copied(), *x * i64::from(varies) + delay)
            }
            Term::Slack => builder.slack(*t),
            Term::Racks(a, b) => rack(a) - rack(b),
        }
    }

    fn formula(&mut self, requirement: &Requirement) -> Formula {
        match requirement {
            Requirement::AtMost(term, limit) => self.expr(term).at_most(*limit),
            Requirement::AtLeast(term, limit) => self.expr(term).at_least(*limit),
            Requirement::Equal(term, value) => self.expr(term).equals(*value),
            Requirement::On(task, host) => self.map.on(*task, *host).at_least(1),
            Requirement::Not(inner) => !self.formula(inner),
            Requirement::Either(both) => self.formula(&both[0]) | self.formula(&both[1]),
        }
    }
}
