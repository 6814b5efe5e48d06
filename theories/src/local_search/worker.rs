//! One worker's dealings with the exchange: adopting others' designs and submitting its own.

use std::sync::Arc;

use longeron_kernel::theory::{Exchange, LocalSearch};
use longeron_kernel::{Solution, Stop};
use longeron_model::{Objective, Sense};
use longeron_techniques::Technique;

use super::construct::obvious_hosts;
use super::problem::Problem;
use super::search::Search;
use super::{MapImprovers, translate};

/// The work between two submissions, for each edge of the circuit. Verifying a design reads the
/// whole model, and improvements come in bursts.
const REPORTING_INTERVAL: u64 = 3;

pub struct Worker<'f, 'm> {
    factory: &'f MapImprovers<'m>,
    seed: u64,
    search: Option<Search<'f>>,
    /// The last incumbent looked at, and the position of the objective at the time.
    seen: Option<(Arc<Solution>, usize)>,
    /// The work before which nothing more is submitted.
    quiet_until: u64,
}

impl<'f, 'm> Worker<'f, 'm> {
    pub(super) fn new(factory: &'f MapImprovers<'m>, seed: u64) -> Self {
        Self {
            factory,
            seed,
            search: None,
            seen: None,
            quiet_until: 0,
        }
    }

    fn begin(&self, problem: &'f Problem) -> Search<'f> {
        let mut search = Search::new(problem, self.seed);
        if let Some(baseline) = &self.factory.baseline {
            search.start_from(&translate::homes(problem, baseline));
            translate::learn_timetables(self.factory.model, &mut search.state, &baseline.evidence);
        } else if problem.parameters.is_on(Technique::ObviousStart)
            && let Some(hosts) = obvious_hosts(problem)
        {
            search.start_from(&hosts.iter().copied().map(Some).collect());
        }
        search
    }

    /// Adopts the incumbent if it is better than the search's best, or if the objective has
    /// changed.
    fn listen(&mut self, search: &mut Search, exchange: &dyn Exchange) {
        let model = self.factory.model;
        let level = exchange.objective();
        let Some(solution) = exchange.incumbent() else {
            return;
        };
        if self
            .seen
            .as_ref()
            .is_some_and(|seen| Arc::ptr_eq(&seen.0, &solution) && seen.1 == level)
        {
            return;
        }
        let same_level = self
            .seen
            .replace((solution.clone(), level))
            .map_or(0, |seen| seen.1)
            == level;
        let granule = search.state.goal.map_or(1.0, |goal| goal.granule);
        let value = self
            .factory
            .objectives()
            .get(level)
            .map_or(0.0, |objective| minimised(objective, &solution));
        if !same_level
            || search
                .best
                .as_ref()
                .is_none_or(|best| best.objective > value + 0.5 * granule)
        {
            let design = translate::design(model, search.state.problem, &solution);
            search.adopt(design, level, |state| {
                translate::learn_timetables(model, state, &solution.evidence)
            });
            // An auxiliary variable of the incumbent may be slacker than its definition, and the
            // objective with it.
            let best = search.best.as_ref().zip(search.state.goal);
            search.unreported =
                best.is_some_and(|(best, goal)| best.objective < value - 0.5 * goal.granule);
        }
    }

    fn report(&mut self, search: &mut Search, exchange: &mut dyn Exchange) {
        self.listen(search, exchange);
        if !search.unreported {
            return;
        }
        let Some(best) = &search.best else {
            return;
        };
        let present = search.state.design();
        search.state.restore(&best.design);
        let candidate = translate::candidate(self.factory.model, &mut search.state);
        search.state.restore(&present);
        search.unreported = false;
        let mut interval = REPORTING_INTERVAL * search.state.problem.inputs.count() as u64;
        if !exchange.submit(candidate) {
            // Rounding may have misled the search, so its best must not stand in the way of designs
            // that hold.
            search.forget_best();
            self.seen = None;
            self.listen(search, exchange);
            search.unreported = false;
            interval = 4 * interval + 100_000;
        }
        self.quiet_until = search.state.work() + interval;
    }
}

impl LocalSearch for Worker<'_, '_> {
    fn improve(&mut self, exchange: &mut dyn Exchange, slice: &Stop) {
        let Some(problem) = self.factory.problem(slice.without_budget()) else {
            return;
        };
        let mut search = self.search.take().unwrap_or_else(|| self.begin(problem));
        search.state.processors.oracle.stop = slice.clone();
        self.listen(&mut search, exchange);
        while !search.is_finished() {
            let before = search.state.work();
            search.advance();
            slice.spend(4 * search.state.work().saturating_sub(before));
            if search.unreported && search.state.work() >= self.quiet_until {
                self.report(&mut search, exchange);
            }
            if slice.is_due() {
                break;
            }
        }
        self.search = Some(search);
    }
}

/// A solution's objective as a goal counts it.
fn minimised(objective: &Objective, solution: &Solution) -> f64 {
    let value =
        (objective.expression.value(&solution.values) - &objective.expression.constant).to_f64();
    if objective.sense == Sense::Minimise {
        value
    } else {
        -value
    }
}
