//! Changes to the objective, and the link that ties it to the original's.
//!
//! Each change adds a multiple of something known. The link is as long as the objective, so it is
//! only restated when a redundancy rule is about to move a variable that those changes have, and at
//! the end.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Known, Sum};
use longeron_model::{Rational, VarId};
use rustc_hash::FxHashSet;

use super::derive::{Rounding, known_sides, side_times};
use super::program::{Line, Program};

#[derive(Default)]
pub(super) struct Rewriting {
    /// What has been added to the objective since the link was stated, with multipliers.
    added: Vec<(Known, Rational)>,
    touched: FxHashSet<VarId>,
    /// The terms of all the links so far.
    pub restated_terms: usize,
}

impl Program {
    /// Takes a multiple of an equation's left side from the costs, and adds its value to the offset.
    pub(super) fn take_from_objective(&mut self, line: &Line, price: &Rational) {
        let right = line.range.point().expect("it is an equation");
        self.offset += price * right;
        for (other, coefficient) in line.terms.iter() {
            self.columns[*other].cost -= price * coefficient;
        }
        if self.is_proving() && !price.is_zero() {
            let side = side_times(Side::Lower, price);
            let known = known_sides(&line.terms, &line.range, &line.facts)[side as usize].take();
            self.note_cost_change(known.expect("an equation has both sides"), price.abs());
        }
    }

    /// Notes that the costs have gained this multiple of the claim's left side.
    pub(super) fn note_cost_change(&mut self, known: Known, multiplier: Rational) {
        if let Some(prover) = &mut self.prover
            && !multiplier.is_zero()
        {
            prover
                .rewriting
                .touched
                .extend(known.claim.terms.iter().map(|term| term.0));
            prover.rewriting.added.push((known, multiplier));
        }
    }

    pub(super) fn is_link_stale_in(&self, var: VarId) -> bool {
        self.prover
            .as_ref()
            .is_some_and(|prover| prover.rewriting.touched.contains(&var))
    }

    /// Over the columns that `is_kept` admits. Any other with a cost must be fixed.
    pub(super) fn restate_link(&mut self, is_kept: impl Fn(VarId) -> bool) {
        let Some(prover) = &mut self.prover else {
            return;
        };
        let added = std::mem::take(&mut prover.rewriting.added);
        prover.rewriting.touched.clear();
        let link = prover.frame.link();
        let mut limit = link.claim.limit.clone();
        for (known, multiplier) in &added {
            limit += &known.claim.limit * multiplier;
        }
        let mut costs = Vec::new();
        for (var, column) in self
            .columns
            .enumerate()
            .filter(|(_, column)| !column.cost.is_zero())
        {
            match column.range.point() {
                Some(value) if !is_kept(var) => limit -= &(&column.cost * value),
                _ => costs.push((var, column.cost.clone())),
            }
        }
        prover.rewriting.restated_terms += costs.len();
        let claim: AtMost = prover.frame.link_claim(costs, limit);
        let sum = added
            .iter()
            .fold(Sum::new(claim).plus(link), |sum, (known, multiplier)| {
                sum.plus_times(known, multiplier)
            });
        let link = self.conclude(sum, Rounding::None);
        if let Some(prover) = &mut self.prover {
            prover.frame.set_link(link);
        }
    }
}
