//! Models made through the public builder, against enumeration.

use std::fs::File;
use std::num::NonZeroUsize;

use fastrand::Rng;
use longeron::build::{Builder, Expr, Formula, Map, Table, Var};
use longeron::{Options, Rational, Status, Verdict};

use crate::harness::for_seeds;

type Point = [i64; 3];
type Truth = Box<dyn Fn(Point) -> bool>;

fn number(value: i64) -> Rational {
    Rational::from_integer(value.into())
}

fn expr(vars: [Var; 3], rng: &mut Rng) -> (Expr, impl Fn(Point) -> i64 + use<>) {
    let [x, y, z] = vars;
    let [a, b, c, d] = [(); 4].map(|()| rng.i64(-3..=3));
    let expr = match rng.u8(..3) {
        0 => a * x + y * b - (-c) * z + d,
        1 => d - (-x * a - number(b) * y) + (z + z) * (number(c) / number(2)),
        _ => {
            vars.into_iter()
                .zip([a, b, c])
                .map(|(var, factor)| var * factor)
                .sum::<Expr>()
                + d
        }
    };
    (expr, move |[x, y, z]: Point| a * x + b * y + c * z + d)
}

fn formula(vars: [Var; 3], depth: u8, rng: &mut Rng) -> (Formula, Truth) {
    if depth == 0 {
        let (expr, value) = expr(vars, rng);
        return match rng.u8(..6) {
            0 => (expr.less_than(1), Box::new(move |point| value(point) < 1)),
            1 => (
                expr.at_most(vars[0]),
                Box::new(move |point| value(point) <= point[0]),
            ),
            2 => (expr.equals(0), Box::new(move |point| value(point) == 0)),
            3 => (
                expr.differs_from(0),
                Box::new(move |point| value(point) != 0),
            ),
            4 => (expr.at_least(0), Box::new(move |point| value(point) >= 0)),
            _ => (
                vars[1].greater_than(expr),
                Box::new(move |point| point[1] > value(point)),
            ),
        };
    }
    let [(a, p), (b, q), (c, r)] = [(); 3].map(|()| formula(vars, rng.u8(..depth), rng));
    match rng.u8(..6) {
        0 => (a & !b, Box::new(move |point| p(point) && !q(point))),
        1 => (a | b, Box::new(move |point| p(point) || q(point))),
        2 => (a.implies(b), Box::new(move |point| !p(point) || q(point))),
        3 => (a.iff(b), Box::new(move |point| p(point) == q(point))),
        4 => (
            !Formula::all([a, b, c]),
            Box::new(move |point| !(p(point) && q(point) && r(point))),
        ),
        _ => (
            Formula::any([a, b, c]),
            Box::new(move |point| p(point) || q(point) || r(point)),
        ),
    }
}

#[test]
fn built_models_have_the_optimum_that_enumeration_finds() {
    let folder = tempfile::tempdir().unwrap();
    let [proof, solution_file] = ["proof", "solution"].map(|name| folder.path().join(name));
    for_seeds(300, |rng| {
        let mut builder = Builder::new();
        let mut truths = Vec::<Truth>::new();
        let vars = [
            builder.integer("x", -2..3),
            builder.boolean("y"),
            builder.integer("z", ..=2),
        ];
        builder.require(vars[2].at_least(-2));
        for _ in 0..rng.u8(..3) {
            let (formula, truth) = formula(vars, rng.u8(..4), rng);
            builder.require(formula);
            truths.push(truth);
        }
        if rng.bool() {
            let rows: Vec<_> = (0..rng.u8(..12))
                .map(|_| [rng.i64(-3..=3), rng.i64(-3..=3)])
                .collect();
            let columns = [0, 1].map(|at| rows.iter().map(|row| row[at]).collect());
            builder.member(
                [vars[2], vars[0]],
                &Table::from_columns(columns.into()).unwrap(),
            );
            truths.push(Box::new(move |[x, _, z]| rows.contains(&[z, x])));
        }
        if rng.u8(..3) == 0 {
            builder.distinct(vars);
            truths.push(Box::new(|[x, y, z]| x != y && y != z && x != z));
        }
        let (objective, value) = expr(vars, rng);
        builder.maximise(objective.clone());
        let points = (0..50).map(|at| [at % 5 - 2, at / 25, at / 5 % 5 - 2]);
        let (good, bad): (Vec<_>, Vec<_>) =
            points.partition(|&point| truths.iter().all(|truth| truth(point)));
        let best = good.iter().map(|&point| value(point)).max().map(number);

        let model = builder.build().unwrap();
        let options = Options::new().threads(NonZeroUsize::MIN);
        let is_valid = |path| {
            matches!(
                model.check(path, NonZeroUsize::MIN).unwrap(),
                Verdict::Valid(_)
            )
        };
        for options in [options.clone(), options.certificate(&proof)] {
            let outcome = model.solve(&options).unwrap();
            assert_eq!(
                outcome.status,
                if best.is_some() {
                    Status::Optimal
                } else {
                    Status::Infeasible
                }
            );
            assert_eq!(
                outcome
                    .solution
                    .as_ref()
                    .and_then(|solution| solution.evaluate(objective.clone())),
                best
            );
            model
                .write_solution(&outcome, File::create(&solution_file).unwrap())
                .unwrap();
            assert_eq!(is_valid(&solution_file), best.is_some());
        }
        assert!(is_valid(&proof));
        if let Some([x, y, z]) = rng.choice(bad) {
            std::fs::write(&solution_file, format!("x {x}\ny {y}\nz {z}\n")).unwrap();
            assert!(!is_valid(&solution_file));
        }
    });
}

