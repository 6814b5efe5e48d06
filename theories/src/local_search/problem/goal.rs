//! An objective, turned to be minimised, and what its shape says about how to lower it.

use longeron_model::{Index, IndexVec};
use rustc_hash::FxHashSet;

use super::{ConstraintId, EPSILON, Edge, Host, Meaning, NodeId, Problem, Role, UnitId, branch};

pub struct Goal {
    /// Its level is the objective, less the constant. It has no bounds until the search gives it
    /// one.
    pub constraint: ConstraintId,
    /// Each cell's coefficient.
    pub costs: Vec<f64>,
    /// Each unit's allowed hosts, the cheapest first. Empty if they all cost the same.
    pub ranked: IndexVec<UnitId, Vec<Host>>,
    /// Its terms over scalars that are searched.
    pub scalars: Vec<Edge>,
    /// Sums of cells that cost this much when they are positive, such as a host's being in use.
    pub charges: Vec<Edge>,
    /// Whether single moves of units can be expected to change it.
    pub sloped: bool,
    /// The largest coefficient of a gate.
    pub indirect: f64,
    /// Whether it has amounts that its coefficients say nothing of, such as an excess over a limit.
    /// Then the effect of a move must be measured.
    pub is_opaque: bool,
    /// What a small step uphill typically costs.
    pub step: f64,
    /// The least improvement worth having.
    pub granule: f64,
}

impl Goal {
    pub(super) fn new(problem: &Problem, constraint: ConstraintId) -> Self {
        let terms = problem.inputs.of(problem.constraints[constraint].node);
        let mut costs = vec![0.0; problem.cells.len()];
        let mut scalars = Vec::new();
        let mut charges = Vec::new();
        let mut steps = Vec::new();
        let mut sloped = false;
        let mut indirect = 0.0f64;
        let mut whole = true;
        for &term in terms {
            let Edge { node, coefficient } = term;
            whole &= coefficient.fract() == 0.0;
            if let Some(cost) = costs.get_mut(node.index()) {
                *cost = coefficient;
                continue;
            }
            steps.push(coefficient.abs());
            sloped |= problem.is_time[node];
            if let Some(scalar) = problem.as_scalar(node) {
                whole &= scalar.integer;
                scalars.push(term);
                continue;
            }
            indirect = indirect.max(coefficient.abs() * problem.size(node));
            let inputs = problem.inputs.of(node);
            let of_cells = inputs
                .iter()
                .all(|input| input.coefficient > 0.0 && problem.as_cell(input.node).is_some());
            let charge = of_cells
                && problem.rest[node] == 0.0
                && problem.roles[node]
                    == if coefficient > 0.0 {
                        Role::Or
                    } else {
                        Role::NonPositive
                    };
            charges.extend(charge.then_some(Edge {
                node,
                coefficient: coefficient.abs(),
            }));
            whole &= matches!(
                problem.roles[node],
                Role::Or | Role::NonPositive | Role::Remainder(_)
            );
            // One move seldom empties a sum that spans most of the units.
            sloped |= !charge || inputs.len() <= 2 * problem.width;
        }
        // No move of a task changes a slack's scalar. Only a demand for a better objective does.
        sloped &= !is_of_slack_alone(problem, terms);
        let ranked = rank(problem, &costs, &mut steps);
        sloped |= ranked.iter().any(|hosts| !hosts.is_empty());
        let sum = &problem.constraints[constraint];
        let step = if problem.is_time[sum.node] {
            sum.scale
        } else if steps.is_empty() {
            1.0
        } else {
            steps.iter().sum::<f64>() / steps.len() as f64
        };
        let granule = if whole {
            1.0
        } else {
            (1e-4 * step).max(10.0 * EPSILON)
        };
        let is_amount =
            |term: &Edge| matches!(problem.roles[term.node], Role::Abs | Role::Select(_));
        Self {
            constraint,
            costs,
            ranked,
            scalars,
            charges,
            sloped,
            indirect,
            is_opaque: !problem.is_timed() && terms.iter().any(is_amount),
            step,
            granule,
        }
    }
}

/// Whether the sum depends on a slack, and on no host or offset.
fn is_of_slack_alone(problem: &Problem, terms: &[Edge]) -> bool {
    let mut due: Vec<NodeId> = terms.iter().map(|term| term.node).collect();
    let mut seen = FxHashSet::default();
    let mut has_slack = false;
    while let Some(node) = due.pop() {
        if problem.as_cell(node).is_some() || problem.is_time[node] {
            return false;
        }
        if seen.insert(node) {
            has_slack |= matches!(problem.meaning(node), Meaning::Slack(_));
            due.extend(problem.inputs.of(node).iter().map(|input| input.node));
            if problem.roles[node] == Role::Select(0) {
                due.extend([0.0, 1.0].map(|condition| branch(node, condition)));
            }
        }
    }
    has_slack
}

/// Also adds to `steps` what each unit loses by its second-best cost.
fn rank(problem: &Problem, costs: &[f64], steps: &mut Vec<f64>) -> IndexVec<UnitId, Vec<Host>> {
    let mut random = fastrand::Rng::with_seed(0);
    let ranked = problem.units.iter().map(|unit| {
        let cost = |host: Host| costs[unit.cell(host).index()];
        let mut hosts = unit.allowed.clone();
        if hosts.iter().all(|&host| cost(host) == cost(hosts[0])) {
            return Vec::new();
        }
        random.shuffle(&mut hosts);
        hosts.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        steps.extend(
            hosts
                .iter()
                .map(|&host| cost(host) - cost(hosts[0]))
                .find(|&step| step > 0.0),
        );
        hosts
    });
    ranked.collect()
}
