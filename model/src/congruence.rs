//! Equality with uninterpreted functions, over terms that are no variables of the model.

use crate::{Index, IndexVec, Lit, index_type};

index_type!(
    /// A term of a [`Congruence`].
    pub NodeId
);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Node {
    /// It differs from every other value.
    Value,
    Constant,
    /// A function's number, and earlier nodes. Equal arguments give equal results.
    Application(u32, Box<[NodeId]>),
}

/// The literal holds exactly if the sides are equal. If the second is [`Congruence::truth`]'s, the
/// first is a formula, and so equals the other truth value where the literal does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Equation {
    pub lit: Lit,
    pub sides: [NodeId; 2],
}

/// The atom that the equations' literals can all have their values in one interpretation of the
/// functions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Congruence {
    /// If there are any, the first two are the truth values.
    pub nodes: IndexVec<NodeId, Node>,
    pub equations: Vec<Equation>,
}

impl Congruence {
    pub fn truth(value: bool) -> NodeId {
        NodeId::new(value.into())
    }
}

impl Equation {
    /// Two nodes, and whether they are equal or differ when the literal has this value.
    pub fn meaning(&self, holds: bool) -> ([NodeId; 2], bool) {
        match self.sides {
            [formula, truth] if truth == Congruence::truth(true) => {
                ([formula, Congruence::truth(holds)], true)
            }
            sides => (sides, holds),
        }
    }
}
