//! The one observer of proof events. Without an observer, no event is even built.
//!
//! A proof is a sequence of steps, each a linear inequality read as `≤` and true under a set of
//! assumptions. The rules are those of VIPR (Cheung, Gleixner and Steffy): combine, round, assume
//! and split. The search knows no certificate format.

use dashu_int::UBig;
use longeron_model::{Index, IndexVec, Model, Rational, RowId, VarId, Witness};

use crate::Solution;
use crate::bound::{Bound, Side, SignedVar};
use crate::theory::Lemma;

/// An observer's name for a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Step(pub u64);

/// A variable of the model, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signed {
    pub var: VarId,
    pub negated: bool,
}

/// An inequality that needs no derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    /// Hands every step so far to the observer.
    fn flush(&mut self);
}

/// Receives the proof of each objective's search, one search after the other.
pub trait Observer: std::fmt::Debug + Send + Sync {
    fn log(&self) -> Box<dyn Log + '_>;

    /// What it needs to go on in another process. Its logs have been flushed, and none is in use.
    fn save(&self) -> Vec<u8>;

    /// Ends a search. All of its logs have been dropped.
    fn conclude(&self, conclusion: Conclusion<'_>);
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
#[derive(Clone, Debug)]
pub struct Closure {
    /// Its lower bound, or `None` for an absurdity.
    pub bound: Option<Rational>,
    pub step: Step,
}

impl Closure {
    pub fn absurd(step: Step) -> Self {
        Self { bound: None, step }
    }

    pub fn claim(&self) -> Claim<'_> {
        self.bound.as_ref().map_or(Claim::Absurd, Claim::Objective)
    }
}

/// The search's handle on a [`Log`], if there is one. Without one, every step is the default.
#[derive(Default)]
pub struct Proof<'a> {
    log: Option<Box<dyn Log + 'a>>,
}

impl<'a> Proof<'a> {
    pub fn new(log: Option<Box<dyn Log + 'a>>) -> Self {
        Self { log }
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
