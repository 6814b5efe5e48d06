//! What each auxiliary variable stands for.
//!
//! Flattening names a subformula by a variable and ties the two together with rows, often in one
//! direction only. The definition keeps the full meaning. Giving every auxiliary variable its
//! function's value satisfies all of those rows, so local search moves only the user's variables,
//! and a solution file need only list those.

use crate::{IndexVec, Linear, Lit, Rational, VarId};

/// `var = function(earlier variables)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub var: VarId,
    pub function: Function,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// 1 if some literal holds, else 0. A conjunction is the negation of such a variable.
    Or(Box<[Lit]>),
    /// 1 if the expression is at most 0, else 0.
    NonPositive(Box<Linear>),
    /// The first expression if the literal holds, else the second.
    Select(Lit, Box<[Linear; 2]>),
    Abs(Box<Linear>),
    /// An integer expression over a positive divisor, rounded down.
    Quotient(Box<Linear>, u64),
    /// What that leaves, from 0 to one below the divisor.
    Remainder(Box<Linear>, u64),
}

impl Function {
    pub fn for_each_operand(&mut self, mut visit: impl FnMut(&mut VarId)) {
        match self {
            Self::Or(lits) => {
                for lit in lits.iter_mut() {
                    visit(&mut lit.var);
                }
            }
            Self::NonPositive(linear)
            | Self::Abs(linear)
            | Self::Quotient(linear, _)
            | Self::Remainder(linear, _) => {
                for (var, _) in linear.terms.iter_mut() {
                    visit(var);
                }
            }
            Self::Select(condition, branches) => {
                visit(&mut condition.var);
                for (var, _) in branches.iter_mut().flat_map(|branch| &mut branch.terms) {
                    visit(var);
                }
            }
        }
    }

    pub fn value(&self, values: &IndexVec<VarId, Rational>) -> Rational {
        match self {
            Self::Or(lits) => lits.iter().any(|lit| lit.holds(values)).into(),
            Self::NonPositive(expression) => (!expression.value(values).is_positive()).into(),
            Self::Select(condition, branches) => {
                branches[usize::from(!condition.holds(values))].value(values)
            }
            Self::Abs(expression) => expression.value(values).abs(),
            Self::Quotient(expression, divisor) => {
                (expression.value(values) / Rational::from(*divisor)).floor()
            }
            Self::Remainder(expression, divisor) => {
                let dividend = expression.value(values);
                let divisor = Rational::from(*divisor);
                &dividend - (&dividend / &divisor).floor() * divisor
            }
        }
    }
}
