//! Weighted violations.
//!
//! A broken constraint costs `weight · (STEP + excess / scale)`. Weights rise while a constraint
//! stays broken and decay otherwise, so each settles near the least that keeps its constraint
//! mostly satisfied.

use longeron_model::IndexVec;

use super::circuit::Circuit;
use super::problem::{ConstraintId, EPSILON, Host, Problem, Reach};

pub const LIGHTEST: f64 = 4.0;
pub const HEAVIEST: f64 = 1e7;
/// What it costs to break a constraint at all, in typical terms.
pub const STEP: f64 = 0.2;
/// The largest share of the time for which the weights let a constraint stay broken.
const LENIENCE: f64 = 0.3;

/// The factors for the weights of the broken constraints, and for all weights.
#[derive(Clone, Copy)]
pub struct Reweighing {
    pub growth: f64,
    pub decay: f64,
}

impl Reweighing {
    /// Rising at `rate` and decaying balance when `tolerated` of the `raised` are broken.
    pub fn balanced(rate: f64, tolerated: f64, raised: usize) -> Self {
        Self {
            growth: 1.0 + rate,
            decay: 1.0 - rate * (tolerated / raised as f64).min(LENIENCE),
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    weight: f64,
    violation: f64,
    upper: f64,
    /// Its position in `broken`, while it is there.
    position: u32,
}

pub struct Penalties<'a> {
    problem: &'a Problem,
    entries: IndexVec<ConstraintId, Entry>,
    broken: Vec<ConstraintId>,
    /// The constraints whose weight is above the lightest.
    raised: Vec<ConstraintId>,
    /// The penalty of the constraints that reach one host only, by host, and last that of all
    /// others.
    by_host: Vec<f64>,
}

impl<'a> Penalties<'a> {
    pub fn new(problem: &'a Problem, circuit: &Circuit) -> Self {
        let entry = |upper| Entry {
            weight: LIGHTEST,
            violation: 0.0,
            upper,
            position: 0,
        };
        let entries = problem
            .constraints
            .iter()
            .map(|constraint| entry(constraint.upper))
            .collect();
        let by_host = vec![0.0; problem.width + 1];
        let mut penalties = Self {
            problem,
            entries,
            broken: Vec::new(),
            raised: Vec::new(),
            by_host,
        };
        for id in problem.constraints.ids() {
            penalties.update(id, circuit);
        }
        penalties
    }

    pub fn broken(&self) -> &[ConstraintId] {
        &self.broken
    }

    /// The change of level that would satisfy the constraint.
    #[inline]
    pub fn shortfall(&self, id: ConstraintId, circuit: &Circuit) -> f64 {
        let constraint = &self.problem.constraints[id];
        let level = circuit.level(constraint.node);
        let change = if level < constraint.lower {
            constraint.lower - level
        } else {
            (self.entries[id].upper - level).min(0.0)
        };
        let binding = constraint
            .indicator
            .is_none_or(|indicator| circuit.level(indicator) > 0.5);
        if binding && change.abs() > EPSILON * constraint.scale.min(1e6) {
            change
        } else {
            0.0
        }
    }

    fn violation(&self, id: ConstraintId, excess: f64) -> f64 {
        if excess > 0.0 {
            STEP + excess / self.problem.constraints[id].scale
        } else {
            0.0
        }
    }

    /// What the constraint would cost if it were broken by `excess`.
    pub fn price(&self, id: ConstraintId, excess: f64) -> f64 {
        self.entries[id].weight * self.violation(id, excess)
    }

    /// What it costs now.
    pub fn current(&self, id: ConstraintId) -> f64 {
        self.entries[id].weight * self.entries[id].violation
    }

    /// How the circuit's trial changes the total.
    pub fn change(&self, circuit: &Circuit) -> f64 {
        circuit
            .touched()
            .iter()
            .map(|&id| self.price(id, self.shortfall(id, circuit).abs()) - self.current(id))
            .sum()
    }

    /// The most that changing these hosts, none given twice, can save.
    pub fn at_stake(&self, hosts: &[Host]) -> f64 {
        self.by_host[self.problem.width]
            + hosts
                .iter()
                .map(|&host| self.by_host[host as usize])
                .sum::<f64>()
    }

    pub fn update(&mut self, id: ConstraintId, circuit: &Circuit) {
        let violation = self.violation(id, self.shortfall(id, circuit).abs());
        let before = std::mem::replace(&mut self.entries[id].violation, violation);
        if violation == before {
            return;
        }
        self.account(id, self.entries[id].weight * (violation - before));
        if before == 0.0 {
            self.entries[id].position = self.broken.len() as u32;
            self.broken.push(id);
        } else if violation == 0.0 {
            let position = self.entries[id].position;
            self.broken.swap_remove(position as usize);
            if let Some(&moved) = self.broken.get(position as usize) {
                self.entries[moved].position = position;
            }
        }
    }

    pub fn upper(&self, id: ConstraintId) -> f64 {
        self.entries[id].upper
    }

    pub fn set_upper(&mut self, id: ConstraintId, upper: f64, circuit: &Circuit) {
        self.entries[id].upper = upper;
        self.update(id, circuit);
    }

    pub fn raised_count(&self) -> usize {
        self.raised.len()
    }

    pub fn is_too_heavy(&self) -> bool {
        self.broken
            .iter()
            .any(|&id| self.entries[id].weight > HEAVIEST)
    }

    pub fn reweigh(&mut self, Reweighing { growth, decay }: Reweighing) {
        self.raised.retain(|&id| {
            let weight = &mut self.entries[id].weight;
            *weight = (*weight * decay).max(LIGHTEST);
            *weight > LIGHTEST
        });
        self.by_host.fill(0.0);
        for position in 0..self.broken.len() {
            let id = self.broken[position];
            if self.entries[id].weight == LIGHTEST {
                self.raised.push(id);
            }
            self.entries[id].weight *= growth;
            self.account(id, self.current(id));
        }
    }

    fn account(&mut self, id: ConstraintId, penalty: f64) {
        let reach = self.problem.constraints[id].reach;
        self.by_host[if let Reach::One(host) = reach {
            host as usize
        } else {
            self.problem.width
        }] += penalty;
    }
}
