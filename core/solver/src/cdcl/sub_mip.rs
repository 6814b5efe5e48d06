//! The integer program that is left once the CDCL worker has decided its 0-1 variables.
//!
//! Branching on the other integers need not end, and knows nothing of divisibility. So the rows in force go to presolve
//! and the tree, which do. If they have no solution, the bounds that put them in force are a nogood.

use longeron_model::{self as model, Linear, Objective, Rational, Sense};
use rustc_hash::FxHashSet;

use super::forms::is_binary;
use crate::reduce::{Job, Program, Termination, optimise};
use crate::{Settings, Statistics, Stop};
use longeron_kernel::bound::Bound;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::Row;

/// The most searches that go into shortening one nogood.
const MOST_TRIALS: usize = 60;
const LEAST_WORK: u64 = 200_000;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Undecided;

pub(super) struct SubMip<'a, 'e> {
    engine: &'a Engine<'e>,
    rows: Vec<&'a Row>,
    causes: Vec<Bound>,
    settings: &'a Settings,
    rng: fastrand::Rng,
    has_unbounded_integers: bool,
    /// The work of all its searches.
    pub spent: u64,
}

impl<'a, 'e> SubMip<'a, 'e> {
    pub fn new(
        engine: &'a Engine<'e>,
        rows: impl Iterator<Item = &'a Row>,
        settings: &'a Settings,
        mut rng: fastrand::Rng,
    ) -> Self {
        let rows: Vec<_> =
            rows.filter(|row| row.terms().iter().any(|it| !is_binary(engine, it.signed_var.var()))).collect();
        let (mut bounds, mut causes) = (engine.root_bounds().clone(), Vec::new());
        for row in &rows {
            let signed_vars = row.terms().iter().flat_map(|term| [term.signed_var, -term.signed_var]);
            let decided = signed_vars.filter(|signed_var| is_binary(engine, signed_var.var()));
            causes.extend(
                decided.map(|signed_var| Bound::at_least(signed_var, engine.lower(signed_var))).chain(row.guard()),
            );
        }
        causes.retain(|cause| std::mem::replace(&mut bounds[cause.signed_var], cause.value) < cause.value);
        Self { engine, rows, causes, settings, has_unbounded_integers: rng.bool(), rng, spent: 0 }
    }

    /// A solution, or `None` if there is none.
    pub fn solve(&mut self, stop: &Stop, work: u64) -> Result<Option<Vec<Rational>>, Undecided> {
        self.solve_under(&self.causes.clone(), stop, work)
    }

    fn solve_under(&mut self, causes: &[Bound], stop: &Stop, work: u64) -> Result<Option<Vec<Rational>>, Undecided> {
        let mut bounds = self.engine.root_bounds().clone();
        causes.iter().for_each(|cause| bounds[cause.signed_var] = cause.value);
        let mut model = self.engine.problem().variables(&bounds);
        for row in
            self.rows.iter().filter(|row| row.guard().is_none_or(|guard| bounds[guard.signed_var] >= guard.value))
        {
            model.add_row(model::Row { guard: None, ..row.to_model() });
        }
        model.objectives.push(Objective { sense: Sense::Minimise, expression: Linear::default() });
        let program = Program::new(&model, &[], (std::iter::empty(), Rational::ZERO), |_| [None, None]);
        let stop = stop.with_budget(work);
        let settings = Settings { seed: self.rng.u64(..), ..self.settings.nested(stop.clone()) };
        let job = Job { settings: &settings, known: None, has_unbounded_integers: self.has_unbounded_integers };
        let result = optimise(program, job, &mut Statistics::default(), &mut |_| {});
        self.spent += stop.spent();
        match result.best {
            None if result.termination != Termination::Complete => Err(Undecided),
            best => Ok(best.map(|values| values.into_vec())),
        }
    }

    /// After [`solve`](Self::solve) has found that there is no solution. It drops ever shorter runs of the causes.
    pub fn refuting_causes(&mut self, stop: &Stop) -> Vec<Bound> {
        let (mut kept, work, mut trials) = (std::mem::take(&mut self.causes), 2 * self.spent + LEAST_WORK, 0);
        let mut tried = FxHashSet::default();
        for run in std::iter::successors(Some(kept.len()), |&run| (run > 1).then_some(run.div_ceil(2))) {
            let mut start = 0;
            while start < kept.len() && trials < MOST_TRIALS && !stop.is_due() {
                let end = (start + run).min(kept.len());
                let (rest, is_new) = ([&kept[..start], &kept[end..]].concat(), tried.insert((start, end, kept.len())));
                trials += usize::from(is_new);
                match is_new && self.solve_under(&rest, stop, work) == Ok(None) {
                    true => kept = rest,
                    false => start = end,
                }
            }
        }
        kept
    }
}
