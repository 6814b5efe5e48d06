//! Shares the work among the entries that one long inequality implied at once.
//!
//! Deriving each of `k` entries from an inequality of `n` terms would take `k·n` multipliers, and
//! reduced-cost fixing makes both thousands. With `s` the slack, any subset `G` of the terms
//! satisfies `Σ_G a·x ≤ s + Σ_G a·lower`. So we derive that once for the `k` terms, and from it for
//! ever smaller subsets, down to the one that is wanted. The subsets form a tree, whose nodes are
//! derived on first use.

use std::ops::Range;

use dashu_int::UBig;
use longeron_model::{Index, Rational};
use rustc_hash::FxHashMap;

use super::Argument;
use crate::bound::{Bound, SignedVar};
use crate::engine::Engine;
use crate::engine::explain::Inference;
use crate::engine::trail::{Reason, TrailIndex};
use crate::proof::{Proof, Rule, Step};

const LONG: usize = 24;
const FAN_OUT: usize = 4;

struct Member {
    signed_var: SignedVar,
    coefficient: UBig,
    /// Minus infinity only in a batch of one.
    lower: f64,
    step: Step,
}

pub(super) struct Batch {
    first: TrailIndex,
    /// One for each entry from `first` on.
    members: Vec<Member>,
    slack: Rational,
    subsets: FxHashMap<Range<usize>, Step>,
}

impl Batch {
    /// The members' own bounds, which the subsets cite.
    pub fn bounds(&self) -> impl Iterator<Item = Bound> + '_ {
        let shared = self.members.iter().filter(|_| self.members.len() > 1);
        shared.map(|member| Bound::at_least(member.signed_var, member.lower))
    }

    fn derive(&mut self, subset: Range<usize>, parts: &[(Step, UBig)], proof: &mut Proof) -> Step {
        let members = &self.members[subset.clone()];
        let least = |member: &Member| {
            let lower = Rational::from_f64(member.lower).filter(|lower| !lower.is_zero())?;
            Some(lower * Rational::from(member.coefficient.clone()))
        };
        let limit = members.iter().filter_map(least).sum::<Rational>() + &self.slack;
        let terms = members
            .iter()
            .map(|member| (member.signed_var, member.coefficient.clone()));
        let step = proof.derive_row(
            terms,
            &limit,
            Rule::Combine {
                parts,
                divisor: &Rational::ONE,
                round: false,
            },
        );
        self.subsets.insert(subset, step);
        step
    }

    /// The parts that leave only `kept` of a subset that has been derived.
    fn narrow(&self, subset: Range<usize>, kept: &Range<usize>) -> Vec<(Step, UBig)> {
        let others = subset
            .clone()
            .filter(|position| !kept.contains(position))
            .map(|position| &self.members[position]);
        let others = others.map(|member| (member.step, member.coefficient.clone()));
        [(self.subsets[&subset], UBig::ONE)]
            .into_iter()
            .chain(others)
            .collect()
    }

    fn argument(&mut self, position: usize, proof: &mut Proof) -> Argument {
        let mut subset = 0..self.members.len();
        while subset.len() > FAN_OUT {
            let size = subset.len().div_ceil(FAN_OUT);
            let start = position - (position - subset.start) % size;
            let smaller = start..subset.end.min(start + size);
            if !self.subsets.contains_key(&smaller) {
                self.derive(smaller.clone(), &self.narrow(subset, &smaller), proof);
            }
            subset = smaller;
        }
        let parts = self.narrow(subset, &(position..position + 1));
        Argument {
            parts,
            own: self.members[position].coefficient.clone(),
            ..Argument::default()
        }
    }
}

