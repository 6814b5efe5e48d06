//! Networks, ordered sets and thin polytopes, each with its technique on and off. Both answers are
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
