//! Conflict analysis: the rule Learn.
//!
//! Entries are replaced by their explanations, latest first, until one integer bound is left at the
//! deepest level (the first unique implication point). Continuous bounds are always replaced, since
//! a nogood cannot negate them. Members that the others imply are then dropped.

use std::collections::BinaryHeap;

use longeron_model::Index;

use super::trail::{Reason, TrailIndex};
use super::{Conflict, Engine};
use crate::bound::{Bound, Var};
use crate::proof::Step;

/// Integer bounds that no solution better than the cutoff satisfies together.
#[derive(Clone, Debug)]
pub struct Learned {
    members: Vec<Bound>,
    glue: u32,
    backjump: usize,
    step: Step,
}

impl Learned {
    /// Bounds that a search of their own has refuted.
    pub(crate) fn refuted(members: Vec<Bound>, step: Step) -> Self {
        Self {
            members,
            glue: 2,
            backjump: 0,
            step,
        }
    }

    /// See [`crate::saved`].
    pub fn restore(saved: &crate::saved::Nogood) -> Self {
        let members = saved.members.iter().copied().map(Bound::restore).collect();
        Self {
            members,
            glue: saved.glue,
            backjump: 0,
            step: Step(saved.step),
        }
    }

    pub fn members(&self) -> &[Bound] {
        &self.members
    }

    pub fn glue(&self) -> u32 {
        self.glue
    }

    /// The lowest level at which it propagates.
    pub fn backjump(&self) -> usize {
        self.backjump
    }

