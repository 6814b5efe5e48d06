//! From text to answer, through the public library.

use std::fmt::Write;
use std::num::NonZeroUsize;

use fastrand::Rng;
use longeron::{Cancellation, Format, Options, Outcome, Status};
use longeron_model::{Index, Model, Rational, Sense, Task};

use crate::generate::{MIXED, Numbers, Shape, objective, terms};
use crate::harness::{PATIENCE, THREADS, for_seeds};
use crate::oracle::{self, Answer};
use crate::schedules::{self, HARMONIC, UNRELATED};

/// Solves `text`, which states `model`, and compares status and objectives.
fn solve(text: &str, format: Format, model: &Model, answer: &Answer, rng: &mut Rng) -> Outcome {
    let threads = NonZeroUsize::new(rng.choice(THREADS).unwrap()).unwrap();
    let options = Options::new()
        .threads(threads)
        .seed(rng.u64(..))
        .time_limit(PATIENCE);
    let parsed =
        longeron::Model::parse(text, format).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let outcome = parsed.solve(&options).unwrap();
    let (status, optimum) = match answer {
        Answer::Infeasible => (Status::Infeasible, None),
        Answer::Unbounded => (Status::Unbounded, None),
        Answer::Best(point) => (
            Status::Optimal,
            Some(oracle::objectives(model, point)[0].to_string()),
        ),
    };
    assert_eq!(
        (outcome.status, outcome.objective().map(ToString::to_string)),
        (status, optimum),
        "{text}"
    );
    outcome
}

fn mps(model: &Model) -> Result<String, std::fmt::Error> {
    let [mut rows, mut columns, mut sides, mut ranges, mut bounds] = [const { String::new() }; 5];
    let goal = &model.objectives[0];
    for (id, row) in model.rows().iter().enumerate() {
        writeln!(
            rows,
            " {} r{id}",
            if row.lower.is_some() { 'G' } else { 'L' }
        )?;
        writeln!(
            sides,
            " rhs r{id} {}",
            row.lower.as_ref().or(row.upper.as_ref()).unwrap()
        )?;
        if let (Some(lower), Some(upper)) = (&row.lower, &row.upper) {
            writeln!(ranges, " rng r{id} {}", upper - lower)?;
        }
    }
    for (var, x) in model.variables.enumerate() {
        let name = format!("x{}", var.index());
        let entry = |terms: &[(_, Rational)]| {
            terms
                .iter()
                .find(|term| term.0 == var)
                .map_or(Rational::ZERO, |term| term.1.clone())
        };
        writeln!(
            columns,
            " m 'MARKER' {}",
            if x.is_integer() {
                "'INTORG'"
            } else {
                "'INTEND'"
            }
        )?;
        writeln!(columns, " {name} goal {}", entry(&goal.expression.terms))?;
        for (id, row) in model.rows().iter().enumerate() {
            writeln!(columns, " {name} r{id} {}", entry(&row.terms))?;
        }
        for (kind, bound, infinity) in [("LO", &x.lower, "-1e30"), ("UP", &x.upper, "1e20")] {
            writeln!(
                bounds,
                " {kind} bnd {name} {}",
                bound
                    .as_ref()
                    .map_or(infinity.to_owned(), Rational::to_string)
            )?;
        }
    }
    let sense = if goal.sense == Sense::Maximise {
        "MAX"
    } else {
        "MIN"
    };
    writeln!(sides, " rhs goal {}", -&goal.expression.constant)?;
    Ok(format!(
        "OBJSENSE {sense}\nROWS\n N goal\n{rows}COLUMNS\n{columns}RHS\n{sides}RANGES\n{ranges}BOUNDS\n{bounds}ENDATA"
    ))
}

#[test]
fn mixed_programs_in_mps() {
    for_seeds(60, |rng| {
        let model = Shape {
            numbers: Numbers::Fractional,
            open: true,
            ..MIXED
        }
        .draw(rng);
        let outcome = solve(
            &mps(&model).unwrap(),
            Format::Mps,
            &model,
            &oracle::solve(&model),
            rng,
        );
        if let Some(solution) = outcome.solution {
            let point = solution
                .values()
                .map(|(_, value)| value.to_string().parse().unwrap())
                .collect();
            assert!(oracle::is_feasible(&model, &point));
        }
    });
}

