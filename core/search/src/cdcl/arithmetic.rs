//! The CDCL worker's part with an LP. It decides only the 0-1 variables, and the LP is its
//! costliest propagator. Once all are decided, the other integers are rounded, branched on, or at
//! last handed to a search of their own.

use std::sync::Arc;
use std::time::Instant;

use longeron_kernel::bound::{Bound, LARGEST_BOUND, Var};
use longeron_kernel::engine::Feasibility;
use longeron_kernel::exact::{Decision, NodeAnswer, NodeLp, Refuter, Row};
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::Status;
use longeron_model::{Index, IndexVec, Rational, VarId};
use longeron_techniques::Technique;

use super::forms::{Forms, is_binary};
use super::sub_mip::SubMip;
use super::{CdclWorker, Step};
use crate::exchange::{Event, Submission};

/// The branches before the integers are first handed over, and the work that they then get for each
/// branch.
const FIRST_BRANCHES: u64 = 64;
const WORK_A_BRANCH: u64 = 300_000;

pub(super) struct Arithmetic {
    pub forms: Forms,
    cutoff: Option<(Rational, Arc<Row>)>,
    /// On integers that are not 0-1: in all, at the next cube test, and since they were last handed
    /// over.
    branches: u64,
    next_cube: u64,
    recent_branches: u64,
    patience: u64,
    effort: u64,
    /// Whether a theory has refused a point, so that every integer has to be decided.
    pub fixes_all: bool,
    /// The simplex's work and iterations that are accounted for.
    counted: (u64, u64),
}

impl Arithmetic {
    pub fn new(forms: Forms) -> Self {
        let patience = FIRST_BRANCHES;
        let effort = FIRST_BRANCHES;
        Self {
            forms,
            cutoff: None,
            branches: 0,
            next_cube: 0,
            recent_branches: 0,
            patience,
            effort,
            fixes_all: false,
            counted: (0, 0),
        }
    }
}

