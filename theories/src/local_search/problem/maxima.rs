//! Scalars that are the largest of what their rows ask for, such as a window's length.
//!
//! A row *supports* a scalar if lowering the scalar can break it. Take the scalars that no goal wants
//! high and no gate reads, and that share no supporting row. Each is best at the least value that its
//! supports allow, so it need not be searched. It follows every move, which could otherwise only pay
//! after several more. A scalar that is a whole goal stays free, so that all rows near it feel pressure.

use longeron_model::{Index, IndexVec};
use longeron_techniques::Technique;

use super::{ConstraintId, Edge, Meaning, NodeId, Problem, Repair, Role, Scalar, Unknown};

impl Problem {
    /// The outputs and the goals must be complete.
    pub(super) fn find_maxima(&mut self) {
        if !self.parameters.is_on(Technique::DependentVariables) {
            return;
        }
        let mut supported: IndexVec<ConstraintId, Vec<NodeId>> =
            IndexVec::filled(self.constraints.len(), Vec::new());
        let candidates = self.scalars.iter().filter(|it| self.may_be_maximum(it));
        let candidates: Vec<NodeId> = candidates.map(|scalar| scalar.node).collect();
        for &node in &candidates {
            for id in self.supports(node) {
                supported[id].push(node);
            }
        }
        for node in candidates {
            let supports: Vec<_> = self.supports(node).collect();
            if supports.is_empty() || supports.iter().any(|&id| supported[id].len() > 1) {
                continue;
            }
            for id in supports {
                self.constraints[id].repair = Repair::Raise(node);
            }
            self.scalars[node.index() - self.cells.len()].is_maximum = true;
            self.has_maxima = true;
            for goal in &mut self.goals {
                if goal
                    .scalars
                    .extract_if(.., |term| { term.node } == node)
                    .count()
                    > 0
                {
                    goal.is_opaque = true;
                    goal.sloped = true;
                }
            }
        }
    }

    fn may_be_maximum(&self, scalar: &Scalar) -> bool {
        let suits = |&Edge { node, coefficient }: &Edge| {
            let Role::Checked(id) = self.roles[node] else {
                return false;
            };
            let row = &self.constraints[id];
            if self.goals.iter().any(|goal| goal.constraint == id) {
                return coefficient > 0.0 && self.inputs.of(node).len() > 1;
            }
            row.node == node && !(row.lower.is_finite() && row.upper.is_finite())
        };
        matches!(scalar.unknown, Unknown::Var(_))
            && !self.is_timed()
            && self.meaning(scalar.node) == Meaning::None
            && scalar.lower < scalar.upper
            && self.outputs.of(scalar.node).iter().all(suits)
    }

    fn supports(&self, node: NodeId) -> impl Iterator<Item = ConstraintId> {
        self.outputs.of(node).iter().filter_map(|edge| {
            let Role::Checked(id) = self.roles[edge.node] else {
                return None;
            };
            let row = &self.constraints[id];
            let side = if edge.coefficient > 0.0 {
                row.lower
            } else {
                row.upper
            };
            side.is_finite().then_some(id)
        })
    }
}
