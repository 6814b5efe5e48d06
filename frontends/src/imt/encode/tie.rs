//! The rows that tie each auxiliary variable to its function.

use longeron_model::{Function, Linear, Lit, Rational, Row, VarId};

use super::{Encoder, LinearExt, Usage};
use crate::imt::context::Result;
use crate::table::Formula;

impl Encoder<'_> {
    /// Newest first, so that every demand on a variable is known when its turn comes.
    pub fn tie(&mut self) -> Result<()> {
        for position in (0..self.functions.len()).rev() {
            self.context.tick(1)?;
            let Some((function, &var)) = self.functions.get_index(position) else {
                continue;
            };
            let usage = self.usage(var);
            if !usage.live {
                continue;
            }
            let mut function = function.clone();
            function.for_each_operand(|operand| self.nodes[*operand].usage.live = true);
            match &function {
                Function::Or(lits) => self.tie_or(var, lits, usage)?,
                Function::NonPositive(linear) => self.tie_comparison(var, linear, usage)?,
                Function::Select(condition, branches) => {
                    self.tie_select(var, *condition, branches, usage)?
                }
                Function::Abs(linear) => self.tie_abs(var, linear, usage)?,
                // Only its remainder's row mentions it, and that row ties both.
                Function::Quotient(..) => {}
                Function::Remainder(linear, divisor) => {
                    self.tie_remainder(var, linear, *divisor)?
                }
            }
        }
        Ok(())
    }

    fn tie_or(&mut self, var: VarId, lits: &[Lit], usage: Usage) -> Result<()> {
        let or = Lit::from(var);
        if usage.at_most {
            self.emit_clause(&[lits, &[!or]].concat(), None, &[var])?;
        }
        if usage.at_least {
            lits.iter()
                .try_for_each(|lit| self.emit_clause(&[!*lit, or], None, &[var]))?;
        }
        Ok(())
    }

    fn tie_comparison(&mut self, var: VarId, linear: &Linear, usage: Usage) -> Result<()> {
        for (holds, needed) in [(true, usage.at_most), (false, usage.at_least)] {
            if needed {
                let side = self.side(linear, holds)?;
                self.emit_unless(
                    side,
                    &[Lit {
                        var,
                        positive: !holds,
                    }],
                    None,
                    &[var],
                )?;
            }
        }
        Ok(())
    }

    fn tie_select(
        &mut self,
        var: VarId,
        condition: Lit,
        branches: &[Linear; 2],
        usage: Usage,
    ) -> Result<()> {
        for (at_most, needed) in [(true, usage.at_most), (false, usage.at_least)] {
            if needed {
                self.bound_by_branches(var, condition, branches, at_most, &[var])?;
            }
        }
        Ok(())
    }

    /// Bounds `var` by the chosen branch. Where the other is chosen, the row is off by the
    /// branches' difference.
    fn bound_by_branches(
        &mut self,
        var: VarId,
        condition: Lit,
        [then, otherwise]: &[Linear; 2],
        at_most: bool,
        exempt: &[VarId],
    ) -> Result<()> {
        for (chosen, other, excuse) in [(then, otherwise, !condition), (otherwise, then, condition)]
        {
            let beyond = |value: &Linear| {
                if at_most {
                    value.minus(chosen)
                } else {
                    chosen.minus(value)
                }
            };
            let row = beyond(&Linear::of(var));
            let excess = self.highest(&beyond(other));
            let implied_by_bounds = self
                .highest(&row)
                .is_some_and(|highest| !highest.is_positive());
            if !implied_by_bounds {
                self.emit_relaxed(row, excess, &[excuse], None, exempt)?;
            }
        }
        Ok(())
    }

    /// `dividend = divisor · quotient + remainder`, which the remainder's bounds make exact.
    fn tie_remainder(&mut self, var: VarId, dividend: &Linear, divisor: u64) -> Result<()> {
        let quotient = self.functions[&Function::Quotient(Box::new(dividend.clone()), divisor)];
        let mut excess = dividend.clone();
        excess
            .terms
            .extend([(quotient, -Rational::from(divisor)), (var, -Rational::ONE)]);
        excess.normalise();
        let side = Some(-excess.constant);
        let row = Row {
            terms: excess.terms,
            lower: side.clone(),
            upper: side,
            indicator: None,
            origin: None,
        };
        self.emit(row, &[var])
    }

    fn tie_abs(&mut self, var: VarId, linear: &Linear, usage: Usage) -> Result<()> {
        let branches = [linear.negated(), linear.clone()];
        if usage.at_least {
            for branch in &branches {
                self.emit_unless(branch.minus(&Linear::of(var)), &[], None, &[var])?;
            }
        }
        if usage.at_most {
            let Formula::Lit(sign) = self.non_positive(linear)? else {
                unreachable!("the operand takes both signs")
            };
            // Neither branch exceeds the absolute value, so the sign need not be tied to the
            // operand.
            self.nodes[sign.var].usage.live = true;
            self.bound_by_branches(var, sign, &branches, true, &[var, sign.var])?;
        }
        Ok(())
    }
}
