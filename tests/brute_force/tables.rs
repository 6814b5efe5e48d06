//! Membership with `distinct`, key joins and dominated rows, against trying every choice of rows.

use std::num::NonZeroUsize;

use fastrand::Rng;
use longeron::{Format, Model, Options, Status};

use crate::harness::{PATIENCE, for_seeds};
use crate::oracle::product;
use crate::queries::optimum;

fn list(entity: &str, rows: impl Iterator<Item = Vec<i64>>) -> String {
    let row = |row: Vec<i64>| {
        format!(
            "{entity}{{{}}}",
            row.iter().map(i64::to_string).collect::<Vec<_>>().join(";")
        )
    };
    format!("[{}]", rows.map(row).collect::<Vec<_>>().join(";"))
}

#[test]
fn picks_from_joined_tables() {
    for_seeds(60, |rng: &mut Rng| {
        let stocks: Vec<_> = (0..rng.i64(4..14))
            .map(|id| vec![id - id % rng.i64(1..3), rng.i64(0..2), rng.i64(0..4)])
            .collect();
        let prices: Vec<_> = (0..14).map(|_| rng.i64(-9..30)).collect();
        let shares = [(); 4].map(|()| rng.i64(-1..6));
        let budget = rng.i64(1..9);
        let is_shared = rng.u8(..4) == 0;
        let picks: Vec<_> = shares
            .iter()
            .map(|share| {
                format!(
                    "pick{{{share}; ?; {}; ?; ?}}",
                    if is_shared { "kind" } else { "?" }
                )
            })
            .collect();
        let text = format!(
            "entity stock {{ id: int; kind: int; risk: int }}; entity quote {{ id: int; price: int }}; var kind: int;
            entity pick {{ shares: int; id: int; kind: int; risk: int; price: int }}; var picks = [{}];
            var stocks = {}; var quotes = {};
            forall p in picks: (p.id, p.kind, p.risk) in stocks and (p.id, p.price) in quotes;
            distinct([p.id for p in picks]); (sum p in picks: p.risk) <= {budget};
            {is_shared} or (sum p in picks: p.kind = 1) <= 2; max sum p in picks: p.shares * p.price;",
            picks.join(";"),
            list("stock", stocks.iter().cloned()),
            list("quote", (0..).zip(&prices).map(|(id, &price)| vec![id, price])),
        );
        let is_allowed = |rows: &Vec<&Vec<i64>>| {
            let [kinds, risk] =
                [1, 2].map(|column| rows.iter().map(|row| row[column]).sum::<i64>());
            (0..4).all(|a| (0..a).all(|b| rows[a][0] != rows[b][0]))
                && risk <= budget
                && if is_shared {
                    kinds % 4 == 0
                } else {
                    kinds <= 2
                }
        };
        let gain = |rows: Vec<&Vec<i64>>| {
            rows.iter()
                .zip(shares)
                .map(|(row, share)| share * prices[row[0] as usize])
                .sum::<i64>()
        };
        assert_eq!(
            optimum(&text, rng),
            product(vec![stocks.iter().collect(); 4])
                .into_iter()
                .filter(is_allowed)
                .map(gain)
                .max(),
            "{text}"
        );
    });
}

/// `distinct` notices some clashes only after a backjump, and the learner must still get a nogood
/// that says something.
#[test]
fn a_late_deduction_does_not_trap_the_learner() {
    let stocks = [
        [0, 1, 3],
        [0, 1, 1],
        [2, 1, 2],
        [3, 1, 1],
        [4, 1, 3],
        [5, 0, 0],
        [6, 0, 3],
        [6, 0, 3],
        [8, 1, 3],
        [9, 1, 1],
    ];
    let prices = [-8, 27, -9, 12, 7, 8, 0, 29, 15, 19, 18, 15, 28, -3];
    let text = format!(
        "entity stock {{ id: int; kind: int; risk: int }}; entity quote {{ id: int; price: int }}; var kind: int;
        entity pick {{ shares: int; id: int; kind: int; risk: int; price: int }};
        var picks = [pick{{s; ?; ?; ?; ?}} for s in [5, -1, 3, 3]]; var stocks = {}; var quotes = {};
        forall p in picks: (p.id, p.kind, p.risk) in stocks and (p.id, p.price) in quotes;
        distinct([p.id for p in picks]); (sum p in picks: p.risk) <= 4;
        (sum p in picks: p.kind = 1) <= 2; max sum p in picks: p.shares * p.price;",
        list("stock", stocks.into_iter().map(Vec::from)),
        list("quote", (0..).zip(prices).map(|(id, price)| vec![id, price])),
    );
    let model = Model::parse(&text, Format::Imt).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let options = Options::new()
        .threads(NonZeroUsize::MIN)
        .time_limit(PATIENCE)
        .certificate(folder.path().join("proof"));
    for seed in 0..30 {
        let outcome = model
            .solve(&options.clone().deterministic(seed % 2 == 0).seed(seed))
            .unwrap();
        assert_eq!(outcome.status, Status::Infeasible);
    }
}

