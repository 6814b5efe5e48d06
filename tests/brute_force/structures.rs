//! Structures that random rows seldom have, each with its technique on and off. Both answers are
//! certified.

use std::cell::Cell;
use std::fmt::Write;
use std::num::NonZeroUsize;

use fastrand::Rng;
use longeron::{CertificateFormat, Device, Format, Options, Outcome, Reader, Status};

use crate::harness::{PATIENCE, for_seeds};

fn solve(text: &str, options: Options) -> Outcome {
    let model = Reader::new()
        .format(Format::Lp)
        .read_stream(text.as_bytes(), "model")
        .unwrap();
    let options = options
        .device(Device::Cpu)
        .threads(NonZeroUsize::MIN)
        .verify(true)
        .time_limit(PATIENCE);
    model.solve(&options).unwrap()
}

fn successes(outcome: &Outcome, name: &str) -> u64 {
    let usages = outcome.statistics.techniques.iter();
    usages
        .filter(|usage| usage.name == name)
        .map(|usage| usage.successes)
        .sum()
}

fn agree_without(technique: &str, seeds: u64, draw: impl Fn(&mut Rng) -> String) {
    let count = Cell::new(0);
    for_seeds(seeds, |rng| {
        let text = draw(rng);
        let format = rng
            .choice([CertificateFormat::Vipr, CertificateFormat::Longeron])
            .unwrap();
        let with = solve(&text, Options::new().certificate_format(format));
        let without = solve(&text, Options::new().parameter(technique, "off").unwrap());
        assert!(
            matches!(with.status, Status::Optimal | Status::Infeasible),
            "{text}"
        );
        assert_eq!(
            (with.status, &with.bound),
            (without.status, &without.bound),
            "{text}"
        );
        count.set(count.get() + successes(&with, technique));
    });
    assert!(count.get() > 0);
}

/// Node 0 supplies the others, over a ring and some random arcs.
fn network(rng: &mut Rng) -> String {
    const NODES: usize = 9;
    let mut arcs: Vec<_> = (0..NODES).map(|node| (node, (node + 1) % NODES)).collect();
    arcs.extend(
        (0..16)
            .map(|_| (rng.usize(..NODES), rng.usize(..NODES)))
            .filter(|arc| arc.0 != arc.1),
    );
    let mut demands: Vec<i64> = (0..NODES)
        .map(|_| rng.choice([0, 1, 4, 30, 500]).unwrap())
        .collect();
    let total: i64 = demands[1..].iter().sum();
    demands[0] = -total;
    let mut text = "minimize\n".to_owned();
    for arc in 0..arcs.len() {
        _ = writeln!(
            text,
            " + {} x{arc} + {} y{arc}",
            rng.u8(..2),
            rng.u16(200..900)
        );
    }
    text += "subject to\n";
    for (node, demand) in demands.iter().enumerate() {
        for (arc, &(from, to)) in arcs.iter().enumerate() {
            if node == from || node == to {
                _ = write!(text, " {} x{arc}", if node == to { '+' } else { '-' });
            }
        }
        _ = writeln!(text, " = {demand}");
    }
    for arc in 0..arcs.len() {
        let capacity = 1 + total / rng.choice([1, 1, 1, 2]).unwrap();
        _ = writeln!(text, " x{arc} - {capacity} y{arc} <= 0");
        if arc > 0 && rng.u8(..6) == 0 {
            _ = writeln!(text, " x{} + x{arc} - {total} y{arc} <= 0", arc - 1);
        }
    }
    let binaries: String = (0..arcs.len()).map(|arc| format!(" y{arc}")).collect();
    text + "binary\n" + &binaries + "\nend\n"
}

#[test]
fn cut_sets_keep_the_optimum() {
    agree_without("cut_sets", 25, network);
}

