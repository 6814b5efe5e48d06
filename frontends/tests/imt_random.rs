//! Random formulas, evaluated directly, against brute force over the flattened model.

use std::path::Path;

use fastrand::Rng;
use longeron_frontends::{Format, parse};
use longeron_model::{Index, IndexVec, Model, Rational, VarId};

/// The values of `p`, `q`, `x` and `y`.
type Point = [Rational; 4];
type Values = IndexVec<VarId, Rational>;

/// Text, and its value at each point. A formula's is 0 or 1.
#[derive(Clone)]
struct Term(String, Vec<Rational>);

struct Generator {
    rng: Rng,
    points: Vec<Point>,
    /// Reused, so that one subformula meets both polarities.
    formulas: Vec<Term>,
}

/// Fills `{0}`, `{1}` and so on in the pattern with the parts.
fn combine<T: Into<Rational>>(
    pattern: &str,
    parts: &[Term],
    value: impl Fn(&[Rational]) -> T,
) -> Term {
    let fill = |text: String, (n, part): (usize, &Term)| text.replace(&format!("{{{n}}}"), &part.0);
    let at = |point: usize| {
        value(
            &parts
                .iter()
                .map(|part| part.1[point].clone())
                .collect::<Vec<_>>(),
        )
        .into()
    };
    Term(
        parts.iter().enumerate().fold(format!("({pattern})"), fill),
        (0..parts[0].1.len()).map(at).collect(),
    )
}

fn holds(value: &Rational) -> bool {
    !value.is_zero()
}

impl Generator {
    fn unknown(&self, position: usize) -> Term {
        Term(
            ["p", "q", "x", "y"][position].into(),
            self.points
                .iter()
                .map(|point| point[position].clone())
                .collect(),
        )
    }

    fn constant(&mut self) -> Term {
        let text = ["0", "1", "2", "-1", "-2", "3", "0.5", "-1.5"][self.rng.usize(..8)];
        Term(text.into(), vec![text.parse().unwrap(); self.points.len()])
    }

    fn number(&mut self, depth: u32) -> Term {
        if depth == 0 {
            return match self.rng.usize(..7) {
                0 | 1 => self.constant(),
                2 => self.formula(0),
                n => self.unknown(2 + n % 2),
            };
        }
        let depth = self.rng.u32(..depth);
        let parts = [
            self.number(depth),
            self.number(0),
            self.formula(depth),
            self.constant(),
        ];
        match self.rng.usize(..11) {
            0 => combine("{0} + {1}", &parts, |v| &v[0] + &v[1]),
            1 => combine("{1} - {3} * {0}", &parts, |v| &v[1] - &v[3] * &v[0]),
            2 => combine("{2} * {0}", &parts, |v| &v[2] * &v[0]),
            3 => combine("abs({0})", &parts, |v| v[0].abs()),
            4 => combine("-abs({0} - {1})", &parts, |v| -(&v[0] - &v[1]).abs()),
            5 => combine("if {2} then {0} else {1}", &parts, |v| {
                v[usize::from(!holds(&v[2]))].clone()
            }),
            6 => combine("if {0} >= {1} then {0} else {1}", &parts, |v| {
                v[0].clone().max(v[1].clone())
            }),
            7 => combine("if {0} < {1} then {0} else {1}", &parts, |v| {
                v[0].clone().min(v[1].clone())
            }),
            8 => combine("sum i in [{1}; {2}]: {3} * i", &parts, |v| {
                &v[3] * (&v[1] + &v[2])
            }),
            9 => combine(
                "({0} - p + 2 * q) * {1}",
                &[
                    self.formula(0),
                    self.number(0),
                    self.unknown(0),
                    self.unknown(1),
                ],
                |v| (&v[0] - &v[2] + &v[3] + &v[3]) * &v[1],
            ),
            _ => parts[2].clone(),
        }
    }

    fn formula(&mut self, depth: u32) -> Term {
        let formula = match self.rng.usize(..8) {
            0 if !self.formulas.is_empty() => {
                return self.formulas[self.rng.usize(..self.formulas.len())].clone();
            }
            n if depth == 0 => return self.unknown(n % 2),
            ..4 => self.comparison(depth - 1),
            _ => self.connective(depth - 1),
        };
        self.formulas.push(formula.clone());
        formula
    }

    fn comparison(&mut self, depth: u32) -> Term {
        let parts = [self.number(depth), self.number(0), self.constant()];
        match self.rng.usize(..7) {
            0 => combine("{0} < {1}", &parts, |v| v[0] < v[1]),
            1 => combine("{0} <= {1}", &parts, |v| v[0] <= v[1]),
            2 => combine("{0} = {1}", &parts, |v| v[0] == v[1]),
            3 => combine("{0} != {1}", &parts, |v| v[0] != v[1]),
            4 => combine("{0} >= {1}", &parts, |v| v[0] >= v[1]),
            5 => combine("{0} > {1}", &parts, |v| v[0] > v[1]),
            _ => combine("distinct([{0}, {1}, {2}])", &parts, |v| {
                v[0] != v[1] && v[0] != v[2] && v[1] != v[2]
            }),
        }
    }

