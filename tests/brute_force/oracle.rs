//! Answers by exhaustion. Every integer point is tried, and with it every vertex of the continuous
//! variables' polytope.
//!
//! An infinite bound is replaced by a distant one. Then a lexicographic optimum lies on a vertex,
//! and the model is unbounded exactly when moving those bounds further out improves it.

use longeron_model::{Index, IndexVec, Model, Rational, Row, Sense, VarId};

pub type Point = IndexVec<VarId, Rational>;

/// Beyond every subdeterminant of the generated models.
const DISTANT: &str = "1e150";

#[derive(Debug)]
pub enum Answer {
    Infeasible,
    Unbounded,
    /// An optimal solution, or any if there is no objective.
    Best(Point),
}

pub fn solve(model: &Model) -> Answer {
    let reach: Rational = DISTANT.parse().unwrap();
    let Some(point) = best(model, candidates(model, &reach)) else {
        return Answer::Infeasible;
    };
    if point.iter().any(|value| value.abs() == reach) {
        let further = best(model, candidates(model, &(&reach + &reach))).unwrap();
        if objectives(model, &further) != objectives(model, &point) {
            return Answer::Unbounded;
        }
    }
    Answer::Best(point)
}

/// The best feasible point and, among equals, the smallest.
pub fn best(model: &Model, points: impl IntoIterator<Item = Point>) -> Option<Point> {
    points
        .into_iter()
        .filter(|point| is_feasible(model, point))
        .min_by_key(|point| {
            let senses = model.objectives.iter().map(|objective| objective.sense);
            let costs = senses
                .zip(objectives(model, point))
                .map(|(sense, value)| match sense {
                    Sense::Minimise => value,
                    Sense::Maximise => -value,
                });
            (
                costs.collect::<Vec<_>>(),
                point.iter().map(Rational::abs).max(),
            )
        })
}

pub fn activity(terms: &[(VarId, Rational)], point: &Point) -> Rational {
    terms
        .iter()
        .map(|(var, coefficient)| coefficient * &point[*var])
        .sum()
}

pub fn objectives(model: &Model, point: &Point) -> Vec<Rational> {
    let expressions = model
        .objectives
        .iter()
        .map(|objective| &objective.expression);
    expressions
        .map(|expression| activity(&expression.terms, point) + &expression.constant)
        .collect()
}

fn is_active(row: &Row, point: &Point) -> bool {
    row.indicator
        .is_none_or(|indicator| point[indicator.var] == indicator.positive.into())
}

pub fn is_feasible(model: &Model, point: &Point) -> bool {
    let within = |lower: &Option<_>, value: &Rational, upper: &Option<_>| {
        lower.iter().all(|lower| lower <= value) && upper.iter().all(|upper| value <= upper)
    };
    let mut variables = model.variables.iter().zip(point.iter());
    let mut rows = model.rows().iter().filter(|row| is_active(row, point));
    point.len() == model.variables.len()
        && variables.all(|(x, value)| {
            within(&x.lower, value, &x.upper) && (value.is_integer() || !x.is_integer())
        })
        && rows.all(|row| within(&row.lower, &activity(&row.terms, point), &row.upper))
        && model.delta.is_none_or(|delta| point[delta].is_positive())
}

/// Every way to pick one of each list.
pub fn product<T: Clone>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |prefixes, list| {
        let extend = |prefix: &Vec<T>| {
            list.iter()
                .map(|item| [&prefix[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        prefixes.iter().flat_map(extend).collect()
    })
}

fn candidates(model: &Model, reach: &Rational) -> Vec<Point> {
    let domains = model.variables.iter().map(|x| {
        if !x.is_integer() {
            return vec![Rational::ZERO];
        }
        let [lower, upper] =
            [&x.lower, &x.upper].map(|bound| bound.as_ref().unwrap().floor().to_i64().unwrap());
        (lower..=upper).map(Rational::from).collect()
    });
    let continuous: Vec<_> = model
        .variables
        .ids()
        .filter(|&var| !model.variables[var].is_integer())
        .collect();
    let mut candidates = Vec::new();
    for integers in product(domains).into_iter().map(Point::from) {
        let planes = planes(model, &continuous, &integers, reach);
        intersect(&planes, &mut Vec::new(), continuous.len(), &mut |vertex| {
            let mut point = integers.clone();
            for (&var, value) in continuous.iter().zip(vertex) {
                point[var] = value;
            }
            candidates.push(point);
        });
    }
    candidates
}

/// The coefficients of the continuous variables, and then the right-hand side.
type Plane = Vec<Rational>;

/// Every side of a bound or an active row, with the integers fixed. The continuous entries of
/// `integers` are zero.
fn planes(model: &Model, continuous: &[VarId], integers: &Point, reach: &Rational) -> Vec<Plane> {
    let mut planes = Vec::new();
    let mut add = |terms: &[(VarId, Rational)], side: &Rational| {
        let mut dense = vec![Rational::ZERO; integers.len()];
        for (var, coefficient) in terms.iter() {
            dense[var.index()] = coefficient.clone();
        }
        let normal = continuous.iter().map(|var| dense[var.index()].clone());
        planes.push(normal.chain([side - &activity(terms, integers)]).collect());
    };
    for &var in continuous {
        add(
            &[(var, Rational::ONE)],
            model.variables[var].lower.as_ref().unwrap_or(&-reach),
        );
        add(
            &[(var, Rational::ONE)],
            model.variables[var].upper.as_ref().unwrap_or(reach),
        );
    }
    for row in model
        .rows()
        .iter()
        .filter(|row| !continuous.is_empty() && is_active(row, integers))
    {
        for side in row.lower.iter().chain(&row.upper) {
            add(&row.terms, side);
        }
    }
    planes.dedup();
    planes
}

/// Visits each point in which `chosen` and enough of `planes` meet.
fn intersect(
    planes: &[Plane],
    chosen: &mut Vec<Plane>,
    dimension: usize,
    visit: &mut dyn FnMut(Vec<Rational>),
) {
    if chosen.len() == dimension {
        if let Some(vertex) = gauss_jordan(chosen.clone()) {
            visit(vertex);
        }
        return;
    }
    for (position, plane) in planes.iter().enumerate() {
        chosen.push(plane.clone());
        intersect(&planes[position + 1..], chosen, dimension, visit);
        chosen.pop();
    }
}

fn gauss_jordan(mut system: Vec<Plane>) -> Option<Vec<Rational>> {
    for column in 0..system.len() {
        let row = (column..system.len()).find(|&row| !system[row][column].is_zero())?;
        system.swap(row, column);
        let pivot: Plane = system[column]
            .iter()
            .map(|entry| entry / &system[column][column])
            .collect();
        for plane in &mut system {
            let factor = plane[column].clone();
            for (entry, pivot) in plane.iter_mut().zip(&pivot) {
                *entry -= &factor * pivot;
            }
        }
        system[column] = pivot;
    }
    system.into_iter().map(|mut plane| plane.pop()).collect()
}
