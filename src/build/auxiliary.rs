//! Unknowns without a name, which stand for functions of others. Building the model ties them.

use longeron_model::{Definition, Function, Linear, Lit, Rational, VarId, VarKind, Variable};

use super::{Builder, Expr, Var};

impl Builder {
    pub(super) fn var(&self, id: VarId) -> Var {
        Var {
            id,
            owner: self.owner,
        }
    }

    pub(super) fn unnamed_integer(
        &mut self,
        lower: Option<Rational>,
        upper: Option<Rational>,
    ) -> VarId {
        self.model.variables.push(Variable {
            kind: VarKind::Integer,
            lower,
            upper,
            name: None,
        })
    }

    /// The one variable for a function with integer values within these bounds.
    pub(super) fn define(
        &mut self,
        function: Function,
        lower: Option<Rational>,
        upper: Option<Rational>,
    ) -> VarId {
        if let Some(&var) = self.defined.get(&function) {
            return var;
        }
        let var = self.unnamed_integer(lower, upper);
        self.defined.insert(function.clone(), var);
        self.model.definitions.push(Definition { var, function });
        var
    }

    pub(super) fn any(&mut self, mut lits: Vec<Lit>) -> VarId {
        lits.sort_by_key(|lit| lit.var);
        self.define(
            Function::Or(lits.into()),
            Some(Rational::ZERO),
            Some(Rational::ONE),
        )
    }

    /// Of an integer expression: from 0 to one below the divisor.
    pub(super) fn remainder(&mut self, mut dividend: Expr, divisor: u64) -> Expr {
        dividend.linear.normalise();
        let step = Rational::from(divisor);
        let [fewest, most] = self
            .range(&dividend.linear)
            .map(|end| end.map(|end| (end / &step).floor()));
        let operand = Box::new(dividend.linear);
        self.define(Function::Quotient(operand.clone(), divisor), fewest, most);
        let var = self.define(
            Function::Remainder(operand, divisor),
            Some(Rational::ZERO),
            Some(step - Rational::ONE),
        );
        self.var(var).into()
    }

    /// The least and the greatest value that the variables' bounds allow.
    pub(super) fn range(&self, linear: &Linear) -> [Option<Rational>; 2] {
        [false, true].map(|is_greatest| {
            let mut sum = linear.constant.clone();
            for (var, factor) in &linear.terms {
                let variable = &self.model.variables[*var];
                let bound = if factor.is_positive() == is_greatest {
                    &variable.upper
                } else {
                    &variable.lower
                };
                sum += factor * bound.as_ref()?;
            }
            Some(sum)
        })
    }
}
