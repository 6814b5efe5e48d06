//! Diving: round a few variables, propagate, solve the LP again, and repeat, with no tree and no
//! proofs. Which rule finds the best solution differs widely between models, so they take turns.

use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_model::{Index, IndexVec};

use crate::WorkerContext;
use crate::branching::Pseudocosts;
use crate::node_state::NodeState;

/// In simplex iterations: for all dives together beside their share, and for one beside its part of that.
const BASE_ITERATIONS: u64 = 1000;
const ITERATIONS_PER_ROW: u64 = 4;
/// A step rounds one more variable for every so many that are fractional.
const FRACTIONAL_PER_ROUNDING: usize = 50;
/// Among many alike columns, rounding one down only brings in the next. So after this many steps
/// for each variable that was fractional at first, a dive goes on upwards.
const STEPS_PER_FRACTIONAL: usize = 3;
/// While the gap is above this share of the bound, no rule waits for its first turn.
const WIDE_GAP: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
enum Rule {
    /// The variable that is nearest to an integer, to that integer.
    Nearest,
    /// The largest fraction, upwards. That suits covering and assignment rows.
    Largest,
    /// The variable whose two sides differ most in pseudocost, to the cheap side.
    Pseudocost,
    /// The variable nearest to its value in the incumbent, towards that.
    Guided,
    /// Against its cost, the variable that costs least for each row that it is in.
    VectorLength,
}

const RULES: [Rule; 5] = [
    Rule::Largest,
    Rule::Pseudocost,
    Rule::VectorLength,
    Rule::Guided,
    Rule::Nearest,
];

/// One worker's record of dives. They get a share of the iterations that nodes do, and more while
/// they succeed.
#[derive(Debug, Default)]
pub(crate) struct Diver {
    dives: u64,
    successes: u64,
    iterations: u64,
    has_improved_lately: bool,
}

impl Diver {
    fn allowance(&self, node: &NodeState) -> u64 {
        let need = if node.engine.cutoff().is_finite() {
            1.0
        } else {
            3.0
        };
        let keenness = need + 10.0 * self.successes as f64 / (1 + self.dives) as f64;
        let share = node.parameters.diving_share * keenness * node.node_iterations as f64;
        (share as u64 + BASE_ITERATIONS).saturating_sub(self.iterations)
    }

    pub fn is_new(&self) -> bool {
        self.dives == 0
    }

    pub fn has_tried_every_rule(&self) -> bool {
        self.dives >= RULES.len() as u64
    }

    /// The LP must be solved.
    pub fn is_due(&self, node: &NodeState) -> bool {
        let bound = node.lp.value();
        let is_gap_wide = node.engine.cutoff() - bound > WIDE_GAP * bound.abs();
        let is_promising = self.has_improved_lately || !node.engine.cutoff().is_finite();
        self.is_new()
            || (is_gap_wide && is_promising && !self.has_tried_every_rule())
            || self.allowance(node) > self.iterations / self.dives
    }

    /// Says whether it improved the incumbent.
    pub fn dive(
        &mut self,
        node: &mut NodeState,
        pseudocosts: &Pseudocosts,
        context: &WorkerContext,
    ) -> bool {
        let level = node.engine.level();
        let before = node.lp.iterations();
        let primal_bound = context.primal_bound();
        let rule = RULES[(self.dives as usize + context.index) % RULES.len()];
        let mut dive = Dive {
            rule,
            pseudocosts,
            incumbent: primal_bound
                .as_ref()
                .map_or(&[], |best| best.point().as_slice()),
            costs_per_row: match rule {
                Rule::VectorLength => costs_per_row(node),
                _ => IndexVec::default(),
            },
            last_iteration: before
                + 2 * self.allowance(node)
                + BASE_ITERATIONS
                + ITERATIONS_PER_ROW * node.engine.problem().rows.len() as u64,
        };
        node.excursion(|node| {
            let has_improved = dive.descend(node) && context.submit_lp_point(node).improved();
            self.iterations +=
                10 + node.lp.iterations() - before + (node.engine.level() - level) as u64;
            self.dives += 1;
            self.successes += u64::from(has_improved);
            self.has_improved_lately = has_improved;
            has_improved
        })
    }
}

