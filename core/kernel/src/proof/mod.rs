//! The one observer of proof events. Without an observer, no event is even built.
//!
//! A proof is a sequence of steps, each a linear inequality read as `≤` and true under a set of
//! assumptions. The rules are those of VIPR (Cheung, Gleixner and Steffy): combine, round, assume
//! and split. The search knows no certificate format.
//!
//! A step speaks of one *witness*: a point that stands for some better solution. Most rules hold at
//! any point that satisfies what they cite. The *redundancy* rules replace the witness by another,
//! which must satisfy every step that is cited later, and every atom.

mod frame;
mod linear;
mod space;
mod stage;
mod transcript;

use std::sync::Arc;

use dashu_int::UBig;
use longeron_model::{Index, IndexVec, Linear, Model, Rational, RowId, Table, VarId, Witness};
use serde::{Deserialize, Serialize};

use crate::Solution;
use crate::bound::{Bound, Side, SignedVar};
use crate::theory::Lemma;

pub use frame::{Frame, Steps};
pub use linear::{AtMost, Fact, Known, Sum};
pub use stage::{Stage, StoredStage};
pub use transcript::{Excerpt, Replay, Transcript};

/// The rules that an observer takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dialect {
    /// Those of a search of the model as it was given.
    Direct,
    /// Also those of presolve that keep every solution.
    Linear,
    /// Also the redundancy rules.
    Redundant,
}

/// An observer's name for a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Step(pub u64);

/// A variable of the model, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signed {
    pub var: VarId,
    pub negated: bool,
}

