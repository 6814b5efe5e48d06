//! What a script asks of the search: an answer to a `check-sat`, or a core.

use std::time::Instant;

use longeron_kernel::Stop;
use longeron_kernel::shrink::{Core, Trial};
use longeron_model::{Lit, Model as Relaxation, Sense};
use longeron_solver::{self as search, Outcome, Status};

use crate::encode::Formulas;
use crate::optimise::{Answer, Optimiser, Priority};
use crate::rounds::{Learned, Refined, Rounds};
use crate::term::{Term, Terms};

/// The script cannot go on. The searcher knows why.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;

/// The way to the search.
pub trait Searcher {
    /// `lemmas` are the comments for a certificate, if this search is to write one.
    fn search(
        &mut self,
        solver: &mut search::Solver,
        assumptions: &[Lit],
        phases: Vec<f64>,
        lemmas: Option<&str>,
        stop: &Stop,
    ) -> Result<Outcome, Stopped>;

    fn is_certifying(&self) -> bool;

    /// For a certificate that would need a theory which the format lacks.
    fn refuse_certificate(&mut self) -> Stopped;
}

#[derive(Clone, Debug, Default)]
pub struct Question {
    pub assertions: Vec<Term>,
    pub objectives: Vec<(Sense, Term)>,
    pub priority: Priority,
}

impl Question {
    /// Whether its objectives may each need a model of their own.
    pub fn is_boxed(&self) -> bool {
        self.priority == Priority::Box && self.objectives.len() > 1
    }
}

pub struct Solver<'a> {
    pub terms: &'a mut Terms,
    pub searcher: &'a mut dyn Searcher,
    pub stop: &'a Stop,
    /// Whether this is the question that a certificate is about.
    pub is_certified: bool,
}

impl Solver<'_> {
    /// It leaves the terms as they were.
    pub fn solve(&mut self, question: &Question) -> Result<Answer, Stopped> {
        let first = self.terms.len();
        let answer = Optimiser::new(self).answer(question);
        self.terms.truncate(first);
        answer
    }

    /// Searches until a solution of the relaxation is a model, or there is none.
    pub fn refine(
        &mut self,
        assertions: &[Term],
        objectives: &[(Sense, Term)],
        learned: &mut Learned,
        is_certified: bool,
    ) -> Result<Refined, Stopped> {
        let formulas = Formulas {
            assertions,
            optional: &[],
            objectives,
        };
        Rounds::new(self, formulas, learned, is_certified).run(&[])
    }

    /// With no lemmas and no certificate.
    pub fn search_plainly(&mut self, model: Relaxation) -> Result<Outcome, Stopped> {
        let solver = &mut search::Solver::new(model);
        self.searcher
            .search(solver, &[], Vec::new(), None, self.stop)
    }

    /// The positions of some of `optional` that cannot hold with `fixed`, given that all of them
    /// cannot. It is minimal unless `deadline` comes first.
    pub fn core(
        &mut self,
        fixed: &[Term],
        optional: &[Term],
        deadline: Instant,
    ) -> Result<Vec<usize>, Stopped> {
        let script_terms = self.terms.len();
        let stop = self.stop.child(Some(deadline));
        let mut learned = Learned::new(self.terms);
        let mut solver = Solver {
            terms: self.terms,
            searcher: self.searcher,
            stop: &stop,
            is_certified: false,
        };
        let formulas = Formulas {
            assertions: fixed,
            optional,
            objectives: &[],
        };
        let mut rounds = Rounds::new(&mut solver, formulas, &mut learned, false);
        let mut core = Core::new(0..optional.len());
        let mut result = Ok(());
        core.shrink(|assumed| {
            if stop.is_due() {
                return Trial::Stop;
            }
            match rounds.run(assumed) {
                Ok(found) if found.status == Status::Infeasible => {
                    Trial::ConflictAmong(assumed.iter().map(|at| found.core.contains(at)).collect())
                }
                Ok(found) if found.model.is_some() => Trial::Consistent,
                Ok(_) => Trial::Undecided,
                Err(stopped) => {
                    result = Err(stopped);
                    Trial::Stop
                }
            }
        });
        self.terms.truncate(script_terms);
        result.map(|()| core.items())
    }
}
