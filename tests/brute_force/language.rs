//! Models that mix the language's features: ranges of computed fields, late rows, functions,
//! tables, `sched`, conditions, several objectives and starts. The answer comes from trying every
//! point, by the rules of docs/language.md.

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::path::Path;

use fastrand::Rng;
use longeron::{Format, Model, Options, Outcome, Rational, Start, Status, Verdict};

use crate::harness::{PATIENCE, for_seeds};

const MAX_X: i64 = 7;
const MAX_Y: i64 = 2;
/// A multiple of every period.
const FRAME: u32 = 8;
/// On both sides of the lengths at which a list is looked up, an `exists` becomes a query, and rows
/// are left for later.
const LENGTHS: [usize; 8] = [2, 3, 16, 17, 64, 65, 230, 260];

#[derive(Clone, Copy, Debug)]
struct Point {
    x: i64,
    y: i64,
    p: bool,
    f_of_y: i64,
    f_of_one: i64,
    hosts: [usize; 3],
}

type Test = Box<dyn Fn(&Point) -> bool>;

struct Formula {
    text: String,
    holds: Test,
}

fn formula(text: String, holds: impl Fn(&Point) -> bool + 'static) -> Formula {
    Formula {
        text: format!("({text})"),
        holds: Box::new(holds),
    }
}

#[derive(Clone, Copy)]
struct Row {
    key: i64,
    shift: i64,
}

#[derive(Clone, Copy)]
struct Task {
    period: u32,
    cost: u32,
}

/// Offsets under which no two tasks on a host run at once.
fn timetable(tasks: &[Task; 3], hosts: [usize; 3]) -> Option<[u32; 3]> {
    let runs = |task: usize, offset: u32, tick: u32| {
        (tick + FRAME - offset) % tasks[task].period < tasks[task].cost
    };
    let all =
        (0..FRAME.pow(3)).map(|code| [code % FRAME, code / FRAME % FRAME, code / FRAME / FRAME]);
    all.filter(|offsets| (0..3).all(|task| offsets[task] < tasks[task].period))
        .find(|offsets| {
            let collide = |a, b| {
                (0..FRAME).any(|tick| runs(a, offsets[a], tick) && runs(b, offsets[b], tick))
            };
            [(0, 1), (0, 2), (1, 2)]
                .into_iter()
                .all(|(a, b)| hosts[a] != hosts[b] || !collide(a, b))
        })
}

fn placements() -> impl Iterator<Item = [usize; 3]> {
    (0..8).map(|bits| [bits & 1, bits >> 1 & 1, bits >> 2])
}

struct Generator<'a> {
    rng: &'a mut Rng,
    rows: Vec<Row>,
    /// The field `size` is bounded from 0 to this.
    max_size: i64,
    /// What the instances written so far require, whatever conditions they stand under.
    ranges: Vec<Test>,
}