    pub fn step(&self) -> Step {
        self.step
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Mark {
    #[default]
    Unseen,
    /// The nogood's members imply it.
    Covered,
    NotImplied,
}

#[derive(Debug, Default)]
pub(super) struct Scratch {
    marks: Vec<Mark>,
    marked: Vec<TrailIndex>,
    heap: BinaryHeap<TrailIndex>,
    causes: Vec<TrailIndex>,
    involved: Vec<Var>,
}

impl Scratch {
    fn mark(&mut self, trail_index: TrailIndex, mark: Mark) {
        self.marks[trail_index.index()] = mark;
        self.marked.push(trail_index);
    }
}

const MINIMISATION_DEPTH: usize = 16;
const MINIMISATION_TERMS: usize = 100;

impl Engine<'_> {
    /// `None` if the nogood would have more than `longest` members, or take more than `budget` work
    /// to find.
    pub fn analyse(&mut self, conflict: Conflict, longest: usize, budget: u64) -> Option<Learned> {
        let mut scratch = std::mem::take(&mut self.analysis);
        scratch.marks.resize(
            scratch.marks.len().max(self.trail.now().index()),
            Mark::Unseen,
        );
        let kept = self.find_cut(
            conflict,
            longest.saturating_mul(2),
            self.accesses
                .saturating_add(budget / super::WORK_PER_ACCESS),
            &mut scratch,
        );
        let kept = kept
            .map(|kept| self.minimise(kept, &mut scratch))
            .filter(|kept| kept.len() <= longest);
        let step = kept
            .as_ref()
            .map(|kept| self.justify_cut(conflict, kept, &scratch));
        scratch.heap.clear();
        for trail_index in scratch.marked.drain(..) {
            scratch.marks[trail_index.index()] = Mark::Unseen;
        }
        self.analysis = scratch;

        let (kept, step) = kept.zip(step)?;
        let level = |trail_index: &TrailIndex| self.trail[*trail_index].level;
        let members: Vec<_> = kept
            .iter()
            .map(|&trail_index| self.trail[trail_index].bound)
            .collect();
        let glue = kept.chunk_by(|a, b| level(a) == level(b)).count() as u32;
        let backjump = kept.get(1).map_or(0, level) as usize;
        self.debug.check_nogood(&members);
        Some(Learned {
            members,
            glue,
            backjump,
            step,
        })
    }

    /// The step for the nogood of these entries, while the marks of its analysis stand.
    fn justify_cut(&mut self, conflict: Conflict, kept: &[TrailIndex], scratch: &Scratch) -> Step {
        if !self.proof.is_on() {
            return Step::default();
        }
        let members: Vec<_> = kept.iter().map(|&entry| self.trail[entry].bound).collect();
        if !self.proof.has_box() {
            return self.justify_nogood(conflict, &members);
        }
        let is_implied = |entry: &TrailIndex| {
            scratch.marks[entry.index()] == Mark::Covered
                && kept.binary_search_by(|member| entry.cmp(member)).is_err()
        };
        let implied = scratch.marked.iter().copied().filter(is_implied).collect();
        self.refute_by_propagation(conflict, &members, implied)
    }

    /// The integer variables that the last analysis met.
    pub fn involved(&self) -> &[Var] {
        &self.analysis.involved
    }

    /// The members' entries, latest first.
    fn find_cut(
        &mut self,
        conflict: Conflict,
        longest: usize,
        last_access: u64,
        scratch: &mut Scratch,
    ) -> Option<Vec<TrailIndex>> {
        let mut kept = Vec::new();
        let mut next = Some(self.inference_of(conflict));
        scratch.involved.clear();
        loop {
            if let Some(inference) = next.take() {
                if let Reason::Nogood(id) = inference.reason {
                    self.nogoods.mark_used(id);
                }
                self.accesses += self.explain(inference, &mut scratch.causes) as u64;
                while let Some(cause) = scratch.causes.pop() {
                    if scratch.marks[cause.index()] == Mark::Unseen {
                        scratch.mark(cause, Mark::Covered);
                        scratch.heap.push(cause);
                    }
                }
            }
            if self.accesses > last_access || kept.len() > longest {
                return None;
            }
            let Some(trail_index) = scratch.heap.pop() else {
                return Some(kept);
            };
            let entry = self.trail[trail_index];
            let integer = self.problem.integer()[entry.bound.signed_var.var()];
            let shares_level = scratch
                .heap
                .peek()
                .is_some_and(|&earlier| self.trail[earlier].level == entry.level);
            scratch
                .involved
                .extend(integer.then_some(entry.bound.signed_var.var()));
            // A late deduction can be alone on its level. Kept beside the bound that it crosses, it
            // would teach nothing.
            let crosses = self.crossed && trail_index.index() + 1 == self.trail.now().index();
            if !integer
                || kept.is_empty()
                    && (shares_level || crosses && !matches!(entry.reason, Reason::Decision))
            {
                if self.is_dear_to_resolve(entry.reason) && longest < usize::MAX {
                    return None;
                }
                next = Some(self.inference_at(trail_index));
            } else {
                kept.push(trail_index);
            }
        }
    }

    /// A certificate would repeat the whole combination for each of the entries that it implied.
    fn is_dear_to_resolve(&self, reason: Reason) -> bool {
        matches!(reason, Reason::Combination(id) if self.proof.is_on() && self.combination(id).terms().len() > MINIMISATION_TERMS)
    }

    fn minimise(&mut self, mut kept: Vec<TrailIndex>, scratch: &mut Scratch) -> Vec<TrailIndex> {
        let first = kept.first().copied();
        kept.retain(|&trail_index| {
            Some(trail_index) == first || !self.is_implied(trail_index, 0, scratch)
        });
        // Of two bounds on one signed variable, the later is the stronger.
        let repeated = kept.iter().any(|&trail_index| {
            self.trail[trail_index]
                .previous
                .is_some_and(|previous| self.trail[previous].level > 0)
        });
        if repeated {
            let mut signed_vars = rustc_hash::FxHashSet::default();
            kept.retain(|&trail_index| {
                signed_vars.insert(self.trail[trail_index].bound.signed_var)
            });
        }
        kept
    }

    fn is_implied(&mut self, trail_index: TrailIndex, depth: usize, scratch: &mut Scratch) -> bool {
        let cheap = match self.trail[trail_index].reason {
            Reason::Nogood(_) | Reason::Deduction(_) => true,
            Reason::Linear(id) => self.linears.all[id].row.terms().len() <= MINIMISATION_TERMS,
            _ => false,
        };
        if !cheap || depth > MINIMISATION_DEPTH {
            return false;
        }
        let start = scratch.causes.len();
        self.accesses += self.explain(self.inference_at(trail_index), &mut scratch.causes) as u64;
        let implied = (start..scratch.causes.len()).all(|position| {
            let cause = scratch.causes[position];
            if scratch.marks[cause.index()] == Mark::Unseen {
                let implied = self.is_implied(cause, depth + 1, scratch);
                scratch.mark(
                    cause,
                    if implied {
                        Mark::Covered
                    } else {
                        Mark::NotImplied
                    },
                );
            }
            scratch.marks[cause.index()] == Mark::Covered
        });
        scratch.causes.truncate(start);
        implied
    }
}