impl Engine<'_> {
    pub(super) fn argument_from_batch(&mut self, trail_index: TrailIndex) -> Option<Argument> {
        let batch = self
            .justified
            .batches
            .range_mut(..=trail_index)
            .next_back()?
            .1;
        let position = trail_index.index() - batch.first.index();
        (position < batch.members.len()).then(|| batch.argument(position, &mut self.proof))
    }

    /// The neighbouring entries with the same reason, short of any that a batch has already.
    fn run_around(&self, trail_index: TrailIndex) -> Range<usize> {
        let earlier = self.justified.batches.range(..trail_index).next_back();
        let taken = earlier.map_or(0, |(first, batch)| first.index() + batch.members.len());
        let entry = self.trail[trail_index];
        let alike = |&other: &usize| {
            let other = &self.trail[TrailIndex::new(other)];
            (other.reason, other.level) == (entry.reason, entry.level)
        };
        let before = (taken..trail_index.index()).rev().take_while(alike).count();
        trail_index.index() - before
            ..trail_index.index()
                + (trail_index.index()..self.trail.now().index())
                    .take_while(alike)
                    .count()
    }

    /// The batch that an entry belongs to, if it is worth one, and the argument that leaves just
    /// its members.
    pub(super) fn find_batch(&self, trail_index: TrailIndex) -> Option<(Batch, Argument)> {
        let reason = self.trail[trail_index].reason;
        let (inequality, indicators) = matches!(reason, Reason::Linear(_) | Reason::Combination(_))
            .then(|| self.inequality_of(reason))?;
        if inequality.terms.len() < LONG || !indicators.is_empty() {
            return None;
        }
        let run = self.run_around(trail_index);
        let first = TrailIndex::new(run.start);
        let member = |entry: usize| {
            let signed_var = -self.trail[TrailIndex::new(entry)].bound.signed_var;
            Member {
                signed_var,
                coefficient: UBig::ZERO,
                lower: self.trail.before(signed_var, first).0,
                step: Step::default(),
            }
        };
        let mut members: Vec<_> = run.map(member).collect();
        let positions: FxHashMap<_, _> = members
            .iter()
            .enumerate()
            .map(|(position, member)| (member.signed_var, position))
            .collect();
        if positions.len() < members.len() {
            return None;
        }
        let (parts, terms): (Vec<_>, Vec<_>) = match reason {
            Reason::Linear(id) => {
                let linear = &self.linears.all[id];
                (
                    vec![(linear.step, UBig::ONE)],
                    linear.row.exact_terms(linear.side).collect(),
                )
            }
            Reason::Combination(id) => {
                let combination = self.combination(id);
                let exact = combination.exact()?;
                let terms = combination
                    .terms()
                    .iter()
                    .map(|term| term.signed_var)
                    .zip(exact.coefficients.iter().cloned());
                (
                    exact
                        .parts
                        .iter()
                        .cloned()
                        .chain(self.cutoff_part(combination))
                        .collect(),
                    terms.collect(),
                )
            }
            _ => return None,
        };
        let others = terms.into_iter().filter_map(|(signed_var, coefficient)| {
            match positions.get(&signed_var) {
                Some(&position) => {
                    members[position].coefficient = coefficient;
                    None
                }
                None => Some((signed_var, coefficient)),
            }
        });
        let mut argument = Argument {
            parts,
            ..Argument::default()
        };
        self.cite(
            others,
            Inference {
                reason,
                implied: None,
                trail_index: first,
            },
            |_| true,
            &mut argument,
        );
        let slack = Rational::from_f64(
            inequality
                .activity_with(|signed_var| self.trail.before(signed_var, first).0)
                .slack,
        )?;
        Some((
            Batch {
                first,
                members,
                slack,
                subsets: FxHashMap::default(),
            },
            argument,
        ))
    }

    pub(super) fn open_batch(&mut self, mut batch: Batch, mut argument: Argument) {
        self.gather(&mut argument, None);
        let steps: Vec<_> = batch.bounds().map(|bound| self.justify(bound)).collect();
        for (member, step) in batch.members.iter_mut().zip(steps) {
            member.step = step;
        }
        batch.derive(0..batch.members.len(), &argument.parts, &mut self.proof);
        self.justified.batches.insert(batch.first, batch);
    }
}
