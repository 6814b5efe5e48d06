//! Rows of which one is a multiple of part of the other. That covers parallel rows, dominated
//! covering and packing rows, and equations that can be subtracted from longer rows.

use longeron_kernel::{Side, Stop};
use longeron_model::{Index, IndexVec, Rational};

use super::Feasible;
use super::derive::side_times;
use super::program::{LineId, Program, Terms};

/// Effort is counted in pairs and terms looked at.
const BASE_EFFORT: usize = 2_000_000;
const EFFORT_PER_NONZERO: usize = 20;

pub(super) fn signature(indices: impl Iterator<Item = usize>) -> u64 {
    indices.fold(0, |bits, index| {
        bits | 1 << ((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58)
    })
}

impl Program {
    pub(super) fn reduce_subsets(&mut self, stop: &Stop) -> Feasible {
        let signatures: IndexVec<LineId, u64> = self
            .lines
            .iter()
            .map(|line| signature(line.terms.iter().map(|term| term.0.index())))
            .collect();
        let mut effort = BASE_EFFORT + EFFORT_PER_NONZERO * self.nonzeros();
        for short in self.lines.ids() {
            let Some(rarest) = self.lines[short]
                .terms
                .iter()
                .map(|term| &self.columns[term.0].lines)
                .min_by_key(|lines| lines.len())
            else {
                continue;
            };
            if effort == 0 || (short.index() % 64 == 0 && stop.is_due()) {
                break;
            }
            effort = effort.saturating_sub(rarest.len());
            let others: Vec<_> = rarest
                .iter()
                .copied()
                .filter(|&long| long != short && signatures[short] & !signatures[long] == 0)
                .collect();
            for long in others {
                if let Some(ratio) = self.ratio(short, long, &mut effort) {
                    effort = effort.saturating_sub(5 * self.lines[long].terms.len());
                    self.reduce_pair(short, long, &ratio)?;
                }
            }
        }
        Ok(())
    }

    /// Of the long row's coefficients to the short one's, if it has them all in one ratio.
    fn ratio(&self, short: LineId, long: LineId, effort: &mut usize) -> Option<Rational> {
        let short = &self.lines[short];
        let long = &self.lines[long];
        if short.terms.len() > long.terms.len() {
            return None;
        }
        let first = short.terms.first()?;
        let ratio = long.coefficient(first.0)? / &first.1;
        let matching = short
            .terms
            .iter()
            .take_while(|(var, own)| {
                long.coefficient(*var)
                    .is_some_and(|other| *other == own * &ratio)
            })
            .count();
        *effort = effort.saturating_sub(3 * matching);
        (matching == short.terms.len()).then_some(ratio)
    }

    fn reduce_pair(&mut self, short: LineId, long: LineId, ratio: &Rational) -> Feasible {
        let part = &self.lines[short];
        let whole = &self.lines[long];
        if part.range.point().is_some() {
            self.subtract(long, ratio, &part.clone());
            return Ok(());
        }
        let rest: Terms = whole
            .terms
            .iter()
            .filter(|term| part.coefficient(term.0).is_none())
            .cloned()
            .collect();
        let shared = part.range.times(ratio);
        let others = self.activity_of(&rest).range();
        if rest.is_empty() {
            let both = shared.meet(&whole.range);
            let facts = self.remove_line(short).facts;
            let line = self.edit(long);
            for side in Side::BOTH
                .into_iter()
                .filter(|&side| both.end(side) != line.range.end(side))
            {
                let mut fact = facts[side_times(side, ratio) as usize].clone();
                fact.scale /= &ratio.abs();
                line.facts[side as usize] = fact;
            }
            line.range = both;
            return if line.range.is_empty() {
                Err(self.refute_line(long))
            } else {
                Ok(())
            };
        }
        if shared.plus(&others).respects(&whole.range) == [true; 2] {
            self.remove_line(long);
        } else if whole.range.minus(&others).respects(&shared) == [true; 2] {
            self.remove_line(short);
        }
        Ok(())
    }
}
