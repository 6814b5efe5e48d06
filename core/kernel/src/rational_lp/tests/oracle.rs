//! Brute force and textbook checks, in plain rational arithmetic.

use longeron_model::Rational;

use crate::rational_lp::{Answer, RationalLp};

#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    Optimal(Rational),
    Infeasible,
    Unbounded,
}

/// `normal · x ≥ side`.
#[derive(Clone)]
struct HalfSpace {
    normal: Vec<Rational>,
    side: Rational,
}

fn dot(a: &[Rational], b: &[Rational]) -> Rational {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn costs(lp: &RationalLp) -> Vec<Rational> {
    lp.cols.iter().map(|col| col.cost.clone()).collect()
}

/// The variable as a combination of columns.
fn normal(lp: &RationalLp, variable: usize) -> Vec<Rational> {
    let mut normal = vec![Rational::ZERO; lp.cols.len()];
    match variable.checked_sub(lp.cols.len()) {
        None => normal[variable] = Rational::ONE,
        Some(row) => {
            for (col, value) in lp.rows[row].terms.iter() {
                normal[col.index()] = value.clone();
            }
        }
    }
    normal
}

fn half_spaces(lp: &RationalLp) -> Vec<HalfSpace> {
    let mut spaces = Vec::new();
    for variable in 0..lp.variables() {
        let range = lp.range(variable);
        let normal = normal(lp, variable);
        spaces.extend(range.upper.map(|side| HalfSpace {
            normal: normal.iter().map(|a| -a).collect(),
            side: -side,
        }));
        spaces.extend(range.lower.map(|side| HalfSpace {
            normal,
            side: side.clone(),
        }));
    }
    spaces
}

/// Visits a point of every flat in which some boundaries meet, so one of each minimal face. `flat`
/// is in echelon form.
fn visit_flats(
    spaces: &[HalfSpace],
    flat: &mut Vec<(usize, HalfSpace)>,
    width: usize,
    visit: &mut dyn FnMut(&[Rational]),
) {
    let mut point = vec![Rational::ZERO; width];
    for (col, plane) in flat.iter().rev() {
        point[*col] = (&plane.side - dot(&plane.normal, &point)) / &plane.normal[*col];
    }
    visit(&point);
    if flat.len() == width {
        return;
    }
    for (index, space) in spaces.iter().enumerate() {
        let mut space = space.clone();
        for (col, plane) in flat.iter() {
            let factor = &space.normal[*col] / &plane.normal[*col];
            for (a, b) in space.normal.iter_mut().zip(&plane.normal) {
                *a -= &factor * b;
            }
            space.side -= factor * &plane.side;
        }
        if let Some(col) = space.normal.iter().position(|a| !a.is_zero()) {
            flat.push((col, space));
            visit_flats(&spaces[index + 1..], flat, width, visit);
            flat.pop();
        }
    }
}

fn least_at_vertices(spaces: &[HalfSpace], costs: &[Rational]) -> Option<Rational> {
    let mut values = Vec::new();
    visit_flats(spaces, &mut Vec::new(), costs.len(), &mut |point| {
        values.extend(
            spaces
                .iter()
                .all(|space| dot(&space.normal, point) >= space.side)
                .then(|| dot(costs, point)),
        );
    });
    values.into_iter().min()
}

pub fn brute_force(lp: &RationalLp) -> Verdict {
    let mut spaces = half_spaces(lp);
    let costs = costs(lp);
    let Some(least) = least_at_vertices(&spaces, &costs) else {
        return Verdict::Infeasible;
    };
    spaces.push(HalfSpace {
        normal: costs.iter().map(|cost| -cost).collect(),
        side: Rational::ONE - &least,
    });
    if least_at_vertices(&spaces, &costs).is_some() {
        Verdict::Unbounded
    } else {
        Verdict::Optimal(least)
    }
}

pub fn is_feasible(lp: &RationalLp, x: &[Rational]) -> bool {
    x.len() == lp.cols.len()
        && half_spaces(lp)
            .iter()
            .all(|space| dot(&space.normal, x) >= space.side)
}

/// The lower bound that the multipliers prove on `costs · x`, if it is finite.
fn dual_bound(lp: &RationalLp, mut costs: Vec<Rational>, y: &[Rational]) -> Option<Rational> {
    assert_eq!(y.len(), lp.rows.len());
    for (row, y) in lp.rows.iter().zip(y) {
        for (col, value) in row.terms.iter() {
            costs[col.index()] -= value * y;
        }
    }
    let least = |(variable, cost): (usize, &Rational)| {
        Some(
            cost * if cost.is_positive() {
                lp.range(variable).lower
            } else {
                lp.range(variable).upper
            }?,
        )
    };
    costs
        .iter()
        .chain(y)
        .enumerate()
        .filter(|(_, cost)| !cost.is_zero())
        .map(least)
        .sum()
}

/// What the answer proves. Panics if its witnesses do not.
pub fn audit(lp: &RationalLp, answer: &Answer) -> Verdict {
    match answer {
        Answer::Optimal {
            primal,
            duals,
            objective,
            ..
        } => {
            assert!(is_feasible(lp, primal));
            assert_eq!(dot(&costs(lp), primal), *objective);
            assert_eq!(dual_bound(lp, costs(lp), duals).as_ref(), Some(objective));
            Verdict::Optimal(objective.clone())
        }
        Answer::Infeasible { farkas } => {
            assert!(
                dual_bound(lp, vec![Rational::ZERO; lp.cols.len()], farkas)
                    .unwrap()
                    .is_positive()
            );
            Verdict::Infeasible
        }
        Answer::Unbounded { primal, ray } => {
            assert!(is_feasible(lp, primal) && dot(&costs(lp), ray).is_negative());
            assert!(
                half_spaces(lp)
                    .iter()
                    .all(|space| !dot(&space.normal, ray).is_negative())
            );
            Verdict::Unbounded
        }
        Answer::Stopped => panic!("nothing asked for a stop"),
    }
}
