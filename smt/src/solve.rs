//! One `check-sat`: rounds of searching a relaxation and adding the lemmas that its solution
//! breaks.

use std::time::Instant;

use indexmap::IndexSet;
use longeron_kernel::Stop;
use longeron_model::{IndexVec, Model as Relaxation, Rational, Sense, VarId};
use longeron_solver::{Outcome, Status};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::encode::{Encoder, Encoding};
use crate::evaluate::{Evaluator, Model};
use crate::lemma::{self, Lemma};
use crate::optimise::{Answer, Optimiser, Priority};
use crate::refine::Candidate;
use crate::term::{Term, Terms};
use crate::value::Value;

/// Naming ever more elements of sets need not end.
const MAX_ELEMENTS: usize = 400;

/// The script cannot go on. The searcher knows why.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;

/// The way to the search.
pub trait Searcher {
    /// `lemmas` are the comments for a certificate, if this search is to write one.
    fn search(
        &mut self,
        model: &Relaxation,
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

/// How the rounds ended.
pub struct Refined {
    /// Of the last relaxation. With a model, all but `Unbounded` hold for the assertions too.
    pub status: Status,
    /// It makes every assertion true.
    pub model: Option<Model>,
    /// On the first objective.
    pub bound: Option<Rational>,
    /// Whether the relaxation leaves nothing out. If it does, its ray may break lemmas that its
    /// solution does not.
    pub is_exact: bool,
    pub has_strict_rows: bool,
}

impl Refined {
    fn without_model(status: Status, bound: Option<Rational>) -> Self {
        Self {
            status,
            model: None,
            bound,
            is_exact: false,
            has_strict_rows: false,
        }
    }
}

/// What the searches of one `check-sat` hand on. Lemmas hold whatever is asserted.
pub struct Learned {
    /// The number of terms that the script itself made.
    script_terms: usize,
    lemmas: Vec<Lemma>,
    /// Each formula's last value.
    truths: FxHashMap<Term, bool>,
}

impl Learned {
    pub fn new(terms: &Terms) -> Self {
        Self {
            script_terms: terms.len(),
            lemmas: Vec::new(),
            truths: FxHashMap::default(),
        }
    }
}

/// What a solution of the relaxation amounts to.
pub struct Reading {
    /// If it makes the assertions true, with the objectives' values that the relaxation has.
    pub model: Option<Model>,
    lemmas: IndexSet<Lemma, FxBuildHasher>,
    truths: FxHashMap<Term, bool>,
}

pub fn read(
    assertions: &[Term],
    objectives: &[(Sense, Term)],
    encoding: &Encoding,
    relaxation: &Relaxation,
    solution: &IndexVec<VarId, Rational>,
    terms: &mut Terms,
) -> Reading {
    let Some(mut candidate) = Candidate::new(encoding, relaxation, solution, terms) else {
        return Reading {
            model: None,
            lemmas: IndexSet::default(),
            truths: FxHashMap::default(),
        };
    };
    let model = candidate.model();
    let truths = candidate.truths();
    let lemmas = candidate.lemmas;
    let is_right = |model: &Model| {
        let mut evaluator = Evaluator::new(model);
        let claims = objectives
            .iter()
            .zip(&relaxation.objectives)
            .map(|(own, it)| (own.1, Value::Number(it.expression.value(solution))));
        let mut claims = assertions
            .iter()
            .map(|&assertion| (assertion, Value::Bool(true)))
            .chain(claims);
        claims.all(|(term, claim)| evaluator.value(term, terms) == Some(claim))
    };
    Reading {
        model: model.filter(is_right),
        lemmas,
        truths,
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
        let Learned {
            script_terms,
            lemmas,
            truths,
        } = learned;
        loop {
            let comments = is_certified.then(|| lemma::write(lemmas, *script_terms, self.terms));
            // The checker numbers the terms afresh, and so must the model that it will be shown.
            if let Some(comments) = &comments {
                self.terms.truncate(*script_terms);
                *lemmas = lemma::read(comments, self.terms);
                truths.clear();
            }
            let encoder = Encoder::new(self.terms, self.stop);
            let encoded = encoder.encode(assertions, objectives, lemmas, |term| {
                truths.get(&term).copied()
            });
            let Some((relaxation, encoding, phases)) = encoded else {
                return Ok(Refined::without_model(Status::Unknown, None));
            };
            if is_certified && !encoding.is_certifiable {
                return Err(self.searcher.refuse_certificate());
            }
            let Outcome {
                status,
                solution,
                bound,
                ..
            } = self
                .searcher
                .search(&relaxation, phases, comments.as_deref(), self.stop)?;
            let Some(solution) = solution else {
                return Ok(Refined::without_model(status, bound));
            };
            let reading = read(
                assertions,
                objectives,
                &encoding,
                &relaxation,
                &solution.values,
                self.terms,
            );
            if reading.model.is_some() {
                let is_exact = encoding.nodes.is_empty();
                let has_strict_rows = relaxation.delta.is_some();
                return Ok(Refined {
                    status,
                    model: reading.model,
                    bound,
                    is_exact,
                    has_strict_rows,
                });
            }
            let (known, count): (IndexSet<_, FxBuildHasher>, _) =
                (lemmas.iter().cloned().collect(), lemmas.len());
            lemmas.extend(
                reading
                    .lemmas
                    .into_iter()
                    .filter(|lemma| !known.contains(lemma)),
            );
            *truths = reading.truths;
            let is_stuck = lemmas.len() == count
                || lemmas
                    .iter()
                    .filter(|it| matches!(it, Lemma::Element(_)))
                    .count()
                    > MAX_ELEMENTS;
            if is_stuck || self.stop.is_due() {
                return Ok(Refined::without_model(Status::Unknown, bound));
            }
        }
    }

    /// With no lemmas and no certificate.
    pub fn search_plainly(&mut self, model: &Relaxation) -> Result<Outcome, Stopped> {
        self.searcher.search(model, Vec::new(), None, self.stop)
    }

    /// The positions of some of `optional` that cannot hold with `fixed`, given that all of them
    /// cannot. It drops ever smaller runs of them, and is minimal unless `deadline` comes first.
    pub fn core(
        &mut self,
        fixed: &[Term],
        optional: &[Term],
        deadline: Instant,
    ) -> Result<Vec<usize>, Stopped> {
        let mut kept = (0..optional.len()).collect::<Vec<_>>();
        let stop = self.stop.child(Some(deadline));
        let mut solver = Solver {
            terms: self.terms,
            searcher: self.searcher,
            stop: &stop,
            is_certified: false,
        };
        for run in std::iter::successors(Some(kept.len().div_ceil(2).max(1)), |&run| {
            (run > 1).then_some(run.div_ceil(2))
        }) {
            let mut start = 0;
            while start < kept.len() && !stop.is_due() {
                let rest = [&kept[..start], &kept[(start + run).min(kept.len())..]].concat();
                let assertions = fixed
                    .iter()
                    .copied()
                    .chain(rest.iter().map(|&at| optional[at]))
                    .collect();
                match solver
                    .solve(&Question {
                        assertions,
                        ..Question::default()
                    })?
                    .status
                {
                    Status::Infeasible => kept = rest,
                    _ => start += run,
                }
            }
        }
        Ok(kept)
    }
}
