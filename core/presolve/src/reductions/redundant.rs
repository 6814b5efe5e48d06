//! The steps of the reductions that keep only some optimum.
//!
//! Each gives a substitution that turns a solution which breaks its claim into one that does not.
//! The checker confirms that this keeps every row and bound that the program still has, and the
//! objective. It reasons by intervals, so the step cites the bounds that it needs for that.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Dialect, Extended, Known, Rule, Step};
use longeron_model::{Linear, Rational, VarId};

use super::program::{LineId, Program};

/// How many terms of links may be restated for each term of the rows, to make rows tight.
const RESTATED_PER_NONZERO: usize = 20;

pub(super) fn sum_of(terms: &[(VarId, Rational)], constant: Rational) -> Linear {
    let mut sum = Linear {
        terms: terms.to_vec(),
        constant,
    };
    sum.normalise();
    sum
}

impl Program {
    /// Whether a row may be made tight by moving this variable. Substitutions come in between, so
    /// each time may need the whole objective restated.
    pub(super) fn may_move(&self, var: VarId, nonzeros: usize) -> bool {
        self.prover.as_ref().is_none_or(|prover| {
            prover.frame.dialect() == Dialect::Redundant
                && (!self.is_link_stale_in(var)
                    || prover.rewriting.restated_terms <= RESTATED_PER_NONZERO * nonzeros)
        })
    }

    pub(super) fn by_substitution(
        &mut self,
        claim: AtMost,
        substitution: &[(VarId, Linear)],
        premises: &[Step],
    ) -> Known {
        if substitution
            .iter()
            .any(|entry| self.is_link_stale_in(entry.0))
        {
            self.restate_link(|_| true);
        }
        self.proof().state(
            claim,
            Rule::Extended(Extended::Redundant {
                substitution,
                premises,
            }),
        )
    }

    /// Those that limit how far these sides of rows can rise.
    pub(super) fn bounds_against(
        &mut self,
        sides: impl Iterator<Item = (LineId, Side)>,
    ) -> Vec<Step> {
        let mut steps = Vec::new();
        for (id, side) in sides {
            for (var, coefficient) in &self.lines[id].terms {
                let own = super::derive::side_times(side, coefficient);
                let column = &self.columns[*var];
                steps.extend(column.range.end(own).and(Some(column.steps[own as usize])));
            }
        }
        self.spend_allowance(steps.len());
        steps.sort_unstable_by_key(|step| step.0);
        steps.dedup();
        steps
    }

    /// The sides of rows that a move of the variable towards this side can break.
    pub(super) fn sides_at_risk(&mut self, var: VarId, towards: Side) -> Vec<(LineId, Side)> {
        let entries = self.entries(var).into_iter();
        let sides =
            entries.map(|(id, coefficient)| (id, super::derive::side_times(towards, &coefficient)));
        sides
            .filter(|&(id, side)| self.lines[id].range.end(side).is_some())
            .collect()
    }

    /// Declares these variables integers, by rounding them all one way.
    pub(super) fn prove_rounded(&mut self, vars: &[VarId], towards: Side) {
        if !self.is_proving() {
            return;
        }
        if vars.iter().any(|&var| self.is_link_stale_in(var)) {
            self.restate_link(|_| true);
        }
        self.proof().state(
            AtMost::default(),
            Rule::Extended(Extended::Rounded { vars, towards }),
        );
    }

    /// Declares a variable an integer: by this equation, or else because all its rows suit it.
    pub(super) fn prove_integer(&mut self, var: VarId, equation: Option<LineId>) {
        if !self.is_proving() {
            return;
        }
        if equation.is_none() && self.is_link_stale_in(var) {
            self.restate_link(|_| true);
        }
        let steps: Vec<_> = equation
            .iter()
            .flat_map(|&id| &self.lines[id].facts)
            .map(|fact| fact.step)
            .collect();
        self.proof().state(
            AtMost::default(),
            Rule::Extended(Extended::Integer {
                var,
                equation: &steps,
            }),
        );
    }
}
