//! A user's theory as a plug-in of the search.

use std::collections::{BTreeMap, HashMap};

use longeron_kernel::theory::{self as inner, Deduction, Domains, Effort, Lemma, Limit, Verdict};
use longeron_model::{Evidence, IndexVec, Model, Rational, VarId, Witness};

use super::{Bound, Context, Cut, Found, Judgement, Propagator, Theory, Unknown};
use crate::SolveError;

/// The search's bounds are exact up to here.
const LARGEST: i64 = 1 << 51;

pub(crate) struct Plugin<'a> {
    theory: &'a dyn Theory,
    vars: Vec<VarId>,
    unknowns: HashMap<VarId, Unknown>,
}

impl<'a> Plugin<'a> {
    pub fn new(theory: &'a dyn Theory, model: &Model) -> Result<Self, SolveError> {
        let named: HashMap<_, _> = model
            .variables
            .enumerate()
            .filter_map(|(var, it)| Some((it.name.as_deref()?, var)))
            .collect();
        let is_small =
            |end: &Option<Rational>| end.as_ref().is_some_and(|end| end.abs() < LARGEST.into());
        let mut vars = Vec::new();
        let mut unknowns = HashMap::new();
        for name in theory.unknowns() {
            let is_fit = |var: &VarId| {
                Some(&model.variables[*var])
                    .is_some_and(|it| it.is_integer() && is_small(&it.lower) && is_small(&it.upper))
            };
            let var = named
                .get(&*name)
                .copied()
                .filter(is_fit)
                .filter(|&var| unknowns.insert(var, vars.len()).is_none());
            vars.push(var.ok_or_else(|| {
                SolveError::Unsupported(format!(
                    "`{name}` must be a bounded integer of the model, and a theory's unknown only once"
                ))
            })?);
        }
        Ok(Self {
            theory,
            vars,
            unknowns,
        })
    }

    fn lemma(&self, Cut { terms, limit }: Cut) -> Lemma {
        let mut merged = BTreeMap::<VarId, i64>::new();
        for (unknown, coefficient) in terms {
            let sum = merged.entry(self.vars[unknown]).or_default();
            *sum = sum
                .checked_add(coefficient)
                .expect("a cut's coefficients fit in 64 bits");
        }
        Lemma {
            terms: merged.into_iter().collect(),
            upper: limit,
            witness: Witness::Trusted,
        }
    }

    fn limit(&self, bound: Bound) -> Limit {
        match bound {
            Bound::AtLeast(unknown, value) => {
                Limit::at_least(self.vars[unknown], value.clamp(-LARGEST, LARGEST))
            }
            Bound::AtMost(unknown, value) => {
                Limit::at_most(self.vars[unknown], value.clamp(-LARGEST, LARGEST))
            }
        }
    }
}

impl inner::Theory for Plugin<'_> {
    fn name(&self) -> &str {
        "the user's"
    }

    fn own_variables(&self) -> &[VarId] {
        &self.vars
    }

    fn check(
        &self,
        values: &IndexVec<VarId, Rational>,
        _: Option<&Evidence>,
        _: Effort<'_>,
    ) -> Verdict {
        let values: Vec<_> = self
            .vars
            .iter()
            .map(|&var| values[var].to_i64().expect("it is within its bounds"))
            .collect();
        let is_broken = |cut: &Cut| {
            cut.terms
                .iter()
                .map(|&(at, it)| i128::from(it) * i128::from(values[at]))
                .sum::<i128>()
                > cut.limit.into()
        };
        match self.theory.check(&values) {
            Judgement::Accept => Verdict::Consistent(Evidence::Values),
            Judgement::Reject(cuts) if cuts.iter().any(is_broken) => {
                Verdict::Refuted(cuts.into_iter().map(|cut| self.lemma(cut)).collect())
            }
            Judgement::Reject(_) => Verdict::Inconsistent,
        }
    }

    fn separate(&self, point: &IndexVec<VarId, f64>, _: Effort<'_>) -> Vec<Lemma> {
        let point: Vec<_> = self.vars.iter().map(|&var| point[var]).collect();
        self.theory
            .separate(&point)
            .into_iter()
            .map(|cut| self.lemma(cut))
            .collect()
    }

    fn propagator(&self) -> Option<Box<dyn inner::Propagator + '_>> {
        let values = vec![None; self.vars.len()];
        Some(Box::new(Follower {
            adapter: self,
            user: self.theory.propagator(),
            found: Default::default(),
            values,
            fixed: Default::default(),
            levels: Default::default(),
            firsts: Default::default(),
            has_begun: false,
            is_checked: false,
        }))
    }
}

