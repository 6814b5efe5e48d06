//! Accepts solutions. A candidate has its integers fixed and its continuous part solved exactly;
//! then it is checked against the original model and by every theory.

use std::sync::Arc;

use longeron_model::{self as model, Holder, Holders, IndexVec, Model, Rational, VarId};

use super::Goal;
use super::completion::{Completion, complete};
use crate::bound::Var;
use crate::exact::Row;
use crate::proof::Proof;
use crate::theory::{Candidate, Effort, EvidenceByAtom, Lemma, Theory, Verdict};
use crate::{Solution, Stop};

/// A verified solution.
#[derive(Clone, Debug)]
pub struct Incumbent {
    pub(super) solution: Arc<Solution>,
    pub(super) value: Rational,
}

impl Incumbent {
    pub fn solution(&self) -> &Arc<Solution> {
        &self.solution
    }

    /// Of the scaled objective.
    pub fn value(&self) -> &Rational {
        &self.value
    }

    /// The same solution under the next objective.
    pub fn revalued(&self, goal: &Goal) -> Self {
        Self {
            solution: self.solution.clone(),
            value: goal.value(&self.solution.values),
        }
    }
}

/// A direction that keeps integers whole and improves the objective.
#[derive(Clone, Debug)]
pub struct Ray(pub(super) IndexVec<VarId, Rational>);

impl Ray {
    pub fn direction(&self) -> &IndexVec<VarId, Rational> {
        &self.0
    }
}

/// What one theory has inferred.
#[derive(Debug)]
pub struct Lemmas {
    lemmas: Vec<Lemma>,
}

impl Lemmas {
    /// The rule T-Learn.
    pub fn into_rows(self, integer: &IndexVec<Var, bool>, proof: &mut Proof) -> Vec<Row> {
        self.lemmas
            .iter()
            .map(|lemma| Row::from_lemma(lemma, integer, proof))
            .collect()
    }
}

#[derive(Debug)]
pub enum Verification {
    Accepted(Incumbent),
    /// No values of the continuous variables satisfy the rows, or none were found before the stop.
    Rejected,
    /// The rows hold, but it is no better than asked, so the theories were not consulted.
    NoBetter,
    Refuted(Lemmas),
    Undecided(Candidate),
}

#[derive(Clone, Copy)]
pub struct Verifier<'a> {
    pub model: &'a Model,
    /// Rows that hold earlier objectives at their optima.
    pub optima: &'a [model::Row],
    pub theories: &'a [&'a dyn Theory],
    pub goal: &'a Goal,
    pub stop: &'a Stop,
}

