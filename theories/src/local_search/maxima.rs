//! Keeps each scalar that is a maximum at the least value that its supporting rows allow.

use super::circuit::Circuit;
use super::problem::{Constraint, ConstraintId, EPSILON, NodeId, Problem, Repair, Role};

/// Supports that push each other around a cycle would never settle.
const UPDATES_PER_SCALAR: usize = 4;

/// A row that supports a maximum, and is in force.
pub struct Support {
    pub row: ConstraintId,
    /// How far it lets the scalar fall.
    pub room: f64,
    /// Of the scalar.
    pub coefficient: f64,
}

fn supported(problem: &Problem, row: ConstraintId) -> Option<NodeId> {
    match problem.constraints[row].repair {
        Repair::Raise(node) => Some(node),
        Repair::Terms | Repair::Solve(..) | Repair::Unload(_) => None,
    }
}

fn is_in_force(row: &Constraint, circuit: &Circuit) -> bool {
    row.indicator.is_none_or(|it| circuit.level(it) > 0.5)
}

/// The rows that read a maximum, with its coefficients.
fn rows_of(problem: &Problem, node: NodeId) -> impl Iterator<Item = (ConstraintId, f64)> {
    problem
        .outputs
        .of(node)
        .iter()
        .filter_map(|edge| match problem.roles[edge.node] {
            Role::Checked(row) => Some((row, edge.coefficient)),
            _ => None,
        })
}

pub fn supports<'a>(
    problem: &'a Problem,
    circuit: &'a Circuit,
    node: NodeId,
) -> impl Iterator<Item = Support> + 'a {
    rows_of(problem, node).filter_map(move |(id, coefficient)| {
        let row = &problem.constraints[id];
        if supported(problem, id) != Some(node) || !is_in_force(row, circuit) {
            return None;
        }
        let side = if coefficient > 0.0 {
            row.lower
        } else {
            row.upper
        };
        Some(Support {
            row: id,
            room: (circuit.level(row.node) - side) / coefficient,
            coefficient,
        })
    })
}

/// Updates the maxima whose supports the circuit's trial has reached. Returns the rows that it read.
pub fn follow(problem: &Problem, circuit: &mut Circuit) -> usize {
    let mut due = Vec::new();
    let mut rows_read = 0;
    for &id in circuit.touched() {
        let Some(node) = supported(problem, id).filter(|node| !due.contains(node)) else {
            continue;
        };
        let row = &problem.constraints[id];
        let is_broken = is_in_force(row, circuit)
            && !(row.lower..=row.upper).contains(&circuit.level(row.node));
        let mut others = supports(problem, circuit, node).inspect(|_| rows_read += 1);
        if is_broken || !others.any(|support| support.room <= EPSILON) {
            due.push(node);
        }
    }
    rows_read + settle(problem, circuit, due)
}

pub fn settle(problem: &Problem, circuit: &mut Circuit, mut due: Vec<NodeId>) -> usize {
    let mut rows_read = 0;
    for _ in 0..UPDATES_PER_SCALAR * problem.scalars.len() {
        let Some(node) = due.pop() else {
            break;
        };
        let scalar = problem.as_scalar(node).expect("a maximum is a scalar");
        rows_read += problem.outputs.of(node).len();
        let level = circuit.level(node);
        let room =
            supports(problem, circuit, node).fold(f64::INFINITY, |least, it| it.room.min(least));
        let least = if scalar.integer {
            (level - room - EPSILON).ceil()
        } else {
            level - room
        };
        let value = least.max(scalar.lower).min(scalar.upper);
        if !value.is_finite() || (value - level).abs() <= EPSILON {
            continue;
        }
        circuit.set(node, value);
        for other in rows_of(problem, node).filter_map(|(row, _)| supported(problem, row)) {
            if other != node && !due.contains(&other) {
                due.push(other);
            }
        }
    }
    rows_read
}
