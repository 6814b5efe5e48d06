//! A user's own theory, inside the search. `docs/theories.md` is the guide, and
//! `examples/salesman.rs` an example.
//!
//! A theory is about some of the model's integer unknowns, which it knows by their positions in
//! [`Theory::unknowns`]. The search trusts what it says, so the answer is as exact as the theory is
//! right.

mod plugin;

use std::sync::Arc;

use longeron_kernel::theory as inner;
use longeron_model::VarId;

pub(crate) use plugin::Plugin;

/// A position in [`Theory::unknowns`].
pub type Unknown = usize;

/// `Σ coefficient · unknown ≤ limit`, which every solution satisfies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cut {
    terms: Vec<(Unknown, i64)>,
    limit: i64,
}

impl Cut {
    /// The terms are pairs of an unknown and its coefficient.
    pub fn at_most(terms: impl IntoIterator<Item = (Unknown, i64)>, limit: i64) -> Self {
        Self {
            terms: terms.into_iter().collect(),
            limit,
        }
    }

    /// `Σ coefficient · unknown ≥ limit`.
    pub fn at_least(terms: impl IntoIterator<Item = (Unknown, i64)>, limit: i64) -> Self {
        Self::at_most(
            terms
                .into_iter()
                .map(|(unknown, coefficient)| (unknown, -coefficient)),
            -limit,
        )
    }
}

/// A bound on an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The unknown is at least this.
    AtLeast(Unknown, i64),
    /// The unknown is at most this.
    AtMost(Unknown, i64),
}

/// What a theory says of a full assignment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Judgement {
    /// It is a solution.
    Accept,
    /// It is not. If no cut excludes it, the search rules out just these values.
    Reject(Vec<Cut>),
}

/// A requirement that is decided by code. All threads call it at once.
pub trait Theory: Send + Sync {
    /// The names of its unknowns in the model. Each must be an integer with finite bounds.
    fn unknowns(&self) -> Vec<String>;

    /// The final check, of values that satisfy the rest of the model. It alone decides what is a
    /// solution.
    fn check(&self, values: &[i64]) -> Judgement;

    /// Cuts that a point of the relaxation violates.
    fn separate(&self, _point: &[f64]) -> Vec<Cut> {
        Vec::new()
    }

    /// Follows one thread's partial assignments. It is asked for several.
    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        None
    }
}

/// Hears of each change to the unknowns, and may answer through the [`Context`]. All of it is
/// optional.
pub trait Propagator: Send {
    /// A new level begins: what follows will be undone by a `pop`.
    fn push(&mut self) {}

    /// This many levels are undone.
    fn pop(&mut self, _levels: usize) {}

    /// An unknown's range has narrowed.
    fn narrowed(&mut self, _unknown: Unknown, _context: &mut Context) {}

    /// An unknown has one value left.
    fn fixed(&mut self, _unknown: Unknown, _value: i64, _context: &mut Context) {}

    /// The second unknown has been fixed at the value of the first, which was the earliest to have
    /// it.
    fn equal(&mut self, _first: Unknown, _second: Unknown, _context: &mut Context) {}

    /// A bound to branch on next. It is ignored unless both it and its opposite are still possible.
    fn decide(&mut self, _context: &Context) -> Option<Bound> {
        None
    }
}

/// A propagator's view of the search.
pub struct Context<'a> {
    vars: &'a [VarId],
    domains: &'a dyn inner::Domains,
    found: &'a mut Found,
}

#[derive(Default)]
struct Found {
    cuts: Vec<Cut>,
    deductions: Vec<(Vec<Bound>, Option<Bound>)>,
}

impl Context<'_> {
    /// The least and the greatest value that an unknown can still take.
    pub fn range(&self, unknown: Unknown) -> (i64, i64) {
        (
            self.domains.lower(self.vars[unknown]) as i64,
            self.domains.upper(self.vars[unknown]) as i64,
        )
    }

    /// Says that `bound` holds wherever the causes do. They must hold now.
    pub fn propagate(&mut self, causes: &[Bound], bound: Bound) {
        self.found.deductions.push((causes.to_vec(), Some(bound)));
    }

    /// Says that the causes, which must hold now, hold together in no solution.
    pub fn conflict(&mut self, causes: &[Bound]) {
        self.found.deductions.push((causes.to_vec(), None));
    }

    /// Adds a cut.
    pub fn cut(&mut self, cut: Cut) {
        self.found.cuts.push(cut);
    }

    fn holds(&self, bound: Bound) -> bool {
        match bound {
            Bound::AtLeast(unknown, value) => self.range(unknown).0 >= value,
            Bound::AtMost(unknown, value) => self.range(unknown).1 <= value,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Shared(pub Arc<dyn Theory>);

impl std::fmt::Debug for Shared {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Theory")
    }
}