impl Verifier<'_> {
    pub(super) fn rows(&self) -> impl Iterator<Item = &model::Row> {
        self.model.rows().iter().chain(self.optima)
    }

    /// What holds each variable, in the model and beyond it.
    pub fn holders(&self) -> Holders {
        let mut holders = Holders::of(self.model);
        for row in self.optima {
            holders.add_row(row);
        }
        for theory in self.theories {
            holders.add(Holder::UserTheory, theory.own_variables().iter().copied());
        }
        holders
    }

    fn satisfies(&self, values: &IndexVec<VarId, Rational>) -> bool {
        self.model
            .delta
            .is_none_or(|delta| values[delta].is_positive())
            && self.model.violations(values).next().is_none()
            && self.optima.iter().all(|row| row.holds(values))
    }

    /// Gives the candidate the best continuous part that its integers allow, then verifies it.
    pub fn verify(
        &self,
        candidate: Candidate,
        to_beat: Option<&Rational>,
        work: u64,
    ) -> Verification {
        self.verify_near(candidate, None, to_beat, work)
    }

    /// The same, but if floating point has an optimum for these integers, a continuous part that is as
    /// good as that will do.
    pub fn verify_near(
        &self,
        mut candidate: Candidate,
        near: Option<&[f64]>,
        to_beat: Option<&Rational>,
        work: u64,
    ) -> Verification {
        if candidate.values.len() != self.model.variables.len()
            || complete(self, &mut candidate.values, near) == Completion::None
        {
            return Verification::Rejected;
        }
        self.verify_as_given(candidate, to_beat, work)
    }

    /// Rows may tie an auxiliary variable in one direction only. If that slack shows in an
    /// objective, its value is not the one that the user's formula has, so the variables get their
    /// definitions' values.
    fn take_up_slack(&self, values: &mut IndexVec<VarId, Rational>) {
        let objectives = &self.model.objectives;
        if self.model.definitions.is_empty() || objectives.is_empty() {
            return;
        }
        let mut defined = values.clone();
        self.model.evaluate_definitions(&mut defined);
        if objectives.iter().all(|objective| {
            objective.expression.value(&defined) == objective.expression.value(values)
        }) {
            return;
        }
        // A formula that is now known to be false may be so by less than the delta.
        if let Some(delta) = self.model.delta {
            defined[delta] = Rational::ZERO;
            defined[delta] = self.model.widest_delta(delta, &defined);
        }
        if self.satisfies(&defined) {
            *values = defined;
        }
    }

    pub fn verify_as_given(
        &self,
        mut candidate: Candidate,
        to_beat: Option<&Rational>,
        work: u64,
    ) -> Verification {
        if !self.satisfies(&candidate.values) {
            return Verification::Rejected;
        }
        self.take_up_slack(&mut candidate.values);
        let value = self.goal.value(&candidate.values);
        if to_beat.is_some_and(|best| value >= *best) {
            return Verification::NoBetter;
        }
        let mut evidence = Vec::new();
        let hints = EvidenceByAtom::new(&candidate.hints);
        for &theory in self.theories {
            match theory.check(
                &candidate.values,
                hints.of(theory),
                Effort {
                    work,
                    stop: self.stop,
                },
            ) {
                Verdict::Consistent(found) => evidence.push(found),
                Verdict::Refuted(lemmas) => {
                    return Verification::Refuted(Lemmas { lemmas });
                }
                Verdict::Inconsistent => return Verification::Rejected,
                Verdict::Undecided => return Verification::Undecided(candidate),
            }
        }
        Verification::Accepted(Incumbent {
            solution: Arc::new(Solution {
                values: candidate.values,
                evidence,
            }),
            value,
        })
    }

    /// Each theory's lemmas that a point of the relaxation violates.
    pub fn separate(
        &self,
        point: &IndexVec<VarId, f64>,
        work: u64,
    ) -> impl Iterator<Item = Lemmas> {
        let effort = Effort {
            work,
            stop: self.stop,
        };
        self.theories.iter().map(move |theory| Lemmas {
            lemmas: theory.separate(point, effort),
        })
    }

    /// The rule Unbounded: whether every point along `ray` from `start` is a solution, each better
    /// than the last.
    pub fn is_unbounded(&self, start: &Incumbent, ray: &Ray) -> bool {
        let open = |lower: &Option<Rational>, change: &Rational, upper: &Option<Rational>| {
            (lower.is_none() || !change.is_negative()) && (upper.is_none() || !change.is_positive())
        };
        let in_force = |row: &&model::Row| {
            row.indicator
                .is_none_or(|indicator| indicator.holds(&start.solution.values))
        };
        let pinned = self.holders().pinned(|holder| match holder {
            // An indicator's condition is bounded, so the same rows are in force all along the ray.
            Holder::Row | Holder::Indicator | Holder::Objective => true,
            // Two variables that differ at the start meet at one point of the ray at most.
            Holder::Distinct => true,
            Holder::Delta
            | Holder::Schedule
            | Holder::Timing
            | Holder::Membership
            | Holder::Congruence
            | Holder::UserTheory => false,
        });
        self.goal.value(&ray.0).is_negative()
            && ray
                .0
                .enumerate()
                .all(|(var, change)| change.is_zero() || !pinned[var])
            && (self.model.variables.iter().zip(ray.0.iter())).all(|(var, change)| {
                open(&var.lower, change, &var.upper) && (!var.is_integer() || change.is_integer())
            })
            && self
                .rows()
                .filter(in_force)
                .all(|row| open(&row.lower, &row.activity(&ray.0), &row.upper))
    }
}

#[cfg(test)]
mod tests {
    use longeron_model::{Definition, Function, Linear, Objective, Sense, VarKind, Variable};

    use super::*;

    #[test]
    fn slack_is_taken_up_even_if_that_needs_a_smaller_margin() {
        // `flag` stands for `x ≤ 0`, and is minimised. Unless it is set, `x` must be positive.
        let mut model = Model::default();
        let real = Variable {
            kind: VarKind::Continuous,
            ..Variable::binary()
        };
        let [x, delta, flag] =
            [real.clone(), real, Variable::binary()].map(|variable| model.variables.push(variable));
        let alone = |var: VarId| Linear {
            terms: vec![(var, Rational::ONE)],
            constant: Rational::ZERO,
        };
        model.delta = Some(delta);
        model.definitions.push(Definition {
            var: flag,
            function: Function::NonPositive(Box::new(alone(x))),
        });
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression: alone(flag),
        });
        model.add_row(model::Row {
            terms: vec![(x, -Rational::ONE), (delta, Rational::ONE)],
            lower: None,
            upper: Some(Rational::ZERO),
            indicator: Some(!model::Lit::from(flag)),
            origin: None,
        });
        let goal = Goal::new(
            model.objectives.first(),
            &crate::problem::integrality(&model),
        );
        let verifier = Verifier {
            model: &model,
            optima: &[],
            theories: &[],
            goal: &goal,
            stop: &Stop::default(),
        };
        let values = vec![Rational::new(1, 10), Rational::ONE, Rational::ONE].into();
        let verification = verifier.verify_as_given(
            Candidate {
                values,
                hints: Vec::new(),
            },
            None,
            0,
        );
        assert!(matches!(verification, Verification::Accepted(best) if best.value().is_zero()));
    }
}