#[test]
fn an_explanation_cites_the_calls() {
    let mut builder = Builder::new();
    let map = builder.map("m", ["a", "b", "c"], ["left", "right"]);
    let open = builder.real("open", 0..1);
    builder.require_named("idle", (map.on(2, 0) + open).greater_than(0));
    let line = line!() as usize;
    builder.sched(map, [(0, 4, 2), (1, 6, 1), (2, 12, 0)], [1, 0]);
    builder.resource(map, "ram", [2, 2, 1], [1, 9]);
    let explanation = builder.build().unwrap().explain(&Options::new()).unwrap();
    let cited: Vec<_> = explanation
        .requirements
        .iter()
        .map(|it| (it.location.clone().unwrap(), &*it.name))
        .collect();
    assert_eq!(
        cited,
        [
            ((file!().to_owned(), line + 1), ""),
            ((file!().to_owned(), line + 2), "ram of left")
        ]
    );
    assert_eq!(explanation.requirements[0].tasks.len(), 2);
}

#[test]
fn a_solution_is_the_start_of_a_changed_model() {
    let mut builder = Builder::new();
    let map = builder.map(
        "m",
        (0..12).map(|item| format!("t{item}")),
        ["a", "b", "c", "d"],
    );
    builder.sched(map, (0..12).map(|item| (item, 40 << (item % 2), 7)), 0..4);
    let first = builder
        .build()
        .unwrap()
        .solve(&Options::new())
        .unwrap()
        .solution
        .unwrap();
    builder.integer("spare", 0..=0);
    let second = builder
        .build()
        .unwrap()
        .solve(&Options::new().seed(5).start((&first).into()))
        .unwrap();
    assert!(second.used_start);
    assert_eq!(
        second.solution.as_ref().unwrap().allocations(),
        first.allocations()
    );
    assert_eq!(second.solution.unwrap().value("spare"), Some(&number(0)));
}

#[test]
fn mistakes_are_errors_with_a_line() {
    type Mistake<'a> = dyn Fn(&mut Builder, Map) + 'a;
    let stranger = Builder::new().boolean("x");
    let mistakes: [(&Mistake, &str); 9] = [
        (&|builder, _| _ = builder.boolean("m"), "twice"),
        (&|builder, _| _ = builder.integer("x", 3..3), "empty"),
        (
            &|builder, _| _ = builder.map("n", ["a", "a"], ["b"]),
            "twice",
        ),
        (
            &|builder, map| builder.minimise(map.on(0, 0) + stranger),
            "another builder",
        ),
        (
            &|builder, map| builder.resource(map, "ram", [1], [1]),
            "2 demands",
        ),
        (
            &|builder, map| builder.sched(map, [(0, 0, 1)], [0]),
            "period",
        ),
        (
            &|builder, map| builder.sched(map, [(0, 2, 1)], [1]),
            "1 hosts",
        ),
        (
            &|builder, map| builder.sched(map, [(0, 2, 1), (0, 4, 1)], [0]),
            "twice",
        ),
        (&|builder, map| builder.distinct([map.on(0, 0); 2]), "twice"),
    ];
    for (mistake, cause) in mistakes {
        let mut builder = Builder::new();
        let map = builder.map("m", ["a", "b"], ["host"]);
        let solution = builder
            .build()
            .unwrap()
            .solve(&Options::new())
            .unwrap()
            .solution
            .unwrap();
        assert_eq!(solution.evaluate(3 * map.on(1, 0)), Some(number(3)));
        assert_eq!(
            [stranger, builder.boolean("late")].map(|var| solution.evaluate(var)),
            [None, None]
        );
        mistake(&mut builder, map);
        let error = builder.build().unwrap_err();
        assert!(
            error.cause.contains(cause) && error.location.file() == file!(),
            "{error}"
        );
    }
    assert!(
        Table::from_columns(vec![vec![1], vec![]]).is_err()
            && Table::from_columns(vec![vec![i64::MIN]]).is_err()
    );
}

#[test]
fn a_deep_formula_needs_no_deep_stack() {
    let mut builder = Builder::new();
    let x = builder.integer("x", 0..=5000);
    let last = (0..5000).fold(x.less_than(0), |formula, limit| {
        x.equals(limit) | !formula & x.greater_than(limit)
    });
    builder.require(last);
    builder.minimise(x);
    assert_eq!(
        builder
            .build()
            .unwrap()
            .solve(&Options::new())
            .unwrap()
            .objective(),
        Some(&number(4999))
    );
}
