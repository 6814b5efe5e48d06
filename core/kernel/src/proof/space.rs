//! The variables of a rewritten model, as forms in those of the proof.
//!
//! Presolve only drops variables, and a new lattice basis or origin only names integer forms. So a
//! claim about the smaller model is a claim about the original once its variables are substituted, and every
//! rule still applies to it.

use std::borrow::Cow;
use std::sync::Arc;

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use longeron_model::{Index, Linear, Rational, VarId};
use serde::{Deserialize, Serialize};

use super::{Claim, Extended, Log, Orbit, Premise, Rule, Signed, Step};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Form {
    Var(VarId),
    /// With integer coefficients.
    Sum(Box<[(VarId, Rational)]>),
    /// Such a sum, less a whole number.
    Shifted(Box<[(VarId, Rational)]>, Rational),
}

/// The model's variables, and then one for the objective's level.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Space(pub Vec<Form>);

impl Space {
    pub fn identity(vars: usize, level: Form) -> Self {
        Self(
            (0..vars)
                .map(|var| Form::Var(VarId::new(var)))
                .chain([level])
                .collect(),
        )
    }

    pub fn level(&self) -> VarId {
        VarId::new(self.0.len() - 1)
    }

    pub fn as_var(&self, var: VarId) -> Option<VarId> {
        match self.0[var.index()] {
            Form::Var(var) => Some(var),
            Form::Sum(_) | Form::Shifted(..) => None,
        }
    }

    /// Whether a bound on any of its variables is one on a variable of the proof.
    pub fn keeps_bounds(&self) -> bool {
        self.0.iter().all(|form| match form {
            Form::Var(_) => true,
            Form::Sum(terms) => terms.is_empty(),
            Form::Shifted(..) => false,
        })
    }

    fn var(&self, var: VarId) -> VarId {
        self.as_var(var)
            .expect("redundancy rules come before any change of basis")
    }

    /// Without the constants of shifted variables.
    pub fn substitute(
        &self,
        terms: impl Iterator<Item = (VarId, Rational)>,
    ) -> Vec<(VarId, Rational)> {
        let mut sum = Linear::default();
        for (var, factor) in terms {
            match &self.0[var.index()] {
                Form::Var(var) => sum.terms.push((*var, factor)),
                Form::Sum(form) | Form::Shifted(form, _) => sum
                    .terms
                    .extend(form.iter().map(|(var, own)| (*var, own * &factor))),
            }
        }
        sum.normalise();
        sum.terms
    }

    pub fn terms(&self, terms: &[(Signed, UBig)]) -> Vec<(Signed, UBig)> {
        let renamed = |(signed, size): &(Signed, UBig)| {
            Some((
                Signed {
                    var: self.as_var(signed.var)?,
                    ..*signed
                },
                size.clone(),
            ))
        };
        terms
            .iter()
            .map(renamed)
            .collect::<Option<_>>()
            .unwrap_or_else(|| {
                let signed = |(signed, size): &(Signed, UBig)| {
                    let size = Rational::from(size.clone());
                    (signed.var, if signed.negated { -size } else { size })
                };
                let unsigned = |(var, value): (VarId, Rational)| {
                    (
                        Signed {
                            var,
                            negated: value.is_negative(),
                        },
                        value.numerator().unsigned_abs(),
                    )
                };
                self.substitute(terms.iter().map(signed))
                    .into_iter()
                    .map(unsigned)
                    .collect()
            })
    }

    /// The limit that says of the proof's variables what this one says of `terms`.
    pub fn limit<'a>(&self, terms: &[(Signed, UBig)], limit: &'a Rational) -> Cow<'a, Rational> {
        let mut limit = Cow::Borrowed(limit);
        for (signed, size) in terms {
            if let Form::Shifted(_, origin) = &self.0[signed.var.index()] {
                let amount = origin * Rational::from(size.clone());
                *limit.to_mut() += if signed.negated { -amount } else { amount };
            }
        }
        limit
    }

    /// Hands a claim and its rule to `log`, in the proof's variables.
    fn translate<T>(&self, claim: Claim, rule: Rule, log: impl FnOnce(Claim, Rule) -> T) -> T {
        let terms;
        let shifted;
        let claim = match claim {
            Claim::Row(own, limit) => {
                terms = self.terms(own);
                shifted = self.limit(own, limit);
                Claim::Row(&terms, &shifted)
            }
            Claim::Absurd | Claim::Objective(_) | Claim::Named { .. } => claim,
        };
        match rule {
            Rule::Extended(rule) => {
                self.translate_extended(rule, |rule| log(claim, Rule::Extended(rule)))
            }
            // A model with theories keeps its variables' numbers, so lemmas need no change either.
            _ => log(claim, rule),
        }
    }

    fn translate_extended<T>(&self, rule: Extended, log: impl FnOnce(Extended) -> T) -> T {
        match rule {
            Extended::Redundant {
                substitution,
                premises,
            } => {
                let entry = |(var, value): &(VarId, Linear)| {
                    let value = Linear {
                        terms: self.substitute(value.terms.iter().cloned()),
                        constant: value.constant.clone(),
                    };
                    (self.var(*var), value)
                };
                let substitution: Vec<_> = substitution.iter().map(entry).collect();
                log(Extended::Redundant {
                    substitution: &substitution,
                    premises,
                })
            }
            Extended::Integer { var, equation } => log(Extended::Integer {
                var: self.var(var),
                equation,
            }),
            Extended::Rounded { vars, towards } => {
                let vars: Vec<_> = vars.iter().map(|&var| self.var(var)).collect();
                log(Extended::Rounded {
                    vars: &vars,
                    towards,
                })
            }
            Extended::Symmetric(orbit) => {
                let moves = |moves: &Vec<(VarId, VarId)>| {
                    moves
                        .iter()
                        .map(|&(from, to)| (self.var(from), self.var(to)))
                        .collect()
                };
                log(Extended::Symmetric(&Orbit {
                    leader: self.var(orbit.leader),
                    followers: orbit.followers.iter().map(|&var| self.var(var)).collect(),
                    symmetries: orbit.symmetries.iter().map(moves).collect(),
                }))
            }
            Extended::Level
            | Extended::Beat(_)
            | Extended::Follower(_)
            | Extended::Keep(_)
            | Extended::Box(_)
            | Extended::Propagation { .. } => log(rule),
        }
    }
}

/// A log for claims in a space. Premises and the objective are those of the log behind it.
pub(super) struct SpaceLog {
    pub inner: Box<dyn Log>,
    pub space: Arc<Space>,
}

impl Log for SpaceLog {
    fn premise(&mut self, premise: Premise) -> Step {
        self.inner.premise(premise)
    }

    fn assume(&mut self, variable: Signed, value: i64) -> Step {
        let var = self.space.var(variable.var);
        self.inner.assume(Signed { var, ..variable }, value)
    }

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        self.space
            .translate(claim, rule, |claim, rule| self.inner.derive(claim, rule))
    }

    fn reserve(&mut self, count: u64) -> Step {
        self.inner.reserve(count)
    }

    fn derive_at(&mut self, place: Step, claim: Claim<'_>, rule: Rule<'_>) {
        self.space.translate(claim, rule, |claim, rule| {
            self.inner.derive_at(place, claim, rule)
        })
    }

    fn flush(&mut self) {
        self.inner.flush();
    }
}