impl Generator<'_> {
    /// The bounds settle none of these, so none hides an instance.
    fn condition(&mut self, may_apply: bool) -> Formula {
        let least = self.rng.i64(1..=MAX_X);
        let y = self.rng.i64(0..=MAX_Y);
        let task = self.rng.usize(..3);
        match self.rng.u8(..if may_apply { 7 } else { 5 }) {
            0 => formula("p".into(), |at| at.p),
            1 => formula("not p".into(), |at| !at.p),
            2 => formula(format!("x >= {least}"), move |at| at.x >= least),
            3 => formula(format!("y = {y}"), move |at| at.y == y),
            4 => formula(format!("m(tasks[{task}], \"h1\")"), move |at| {
                at.hosts[task] == 1
            }),
            5 => formula("f(y) = 1".into(), |at| at.f_of_y == 1),
            _ => formula("f(1) = 0".into(), |at| at.f_of_one == 0),
        }
    }

    /// Requires the range of `slot{x + r.shift}` for each row that `is_reached`.
    fn confine(&mut self, is_reached: impl Fn(&Row) -> bool) {
        let shift = self
            .rows
            .iter()
            .filter(|row| is_reached(row))
            .map(|row| row.shift)
            .max();
        let max_size = self.max_size;
        self.ranges.push(Box::new(move |at| {
            shift.is_none_or(|shift| at.x + shift <= max_size)
        }));
    }

    fn query(&mut self) -> Formula {
        let key = self.rng.i64(0..4);
        let limit = self.rng.i64(2..=self.max_size);
        let rows = self.rows.clone();
        let Formula {
            text: guard,
            holds: is_excused,
        } = self.condition(false);
        let mark = if self.rng.bool() { "% " } else { "" };
        let size = "slot{x + r.shift}.size";
        let fits = move |at: &Point, row: &Row| at.x + row.shift <= limit;
        match self.rng.u8(..6) {
            0 => formula(
                format!("% forall r in rows: {guard} or x + r.shift <= {limit}"),
                move |at| is_excused(at) || rows.iter().all(|row| fits(at, row)),
            ),
            1 => {
                self.confine(|_| true);
                formula(
                    format!("% forall r in rows: {guard} or {size} <= {limit}"),
                    move |at| is_excused(at) || rows.iter().all(|row| fits(at, row)),
                )
            }
            kind @ (2 | 3) => {
                self.confine(|row| kind == 3 || row.key == key);
                let text = if kind == 2 {
                    format!(
                        "{mark}forall r in rows: r.key != {key} or {guard} or {size} <= {limit}"
                    )
                } else {
                    format!(
                        "{mark}forall r in rows: {guard} or {size} <= {limit} or r.key != {key}"
                    )
                };
                formula(text, move |at| {
                    is_excused(at) || rows.iter().all(|row| row.key != key || fits(at, row))
                })
            }
            kind => {
                self.confine(|row| kind == 5 || row.key == key);
                let text = if kind == 4 {
                    format!(
                        "{mark}exists r in rows: r.key = {key} and {guard} and {size} <= {limit}"
                    )
                } else {
                    format!(
                        "{mark}exists r in rows: {guard} and {size} <= {limit} and r.key = {key}"
                    )
                };
                formula(text, move |at| {
                    is_excused(at) && rows.iter().any(|row| row.key == key && fits(at, row))
                })
            }
        }
    }

    fn requirement(&mut self) -> Formula {
        let limit = self.rng.i64(1..=MAX_X);
        let max_size = self.max_size;
        match self.rng.u8(..9) {
            0 => {
                self.ranges.push(Box::new(move |at| {
                    at.x + 2 * at.y + 3 * i64::from(at.p) <= max_size
                }));
                formula(
                    format!("slot{{x + 2 * y + 3 * p}}.size >= {limit}"),
                    move |at| at.x + 2 * at.y + 3 * i64::from(at.p) >= limit,
                )
            }
            1 => {
                self.ranges
                    .push(Box::new(|at| (at.x - 3).abs() + at.hosts[0] as i64 >= at.y));
                let size = "slot{abs(x - 3) + m(tasks[0], \"h1\") - y}.size";
                formula(format!("{size} <= 2"), |at| {
                    (at.x - 3).abs() + at.hosts[0] as i64 - at.y <= 2
                })
            }
            2 => formula("f(y) != f(1)".into(), |at| at.f_of_y != at.f_of_one),
            3 => {
                let rows = self.rows.clone();
                formula("(y, x) in rows".into(), move |at| {
                    rows.iter().any(|row| (row.key, row.shift) == (at.y, at.x))
                })
            }
            4 => {
                let options: Vec<_> = (0..5)
                    .map(|_| (self.rng.usize(..2), self.rng.i64(0..=MAX_X)))
                    .collect();
                let written: Vec<_> = options.iter().map(|option| format!("{option:?}")).collect();
                formula(
                    format!("(on_second, x) in [{}]", written.join("; ")),
                    move |at| options.contains(&(at.hosts[1], at.x)),
                )
            }
            _ => self.query(),
        }
    }

    fn under_condition(&mut self, Formula { text, holds }: Formula, forms: u8) -> Formula {
        let Formula {
            text: guard,
            holds: is_met,
        } = self.condition(true);
        match self.rng.u8(..forms) {
            0 => Formula { text, holds },
            1 => formula(format!("{guard} implies {text}"), move |at| {
                !is_met(at) || holds(at)
            }),
            2 => formula(format!("{guard} or {text}"), move |at| {
                is_met(at) || holds(at)
            }),
            3 => formula(format!("if {guard} then {text} else true"), move |at| {
                !is_met(at) || holds(at)
            }),
            _ => formula(format!("not ({guard} and {text})"), move |at| {
                !(is_met(at) && holds(at))
            }),
        }
    }
}

/// Its factors of `x`, `y`, `p` and the first task's host.
struct Objective {
    is_maximised: bool,
    factors: [i64; 4],
}

impl Objective {
    fn value(&self, at: &Point) -> i64 {
        let values = [at.x, at.y, at.p.into(), at.hosts[0] as i64];
        self.factors
            .iter()
            .zip(values)
            .map(|(factor, value)| factor * value)
            .sum()
    }
}