/// Two piecewise linear functions of arguments with a given sum.
fn piecewise(rng: &mut Rng) -> String {
    let points = rng.usize(10..16);
    let mut sum = |set: usize, factor: &mut dyn FnMut(usize, &mut Rng) -> i64| -> String {
        (0..points)
            .map(|at| format!(" {:+} l{set}_{at}", factor(at, rng)))
            .collect()
    };
    let costs = [0, 1].map(|set| sum(set, &mut |_, rng| rng.i64(-20..20)));
    let ones = [0, 1].map(|set| sum(set, &mut |_, _| 1));
    let places = [0, 1].map(|set| sum(set, &mut |at, _| (2 + set as i64) * at as i64));
    let members = [0, 1].map(|set| {
        (0..points)
            .map(|at| format!(" l{set}_{at}:{at}"))
            .collect::<String>()
    });
    format!(
        "minimize\n{}\nsubject to\n{} = 1\n{} = 1\n{} = {}.5\nsos\n a: S2::{}\n b: S2::{}\nend\n",
        costs.concat(),
        ones[0],
        ones[1],
        places.concat(),
        rng.u8(5..40),
        members[0],
        members[1]
    )
}

#[test]
fn branching_on_ordered_sets_keeps_the_optimum() {
    agree_without("set_branching", 25, piecewise);
}

#[test]
fn a_thin_polytope_with_a_real_variable_gets_a_new_lattice_basis() {
    let text = "max 1.5 x4 - 3 x3 + 5 x0
        st
         r0: 1556.5 <= 141 x0 - 151 x1 + 284 x2 + 238 x3 - 255 x4 <= 1557.5
         r1: 144 <= - 54 x0 - 164 x1 + 176 x2 + 125 x3 + 202 x4 <= 145
        bounds
         -inf <= x2 <= 1000
         x3 free
         -inf <= x4 <= 1000
        general
         x0 x2 x3 x4
        end";
    for format in [CertificateFormat::Vipr, CertificateFormat::Longeron] {
        let outcome = solve(text, Options::new().certificate_format(format));
        assert_eq!(outcome.status, Status::Optimal);
        assert_eq!(outcome.bound.unwrap().to_string(), "41959/2");
    }
}

fn binaries(names: impl Iterator<Item = String>) -> String {
    format!("binary\n {}\nend\n", names.collect::<Vec<_>>().join(" "))
}

/// Jobs on one machine, forwards or backwards in time. Some draws have a row or a cost that keeps their
/// starts from being rounded.
fn sequencing(rng: &mut Rng) -> String {
    const JOBS: usize = 4;
    let (later, earlier) = rng.choice([('+', '-'), ('-', '+')]).unwrap();
    let mut text = "minimize\n".to_owned();
    for job in 0..JOBS {
        let sign = if rng.u8(..12) == 0 { earlier } else { later };
        _ = write!(text, " {sign} {} s{job}", rng.u8(1..5));
    }
    text += "\nsubject to\n";
    let pairs = || (0..JOBS).flat_map(|a| (0..a).map(move |b| (a, b)));
    for (a, b) in pairs() {
        let [first, second] =
            [(); 2].map(|()| f64::from(rng.u8(2..9)) + f64::from(rng.u8(..30) == 0) / 2.0);
        _ = writeln!(
            text,
            " {later} s{a} {earlier} s{b} + 99 y{a}_{b} >= {first}"
        );
        _ = writeln!(
            text,
            " {later} s{b} {earlier} s{a} - 99 y{a}_{b} >= {}",
            second - 99.0
        );
    }
    match rng.u8(..6) {
        0 => _ = writeln!(text, " {later} s0 {later} s1 >= 12"),
        1 => _ = writeln!(text, " {later} s0 {earlier} 2 s1 >= 1"),
        2 => _ = writeln!(text, " {later} 2 s0 {earlier} s1 >= 7"),
        _ => {}
    }
    text += "bounds\n";
    let range = if later == '+' {
        ["0", "40"]
    } else {
        ["-40", "0"]
    };
    for job in 0..JOBS {
        _ = writeln!(text, " {} <= s{job} <= {}", range[0], range[1]);
    }
    text + &binaries(pairs().map(|(a, b)| format!("y{a}_{b}")))
}

