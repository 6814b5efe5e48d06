//! Random queries, against equations 1 and 2 of *ILP Modulo Data*, its eager reduction, computed at
//! every point.

use std::num::NonZeroUsize;
use std::rc::Rc;

use fastrand::Rng;
use longeron::{ExportFormat, Format, Model, Options, Status, Verdict};

use crate::harness::{PATIENCE, for_seeds};

const VALUES: std::ops::RangeInclusive<i64> = 0..=7;

/// `x`, `y`, and then the cells of each row in scope.
type Env = Vec<i64>;
type Meaning<T> = Rc<dyn Fn(&Env) -> T>;

#[derive(Clone)]
struct Text<T>(String, Meaning<T>);

#[derive(Clone)]
struct Table {
    rows: Text<Vec<Vec<i64>>>,
    /// The path to each cell.
    columns: Vec<String>,
}

fn text<T>(text: String, meaning: impl Fn(&Env) -> T + 'static) -> Text<T> {
    Text(format!("({text})"), Rc::new(meaning))
}

struct Generator<'a> {
    rng: &'a mut Rng,
    bases: Vec<Table>,
    /// The expression for each place in the environment.
    scope: Vec<String>,
}

impl Generator<'_> {
    fn number(&mut self) -> Text<i64> {
        let [a, b] = [(); 2].map(|()| {
            self.rng
                .usize(..self.scope.len())
                .max(self.rng.usize(..self.scope.len()))
        });
        let a = if self.rng.u8(..3) == 0 { a % 2 } else { a };
        let constant = self.rng.i64(VALUES);
        match self.rng.u8(..8) {
            0 => text(constant.to_string(), move |_| constant),
            1 => text(format!("{} + {constant}", self.scope[a]), move |env| {
                env[a] + constant
            }),
            2 => text(
                format!("2 * {} - {}", self.scope[a], self.scope[b]),
                move |env| 2 * env[a] - env[b],
            ),
            _ => text(self.scope[a].clone(), move |env| env[a]),
        }
    }

    fn under<T>(&mut self, table: &Table, make: impl FnOnce(&mut Self) -> T) -> (String, T) {
        let outer = self.scope.len();
        let name = format!("r{}", self.scope.len());
        self.scope.extend(
            table
                .columns
                .iter()
                .map(|column| format!("{name}.{column}")),
        );
        let body = make(self);
        self.scope.truncate(outer);
        (name, body)
    }

    fn plain(&mut self, depth: u32) -> Table {
        let base = self.rng.choice(&self.bases).unwrap().clone();
        let other = self.rng.choice(&self.bases).unwrap().rows.clone();
        let Text(a, left) = base.rows.clone();
        let Text(b, right) = other;
        let rows = match self.rng.u8(..if depth == 0 { 1 } else { 6 }) {
            1 => text(format!("% union {a} {b}"), move |env| {
                [left(env), right(env)].concat()
            }),
            2 => text(format!("% difference {a} {b}"), move |env| {
                left(env)
                    .into_iter()
                    .filter(|row| !right(env).contains(row))
                    .collect()
            }),
            3 => return self.select(base, depth - 1),
            _ => base.rows.clone(),
        };
        Table { rows, ..base }
    }

    fn select(&mut self, table: Table, depth: u32) -> Table {
        let (name, Text(condition, holds)) = self.under(&table, |this| this.formula(depth));
        let Text(from, rows) = table.rows;
        let outer = self.scope.len();
        let kept = move |env: &Env| {
            rows(env)
                .into_iter()
                .filter(|row| holds(&[&env[..outer], row].concat()))
                .collect()
        };
        Table {
            rows: text(
                format!("% select {name} from {from} where {condition}"),
                kept,
            ),
            columns: table.columns,
        }
    }

    fn table(&mut self, depth: u32) -> Table {
        let kind = self.rng.u8(..if self.scope.len() > 2 { 3 } else { 7 });
        let first = self.plain(depth);
        let Text(a, left) = first.rows.clone();
        if kind < 2 {
            return first;
        } else if kind == 2 {
            let once = move |env: &Env| {
                Vec::from_iter(
                    left(env)
                        .iter()
                        .map(|row| vec![row[1]])
                        .collect::<std::collections::BTreeSet<_>>(),
                )
            };
            return Table {
                rows: text(format!("% project b from {a}"), once),
                columns: vec!["b".into()],
            };
        }
        let Text(b, right) = self.plain(depth.min(1)).rows;
        let is_join = kind == 3;
        let pairs = move |env: &Env| {
            let right = right(env);
            left(env)
                .iter()
                .flat_map(|l| {
                    right
                        .iter()
                        .filter(move |r| !is_join || l[0] == r[1])
                        .map(move |r| [&l[..], r].concat())
                })
                .collect()
        };
        let rows = text(
            if is_join {
                format!("% join {a} {b} on a = b")
            } else {
                format!("% cross {a} {b}")
            },
            pairs,
        );
        let table = Table {
            rows,
            columns: ["left.a", "left.b", "right.a", "right.b"]
                .map(String::from)
                .into(),
        };
        if self.rng.bool() {
            self.select(table, 0)
        } else {
            table
        }
    }

    /// The body's value for each row.
    fn over<T: 'static>(
        &mut self,
        word: &str,
        table: Table,
        body: impl FnOnce(&mut Self) -> Text<T>,
    ) -> Text<Vec<T>> {
        let (name, Text(body, value)) = self.under(&table, body);
        let Text(from, rows) = table.rows;
        let outer = self.scope.len();
        text(format!("{word} {name} in {from}: {body}"), move |env| {
            rows(env)
                .iter()
                .map(|row| value(&[&env[..outer], row].concat()))
                .collect()
        })
    }

    fn aggregate(&mut self) -> Text<i64> {
        let kind = self.rng.usize(..4);
        let table = Some(self.table(1))
            .filter(|table| table.columns.len() < 4)
            .unwrap_or_else(|| self.plain(0));
        if kind == 3 {
            return text(format!("% count {}", table.rows.0), move |env| {
                table.rows.1(env).len() as i64
            });
        }
        let Text(all, values) = self.over(["% min", "% max", "sum"][kind], table, Self::number);
        text(all, move |env| {
            [
                values(env).into_iter().min(),
                values(env).into_iter().max(),
                Some(values(env).iter().sum()),
            ][kind]
                .unwrap_or(0)
        })
    }

    fn formula(&mut self, depth: u32) -> Text<bool> {
        let kind = if depth == 0 {
            self.rng.u8(..4)
        } else {
            self.rng.u8(4..17)
        };
        let Text(a, left) = self.number();
        let Text(b, right) = self.number();
        match kind {
            0 | 1 => text(format!("{a} = {b}"), move |env| left(env) == right(env)),
            2 => text(format!("{a} <= {b}"), move |env| left(env) <= right(env)),
            3 => text(format!("{a} != {b}"), move |env| left(env) != right(env)),
            4..8 => {
                let Text(a, left) = self.formula(depth - 1);
                let Text(b, right) = self.formula(depth - 1);
                let form = self.rng.usize(..7) / 2;
                let truth = move |env: &Env| {
                    [
                        left(env) && right(env),
                        left(env) || right(env),
                        !left(env) || right(env),
                        left(env) == right(env),
                    ][form]
                };
                text(
                    format!("{a} {} {b}", ["and", "or", "implies", "iff"][form]),
                    truth,
                )
            }
            8..11 if self.scope.len() < 7 => {
                let Text(table, rows) = self.plain(depth - 1).rows;
                let sign = self.rng.u8(..4) > 0;
                text(
                    format!("{} ({a}, {b}) in {table}", if sign { "" } else { "not" }),
                    move |env| rows(env).contains(&vec![left(env), right(env)]) == sign,
                )
            }
            11 if self.scope.len() == 2 => {
                let Text(total, value) = self.aggregate();
                text(format!("{total} >= {a}"), move |env| {
                    value(env) >= left(env)
                })
            }
            _ if self.scope.len() < 7 => {
                let is_some = self.rng.u8(..3) > 0;
                let table = self.table(depth - 1);
                let body = |this: &mut Self| {
                    let Text(a, left) = this.formula(0);
                    let Text(b, right) = this.formula(depth - 1);
                    text(
                        format!("{a} {} {b}", if is_some { "and" } else { "or" }),
                        move |env| {
                            if is_some {
                                left(env) && right(env)
                            } else {
                                left(env) || right(env)
                            }
                        },
                    )
                };
                let Text(all, truths) =
                    self.over(if is_some { "% exists" } else { "forall" }, table, body);
                text(all, move |env| truths(env).contains(&is_some) == is_some)
            }
            _ => self.formula(0),
        }
    }
}