/// Each variable's cost over the number of its rows. One without a cost counts as slightly dear.
fn costs_per_row(node: &NodeState) -> IndexVec<Var, f64> {
    let problem = node.engine.problem();
    let mut rows = IndexVec::filled(problem.vars().len(), 1.0);
    for term in problem.rows.iter().flat_map(|row| row.terms()) {
        rows[term.signed_var.var()] += 1.0;
    }
    let mut costs = IndexVec::filled(rows.len(), 1e-6);
    for (var, cost) in node.goal.row().signed_terms() {
        costs[var] = cost;
    }
    problem.vars().map(|var| costs[var] / rows[var]).collect()
}

struct Dive<'a> {
    rule: Rule,
    pseudocosts: &'a Pseudocosts,
    /// Empty if there is none.
    incumbent: &'a [f64],
    /// Only for the rule that needs them.
    costs_per_row: IndexVec<Var, f64>,
    last_iteration: u64,
}

struct Choice {
    /// Lower is better.
    rating: f64,
    bound: Bound,
}

impl Dive<'_> {
    /// Says whether it reached an integral point.
    fn descend(&mut self, node: &mut NodeState) -> bool {
        let patience = STEPS_PER_FRACTIONAL * (10 + node.lp.fractional().count());
        let mut rounds_several = true;
        // Unbounded integers could be rounded for ever.
        for steps in 0..2 * node.lp.point().len() + 20 {
            if steps == patience {
                self.rule = Rule::Largest;
            }
            let bounds = self.best_roundings(node);
            let Some(&best) = bounds.first() else {
                return true;
            };
            if bounds
                .iter()
                .any(|it| it.value.abs() >= LARGEST_BOUND - 1.0)
            {
                return false;
            }
            if rounds_several && bounds.len() > 1 {
                if self.step(node, &bounds) {
                    continue;
                }
                rounds_several = false;
            }
            if !self.step(node, &[best]) && !self.step(node, &[!best]) {
                return false;
            }
        }
        false
    }

    /// The best first.
    fn best_roundings(&self, node: &NodeState) -> Vec<Bound> {
        let fractional = node.lp.fractional();
        let mut choices: Vec<_> = fractional
            .map(|(var, value)| self.rate(node, var, value))
            .collect();
        choices.sort_by(|a, b| a.rating.total_cmp(&b.rating));
        choices.truncate(1 + choices.len() / FRACTIONAL_PER_ROUNDING);
        choices.into_iter().map(|choice| choice.bound).collect()
    }

    fn rate(&self, node: &NodeState, var: Var, value: f64) -> Choice {
        let fraction = value - value.floor();
        let (mut rating, is_up) = match (self.rule, self.incumbent.get(var.index())) {
            (Rule::Largest, _) => (1.0 - fraction, true),
            (Rule::Guided, Some(&target)) => ((value - target).abs(), target > value),
            (Rule::Nearest | Rule::Guided, _) => (fraction.min(1.0 - fraction), fraction > 0.5),
            (Rule::VectorLength, _) => match self.costs_per_row[var] {
                cost if cost > 0.0 => (cost * (1.0 - fraction), true),
                cost => (-cost * fraction, false),
            },
            (Rule::Pseudocost, _) => {
                let smoothing = 1e-3 * self.pseudocosts.typical() + 1e-9;
                let gains = self.pseudocosts.gains(var, value);
                let down = gains.down + smoothing;
                let up = gains.up + smoothing;
                let is_up = fraction > 0.7 || (fraction > 0.3 && up <= down);
                if is_up {
                    (up / down / fraction.sqrt(), true)
                } else {
                    (down / up / (1.0 - fraction).sqrt(), false)
                }
            }
        };
        if node.hints.is_implied(var) {
            rating += 1e30;
        }
        if node.engine.upper(var) - node.engine.lower(var) > 1.0 {
            rating *= 10.0;
        }
        let bound = if is_up {
            Bound::at_least(var, value.ceil())
        } else {
            Bound::at_most(var, value.floor())
        };
        Choice { rating, bound }
    }

    /// Says whether the LP is still promising with those of the bounds that the earlier ones leave
    /// open; if not, takes them back.
    fn step(&self, node: &mut NodeState, bounds: &[Bound]) -> bool {
        let level = node.engine.level();
        let iterations = self.last_iteration.saturating_sub(node.lp.iterations());
        if iterations == 0 || node.stop.is_due() {
            return false;
        }
        let is_consistent = bounds
            .iter()
            .all(|&bound| node.engine.holds(!bound) || node.engine.decide(bound).is_ok());
        if is_consistent && node.engine.level() > level && node.solve_promising(iterations) {
            return true;
        }
        node.engine.backtrack(level);
        false
    }
}