/// An inequality that needs no derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Premise {
    /// A side of a row without an indicator.
    Row(RowId, Side),
    /// A variable's declared bound.
    Bound(VarId, Side),
    /// The scaled objective is at most the final cutoff. Steps made under an earlier, weaker cutoff
    /// remain valid.
    Cutoff,
    /// This earlier objective is no worse than its optimum.
    Optimum(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Claim<'a> {
    /// `0 ≤ -1`.
    Absurd,
    /// `Σ coefficient · variable ≤ limit`.
    Row(&'a [(Signed, UBig)], &'a Rational),
    /// The scaled objective is at least this.
    Objective(&'a Rational),
    /// The left side of the step `name` is at most `limit`. The flag is that of its first term.
    Named {
        name: Step,
        is_negated: bool,
        limit: &'a Rational,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Rule<'a> {
    /// The claim is an assumption, with integer coefficients on integer variables.
    Assume,
    /// `Σ multiplier · step / divisor` dominates the claim, after rounding its limit down if
    /// `round` is set. A step may appear more than once.
    Combine {
        parts: &'a [(Step, UBig)],
        divisor: &'a Rational,
        round: bool,
    },
    /// Both cases dominate the claim, and their assumptions, which it drops, are opposite.
    Split([Case; 2]),
    /// The claim is a positive multiple of a side of an indicator row, and the step says that the
    /// indicator holds.
    Indicator(RowId, Side, Step),
    /// The claim is absurd, because the step bounds the model's delta by 0.
    Strict(Step),
    /// The claim is this lemma of a theory.
    Lemma(&'a Lemma),
    /// A theory, with this witness, deduces the claim from steps that each bound one integer.
    Deduced(&'a Witness, &'a [Step]),
    Extended(Extended<'a>),
}

/// The rules that only [`Dialect::Redundant`] has.
#[derive(Clone, Copy, Debug)]
pub enum Extended<'a> {
    /// The claim is that the objective is at most its *level*, a variable after the model's own.
    /// Redundancy rules keep the level as it is, so a bound on it is one on the objective.
    Level,
    /// The step bounds an integer form by the level, which is strictly below the best solution's.
    Beat(Step),
    /// The substitution turns a witness that breaks the claim into one that satisfies it. The steps
    /// help to show that.
    Redundant {
        substitution: &'a [(VarId, Linear)],
        premises: &'a [Step],
    },
    /// The variable is an integer from here on, by the two sides of an equation or, without those,
    /// because it can be rounded.
    Integer { var: VarId, equation: &'a [Step] },
    /// The variables are integers from here on, because all can be rounded towards this side at once.
    Rounded {
        vars: &'a [VarId],
        towards: crate::Side,
    },
    /// The witness is one of those in its orbit with the largest value of the leader.
    Symmetric(&'a Orbit),
    /// The claim puts a follower below the leader of this `Symmetric` step.
    Follower(Step),
    /// The claim is trivial. It only cites these steps, so that redundancy rules before it keep them.
    Keep(&'a [Step]),
    /// The claim is trivial. The steps that bound one variable, under no assumption, go into the
    /// *box*. A combination that cites this step may leave out the box's bounds.
    Box(&'a [Step]),
    /// Propagating the steps in order, within the box, gives a conflict or bounds that imply the
    /// claim. The first so many are premises. The others are *hints*, whose assumptions must be seen
    /// to hold on the way, and are not the claim's.
    Propagation { steps: &'a [Step], premises: usize },
}

/// Some symmetries, and the variables to which they can take a leader.
#[derive(Clone, Debug)]
pub struct Orbit {
    pub leader: VarId,
    pub followers: Vec<VarId>,
    /// Each as the variables that it moves, with their images.
    pub symmetries: Vec<Vec<(VarId, VarId)>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub proof: Step,
    pub assumption: Step,
}

/// One worker's stream of events. A step may cite any step that any worker logged before.
pub trait Log: Send {
    fn premise(&mut self, premise: Premise) -> Step;

    /// The assumption `variable ≥ value` on an integer. Every worker gets the same step for the
    /// same assumption.
    fn assume(&mut self, variable: Signed, value: i64) -> Step;

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step;

    /// Sets aside this many places in the proof, and gives the first.
    fn reserve(&mut self, count: u64) -> Step;

    /// Fills a reserved place. It must come after all that this log has derived.
    fn derive_at(&mut self, place: Step, claim: Claim<'_>, rule: Rule<'_>);

    /// The steps that put each follower below its leader, for as many of the orbits as it can.
    fn order(&mut self, _: &[Orbit]) -> Vec<Step> {
        Vec::new()
    }

    /// Whether it takes [`Extended::Box`] and [`Extended::Propagation`].
    fn has_box(&self) -> bool {
        false
    }

    /// A bound on a sum of integers, which `excess` keeps at most a constant above the objective,
    /// because that is strictly below the best solution's. Only a log with a box can say so.
    fn beat(&mut self, _claim: AtMost, _excess: &Known) -> Known {
        unreachable!("this proof has no strict cutoff")
    }

    /// Hands every step so far to the observer.
    fn flush(&mut self);
}

/// Receives the proof of each objective's search, one search after the other.
pub trait Observer: std::fmt::Debug + Send + Sync {
    fn dialect(&self) -> Dialect;

    fn log(self: Arc<Self>) -> Box<dyn Log>;

    /// Says, before any log is made, that the searches are of `model`, which has fewer rows in its
    /// tables than the one that was given. It needs [`Dialect::Redundant`].
    fn reduce_tables(&self, _model: &Model, _: TableReduction) {}

    /// Makes this part of what it saves next.
    fn remember(&self, _: StoredStage) {}

    /// What it had remembered when it was saved. It gives that once.
    fn recall(&self) -> Option<StoredStage> {
        None
    }

    /// What it needs to go on in another process. Its logs have been flushed, and none is in use.
    fn save(&self) -> Vec<u8>;

    /// Ends a search. All of its logs have been dropped.
    fn conclude(&self, conclusion: Conclusion<'_>);
}

/// How a model's membership atoms became those of another.
#[derive(Clone, Debug)]
pub struct TableReduction {
    pub groups: Vec<TableGroup>,
    /// Whether the rows then became 0-1 variables.
    pub is_expanded: bool,
}

#[derive(Clone, Debug)]
pub struct TableGroup {
    /// Positions in the model's memberships.
    pub atoms: Vec<usize>,
    /// The rows of their join that are kept. `None` for all, in any order.
    pub kept: Option<Arc<Table>>,
}

/// How one objective's search ended.
#[derive(Clone, Copy, Debug)]
pub struct Conclusion<'a> {
    pub model: &'a Model,
    /// The position of the objective, which is 0 too if there is none.
    pub objective: usize,
    /// The model's objective is `unit` times the scaled one, plus its constant. The scaled one is
    /// minimised, and has coprime integer coefficients.
    pub unit: &'a Rational,
    /// The best solution and its scaled value. The cutoff is that value, less 1 if the objective's
    /// variables are all integers.
    pub best: Option<(&'a Solution, &'a Rational)>,
    /// The bound on the scaled objective that the search reports. It is at most the best solution's
    /// value, and at most the closure's bound, rounded up if the objective's variables are all
    /// integers.
    pub bound: Option<&'a Rational>,
    /// What was proved from the premises, the cutoff included, with no assumption.
    pub closure: Option<&'a Closure>,
    /// A direction of unbounded improvement from the best solution.
    pub ray: Option<&'a IndexVec<VarId, Rational>>,
}

/// A proved statement about the scaled objective.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Closure {
    /// Its lower bound, or `None` for an absurdity.
    pub bound: Option<Rational>,
    pub step: Step,
}

impl Closure {
    pub fn absurd(step: Step) -> Self {
        Self { bound: None, step }
    }

    pub fn is_stronger_than(&self, other: &Self) -> bool {
        other
            .bound
            .as_ref()
            .is_some_and(|other| self.bound.as_ref().is_none_or(|own| own > other))
    }

    pub fn claim(&self) -> Claim<'_> {
        self.bound.as_ref().map_or(Claim::Absurd, Claim::Objective)
    }
}

/// The search's handle on a [`Log`], if there is one. Without one, every step is the default.
#[derive(Default)]
pub struct Proof<'a> {
    log: Option<Box<dyn Log + 'a>>,
    has_box: bool,
}

impl<'a> Proof<'a> {
    pub fn new(log: Option<Box<dyn Log + 'a>>) -> Self {
        Self {
            has_box: log.as_ref().is_some_and(|log| log.has_box()),
            log,
        }
    }

    pub(crate) fn has_box(&self) -> bool {
        self.has_box
    }

    pub fn is_on(&self) -> bool {
        self.log.is_some()
    }

    pub fn flush(&mut self) {
        if let Some(log) = &mut self.log {
            log.flush();
        }
    }

    fn signed(signed_var: SignedVar) -> Signed {
        Signed {
            var: VarId::new(signed_var.var().index()),
            negated: signed_var.is_negated(),
        }
    }

    pub fn premise(&mut self, premise: Premise) -> Step {
        self.log
            .as_mut()
            .map_or_else(Step::default, |log| log.premise(premise))
    }

    pub fn assume(&mut self, bound: Bound) -> Step {
        self.log.as_mut().map_or_else(Step::default, |log| {
            log.assume(Self::signed(bound.signed_var), bound.value as i64)
        })
    }

    pub fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        self.log
            .as_mut()
            .map_or_else(Step::default, |log| log.derive(claim, rule))
    }

    /// See [`Log::beat`].
    pub(crate) fn beat(&mut self, claim: AtMost, excess: &Known) -> Known {
        self.log
            .as_mut()
            .expect("there is a proof")
            .beat(claim, excess)
    }

    /// `None` without a log, when every order is allowed.
    pub(crate) fn order(&mut self, orbits: &[Orbit]) -> Option<Vec<Step>> {
        Some(self.log.as_mut()?.order(orbits))
    }

    /// Claims `Σ terms ≤ limit`.
    pub fn derive_row(
        &mut self,
        terms: impl Iterator<Item = (SignedVar, UBig)>,
        limit: &Rational,
        rule: Rule<'_>,
    ) -> Step {
        let Some(log) = &mut self.log else {
            return Step::default();
        };
        let terms: Vec<_> = terms
            .map(|(signed_var, coefficient)| (Self::signed(signed_var), coefficient))
            .collect();
        log.derive(Claim::Row(&terms, limit), rule)
    }

    pub fn derive_bound(&mut self, bound: Bound, rule: Rule<'_>) -> Step {
        let limit = Rational::from_f64(-bound.value).expect("inferred bounds are finite");
        self.derive_row([(-bound.signed_var, UBig::ONE)].into_iter(), &limit, rule)
    }

    /// The absurdity that a combination amounts to.
    pub fn refute(&mut self, parts: &[(Step, UBig)]) -> Step {
        self.derive(
            Claim::Absurd,
            Rule::Combine {
                parts,
                divisor: &Rational::ONE,
                round: false,
            },
        )
    }

    /// The absurdity that two steps add up to.
    pub fn clash(&mut self, first: Step, second: Step) -> Step {
        self.refute(&[(first, UBig::ONE), (second, UBig::ONE)])
    }

    /// The rule that joins a proof under `bound` with a proof under its opposite.
    pub fn cases(&mut self, bound: Bound, under_it: Step, otherwise: Step) -> Rule<'static> {
        Rule::Split([
            Case {
                proof: under_it,
                assumption: self.assume(bound),
            },
            Case {
                proof: otherwise,
                assumption: self.assume(!bound),
            },
        ])
    }
}
