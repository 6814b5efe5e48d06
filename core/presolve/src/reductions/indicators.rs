//! An indicator row whose activity is bounded becomes ordinary rows, which the LP can use before the
//! indicator is decided. Without an objective it stays, since the CDCL worker does better with
//! indicators.

use longeron_kernel::Side;
use longeron_kernel::bound::{Bound, Var};
use longeron_kernel::proof::{AtMost, Fact, Known, Step, Sum};
use longeron_model::{self as model, Index, Linear, Lit, Rational};

use super::derive::Rounding;
use super::program::{Program, Range};

/// A larger factor on an indicator would only cost the LP its precision.
const LARGEST_FACTOR: f64 = 1e6;

pub(super) struct Guarded {
    pub row: model::Row,
    /// By side, assuming that the indicator holds.
    pub steps: [Step; 2],
}

impl Guarded {
    fn indicator(&self) -> Lit {
        self.row.indicator.expect("the row has an indicator")
    }

    fn range(&self) -> Range {
        Range {
            lower: self.row.lower.clone(),
            upper: self.row.upper.clone(),
        }
    }

    fn holds(&self) -> Bound {
        let Lit { var, positive } = self.indicator();
        let is_one = Bound::at_least(Var::new(var.index()), 1.0);
        if positive { is_one } else { !is_one }
    }

    fn known(&self, side: Side) -> Option<Known> {
        let claim = AtMost::side(&self.row.terms, side, self.range().end(side)?);
        let fact = Fact {
            step: self.steps[side as usize],
            scale: claim.scale(),
        };
        Some(Known { claim, fact })
    }
}

impl Program {
    pub(super) fn linearise_indicators(&mut self) {
        let before = self.indicator_rows.len();
        let has_goal = self.has_costs();
        for guarded in std::mem::take(&mut self.indicator_rows) {
            let Lit { var, positive } = guarded.indicator();
            match self.columns[var].range.point() {
                Some(value) if value.is_zero() == positive => {}
                Some(_) => {
                    let facts = Side::BOTH.map(|side| self.discharge(&guarded, side));
                    self.add_line(&guarded.row.terms, guarded.range(), facts);
                }
                None if has_goal
                    && self.columns[var].is_binary()
                    && let Some(excesses) = self.excesses(&guarded) =>
                {
                    for (side, excess) in excesses {
                        self.add_relaxed_side(&guarded, side, &excess);
                    }
                }
                None => self.indicator_rows.push(guarded),
            }
        }
        if self.indicator_rows.len() < before {
            self.freeze_indicator_rows();
        }
    }

    /// For each side, how far beyond it the activity reaches. `None` if one is too far.
    fn excesses(&self, guarded: &Guarded) -> Option<Vec<(Side, Rational)>> {
        let terms = &guarded.row.terms;
        let reach = self.activity_of(terms).range();
        let scale = terms
            .iter()
            .fold(0.0, |largest, term| term.1.to_f64().abs().max(largest));
        let mut excesses = Vec::new();
        for side in [Side::Lower, Side::Upper] {
            if let Some(value) = guarded.range().end(side) {
                let excess = reach.end(side)? - value;
                if excess.to_f64().abs() > LARGEST_FACTOR * scale {
                    return None;
                }
                excesses.push((side, excess));
            }
        }
        Some(excesses)
    }

    /// The side moves by its excess where the indicator fails.
    fn add_relaxed_side(&mut self, guarded: &Guarded, side: Side, excess: &Rational) {
        let Lit { var, positive } = guarded.indicator();
        let mut linear = Linear {
            terms: guarded.row.terms.clone(),
            constant: Rational::ZERO,
        };
        linear
            .terms
            .push((var, if positive { excess.clone() } else { -excess }));
        linear.normalise();
        let mut range = guarded.range();
        match side {
            Side::Upper => range.lower = None,
            Side::Lower => range.upper = None,
        }
        range.shift(&(excess * Rational::from(positive)));
        let mut facts = <[Fact; 2]>::default();
        if self.is_proving()
            && let Some(value) = range.end(side)
        {
            facts[side as usize] =
                self.by_cases(guarded, side, AtMost::side(&linear.terms, side, value));
        }
        self.add_line(&linear.terms, range, facts);
    }

    /// A claim that follows from the side where the indicator holds, and from bounds where it fails.
    fn by_cases(&mut self, guarded: &Guarded, side: Side, claim: AtMost) -> Fact {
        let known = guarded.known(side).expect("the row has this side");
        let holds = guarded.holds();
        let var = guarded.indicator().var;
        let sums = [
            (holds, Sum::new(claim.clone()).plus(&known)),
            (!holds, Sum::new(claim.clone())),
        ];
        let [inside, outside] = sums.map(|(case, sum)| {
            let decided = if case.signed_var.is_negated() {
                Side::Upper
            } else {
                Side::Lower
            };
            let assumed = self.proof().assume(case);
            let own = std::mem::replace(&mut self.columns[var].steps[decided as usize], assumed);
            let step = self.conclude(sum, Rounding::None).fact.step;
            self.columns[var].steps[decided as usize] = own;
            step
        });
        let rule = self.proof().cases(holds, inside, outside);
        self.proof().state(claim, rule).fact
    }

    /// A side of a row whose indicator is known to hold.
    fn discharge(&mut self, guarded: &Guarded, side: Side) -> Fact {
        if !self.is_proving() {
            return Fact::default();
        }
        let Some(known) = guarded.known(side) else {
            return Fact::default();
        };
        let Lit { var, positive } = guarded.indicator();
        let fixed =
            self.columns[var].steps[if positive { Side::Lower } else { Side::Upper } as usize];
        let proof = self.proof();
        let fails = proof.assume(!guarded.holds());
        let absurd = proof.clash(fixed, fails);
        let rule = proof.cases(guarded.holds(), known.fact.step, absurd);
        proof.state(known.claim, rule).fact
    }
}
