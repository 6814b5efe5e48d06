//! The trail: every bound that holds at the current node, in order, with its reason.
//!
//! Entries of one signed variable are chained, so its bound at any earlier moment can be found.
//! Level 0 is the root.

use longeron_model::{Index, IndexVec, index_type};

use super::linear::LinearId;
use super::nogoods::NogoodId;
use crate::bound::{Bound, SignedVar};

index_type!(
    /// A place on the trail.
    pub TrailIndex
);
index_type!(
    /// A combination that some entry on the trail cites.
    pub CombinationId
);

index_type!(
    /// A theory's deduction, for as long as its level lasts.
    pub DeductionId
);

/// What implied an entry, or what a conflict violates. It is only explained when asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Decision,
    Linear(LinearId),
    /// The inequality cannot hold, so its indicator does not.
    IndicatorOff(LinearId),
    Nogood(NogoodId),
    Combination(CombinationId),
    /// A conflict only: the combination cannot hold, by its integers. If it is strict, only the
    /// delta breaks it.
    Refutation {
        id: CombinationId,
        is_strict: bool,
    },
    Deduction(DeductionId),
    /// The signed variable's bounds have crossed.
    Crossed(SignedVar),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub bound: Bound,
    pub reason: Reason,
    pub level: u32,
    pub previous_value: f64,
    pub previous: Option<TrailIndex>,
}

#[derive(Clone, Debug)]
pub(super) struct Trail {
    pub lower: IndexVec<SignedVar, f64>,
    pub root: IndexVec<SignedVar, f64>,
    latest: IndexVec<SignedVar, Option<TrailIndex>>,
    entries: Vec<Entry>,
    /// Where each level above the root begins.
    levels: Vec<TrailIndex>,
}

impl std::ops::Index<TrailIndex> for Trail {
    type Output = Entry;

    #[inline]
    fn index(&self, trail_index: TrailIndex) -> &Entry {
        &self.entries[trail_index.index()]
    }
}

impl Trail {
    pub fn new(lower: IndexVec<SignedVar, f64>) -> Self {
        let latest = IndexVec::filled(lower.len(), None);
        Self {
            root: lower.clone(),
            lower,
            latest,
            entries: Vec::new(),
            levels: Vec::new(),
        }
    }

    pub fn now(&self) -> TrailIndex {
        TrailIndex::new(self.entries.len())
    }

    pub fn level(&self) -> usize {
        self.levels.len()
    }

    /// Where the levels above `level` begin.
    pub fn end_of(&self, level: usize) -> TrailIndex {
        self.levels.get(level).copied().unwrap_or(self.now())
    }

    pub fn since(&self, trail_index: TrailIndex) -> &[Entry] {
        &self.entries[trail_index.index()..]
    }

    #[inline]
    pub fn holds(&self, bound: Bound) -> bool {
        self.lower[bound.signed_var] >= bound.value
    }

    #[inline]
    pub fn excludes(&self, bound: Bound) -> bool {
        -self.lower[-bound.signed_var] < bound.value
    }

    pub fn open_level(&mut self) {
        self.levels.push(self.now());
    }

    #[inline]
    pub fn push(&mut self, bound: Bound, reason: Reason) {
        debug_assert!(bound.value.is_finite(), "an entry stands for a rational");
        debug_assert!(
            bound.value >= self.lower[bound.signed_var],
            "an entry never weakens a bound"
        );
        debug_assert!(
            reason != Reason::Decision || !self.levels.is_empty(),
            "the root has no decision"
        );
        let now = self.now();
        let previous_value = std::mem::replace(&mut self.lower[bound.signed_var], bound.value);
        let previous = self.latest[bound.signed_var].replace(now);
        self.entries.push(Entry {
            bound,
            reason,
            level: self.levels.len() as u32,
            previous_value,
            previous,
        });
        if self.levels.is_empty() {
            self.root[bound.signed_var] = bound.value;
        }
    }

    /// Undoes the levels above `level`, latest entry first.
    pub fn unwind(&mut self, level: usize, mut undone: impl FnMut(&Entry)) {
        let end = self.end_of(level);
        for entry in self.entries.drain(end.index()..).rev() {
            debug_assert!(
                entry.level as usize > level,
                "entries are in the order of their levels"
            );
            debug_assert_eq!(
                self.lower[entry.bound.signed_var], entry.bound.value,
                "the latest entry is the bound"
            );
            self.lower[entry.bound.signed_var] = entry.previous_value;
            self.latest[entry.bound.signed_var] = entry.previous;
            undone(&entry);
        }
        self.levels.truncate(level);
        debug_assert!(
            level > 0 || self.lower == self.root,
            "backtracking to the root restores its bounds"
        );
    }

    /// The signed variable's bound just before `trail_index`, and the entry that set it unless it
    /// is the declared one.
    #[inline]
    pub fn before(
        &self,
        signed_var: SignedVar,
        trail_index: TrailIndex,
    ) -> (f64, Option<TrailIndex>) {
        let mut value = self.lower[signed_var];
        let mut latest = self.latest[signed_var];
        while let Some(entry) = latest.filter(|&entry| entry >= trail_index) {
            value = self[entry].previous_value;
            latest = self[entry].previous;
        }
        (value, latest)
    }

    /// The first entry that made `bound` hold, unless the declared bound already does.
    #[inline]
    pub fn cause(&self, bound: Bound) -> Option<TrailIndex> {
        debug_assert!(self.holds(bound));
        let mut trail_index = self.latest[bound.signed_var]?;
        while self[trail_index].previous_value >= bound.value {
            trail_index = self[trail_index].previous?;
        }
        Some(trail_index)
    }
}