    fn connective(&mut self, depth: u32) -> Term {
        let other = self.rng.u32(..=depth);
        let parts = [self.formula(depth), self.formula(other), self.formula(0)];
        let (pattern, truth): (_, fn([bool; 3]) -> bool) = match self.rng.usize(..10) {
            0 => ("not {0}", |[a, ..]| !a),
            1 => ("{0} and {1}", |[a, b, _]| a && b),
            2 => ("{0} or not {1} and {2}", |[a, b, c]| a || !b && c),
            3 => ("{2} implies {1} implies {0}", |[a, b, c]| !c || !b || a),
            4 => ("{0} iff {1} iff {2}", |[a, b, c]| (a == b) == c),
            5 => (
                "if {0} then {1} else not {2}",
                |[a, b, c]| if a { b } else { !c },
            ),
            6 => ("forall f in [{0}; {1}]: f or {2}", |[a, b, c]| a && b || c),
            7 => ("exists f in [{0}; true; {1}]: not f", |[a, b, _]| !a || !b),
            8 => ("if {0} then false else {1}", |[a, b, _]| !a && b),
            _ => ("{0} iff {1}", |[a, b, _]| a == b),
        };
        combine(pattern, &parts, |v| truth([0, 1, 2].map(|n| holds(&v[n]))))
    }
}

/// Calls `visit` on each solution that gives the variables from `next` on one of their
/// `candidates`.
fn search(
    model: &Model,
    candidates: &[Vec<Rational>],
    next: usize,
    values: &mut Values,
    visit: &mut dyn FnMut(&Values),
) {
    if next == candidates.len() {
        if model.violations(values).next().is_none() {
            visit(values);
        }
        return;
    }
    for candidate in &candidates[next] {
        values[VarId::new(next)] = candidate.clone();
        let mut completed = model.rows().iter().filter(|row| {
            row.terms
                .last()
                .map(|term| term.0)
                .max(row.indicator.map(|indicator| indicator.var))
                == Some(VarId::new(next))
        });
        if completed.all(|row| row.holds(values)) {
            search(model, candidates, next + 1, values, visit);
        }
    }
}

/// Every value of a 0-1 variable, and otherwise the defined value with some on either side of it.
fn candidates(model: &Model, defined: &Values) -> Vec<Vec<Rational>> {
    let mut candidates: Vec<_> = defined.iter().map(|value| vec![value.clone()]).collect();
    for definition in &model.definitions {
        let variable = &model.variables[definition.var];
        let unit = Rational::new(1, if variable.is_integer() { 1 } else { 2 });
        let near =
            [-3, -1, 0, 1, 3].map(|steps| &defined[definition.var] + Rational::from(steps) * &unit);
        let inside = |value: &Rational| {
            variable.lower.iter().all(|lower| lower <= value)
                && variable.upper.iter().all(|upper| value <= upper)
        };
        candidates[definition.var.index()] = near.into_iter().filter(inside).collect();
    }
    candidates
}

/// Returns whether the model was small enough for brute force.
fn check(seed: u64) -> bool {
    let mut rng = Rng::with_seed(seed);
    let x_type = ["bounded -2 to 2", "bounded -2 to 2", "int"][rng.usize(..3)];
    let (y_type, y_unit) = [
        ("bounded 0 to 3", 1),
        ("bounded 0 to 3", 1),
        ("int", 1),
        ("real", 2),
    ][rng.usize(..4)];
    let point = |_| {
        [
            rng.bool().into(),
            rng.bool().into(),
            rng.i64(-2..=2).into(),
            Rational::new(rng.i64(0..=3), y_unit),
        ]
    };
    let points: Vec<Point> = (0..12).map(point).collect();
    let mut generator = Generator {
        rng,
        points: points.clone(),
        formulas: Vec::new(),
    };
    let formula = generator.formula(1 + seed as u32 % 4);
    let objective = generator.number(seed as u32 % 3);
    let sense = if generator.rng.bool() { "min" } else { "max" };
    let unknowns = format!("var p: bool; var q: bool; var x: {x_type}; var y: {y_type};");
    let text = format!("{unknowns} {}; {sense} {};", formula.0, objective.0);
    let model = parse(&text, Format::Imt, Path::new("random.imt"), &|| false)
        .unwrap()
        .model;
    assert_eq!(
        model.variables.len(),
        4 + model.definitions.len() + usize::from(model.delta.is_some()),
        "{text}"
    );

    let small = model.definitions.len() <= 9;
    for (at, point) in points.iter().enumerate() {
        // Only the delta keeps this value.
        let mut values: Values = IndexVec::filled(model.variables.len(), Rational::new(1, 1024));
        for (n, value) in point.iter().enumerate() {
            values[VarId::new(n)] = value.clone();
        }
        model.evaluate_definitions(&mut values);
        let expected = holds(&formula.1[at]).then(|| objective.1[at].clone());
        let value = |values: &Values| model.objectives[0].expression.value(values);
        assert!(
            model
                .rows()
                .iter()
                .all(|row| row.origin.is_some() || row.holds(&values)),
            "{text} at {point:?}"
        );
        assert_eq!(
            model
                .violations(&values)
                .next()
                .is_none()
                .then(|| value(&values)),
            expected,
            "{text} at {point:?}"
        );
        if small {
            let mut found = Vec::new();
            search(
                &model,
                &candidates(&model, &values),
                0,
                &mut values,
                &mut |values| found.push(value(values)),
            );
            let best = if sense == "min" {
                found.into_iter().min()
            } else {
                found.into_iter().max()
            };
            assert_eq!(best, expected, "{text} at {point:?}");
        }
    }
    small
}

#[test]
fn flattening_keeps_solutions_and_objective_values() {
    assert!((0..20_000).filter(|seed| check(*seed)).count() > 15_000);
}