impl CdclWorker<'_> {
    /// A tie with the incumbent is no absurdity, so a certificate cannot learn from it.
    fn is_cutoff_strict(&mut self) -> bool {
        !self.context.goal.is_integral() && !self.engine.proof().is_on()
    }

    /// At the root.
    pub(super) fn update_cutoff(&mut self, lp: &mut Arithmetic) {
        let is_news = |value: &Rational| lp.cutoff.as_ref().is_none_or(|cutoff| cutoff.0 != *value);
        if let Some(primal_bound) = self
            .context
            .primal_bound()
            .filter(|primal_bound| is_news(primal_bound.value()))
        {
            let row = Arc::new(self.context.goal.cutoff_row(
                &primal_bound,
                self.context.input.integer,
                self.engine.proof(),
            ));
            lp.forms.set_cutoff(row.clone(), self.is_cutoff_strict());
            lp.cutoff = Some((primal_bound.value().clone(), row));
        }
    }

    fn rows_in_force<'r>(&self, lp: &'r Arithmetic) -> Vec<&'r Row>
    where
        Self: 'r,
    {
        let is_open = |row: &&Row| {
            row.terms().iter().any(|term| {
                !self.context.input.integer[term.signed_var.var()]
                    || !self.engine.is_fixed(term.signed_var)
            })
        };
        let rows = self
            .engine
            .problem()
            .rows
            .iter()
            .map(|row| &**row)
            .filter(|row| self.engine.is_in_force(row));
        rows.filter(is_open)
            .chain(lp.cutoff.iter().map(|cutoff| &*cutoff.1))
            .collect()
    }

    /// By the float multipliers if they were simple, then by the rows that those used, and at last
    /// by all.
    fn decide_exactly(&mut self, lp: &Arithmetic, has_farkas: bool) -> Decision {
        let strict = self
            .is_cutoff_strict()
            .then(|| lp.cutoff.as_ref().map(|cutoff| &*cutoff.1))
            .flatten();
        let refuter = Refuter {
            engine: &self.engine,
            strict,
        };
        let stop = self.context.stop();
        if has_farkas {
            let parts = lp.forms.farkas(&self.engine);
            let simple: Option<Vec<_>> = parts
                .iter()
                .map(|(row, multiplier)| Some((*row, multiplier.clone()?)))
                .collect();
            if let Some(refutation) = simple.and_then(|parts| refuter.by_multipliers(&parts)) {
                return Decision::Refuted(refutation);
            }
            let used: Vec<_> = parts.iter().map(|part| part.0).collect();
            if let refuted @ Decision::Refuted(_) = refuter.decide(&used, stop) {
                return refuted;
            }
        }
        self.statistics.exact_lps += 1;
        refuter.decide(&self.rows_in_force(lp), stop)
    }

    /// `None` if the LP is feasible.
    pub(super) fn check_lp(&mut self, lp: &mut Arithmetic) -> Option<Step> {
        let status = lp
            .forms
            .catch_up(&self.engine)
            .then(|| lp.forms.solve(&self.engine, self.context.stop()))?;
        let (work, iterations) =
            std::mem::replace(&mut lp.counted, (lp.forms.work(), lp.forms.iterations()));
        self.engine.charge(800 + lp.counted.0 - work);
        self.statistics.lp_iterations += lp.counted.1 - iterations;
        match (status != Status::Optimal)
            .then(|| self.decide_exactly(lp, status == Status::Infeasible))?
        {
            Decision::Refuted(refutation) => {
                Some(Step::Conflict(self.engine.refuted_by(refutation)))
            }
            Decision::Point(point) => {
                lp.forms.adopt(&point);
                None
            }
            Decision::Stopped => Some(Step::GiveUp),
        }
    }

    /// With these values, and for the other variables those nearest to zero.
    fn candidate(&self, point: impl Iterator<Item = (Var, Rational)>) -> Candidate {
        let nearest = |var: Var| {
            Rational::from_f64(
                0.0_f64
                    .max(self.engine.lower(var))
                    .min(self.engine.upper(var)),
            )
        };
        let mut values: IndexVec<_, _> = self
            .engine
            .problem()
            .vars()
            .map(|var| nearest(var).unwrap_or_default())
            .collect();
        for (var, value) in point {
            values[VarId::new(var.index())] = value;
        }
        Candidate {
            values,
            hints: Vec::new(),
        }
    }

    fn submit_rounded(&mut self, point: impl Iterator<Item = (Var, f64)>) -> Submission {
        let candidate = self.candidate(
            point.map(|(var, value)| (var, Rational::from_f64(value.round()).unwrap_or_default())),
        );
        self.context.submit(candidate, self.engine.proof())
    }

    /// For a feasible LP with every decision made.
    pub(super) fn finish(&mut self, lp: &mut Arithmetic) -> Step {
        let context = self.context;
        let stop = self.context.stop();
        self.engine.charge(4 * self.engine.bounds().len() as u64);
        if lp.forms.minimise(&self.engine, stop) == Status::Unbounded && !context.has_rays() {
            let rows = self
                .engine
                .problem()
                .rows
                .iter()
                .map(|row| &**row)
                .collect();
            if let NodeAnswer::Unbounded(ray) = NodeLp::new(rows, Some(context.goal), &self.engine)
                .solve(None, &mut self.engine, stop)
            {
                context.post(Event::Ray(ray));
            }
        }
        let is_fractional = |&(var, value): &(Var, f64)| {
            context.input.integer[var]
                && (value - value.round()).abs() > 1e-6
                && value > self.engine.lower(var)
                && value < self.engine.upper(var)
        };
        let fractional: Vec<_> = lp.forms.point().filter(is_fractional).collect();
        if !fractional.is_empty() {
            return self.branch(lp, &fractional);
        }
        match self.submit_rounded(lp.forms.point()) {
            Submission::Rejected => {}
            Submission::NoBetter
                if context.primal_bound().map(|it| it.value().clone())
                    == lp.cutoff.as_ref().map(|it| it.0.clone()) => {}
            Submission::Refuted if !lp.fixes_all => return self.fix_all(lp),
            submission => return Step::Offered(submission),
        }
        let point = match self.decide_exactly(lp, false) {
            Decision::Refuted(refutation) => {
                return Step::Conflict(self.engine.refuted_by(refutation));
            }
            Decision::Point(point) => point,
            Decision::Stopped => return Step::GiveUp,
        };
        let fractional = point
            .iter()
            .filter(|(var, value)| context.input.integer[*var] && !value.is_integer());
        let halves: Vec<_> = fractional
            .map(|(var, value)| (*var, value.floor().to_f64() + 0.5))
            .collect();
        if !halves.is_empty() {
            return self.branch(lp, &halves);
        }
        match context.submit(self.candidate(point.into_iter()), self.engine.proof()) {
            Submission::Rejected | Submission::Refuted if !lp.fixes_all => self.fix_all(lp),
            // Ever better solutions approach a value that none attains, so no search can end with a
            // proof.
            Submission::NoBetter
                if self.is_cutoff_strict()
                    && context.input.model.delta.is_some()
                    && context.input.options.stops_at_infimum =>
            {
                context.post(Event::Exhausted);
                Step::GiveUp
            }
            submission => Step::Offered(submission),
        }
    }

    fn fix_all(&mut self, lp: &mut Arithmetic) -> Step {
        lp.fixes_all = true;
        for var in self.engine.problem().integers() {
            self.order.insert(var);
        }
        Step::Offered(Submission::Refuted)
    }

    fn branch(&mut self, lp: &mut Arithmetic, fractional: &[(Var, f64)]) -> Step {
        lp.branches += 1;
        lp.recent_branches += 1;
        if lp.branches > lp.next_cube {
            lp.next_cube = lp.branches + lp.branches / 8;
            let context = self.context;
            let cube_test = || {
                let centre = lp.forms.centre_of_cube(&self.engine, context.stop());
                centre.is_some_and(|centre| self.submit_rounded(centre.into_iter()).improved())
            };
            if context.try_heuristic(Technique::CubeTest, cube_test) {
                return Step::Offered(Submission::Improved);
            }
        }
        if lp.recent_branches > lp.patience
            && self.context.is_on(Technique::SubMip)
            && let Some(step) = self.hand_over(lp)
        {
            return step;
        }
        let width = |var: Var| self.engine.upper(var) - self.engine.lower(var);
        let narrowest = fractional
            .iter()
            .min_by(|a, b| width(a.0).total_cmp(&width(b.0)))
            .filter(|it| width(it.0) < 1e3);
        let &(var, value) = narrowest
            .filter(|_| self.rng.u8(..4) > 0)
            .unwrap_or(&fractional[self.rng.usize(..fractional.len())]);
        match if self.rng.bool() {
            value > 0.0
        } else {
            value.round() < value
        } {
            _ if value.abs() >= LARGEST_BOUND - 2.0 => Step::Offered(Submission::Refuted),
            true => Step::Decide(Bound::at_most(var, value.floor())),
            false => Step::Decide(Bound::at_least(var, value.ceil())),
        }
    }

    fn hand_over(&mut self, lp: &mut Arithmetic) -> Option<Step> {
        let problem = self.engine.problem();
        let context = self.context;
        let in_force = problem
            .rows
            .iter()
            .filter(|row| self.engine.is_in_force(row));
        let rows: Vec<_> = in_force
            .chain(lp.cutoff.iter().map(|it| &it.1))
            .cloned()
            .collect();
        let mut sub_mip = SubMip::new(
            &mut self.engine,
            rows.into_iter(),
            &context.input.options,
            self.rng.fork(),
        );
        let began = Instant::now();
        let answer = sub_mip.solve(context.stop(), WORK_A_BRANCH * lp.effort);
        context.note_use(
            Technique::SubMip,
            began,
            usize::from(!matches!(answer, Feasibility::Undecided)),
        );
        let spent = sub_mip.spent;
        self.engine.charge(spent);
        lp.recent_branches = 0;
        if let Feasibility::Infeasible(nogood) = answer {
            lp.patience /= 2;
            return Some(Step::Nogood(nogood));
        }
        lp.patience = 2 * lp.patience.max(FIRST_BRANCHES);
        lp.effort += lp.effort / 2;
        let Feasibility::Solution(values) = answer else {
            return None;
        };
        let open = problem
            .vars()
            .zip(values.into_vec())
            .filter(|(var, _)| !is_binary(&self.engine, *var));
        let candidate = self.candidate(open);
        context
            .submit(candidate, self.engine.proof())
            .improved()
            .then_some(Step::Offered(Submission::Improved))
    }
}
