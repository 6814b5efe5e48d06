//! The level of every node under one assignment, kept incrementally, with a trail to take a trial
//! back.

use longeron_model::{Index, IndexVec};

use super::problem::{ConstraintId, NodeId, Problem, Role};

pub struct Circuit<'a> {
    problem: &'a Problem,
    levels: IndexVec<NodeId, f64>,
    trail: Vec<(NodeId, f64)>,
    /// Changes of output that have yet to be passed on.
    pending: Vec<(NodeId, f64)>,
    touched: Vec<ConstraintId>,
    is_touched: IndexVec<ConstraintId, bool>,
}

impl<'a> Circuit<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self {
            problem,
            levels: problem.rest.clone(),
            trail: Vec::new(),
            pending: Vec::new(),
            touched: Vec::new(),
            is_touched: IndexVec::filled(problem.constraints.len(), false),
        }
    }

    pub fn level(&self, node: NodeId) -> f64 {
        self.levels[node]
    }

    pub fn output(&self, node: NodeId) -> f64 {
        self.problem.output(&self.levels, node)
    }

    /// The constraints whose activity or indicator the trial has reached.
    pub fn touched(&self) -> &[ConstraintId] {
        &self.touched
    }

    /// Sets a node that has no inputs.
    pub fn set(&mut self, node: NodeId, level: f64) {
        let before = std::mem::replace(&mut self.levels[node], level);
        self.trail.push((node, before));
        if let Role::Checked(constraint) = self.problem.roles[node] {
            return self.touch(constraint);
        }
        // Outputs are functions of levels alone, so the order in which changes arrive does not
        // matter.
        self.pending.push((node, level - before));
        while let Some((source, change)) = self.pending.pop() {
            for edge in self.problem.outputs.of(source) {
                self.add(edge.node, edge.coefficient * change);
            }
        }
    }

    #[inline]
    fn add(&mut self, node: NodeId, amount: f64) {
        let before = self.levels[node];
        self.trail.push((node, before));
        let (gate, change) = match self.problem.roles[node] {
            Role::Checked(constraint) => {
                self.levels[node] = before + amount;
                return self.touch(constraint);
            }
            Role::Or => {
                self.levels[node] = before + amount;
                (
                    node,
                    f64::from(before + amount > 0.5) - f64::from(before > 0.5),
                )
            }
            role => {
                let gate = if let Role::Select(part) | Role::Remainder(part) = role {
                    NodeId::new(node.index() - part as usize)
                } else {
                    node
                };
                let output = self.output(gate);
                self.levels[node] = before + amount;
                (gate, self.output(gate) - output)
            }
        };
        if change != 0.0 {
            self.pending.push((gate, change));
        }
    }

    fn touch(&mut self, constraint: ConstraintId) {
        if !std::mem::replace(&mut self.is_touched[constraint], true) {
            self.touched.push(constraint);
        }
    }

    pub fn commit(&mut self) {
        self.trail.clear();
        for constraint in self.touched.drain(..) {
            self.is_touched[constraint] = false;
        }
    }

    pub fn undo(&mut self) {
        for &(node, level) in self.trail.iter().rev() {
            self.levels[node] = level;
        }
        self.commit();
    }
}