/// The platform of [`schedules::platform`], where a task costs its size times its host's number.
fn imt(tasks: &[Task], hosts: usize, sizes: &[i64], capacity: i64) -> String {
    let task = |(task, size): (&Task, _)| {
        format!(
            "task{{\"t{}\"; {}; {}; {size}}}",
            task.item, task.period, task.cost
        )
    };
    let tasks: Vec<_> = tasks.iter().zip(sizes).map(task).collect();
    let hosts: Vec<_> = (0..hosts)
        .map(|host| format!("host{{\"h{host}\"; {capacity}; {host}}}"))
        .collect();
    format!(
        "entity task {{ name: string; period: int; cost: int; memory: int }};
        entity host {{ name: string; memory: int; price: int }};
        var tasks = [{}];
        var hosts = [{}];
        map m tasks hosts [memory] [memory];
        sched(m, tasks, hosts);
        min sum t in tasks: sum h in hosts: t.memory * h.price * m(t, h);",
        tasks.join("; "),
        hosts.join("; ")
    )
}

#[test]
fn platforms_in_the_modelling_language() {
    for_seeds(30, |rng| {
        let periods = rng.choice([HARMONIC, UNRELATED]).unwrap();
        let hosts = rng.usize(2..=3);
        let capacity = rng.i64(7..=15);
        let tasks = schedules::draw_tasks(rng, 6, periods);
        let sizes: Vec<_> = tasks.iter().map(|_| rng.i64(1..=5)).collect();
        let mut model = schedules::platform(tasks.clone(), hosts, &sizes, capacity);
        let costs = model.variables.ids().map(|var| {
            (
                var,
                sizes[var.index() / hosts] * (var.index() % hosts) as i64,
            )
        });
        model
            .objectives
            .push(objective(Sense::Minimise, terms(costs), Rational::ZERO));

        let text = imt(&tasks, hosts, &sizes, capacity);
        let Some(solution) =
            solve(&text, Format::Imt, &model, &schedules::exhaust(&model), rng).solution
        else {
            return;
        };
        let item = |name: &str| name[1..].parse::<usize>().unwrap();
        let hosts = &solution.allocations()[0].hosts;
        assert_eq!(
            hosts.iter().map(|host| host.items.len()).sum::<usize>(),
            tasks.len()
        );
        for host in hosts {
            let used: i64 = host.items.iter().map(|name| sizes[item(name)]).sum();
            assert_eq!(host.loads[0].used.to_string(), used.to_string());
            let slots = &host.timetables[0].slots;
            assert!(
                slots.len() == host.items.len()
                    && slots.iter().all(|slot| host.items.contains(&slot.item))
            );
            schedules::assert_timetable(
                slots
                    .iter()
                    .map(|slot| (tasks[item(&slot.item)], slot.offset)),
            );
        }
    });
}

/// However early a search stops, what it claims is true.
#[test]
fn cancelled_searches_claim_nothing_false() {
    for_seeds(30, |rng| {
        let model = MIXED.draw(rng);
        let cancellation = Cancellation::new();
        cancellation.cancel();
        let parsed = longeron::Model::parse(&mps(&model).unwrap(), Format::Mps).unwrap();
        let outcome = parsed
            .solve(&Options::new().cancellation(cancellation))
            .unwrap();
        let Answer::Best(point) = oracle::solve(&model) else {
            return assert!(outcome.solution.is_none());
        };
        assert!(matches!(
            outcome.status,
            Status::Unknown | Status::Feasible | Status::Optimal
        ));
        let optimum: longeron::Rational = oracle::objectives(&model, &point)[0]
            .to_string()
            .parse()
            .unwrap();
        let mut rising = [outcome.bound.as_ref(), Some(&optimum), outcome.objective()];
        if model.objectives[0].sense == Sense::Maximise {
            rising.reverse();
        }
        assert!(rising.iter().flatten().is_sorted(), "{rising:?}");
    });
}