#[test]
fn distinct_over_ranges_and_lists() {
    for_seeds(80, |rng: &mut Rng| {
        let mut text = String::new();
        let mut domains = Vec::new();
        for var in 0..5 {
            let low = rng.i64(-2..2);
            let is_listed = rng.bool();
            let domain: Vec<_> = if is_listed {
                (0..3).map(|_| rng.i64(-2..3)).collect()
            } else {
                (low..=low + rng.i64(0..4)).collect()
            };
            text += &match is_listed {
                true => format!("var x{var}: int; x{var} in {domain:?};\n"),
                false => format!(
                    "var x{var}: bounded {low} to {};\n",
                    domain[domain.len() - 1]
                ),
            };
            domains.push(domain);
        }
        let costs = [(); 5].map(|()| rng.i64(-3..=5));
        text += &format!(
            "distinct([x0, x1, x2, x3, 1 - x4, 3]); var x = [x0, x1, x2, x3, x4]; var c = {costs:?}; min sum i in 0 to 4: c[i] * x[i];"
        );
        let differ = |x: &Vec<i64>| {
            std::collections::BTreeSet::from([x[0], x[1], x[2], x[3], 1 - x[4], 3]).len() == 6
        };
        let best = product(domains)
            .into_iter()
            .filter(differ)
            .map(|x| x.iter().zip(costs).map(|(x, cost)| x * cost).sum::<i64>())
            .min();
        assert_eq!(optimum(&text, rng), best, "{text}");
    });
}

#[test]
fn long_universals_are_instantiated_on_violation() {
    let rows = "entity e { v: int }; var t = [e{i} for i in 1 to 1000]; var x: int; var y: int;";
    for (rules, expected) in [
        ("% forall r in t: x >= r.v; min x;", Some(1000)),
        (
            "% exists r in (% cross t t): r.left.v + r.right.v = x and r.left.v < r.right.v; min -x;",
            Some(-1999),
        ),
        ("x >= 990; not x in t; min x;", Some(1001)),
        (
            "% exists s in t: s.v = x and (% forall r in t: r.v <= s.v + 5); min x;",
            Some(995),
        ),
        (
            "not (% exists r in (% cross t t): r.left.v = r.right.v + 700 and x <= r.left.v - r.right.v + y); y = 0; x <= 500; min x;",
            None,
        ),
    ] {
        assert_eq!(
            optimum(&format!("{rows} {rules}"), &mut Rng::with_seed(3)),
            expected,
            "{rules}"
        );
    }
}

#[test]
fn a_row_that_is_left_out_cannot_switch_off_a_schedule() {
    let tasks = "entity t { id: int; period: int; cost: int }; var ts = [t{0; 4; 3}; t{1; 4; 3}]; map m ts [0] [] []; var x: bounded 0 to 1000;";
    for rule in [
        "(% exists i in 1 to 900: x >= 1000 - i) implies sched(m, ts, [0]);",
        "var s = sched(m, ts, [0]); s or (% forall i in 1 to 900: x < 1000 - i);",
    ] {
        assert_eq!(
            optimum(&format!("{tasks} {rule} max x;"), &mut Rng::with_seed(0)),
            Some(99)
        );
    }
    assert_eq!(
        optimum(
            &format!("{tasks} 2 * x in 7 to 99999999; min x;"),
            &mut Rng::with_seed(0)
        ),
        Some(4)
    );
}

#[test]
fn a_ray_must_respect_tables() {
    for (rules, status) in [
        (
            "p implies x in [1, 5, 9]; p or x <= 3; max x;",
            Status::Optimal,
        ),
        ("p implies x in [1, 5, 9]; max x;", Status::Unbounded),
        (
            "% forall i in 1 to 900: x <= 5000 - i or i < 800; max x;",
            Status::Optimal,
        ),
        ("% forall i in 1 to 900: x >= i; max x;", Status::Unbounded),
    ] {
        let model =
            Model::parse(&format!("var p: bool; var x: int; {rules}"), Format::Imt).unwrap();
        assert_eq!(
            model.solve(&Options::new()).unwrap().status,
            status,
            "{rules}"
        );
    }
}

#[test]
fn a_thousand_distinct_unknowns_need_no_pairs() {
    let text = "entity e { v: bounded 0 to 5000 }; var t = [e{?} for i in 1 to 1000]; distinct([r.v for r in t]); min sum r in t: r.v;";
    let model = Model::parse(text, Format::Imt).unwrap();
    assert_eq!(
        model
            .solve(&Options::new())
            .unwrap()
            .objective()
            .unwrap()
            .to_string(),
        "499500"
    );
}
