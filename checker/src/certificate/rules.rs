//! Whether a claim follows by its rule from the constraints that it cites. The ledger keeps track
//! of assumptions.

use longeron_model::{Index, Rational, VarId};

use super::claim::Claim;
use super::constraint::{Constraint, Sense};
use super::ledger::Ledger;
use super::problem::Problem;
use super::propagation::Found;
use super::step::{Id, Reason, Rule};
use super::sum::Sum;
use super::text::Cause;
use super::vector::Vector;
use crate::scheduling::{Witness, check_lemma};

pub(super) struct Rules<'a> {
    pub problem: &'a Problem<'a>,
    pub claim: &'a Claim,
    pub ledger: &'a Ledger,
    pub witness: &'a super::redundancy::Witness,
    /// The step that is being checked.
    pub id: Id,
}

/// One for each thread.
pub(super) struct Scratch {
    sum: Sum,
    found: Found,
}

impl Scratch {
    pub fn new(variables: usize) -> Self {
        Self {
            sum: Sum::new(variables),
            found: Found::new(variables),
        }
    }
}

fn bound(var: VarId, sense: Sense, value: Rational) -> Constraint {
    Constraint::new(Vector::from_terms(&[(var, Rational::ONE)]), sense, value)
}

impl Rules<'_> {
    pub fn check(
        &self,
        claim: &Constraint,
        rule: &Rule,
        scratch: &mut Scratch,
    ) -> Result<(), Cause> {
        let Scratch { sum, found } = scratch;
        match rule {
            Rule::Assumption => Ok(()),
            Rule::Combination { multipliers, round } => {
                self.combination(claim, multipliers, *round, sum)
            }
            Rule::Unsplit(cases) => self.unsplit(claim, cases),
            Rule::Cutoff => self.cutoff(claim),
            Rule::Indicator {
                row,
                sense,
                indicator,
            } => self.guarded(claim, *row, *sense, *indicator, sum),
            Rule::Strict(premise) => {
                let delta = self
                    .problem
                    .model
                    .delta
                    .ok_or("the model has no strict inequality")?;
                self.follows(*premise, &bound(delta, Sense::AtMost, Rational::ZERO))
            }
            Rule::Deduction {
                is_distinct,
                atoms,
                premises,
            } => self.deduction(claim, *is_distinct, atoms, premises),
            Rule::Congruence(premises) => self.congruence(claim, premises),
            Rule::Timing {
                rule,
                atom,
                premises,
            } => self.timing(claim, *rule, *atom, premises),
            Rule::Lemma { atom, host, reason } => self.lemma(claim, *atom, *host, reason),
            Rule::Propagation { premises, hints } => {
                self.propagation(claim, premises, hints, found)
            }
            // These depend on the order of the steps, so they were checked on entry.
            Rule::Redundancy(_) => Ok(()),
        }
    }

    fn follows(&self, premise: Id, claim: &Constraint) -> Result<(), Cause> {
        self.ledger
            .constraint(premise)
            .dominates(claim)
            .map_err(|cause| format!("constraint {premise} {cause}"))
    }

    fn integral(&self, left: &Vector) -> Result<(), Cause> {
        let is_integer = |var: u32| self.witness.is_integer(var, self.id);
        left.first_fractional(is_integer).map_or(Ok(()), |var| {
            Err(match is_integer(var) {
                true => format!("the coefficient of variable {var} is not an integer"),
                false => format!("variable {var} is continuous"),
            })
        })
    }

    fn combination(
        &self,
        claim: &Constraint,
        multipliers: &Vector,
        round: bool,
        sum: &mut Sum,
    ) -> Result<(), Cause> {
        if let Some(completed) = self.within_box(claim, multipliers, sum)
            && self.gives(completed, claim, round).is_ok()
        {
            return Ok(());
        }
        let parts = multipliers
            .entries
            .iter()
            .map(|(id, multiplier)| (multiplier, self.ledger.constraint(*id)));
        self.gives(sum.combine(parts, &multipliers.denominator)?, claim, round)
    }

    fn gives(
        &self,
        mut combined: Constraint,
        claim: &Constraint,
        round: bool,
    ) -> Result<(), Cause> {
        if round {
            self.integral(&combined.left)
                .map_err(|cause| format!("it cannot be rounded: {cause}"))?;
            match combined.sense {
                Sense::AtMost => combined.right = combined.right.floor(),
                Sense::AtLeast => combined.right = combined.right.ceil(),
                // VIPR has no such rule, but it is sound, and stored certificates use it.
                Sense::Equal => match claim.sense {
                    Sense::AtLeast => {
                        combined.sense = Sense::AtLeast;
                        combined.right = combined.right.ceil();
                    }
                    _ => {
                        combined.sense = Sense::AtMost;
                        combined.right = combined.right.floor();
                    }
                },
            }
        }
        combined
            .dominates(claim)
            .map_err(|cause| format!("the combination {cause}"))
    }

    /// Every point satisfies `left ≤ β` or `left ≥ β + 1`, if `β` is an integer and `left` takes
    /// only integers.
    fn unsplit(&self, claim: &Constraint, cases: &[(Id, Id); 2]) -> Result<(), Cause> {
        let [a, b] = cases.map(|case| self.ledger.constraint(case.1));
        let (below, above) = if a.sense == Sense::AtMost {
            (a, b)
        } else {
            (b, a)
        };
        if (below.sense, above.sense) != (Sense::AtMost, Sense::AtLeast)
            || below.left.first_difference(&above.left).is_some()
        {
            return Err("the assumptions are not opposite".to_owned());
        }
        if !below.right.is_integer() || above.right != &below.right + Rational::ONE {
            return Err(format!(
                "the split at {} and {} is not between neighbouring integers",
                below.right, above.right
            ));
        }
        self.integral(&below.left)
            .map_err(|cause| format!("the split leaves a gap: {cause}"))?;
        cases
            .iter()
            .try_for_each(|case| self.follows(case.0, claim))
    }

    /// A point that beats the solution does so by at least 1, if the objective takes only integers.
    fn cutoff(&self, claim: &Constraint) -> Result<(), Cause> {
        let best = self
            .claim
            .best
            .as_ref()
            .ok_or("there is no solution behind the cutoff")?;
        let gain = Rational::from(self.integral(&self.problem.level).is_ok());
        let cutoff = Constraint::new(
            self.problem.level.clone(),
            Sense::AtMost,
            &best.value - gain,
        );
        cutoff
            .dominates(claim)
            .map_err(|cause| format!("the cutoff {cause}"))
    }

    fn guarded(
        &self,
        claim: &Constraint,
        row: usize,
        sense: Sense,
        premise: Id,
        sum: &mut Sum,
    ) -> Result<(), Cause> {
        let model = self.problem.model;
        let guarded = model
            .rows()
            .as_slice()
            .get(row)
            .and_then(|row| Some((row, row.indicator?)));
        let (row, indicator) =
            guarded.ok_or_else(|| format!("the model has no guarded row {row}"))?;
        if model.variables[indicator.var]
            .lower
            .as_ref()
            .is_none_or(Rational::is_negative)
        {
            return Err("the guard is not a 0-1 variable".to_owned());
        }
        let holds = if indicator.positive {
            Sense::AtLeast
        } else {
            Sense::AtMost
        };
        self.follows(
            premise,
            &bound(indicator.var, holds, indicator.positive.into()),
        )?;
        let right = if sense == Sense::AtMost {
            &row.upper
        } else {
            &row.lower
        };
        let side = Constraint::new(
            Vector::from_terms(&row.terms),
            sense,
            right.clone().ok_or("the row has no such side")?,
        );
        let factor = match row.terms.first() {
            Some((_, leading)) if !claim.left.entries.is_empty() => claim.left.value(0) / leading,
            _ => Rational::ONE,
        };
        let multiple = sum.combine(
            [(&factor.numerator(), &side)].into_iter(),
            &factor.denominator(),
        )?;
        multiple
            .dominates(claim)
            .map_err(|cause| format!("the row {cause}"))
    }

    fn lemma(
        &self,
        claim: &Constraint,
        atom: usize,
        host: usize,
        reason: &Reason,
    ) -> Result<(), Cause> {
        let term =
            |(var, value): &(u32, _)| Some((VarId::new(*var as usize), i64::try_from(value).ok()?));
        let terms: Option<Vec<_>> = claim.left.entries.iter().map(term).collect();
        let (Some(terms), Some(upper), Sense::AtMost, true) = (
            terms,
            claim.right.to_i64(),
            claim.sense,
            claim.left.denominator.is_one(),
        ) else {
            return Err("a lemma must be an `L` constraint of 64-bit integers".to_owned());
        };
        let witness = match reason {
            Reason::Clique => Witness::Clique,
            Reason::Window { length } => Witness::Window { length: *length },
            Reason::Cover { core, buckets } => Witness::Cover {
                core: self
                    .claim
                    .cores
                    .get(*core)
                    .ok_or_else(|| format!("there is no core {core}"))?,
                buckets,
            },
        };
        check_lemma(self.problem.model, atom, host, &terms, upper, witness)
    }
}