#[test]
fn rounding_precedences_keeps_the_optimum() {
    agree_without("whole_precedences", 80, sequencing);
}

/// Amounts under two budgets, of which some pairs cannot both be positive.
fn conflicts(rng: &mut Rng) -> String {
    const AMOUNTS: usize = 7;
    let sum = |rng: &mut Rng| -> String {
        (0..AMOUNTS)
            .map(|at| format!(" + {} x{at}", rng.u8(1..9)))
            .collect()
    };
    let mut text = format!(
        "maximize\n{}\nsubject to\n{} <= 50\n{} <= 40\nsos\n",
        sum(rng),
        sum(rng),
        sum(rng)
    );
    for a in 0..AMOUNTS {
        for b in (0..a).filter(|_| rng.bool()) {
            _ = writeln!(text, " pair{a}_{b}: S1:: x{a}:1 x{b}:2");
        }
    }
    text + "end\n"
}

#[test]
fn a_variable_is_not_its_own_twin() {
    let text = "maximize x + y
        subject to
         off: x + y - 9 z <= 3.5
         on: x + y + 9 z <= 12.5
        bounds
         x <= 5
         y <= 5
        binary z
        end";
    let outcome = solve(text, Options::new());
    assert_eq!(outcome.bound.unwrap().to_string(), "7/2");
}

#[test]
fn merging_switches_keeps_the_optimum() {
    agree_without("twin_switches", 40, conflicts);
}

/// Clients that each need two sites, which must be open to serve any. A few services have a cost, and a
/// few sites too little room for all.
fn sites(rng: &mut Rng) -> String {
    const SITES: usize = 5;
    const CLIENTS: usize = 4;
    let mut text = "minimize\n".to_owned();
    for site in 0..SITES {
        _ = write!(
            text,
            " + {} y{site} {:+} x{site}_0",
            rng.u8(3..9),
            rng.i8(-1..2)
        );
    }
    text += "\nsubject to\n";
    for site in 0..SITES {
        let served: String = (0..CLIENTS)
            .map(|client| format!(" + x{site}_{client}"))
            .collect();
        let room = CLIENTS - usize::from(rng.u8(..4) == 0);
        _ = writeln!(
            text,
            "{served} - {room} y{site} <= {}",
            u8::from(rng.u8(..6) == 0)
        );
    }
    for client in 0..CLIENTS {
        for site in 0..SITES {
            _ = write!(text, " + {} x{site}_{client}", rng.u8(..4));
        }
        text += " >= 3\n";
    }
    let services = (0..SITES * CLIENTS).map(|at| format!("x{}_{}", at / CLIENTS, at % CLIENTS));
    text + &binaries((0..SITES).map(|site| format!("y{site}")).chain(services))
}

#[test]
fn tying_switches_to_gates_keeps_the_optimum() {
    agree_without("dual_substitution", 60, sites);
}

/// An assignment under a budget. But for some dear pairs, all solutions cost the same to 12 digits.
fn near_ties(rng: &mut Rng) -> String {
    const SIZE: usize = 7;
    let parts: Vec<u64> = (0..2 * SIZE).map(|_| rng.u64(..1 << 49)).collect();
    let pairs = || (0..SIZE).flat_map(|a| (0..SIZE).map(move |b| (a, b)));
    let mut text = "minimize\n".to_owned();
    for (a, b) in pairs() {
        let extra = if rng.u8(..4) == 0 {
            1 << 49
        } else {
            rng.u64(..50)
        };
        _ = write!(text, " + {} x{a}_{b}", parts[a] + parts[SIZE + b] + extra);
    }
    text += "\nsubject to\n";
    for one in 0..SIZE {
        let row: String = (0..SIZE)
            .map(|other| format!(" + x{one}_{other}"))
            .collect();
        let column: String = (0..SIZE)
            .map(|other| format!(" + x{other}_{one}"))
            .collect();
        _ = writeln!(text, "{row} = 1\n{column} = 1");
    }
    for (a, b) in pairs() {
        _ = write!(text, " + {} x{a}_{b}", rng.u8(1..40));
    }
    text + " <= 100\n" + &binaries(pairs().map(|(a, b)| format!("x{a}_{b}")))
}