struct Problem {
    text: String,
    tasks: [Task; 3],
    /// The requirements and the ranges.
    tests: Vec<Test>,
    objectives: Vec<Objective>,
    /// The name of `f(y)` in results, if the text has it.
    f_of_y: Option<String>,
    has_f_of_one: bool,
}

impl Problem {
    fn draw(rng: &mut Rng) -> Self {
        let length = rng.choice(LENGTHS).unwrap();
        let mut rows: Vec<_> = (0..length)
            .map(|_| Row {
                key: rng.i64(0..4),
                shift: rng.i64(0..3),
            })
            .collect();
        // The row that matters most comes last, where it is left for later.
        rows[length - 1].shift = rng.i64(2..7);
        let tasks = [(); 3].map(|()| Task {
            period: rng.choice([4, 8]).unwrap(),
            cost: rng.u32(1..=3),
        });
        let max_size = rng.i64(6..=10);
        let written_rows: Vec<_> = rows
            .iter()
            .map(|row| format!("row{{{}; {}}}", row.key, row.shift))
            .collect();
        let written_task = |at: usize| {
            format!(
                "task{{\"t{at}\"; {}; {}}}",
                tasks[at].period, tasks[at].cost
            )
        };
        let mut text = format!(
            "entity slot {{ size: bounded 0 to {max_size} }}; entity row {{ key: int; shift: int }};
            entity task {{ id: string; period: int; cost: int }};
            var x: bounded 0 to {MAX_X}; var y: bounded 0 to {MAX_Y}; var p: bool; var f(int): bounded 0 to 1;
            var rows = [{}];
            var tasks = [{}]; var hosts = [\"h0\"; \"h1\"];
            map m tasks hosts [] []; var on_second = m(tasks[1], \"h1\");\n",
            written_rows.join("; "),
            [0, 1, 2].map(written_task).join("; "),
        );
        let mut generator = Generator {
            rng,
            rows,
            max_size,
            ranges: Vec::new(),
        };
        let schedulable: Vec<_> = placements()
            .filter(|&hosts| timetable(&tasks, hosts).is_some())
            .collect();
        let schedule = formula("sched(m, tasks, hosts)".into(), move |at| {
            schedulable.contains(&at.hosts)
        });
        let mut rules = vec![generator.under_condition(schedule, 3)];
        for _ in 0..generator.rng.usize(2..=3) {
            let requirement = generator.requirement();
            rules.push(generator.under_condition(requirement, 5));
        }
        let mut tests = generator.ranges;
        for rule in rules {
            writeln!(text, "{};", rule.text).unwrap();
            tests.push(rule.holds);
        }
        let objective = |rng: &mut Rng| Objective {
            is_maximised: rng.bool(),
            factors: [(); 4].map(|()| rng.i64(-2..=2)),
        };
        let objectives: Vec<_> = (0..rng.usize(..=3)).map(|_| objective(rng)).collect();
        for Objective {
            is_maximised,
            factors: [a, b, c, d],
        } in &objectives
        {
            let sense = if *is_maximised { "max" } else { "min" };
            writeln!(
                text,
                "{sense} {a} * x + {b} * y + {c} * p + {d} * m(tasks[0], \"h1\");"
            )
            .unwrap();
        }
        let place = text
            .lines()
            .enumerate()
            .find_map(|(line, text)| Some((line + 1, text.find("f(y)")? + 1)));
        let f_of_y = place.map(|(line, column)| format!("f@{line}:{column}"));
        Self {
            has_f_of_one: text.contains("f(1)"),
            text,
            tasks,
            tests,
            objectives,
            f_of_y,
        }
    }

    fn admits(&self, at: &Point) -> bool {
        let is_function =
            self.f_of_y.is_none() || !self.has_f_of_one || at.y != 1 || at.f_of_y == at.f_of_one;
        let is_typed = at.x <= MAX_X && (self.f_of_y.is_none() || at.f_of_y <= 1);
        is_function && is_typed && self.tests.iter().all(|test| test(at))
    }

    fn values(&self, at: &Point) -> Vec<Rational> {
        self.objectives
            .iter()
            .map(|objective| Rational::from_integer(objective.value(at).into()))
            .collect()
    }

    /// The lower the better.
    fn rank(&self, at: &Point) -> Vec<i64> {
        self.objectives
            .iter()
            .map(|it| {
                if it.is_maximised {
                    -it.value(at)
                } else {
                    it.value(at)
                }
            })
            .collect()
    }

    fn write_point(&self, at: &Point, path: &Path) {
        let mut text = format!("x {}\ny {}\np {}\n", at.x, at.y, u8::from(at.p));
        if let Some(name) = &self.f_of_y {
            writeln!(text, "{name} {}", at.f_of_y).unwrap();
        }
        if self.has_f_of_one {
            writeln!(text, "f(1) {}", at.f_of_one).unwrap();
        }
        text += "=longeron= 1\n";
        for (task, offset) in timetable(&self.tasks, at.hosts)
            .unwrap_or_default()
            .into_iter()
            .enumerate()
        {
            writeln!(text, "=place= \"m\" \"t{task}\" \"h{}\"", at.hosts[task]).unwrap();
            writeln!(text, "=offset= \"m\" \"t{task}\" {offset}").unwrap();
        }
        std::fs::write(path, text).unwrap();
    }

    fn point_of(&self, outcome: &Outcome) -> Option<Point> {
        let solution = outcome.solution.as_ref()?;
        let value = |name: &str| {
            solution
                .value(name)
                .map_or(0, |value| value.to_integer().try_into().unwrap())
        };
        let second = &solution.allocations()[0].hosts[1].items;
        Some(Point {
            x: value("x"),
            y: value("y"),
            p: value("p") == 1,
            f_of_y: self.f_of_y.as_deref().map_or(0, value),
            f_of_one: value("f(1)"),
            hosts: [0, 1, 2].map(|task| usize::from(second.contains(&format!("t{task}")))),
        })
    }
}

fn points() -> Vec<Point> {
    let mut points = Vec::new();
    for (x, y) in (0..=MAX_X).flat_map(|x| (0..=MAX_Y).map(move |y| (x, y))) {
        for bits in 0..8 {
            let p = bits & 1 == 1;
            let f_of_y = bits >> 1 & 1;
            let f_of_one = bits >> 2;
            points.extend(placements().map(|hosts| Point {
                x,
                y,
                p,
                f_of_y,
                f_of_one,
                hosts,
            }));
        }
    }
    points
}

fn compare(problem: &Problem, rng: &mut Rng) {
    let text = &problem.text;
    let model = Model::parse(text, Format::Imt).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let check = || {
        model
            .check(&path, NonZeroUsize::MIN)
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
    };
    let (right, wrong): (Vec<_>, Vec<_>) = points().into_iter().partition(|at| problem.admits(at));
    let best = right.iter().min_by_key(|at| problem.rank(at));
    let expected = match best {
        None => (Status::Infeasible, Vec::new()),
        Some(_) if problem.objectives.is_empty() => (Status::Satisfied, Vec::new()),
        Some(best) => (Status::Optimal, problem.values(best)),
    };

    let default = Options::new()
        .threads(NonZeroUsize::new(rng.usize(1..=2)).unwrap())
        .time_limit(PATIENCE);
    problem.write_point(rng.choice(&points()).unwrap(), &path);
    let started = default.clone().start(Start::read(&path).unwrap());
    for options in [default.clone(), started, default.certificate(&path)] {
        let outcome = model
            .solve(&options)
            .unwrap_or_else(|error| panic!("{error}\n{text}"));
        let objectives = outcome
            .solution
            .as_ref()
            .map_or(Vec::new(), |solution| solution.objectives().to_vec());
        assert_eq!((outcome.status, objectives), expected, "{text}");
        if let Some(found) = problem.point_of(&outcome) {
            assert!(problem.admits(&found), "{found:?}\n{text}");
        }
    }
    let Verdict::Valid(proved) = check() else {
        panic!("the certificate is refused\n{text}")
    };
    assert_eq!((proved.status, proved.objectives), expected, "{text}");

    // A point that is wrong in one way only shows what an evaluator overlooks.
    let is_close = |at: &&Point| problem.tests.iter().filter(|test| !test(at)).count() <= 1;
    let close: Vec<_> = wrong.iter().filter(is_close).copied().collect();
    let mut samples = Vec::new();
    for pool in [&right, &right, &wrong, &close, &close, &close] {
        samples.extend(rng.choice(pool).copied());
    }
    samples.extend(best.into_iter().flat_map(|&best| {
        [
            Point {
                x: MAX_X + 1,
                ..best
            },
            Point { f_of_y: 2, ..best },
        ]
    }));
    for at in samples {
        problem.write_point(&at, &path);
        let objectives = if let Verdict::Valid(established) = check() {
            Some(established.objectives)
        } else {
            None
        };
        assert_eq!(
            objectives,
            problem.admits(&at).then(|| problem.values(&at)),
            "{at:?}\n{text}"
        );
    }
}

#[test]
fn mixed_models_have_one_meaning() {
    for_seeds(60, |rng| compare(&Problem::draw(rng), rng));
}
