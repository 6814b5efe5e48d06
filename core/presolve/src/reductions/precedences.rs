//! Sets of reals that may be declared integers together, such as the starts of a job shop.
//!
//! Round every member of a set down. A side `Σ aᵢxᵢ ≤ b` of a row can only break through a term with
//! `aᵢ < 0`, which *opposes* the rounding. Suppose there is one such member `y`, and the side reads
//! `y ≥ Σ kᵢxᵢ + m` with whole `kᵢ` and `m`, and each `xᵢ` an integer or a member. Then
//! `y ≥ Σ kᵢ⌊xᵢ⌋ + m`, which is whole, and so `⌊y⌋` is no less. If no side has other opposition, and no
//! cost is negative, some optimum is whole. Rounding up is the mirror image.
//!
//! A member that is struck out only makes the others' rows worse, so there is one largest set.

use longeron_kernel::Side;
use longeron_model::{IndexVec, Rational, VarId};

use super::Feasible;
use super::derive::side_times;
use super::program::{Line, LineId, Program};

impl Program {
    pub(super) fn round_precedences(&mut self) -> Feasible {
        for towards in Side::BOTH {
            let members = self.largest_roundable_set(towards);
            if members.is_empty() {
                continue;
            }
            self.prove_rounded(&members, towards);
            for var in members {
                self.declare_implied(var)?;
            }
        }
        Ok(())
    }

    fn largest_roundable_set(&self, towards: Side) -> Vec<VarId> {
        let mut is_member: IndexVec<VarId, bool> = self
            .columns
            .iter()
            .map(|column| {
                let is_dearer =
                    !column.cost.is_zero() && side_times(towards, &column.cost) == Side::Upper;
                !column.is_integer()
                    && column.is_open()
                    && !is_dearer
                    && column.range.end(towards).is_none_or(Rational::is_integer)
            })
            .collect();
        let mut is_queued = IndexVec::filled(self.lines.len(), true);
        let mut queue: std::collections::VecDeque<LineId> = self.lines.ids().collect();
        while let Some(id) = queue.pop_front() {
            is_queued[id] = false;
            for side in Side::BOTH {
                for var in self.unroundable(&self.lines[id], side, towards, &is_member) {
                    is_member[var] = false;
                    for &other in &self.columns[var].lines {
                        if !std::mem::replace(&mut is_queued[other], true) {
                            queue.push_back(other);
                        }
                    }
                }
            }
        }
        is_member.ids().filter(|&var| is_member[var]).collect()
    }

    /// The members that oppose the rounding in this side, unless it holds all the same.
    fn unroundable(
        &self,
        line: &Line,
        side: Side,
        towards: Side,
        is_member: &IndexVec<VarId, bool>,
    ) -> Vec<VarId> {
        let Some(limit) = line.range.end(side) else {
            return Vec::new();
        };
        let opposing: Vec<_> = line
            .terms
            .iter()
            .filter(|(var, coefficient)| {
                is_member[*var] && side_times(towards, coefficient) == side
            })
            .collect();
        if let [(_, unit)] = opposing[..] {
            let is_whole = |(var, coefficient): &(VarId, Rational)| {
                (is_member[*var] || self.columns[*var].is_integer())
                    && (coefficient / unit).is_integer()
            };
            if line.terms.iter().all(is_whole) && (limit / unit).is_integer() {
                return Vec::new();
            }
        }
        opposing.into_iter().map(|&(var, _)| var).collect()
    }
}