#[test]
fn magnifying_the_objective_keeps_the_optimum() {
    agree_without("magnification", 25, near_ties);
}

/// The same program with each unknown moved by `origin` has the same optimum, but for a constant.
#[test]
fn integers_beyond_floats_are_branched_on() {
    let moves = Cell::new(0);
    for_seeds(40, |rng| {
        let costs = [(); 3].map(|()| rng.i128(1..9));
        let rows = [(); 3].map(|()| ([(); 3].map(|()| rng.i128(1..30)), rng.i128(50..500)));
        let sum = |[a, b, c]: [i128; 3]| format!("{a} x + {b} y + {c} z");
        let program = |origin: i128| {
            let mut text = format!("maximize {}\nsubject to\n", sum(costs));
            for (terms, limit) in rows {
                _ = writeln!(
                    text,
                    "{} <= {}",
                    sum(terms),
                    limit + origin * terms.iter().sum::<i128>()
                );
            }
            text + &format!(
                "bounds\nx >= {origin}\ny >= {origin}\nz >= {origin}\ngeneral x y z\nend"
            )
        };
        let origin = rng.choice([-1, 1]).unwrap() * rng.i128(1 << 53..1 << 64);
        let format = rng
            .choice([CertificateFormat::Vipr, CertificateFormat::Longeron])
            .unwrap();
        let near = solve(&program(0), Options::new());
        let far = solve(&program(origin), Options::new().certificate_format(format));
        assert_eq!(far.status, Status::Optimal, "{}", program(origin));
        let difference = far.bound.clone().unwrap() - near.bound.unwrap();
        assert_eq!(
            difference.to_string(),
            (origin * costs.iter().sum::<i128>()).to_string()
        );
        moves.set(moves.get() + successes(&far, "new_origin"));
    });
    assert!(moves.get() > 0);
}

/// At most two of four variables may be 1, for many more sets than there are variables.
#[test]
fn rows_that_wait_outside_the_lp_still_hold() {
    const COUNT: usize = 12;
    for_seeds(20, |rng| {
        let gains: Vec<i64> = (0..COUNT).map(|_| rng.i64(1..30)).collect();
        let draw = |_| rng.choose_multiple(0..COUNT, 4);
        let quads: Vec<Vec<usize>> = (0..4 * COUNT).map(draw).collect();
        let mut text = "maximize\n".to_owned();
        for (at, gain) in gains.iter().enumerate() {
            _ = write!(text, " + {gain} x{at}");
        }
        text += "\nsubject to\n";
        for quad in &quads {
            let sum: String = quad.iter().map(|at| format!(" + x{at}")).collect();
            _ = writeln!(text, "{sum} <= 2");
        }
        text += &binaries((0..COUNT).map(|at| format!("x{at}")));
        let has = |set: u32, at: usize| set >> at & 1 == 1;
        let holds = |&set: &u32| {
            quads
                .iter()
                .all(|quad| quad.iter().filter(|&&at| has(set, at)).count() <= 2)
        };
        let gain = |set| {
            (0..COUNT)
                .filter(|&at| has(set, at))
                .map(|at| gains[at])
                .sum::<i64>()
        };
        let best = (0..1 << COUNT).filter(holds).map(gain).max().unwrap();
        let outcome = solve(&text, Options::new().parameter("cdcl", "off").unwrap());
        assert_eq!(outcome.status, Status::Optimal);
        assert_eq!(outcome.bound.unwrap().to_string(), best.to_string());
    });
}