/// Returns the model and its optimum.
fn draw(rng: &mut Rng) -> (String, Option<i64>) {
    let mut model = format!(
        "entity e {{ a: int; b: int }}; var x: bounded 0 to 7; var y: {}; 0 <= y and y <= 7;\n",
        ["int", "bounded 0 to 7"][rng.usize(..2)]
    );
    let mut generator = Generator {
        rng,
        bases: Vec::new(),
        scope: vec!["x".into(), "y".into()],
    };
    for (name, most) in [("s", 5), ("t", 9), ("u", 24)] {
        let count = generator.rng.usize(most / 2 - 2..=most);
        let is_symbolic = generator.rng.u8(..3) == 0;
        let mut cell = || match (
            generator.rng.i64(VALUES),
            is_symbolic && generator.rng.u8(..6) == 0,
        ) {
            (_, true) => generator.number(),
            (value, false) => text(value.to_string(), move |_| value),
        };
        let rows: Vec<_> = (0..count).map(|_| [cell(), cell()]).collect();
        let written: Vec<_> = rows
            .iter()
            .map(|[a, b]| format!("e{{{}; {}}}", a.0, b.0))
            .collect();
        model += &format!(
            "var {name} = % select r from [e{{0; -1}}; {}] where r.b != -1 or r.a != 0;\n",
            written.join("; ")
        );
        let rows = text(name.into(), move |env| {
            rows.iter()
                .map(|row| row.iter().map(|cell| cell.1(env)).collect())
                .filter(|row| *row != vec![0, -1])
                .collect()
        });
        generator.bases.push(Table {
            rows,
            columns: vec!["a".into(), "b".into()],
        });
    }
    let rules = [1, 2].map(|depth| generator.formula(depth));
    let [p, q] = [(); 2].map(|()| generator.rng.i64(-9..=9));
    let points = VALUES
        .flat_map(|x| VALUES.map(move |y| vec![x, y]))
        .filter(|env| rules.iter().all(|rule| rule.1(env)));
    (
        format!(
            "{model}{};\n{};\nmin {p} * x + {q} * y;",
            rules[0].0, rules[1].0
        ),
        points.map(|env| p * env[0] + q * env[1]).min(),
    )
}

