//! Piecewise linear terms: `if`, `abs`, remainders and products with a Boolean factor. Operands and results are
//! normalised.

use longeron_model::{Function, Linear, Lit, Rational, VarId, VarKind, Variable};

use super::{Encoder, LinearExt};
use crate::imt::context::Result;
use crate::imt::syntax::Relation;
use crate::table::Formula;

fn constant(constant: Rational) -> Linear {
    Linear {
        terms: Vec::new(),
        constant,
    }
}

fn variable(integer: bool, lower: Option<Rational>, upper: Option<Rational>) -> Variable {
    Variable {
        kind: if integer {
            VarKind::Integer
        } else {
            VarKind::Continuous
        },
        lower,
        upper,
        name: None,
    }
}

/// `base + step` if the formula holds, else `base`.
fn stepped(mut base: Linear, formula: Formula, step: &Rational) -> Linear {
    base.add_formula(formula, step);
    base.normalise();
    base
}

impl Encoder<'_> {
    pub fn select(
        &mut self,
        condition: Formula,
        then: Linear,
        otherwise: Linear,
    ) -> Result<Linear> {
        let lit = match condition {
            Formula::Known(truth) => return Ok(if truth { then } else { otherwise }),
            Formula::Lit(lit) if !lit.positive => return self.select(!condition, otherwise, then),
            Formula::Lit(lit) => lit,
        };
        let difference = then.minus(&otherwise);
        if difference.terms.is_empty() {
            return Ok(stepped(otherwise, condition, &difference.constant));
        }
        if let Some(conjunction) = self.conjunction(condition, &then, &otherwise)? {
            return Ok(conjunction);
        }
        if let Some(sign) = self.extremum(lit, &difference)? {
            // The larger of a and b is (a + b + |a - b|) / 2, which is convex without the
            // condition.
            let half = Rational::new(1, 2);
            let mut extremum = otherwise;
            extremum.add_scaled(&difference, &half);
            extremum.add_scaled(&self.abs(&difference)?, &(sign * half));
            extremum.normalise();
            return Ok(extremum);
        }
        Ok(Linear::of(self.select_variable(lit, [then, otherwise])?))
    }

    /// A choice between a constant and an expression of two values, one of them that constant, is a
    /// conjunction.
    fn conjunction(
        &mut self,
        condition: Formula,
        then: &Linear,
        otherwise: &Linear,
    ) -> Result<Option<Linear>> {
        for (condition, varying, fixed) in
            [(condition, then, otherwise), (!condition, otherwise, then)]
        {
            if fixed.terms.is_empty()
                && let Some((formula, values)) = self.two_valued(varying)
                && let Some(same) = values.iter().position(|value| *value == fixed.constant)
            {
                let differs = self.all([condition, formula.signed(same == 1)])?;
                return Ok(Some(stepped(
                    fixed.clone(),
                    differs,
                    &(&values[1 - same] - &fixed.constant),
                )));
            }
        }
        Ok(None)
    }

    /// 1 if the condition picks the larger branch, and -1 if the smaller.
    fn extremum(&mut self, condition: Lit, difference: &Linear) -> Result<Option<Rational>> {
        if matches!(self.function(condition.var), Some(Function::NonPositive(_))) {
            let cases = [
                (Relation::AtLeast, 1),
                (Relation::Greater, 1),
                (Relation::AtMost, -1),
                (Relation::Less, -1),
            ];
            for (relation, sign) in cases {
                if self.compare(difference, relation)? == Formula::Lit(condition) {
                    return Ok(Some(sign.into()));
                }
            }
        }
        Ok(None)
    }

    /// A variable for the choice, however simple it is.
    pub fn select_variable(&mut self, condition: Lit, branches: [Linear; 2]) -> Result<VarId> {
        let [then, otherwise] = &branches;
        let lower = self
            .lowest(then)
            .zip(self.lowest(otherwise))
            .map(|(a, b)| a.min(b));
        let upper = self
            .highest(then)
            .zip(self.highest(otherwise))
            .map(|(a, b)| a.max(b));
        let integer = self.is_integer_valued(then) && self.is_integer_valued(otherwise);
        self.define(
            Function::Select(condition, Box::new(branches)),
            variable(integer, lower, upper),
        )
    }

    pub fn abs(&mut self, linear: &Linear) -> Result<Linear> {
        let lowest = self.lowest(linear);
        let highest = self.highest(linear);
        if lowest.as_ref().is_some_and(|lowest| !lowest.is_negative()) {
            return Ok(linear.clone());
        }
        if highest
            .as_ref()
            .is_some_and(|highest| !highest.is_positive())
        {
            return Ok(linear.negated());
        }
        if let Some((formula, [at_one, at_zero])) = self.two_valued(linear) {
            return Ok(stepped(
                constant(at_zero.abs()),
                formula,
                &(at_one.abs() - at_zero.abs()),
            ));
        }
        let canonical = if linear.terms[0].1.is_positive() {
            linear.clone()
        } else {
            linear.negated()
        };
        // The concave direction needs the sign. Naming it now puts it before the variable that it
        // ties.
        self.non_positive(&canonical)?;
        let upper = lowest
            .zip(highest)
            .map(|(lowest, highest)| highest.max(-lowest));
        let variable = variable(self.is_integer_valued(linear), Some(Rational::ZERO), upper);
        Ok(Linear::of(
            self.define(Function::Abs(Box::new(canonical)), variable)?,
        ))
    }

    /// Of an integer expression: from 0 to one below the divisor.
    pub fn remainder(&mut self, dividend: &Linear, divisor: u64) -> Result<Linear> {
        if divisor == 1 {
            return Ok(Linear::default());
        }
        let step = Rational::from(divisor);
        let turns = |end: Option<Rational>| end.map(|end| (end / &step).floor());
        let fewest = turns(self.lowest(dividend));
        let most = turns(self.highest(dividend));
        if let Some(turns) = fewest.as_ref().filter(|_| fewest == most) {
            return Ok(dividend.minus(&constant(turns * &step)));
        }
        let operand = Box::new(dividend.clone());
        self.define(
            Function::Quotient(operand.clone(), divisor),
            variable(true, fewest, most),
        )?;
        let remainder = variable(true, Some(Rational::ZERO), Some(step - Rational::ONE));
        self.define(Function::Remainder(operand, divisor), remainder)
            .map(Linear::of)
    }

    /// `None` unless one factor is built from 0-1 variables alone.
    pub fn multiply(&mut self, a: &Linear, b: &Linear) -> Result<Option<Linear>> {
        let orders = [(a, b), (b, a)].into_iter();
        let boolean =
            orders.filter(|(factor, _)| factor.terms.iter().all(|(var, _)| self.is_binary(*var)));
        let Some((factor, other)) = boolean.min_by_key(|(factor, _)| factor.terms.len()) else {
            return Ok(None);
        };
        if let Some((formula, [at_one, at_zero])) = self.two_valued(factor) {
            return self
                .select(formula, other.scaled(&at_one), other.scaled(&at_zero))
                .map(Some);
        }
        self.context
            .foresee(factor.terms.len().saturating_mul(other.terms.len()))?;
        let mut product = other.scaled(&factor.constant);
        for (var, coefficient) in &factor.terms {
            let part = self.select(
                Formula::Lit((*var).into()),
                other.clone(),
                Linear::default(),
            )?;
            product.add_scaled(&part, coefficient);
        }
        product.normalise();
        Ok(Some(product))
    }
}
