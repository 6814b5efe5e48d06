//! The integer program that is left once the CDCL worker has decided its 0-1 variables.
//!
//! Branching on the other integers need not end, and knows nothing of divisibility. So the rows in
//! force go to presolve and the tree, which do. If they have no solution, the bounds that put them
//! in force are a nogood.

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::bound::Bound;
use longeron_kernel::engine::{Engine, Feasibility, Learned};
use longeron_kernel::exact::Row;
use longeron_kernel::proof::{Frame, Observer};
use longeron_kernel::shrink::{Core, Trial};
use longeron_model::Linear;
use longeron_presolve::reductions::Program;

use super::forms::is_binary;
use crate::{SearchOptions, SubProblem, SubSearch, Termination};

/// The most searches that go into shortening one nogood.
const MAX_TRIALS: usize = 60;
const MIN_WORK: u64 = 200_000;

pub(super) struct SubMip<'a, 'e> {
    engine: &'a mut Engine<'e>,
    rows: Vec<Arc<Row>>,
    observer: Option<&'a Arc<dyn Observer>>,
    causes: Vec<Bound>,
    sub_search: &'a dyn SubSearch,
    rng: fastrand::Rng,
    has_unbounded_integers: bool,
    /// The work of all its searches.
    pub spent: u64,
}

impl<'a, 'e> SubMip<'a, 'e> {
    pub fn new(
        engine: &'a mut Engine<'e>,
        rows: impl Iterator<Item = Arc<Row>>,
        options: &SearchOptions<'a>,
        mut rng: fastrand::Rng,
    ) -> Self {
        let rows: Vec<_> = rows
            .filter(|row| {
                row.terms()
                    .iter()
                    .any(|it| !is_binary(engine, it.signed_var.var()))
            })
            .collect();
        let mut bounds = engine.root_bounds().clone();
        let mut causes = Vec::new();
        for row in &rows {
            let signed_vars = row
                .terms()
                .iter()
                .flat_map(|term| [term.signed_var, -term.signed_var]);
            let decided = signed_vars.filter(|signed_var| is_binary(engine, signed_var.var()));
            causes.extend(
                decided
                    .map(|signed_var| Bound::at_least(signed_var, engine.lower(signed_var)))
                    .chain(row.indicator()),
            );
        }
        causes.retain(|cause| {
            std::mem::replace(&mut bounds[cause.signed_var], cause.value) < cause.value
        });
        Self {
            engine,
            rows,
            causes,
            observer: options.observer,
            sub_search: options.sub_search,
            has_unbounded_integers: rng.bool(),
            rng,
            spent: 0,
        }
    }

    /// A nogood is first made as short as a few more searches can.
    pub fn solve(&mut self, stop: &Stop, work: u64) -> Feasibility<Learned> {
        match self.solve_under(&self.causes.clone(), stop, work) {
            Feasibility::Infeasible(nogood) => Feasibility::Infeasible(self.shrink(nogood, stop)),
            other => other,
        }
    }

    fn solve_under(&mut self, causes: &[Bound], stop: &Stop, work: u64) -> Feasibility<Learned> {
        let stop = stop.with_budget(work);
        let seed = self.rng.u64(..);
        let answer = self
            .engine
            .decide_restriction(&self.rows, causes, |model, steps| {
                let frame = self
                    .observer
                    .map(|observer| Frame::of_question(observer.clone(), steps));
                let program = Program::new(model, &[], Linear::default(), frame);
                let problem = SubProblem {
                    program,
                    known: None,
                    has_unbounded_integers: self.has_unbounded_integers,
                };
                let result = self.sub_search.optimise(problem, seed, &stop);
                match result.best {
                    Some(values) => Feasibility::Solution(values),
                    None if result.termination == Termination::Complete => Feasibility::Infeasible(
                        result
                            .closure
                            .map(|closure| closure.step)
                            .unwrap_or_default(),
                    ),
                    None => Feasibility::Undecided,
                }
            });
        self.spent += stop.spent();
        answer
    }

    fn shrink(&mut self, mut nogood: Learned, stop: &Stop) -> Learned {
        let work = 2 * self.spent + MIN_WORK;
        let mut trials = 0;
        Core::new(nogood.members().iter().copied()).shrink(|causes| {
            trials += 1;
            if trials > MAX_TRIALS || stop.is_due() {
                return Trial::Stop;
            }
            match self.solve_under(causes, stop, work) {
                Feasibility::Infeasible(shorter) => {
                    nogood = shorter;
                    Trial::Conflict
                }
                Feasibility::Solution(_) => Trial::Consistent,
                Feasibility::Undecided => Trial::Undecided,
            }
        });
        nogood
    }
}