/// Solves plainly and with a certificate, and checks that, the solution and the export. Returns the
/// optimum.
pub fn optimum(text: &str, rng: &mut Rng) -> Option<i64> {
    let model = Model::parse(text, Format::Imt).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    let threads = NonZeroUsize::new(rng.usize(1..=3)).unwrap();
    let options = Options::new()
        .threads(threads)
        .deterministic(rng.u8(..4) == 0)
        .time_limit(PATIENCE);
    let solve = |model: &Model, options: &Options| {
        model
            .solve(options)
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
    };
    let check = || match model.check(&path, threads).unwrap() {
        Verdict::Valid(established) => {
            (established.status, established.objectives.first().cloned())
        }
        other => panic!("{other:?}\n{text}"),
    };
    let plain = solve(&model, &options);
    let certified = solve(&model, &options.clone().certificate(&path));
    let answer = (plain.status, plain.objective().cloned());
    let verified = solve(&model, &options.clone().verify(true));
    assert!(verified.verified, "{text}");
    assert_eq!(
        (verified.status, verified.objective().cloned()),
        answer,
        "{text}"
    );
    assert!(
        matches!(answer.0, Status::Optimal | Status::Infeasible),
        "{text}"
    );
    assert_eq!(
        [(certified.status, certified.objective().cloned()), check()],
        [answer.clone(), answer.clone()],
        "{text}"
    );
    if plain.status == Status::Optimal {
        model
            .write_solution(&plain, std::fs::File::create(&path).unwrap())
            .unwrap();
        assert_eq!(check(), (Status::Feasible, answer.1.clone()), "{text}");
    }
    if rng.u8(..4) == 0 {
        let mut exported = Vec::new();
        model.export(ExportFormat::Lp, &mut exported).unwrap();
        let eager = solve(
            &Model::parse(std::str::from_utf8(&exported).unwrap(), Format::Lp).unwrap(),
            &options,
        );
        assert_eq!((eager.status, eager.objective().cloned()), answer, "{text}");
    }
    answer.1.map(|value| value.to_integer().try_into().unwrap())
}

#[test]
fn queries_agree_with_the_eager_reduction() {
    for_seeds(150, |rng| {
        let (text, expected) = draw(rng);
        assert_eq!(optimum(&text, rng), expected, "{text}");
    });
}
