//! Strict inequalities over integers.
//!
//! The delta is positive, so `Σ a·x + c·delta ≤ b` with whole `a` and `x` gives `Σ a·x ≤ ⌈b⌉ − 1`.
//! Such rows appear once the reals have been substituted out of a strict inequality. The old row
//! stays, since it still says how small the delta must be.

use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Claim, Fact, Known, Rule, Sum};
use longeron_model::{Rational, VarId};

use super::derive::known_sides;
use super::program::{Program, Range};

impl Program {
    pub(super) fn round_strict_rows(&mut self) {
        let Some(delta) = self.delta else {
            return;
        };
        for (id, _) in self.entries(delta) {
            let line = &self.lines[id];
            let is_whole =
                |term: &(VarId, Rational)| term.0 == delta || self.columns[term.0].is_integer();
            if line.is_rounded || line.terms.len() < 2 || !line.terms.iter().all(is_whole) {
                continue;
            }
            for known in known_sides(&line.terms, &line.range, &line.facts)
                .iter()
                .flatten()
            {
                if known
                    .claim
                    .coefficient(delta)
                    .is_some_and(Rational::is_positive)
                {
                    self.add_rounded(known, delta);
                }
            }
            self.lines[id].is_rounded = true;
        }
    }

    fn add_rounded(&mut self, strict: &Known, delta: VarId) {
        let mut rounded = strict.claim.clone();
        rounded.terms.retain(|term| term.0 != delta);
        let scale = rounded.scale();
        for term in &mut rounded.terms {
            term.1 *= &scale;
        }
        rounded.limit = (&rounded.limit * &scale).ceil() - Rational::ONE;
        let mut facts = <[Fact; 2]>::default();
        if self.is_proving() {
            facts[Side::Upper as usize] =
                self.by_strictness(rounded.clone(), strict, &scale, delta);
        }
        let range = Range {
            lower: None,
            upper: Some(rounded.limit),
        };
        self.add_line(&rounded.terms, range, facts);
        self.changes += 1;
    }

    /// The claim's opposite leaves no room for the delta in `scale` times the strict row.
    fn by_strictness(
        &mut self,
        claim: AtMost,
        strict: &Known,
        scale: &Rational,
        delta: VarId,
    ) -> Fact {
        let size = strict.claim.coefficient(delta).expect("the row is strict");
        let proof = self.proof();
        let [holds, fails] = proof.suppose_both(claim.clone());
        let at_zero = Sum::new(AtMost::bound(delta, Side::Upper, &Rational::ZERO))
            .plus_times(strict, &(Rational::ONE / size))
            .plus_times(&fails, &(Rational::ONE / (size * scale)))
            .derive(proof);
        let absurd = proof.derive(Claim::Absurd, Rule::Strict(at_zero.fact.step));
        let assumptions = [holds.fact.step, fails.fact.step];
        proof
            .join(claim, [holds.fact.step, absurd], assumptions)
            .fact
    }
}
