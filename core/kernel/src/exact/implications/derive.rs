//! The derivations of an implied bound and of a clique.
//!
//! A clique begins with as many members as one row excludes pairwise, and takes in the others one by one.
//! If the newcomer holds, all members so far are false. If it does not, the clique so far is enough.

use longeron_model::Rational;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Implications, holds};
use crate::bound::SignedVar;
use crate::engine::{Engine, Trace};
use crate::exact::literal_cut::{join_on, weight_at_most, with_root_bounds};
use crate::proof::{AtMost, Claim, Known, Step, Sum};

/// Of all the steps for one clique, about.
const MAX_TERMS: usize = 100_000;

fn count_at_most(literals: &[SignedVar], limit: i64) -> AtMost {
    weight_at_most(
        literals.iter().map(|&literal| (literal, Rational::ONE)),
        limit.into(),
    )
}

/// Any two of these weigh more than the slack.
#[derive(Clone, Debug)]
pub(super) struct Packing {
    pub weights: FxHashMap<SignedVar, Rational>,
    pub slack: Rational,
    /// That those which hold weigh at most the slack.
    pub known: Known,
}

impl Packing {
    fn least_weight(&self, literals: &[SignedVar]) -> Option<&Rational> {
        literals.iter().map(|literal| &self.weights[literal]).min()
    }

    /// By dividing by their least weight, and rounding.
    fn limit_count(
        &self,
        literals: &[SignedVar],
        limit: i64,
        given: &[(SignedVar, Step)],
        engine: &mut Engine,
    ) -> Option<Known> {
        let share = Rational::ONE / self.least_weight(literals)?;
        let sum = Sum::new(count_at_most(literals, limit)).plus_times(&self.known, &share);
        Some(with_root_bounds(sum, given, engine).derive_rounded(engine.proof()))
    }
}

/// That some literals are false.
struct Exclusion {
    /// Each says so of several.
    groups: Vec<Known>,
    /// The negations of the others, each with the step for its bound.
    pairs: Vec<(SignedVar, Step)>,
}

impl Implications {
    /// The step for one of the literal's bounds, assuming the literal.
    pub(in crate::exact) fn prove_bound(
        &self,
        literal: SignedVar,
        position: usize,
        engine: &mut Engine,
    ) -> Option<Step> {
        let Some(traced) = self.traces.get(&literal) else {
            return self.bound_steps.get(&(literal, position)).copied();
        };
        let bound = self.bounds[literal][position];
        Some(engine.proof().derive_bound(bound, traced.trace.rule()))
    }

    pub(in crate::exact) fn prove_clique(
        &self,
        members: &[SignedVar],
        engine: &mut Engine,
    ) -> Option<Step> {
        let (mut taken, mut known) = self.seed(members, engine)?;
        let newcomers: Vec<_> = {
            let is_taken: FxHashSet<_> = taken.iter().collect();
            members
                .iter()
                .copied()
                .filter(|member| !is_taken.contains(member))
                .collect()
        };
        let mut terms_left = MAX_TERMS.checked_sub(4 * newcomers.len() * members.len())?;
        for newcomer in newcomers {
            let Exclusion { groups, pairs } =
                self.exclude(newcomer, &taken, &mut terms_left, engine)?;
            taken.push(newcomer);
            let claim = count_at_most(&taken, 1);
            let inside = groups.iter().fold(Sum::new(claim.clone()), Sum::plus);
            let inside = with_root_bounds(inside, &pairs, engine).derive(engine.proof());
            let fails = [(-newcomer, engine.proof().assume(!holds(newcomer)))];
            let outside = with_root_bounds(Sum::new(claim.clone()).plus(&known), &fails, engine)
                .derive(engine.proof());
            known = join_on(
                holds(newcomer),
                claim,
                [inside.fact.step, outside.fact.step],
                engine,
            );
        }
        Some(known.fact.step)
    }

    /// The members to begin with, and that at most one of them holds.
    fn seed(&self, members: &[SignedVar], engine: &mut Engine) -> Option<(Vec<SignedVar>, Known)> {
        let mut by_clique = FxHashMap::<usize, Vec<SignedVar>>::default();
        for &member in members {
            for (id, _) in self.cliques_of(member) {
                by_clique.entry(id).or_default().push(member);
            }
        }
        let is_plain = |(id, shared): &(usize, Vec<SignedVar>)| {
            let packing = &self.packings[*id];
            packing
                .least_weight(shared)
                .is_some_and(|least| least + least > packing.slack)
        };
        match by_clique
            .into_iter()
            .filter(is_plain)
            .max_by_key(|(id, shared)| (shared.len(), *id))
        {
            Some((id, shared)) => self.packings[id]
                .limit_count(&shared, 1, &[], engine)
                .map(|known| (shared, known)),
            None => {
                let alone =
                    with_root_bounds(Sum::new(count_at_most(&members[..1], 1)), &[], engine);
                Some((members[..1].to_vec(), alone.derive(engine.proof())))
            }
        }
    }

    /// That none of `others` holds if `literal` does.
    fn exclude(
        &self,
        literal: SignedVar,
        others: &[SignedVar],
        terms_left: &mut usize,
        engine: &mut Engine,
    ) -> Option<Exclusion> {
        let assumed = engine.proof().assume(holds(literal));
        let mut open = others.to_vec();
        let mut groups = Vec::new();
        for (id, _) in self.cliques_of(literal) {
            let packing = &self.packings[id];
            let shared: Vec<_> = open
                .extract_if(.., |other| packing.weights.contains_key(other))
                .collect();
            if !shared.is_empty() {
                *terms_left = terms_left.checked_sub(packing.weights.len())?;
                groups.push(packing.limit_count(&shared, 0, &[(literal, assumed)], engine)?);
            }
        }
        if !self.traces.is_empty() {
            if !open.is_empty() {
                groups.push(self.exclude_by_traces(literal, &open, engine)?);
            }
            return Some(Exclusion {
                groups,
                pairs: Vec::new(),
            });
        }
        let mut fails = |other: SignedVar| {
            if let Some(&step) = self.conflict_steps.get(&(literal, other)) {
                return Some((-other, step));
            }
            let proof = engine.proof();
            let absurd = proof.clash(*self.conflict_steps.get(&(other, literal))?, assumed);
            let otherwise = proof.assume(!holds(other));
            let rule = proof.cases(holds(other), absurd, otherwise);
            Some((-other, proof.derive_bound(!holds(other), rule)))
        };
        let pairs = open.into_iter().map(&mut fails).collect::<Option<_>>()?;
        Some(Exclusion { groups, pairs })
    }

    /// The same for literals whose conflicts with it were found by probing either.
    fn exclude_by_traces(
        &self,
        literal: SignedVar,
        others: &[SignedVar],
        engine: &mut Engine,
    ) -> Option<Known> {
        let proof = engine.proof();
        let assumed = proof.assume(holds(literal));
        let (mut trace, implied) = match self.traces.get(&literal) {
            Some(own) => (
                own.trace.clone(),
                &self.conflicts[literal][own.conflicts.clone()],
            ),
            None => (Trace::new(vec![assumed]), &[][..]),
        };
        let implied: FxHashSet<_> = implied.iter().collect();
        for other in others.iter().filter(|other| !implied.contains(other)) {
            let mut theirs = self.traces.get(other)?.trace.clone();
            theirs.add_premise(assumed);
            trace.add_hint(proof.derive(Claim::Absurd, theirs.rule()));
        }
        Some(proof.state(count_at_most(others, 0), trace.rule()))
    }
}