/// Turns the search's changes into the user's events, and refutes full assignments that no cut
/// excludes.
struct Follower<'a> {
    adapter: &'a Plugin<'a>,
    user: Option<Box<dyn Propagator + 'a>>,
    found: Found,
    values: Vec<Option<i64>>,
    /// The fixed unknowns in order, and how many there were when each level began.
    fixed: Vec<Unknown>,
    levels: Vec<usize>,
    /// The earliest unknown with each value.
    firsts: HashMap<i64, Unknown>,
    has_begun: bool,
    is_checked: bool,
}

impl Follower<'_> {
    fn note(&mut self, unknown: Unknown, domains: &dyn Domains) {
        let mut context = Context {
            vars: &self.adapter.vars,
            domains,
            found: &mut self.found,
        };
        let (lower, upper) = context.range(unknown);
        if self.values[unknown].is_some() {
            return;
        }
        if let Some(user) = &mut self.user {
            user.narrowed(unknown, &mut context);
        }
        if lower == upper {
            self.values[unknown] = Some(lower);
            self.fixed.push(unknown);
            let first = *self.firsts.entry(lower).or_insert(unknown);
            if let Some(user) = &mut self.user {
                user.fixed(unknown, lower, &mut context);
                (first != unknown).then(|| user.equal(first, unknown, &mut context));
            }
        }
    }

    fn begin(&mut self, domains: &dyn Domains) {
        if !std::mem::replace(&mut self.has_begun, true) {
            for unknown in 0..self.values.len() {
                self.note(unknown, domains);
            }
        }
    }
}

impl inner::Propagator for Follower<'_> {
    fn propagate(&mut self, domains: &dyn Domains, changed: &[VarId], lemmas: &mut Vec<Lemma>) {
        self.begin(domains);
        while self.levels.len() < domains.level() {
            self.levels.push(self.fixed.len());
            if let Some(user) = &mut self.user {
                user.push();
            }
        }
        let adapter = self.adapter;
        for &unknown in changed.iter().filter_map(|var| adapter.unknowns.get(var)) {
            self.note(unknown, domains);
        }
        lemmas.extend(self.found.cuts.drain(..).map(|cut| adapter.lemma(cut)));
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&kept) = self.levels.get(level) else {
            return;
        };
        if let Some(user) = &mut self.user {
            user.pop(self.levels.len() - level);
        }
        self.levels.truncate(level);
        self.found.deductions.clear();
        self.is_checked = false;
        for unknown in self.fixed.drain(kept..) {
            let value = self.values[unknown]
                .take()
                .filter(|value| self.firsts.get(value) == Some(&unknown));
            value.map(|value| self.firsts.remove(&value));
        }
    }

    fn deduce(&mut self, domains: &dyn Domains, deduction: &mut Deduction) -> bool {
        self.begin(domains);
        if self.fixed.len() == self.values.len() && !std::mem::replace(&mut self.is_checked, true) {
            let values: Vec<_> = self.values.iter().flatten().copied().collect();
            let all = values
                .iter()
                .enumerate()
                .flat_map(|(at, &value)| [Bound::AtLeast(at, value), Bound::AtMost(at, value)]);
            self.found.deductions.extend(
                (self.adapter.theory.check(&values) != Judgement::Accept)
                    .then(|| (all.collect(), None)),
            );
        }
        while let Some((causes, implied)) = self.found.deductions.pop() {
            let context = Context {
                vars: &self.adapter.vars,
                domains,
                found: &mut self.found,
            };
            assert!(
                causes.iter().all(|&cause| context.holds(cause)),
                "a theory gave a cause that does not hold"
            );
            if implied.is_none_or(|implied| !context.holds(implied)) {
                deduction
                    .causes
                    .extend(causes.into_iter().map(|cause| self.adapter.limit(cause)));
                deduction
                    .implied
                    .extend(implied.map(|bound| self.adapter.limit(bound)));
                return true;
            }
        }
        false
    }

    fn decide(&mut self, domains: &dyn Domains) -> Option<Limit> {
        let context = Context {
            vars: &self.adapter.vars,
            domains,
            found: &mut self.found,
        };
        let bound = self.user.as_mut()?.decide(&context)?;
        let opposite = match bound {
            Bound::AtLeast(unknown, value) => Bound::AtMost(unknown, value.saturating_sub(1)),
            Bound::AtMost(unknown, value) => Bound::AtLeast(unknown, value.saturating_add(1)),
        };
        (!context.holds(bound) && !context.holds(opposite)).then(|| self.adapter.limit(bound))
    }
}
