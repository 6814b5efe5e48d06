//! One `check-sat`: rounds of searching a relaxation and adding the lemmas that its solution breaks.

use std::time::Instant;

use indexmap::IndexSet;
use longeron_core::{Outcome, Status, Stop};
use longeron_model::{IndexVec, Model as Relaxation, Rational, Sense, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::encode::{Encoder, Encoding};
use crate::evaluate::{Evaluator, Model};
use crate::lemma::{self, Lemma};
use crate::refine::Candidate;
use crate::term::{Op, Term, Terms};
use crate::value::Value;

/// Naming ever more elements of sets need not end.
const MOST_ELEMENTS: usize = 400;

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
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub status: Status,
    /// It makes every assertion true.
    pub model: Option<Model>,
    /// On the first objective, and whether solutions come arbitrarily near it without reaching it.
    pub bound: Option<Rational>,
    pub is_infimum: bool,
}

impl Answer {
    pub const UNKNOWN: Self = Self { status: Status::Unknown, model: None, bound: None, is_infimum: false };
}

/// What a solution of the relaxation amounts to.
pub struct Reading {
    /// If it makes the assertions true, with the objectives' values that the relaxation has.
    pub model: Option<Model>,
    lemmas: IndexSet<Lemma, FxBuildHasher>,
    truths: FxHashMap<Term, bool>,
}

pub fn read(
    question: &Question,
    encoding: &Encoding,
    relaxation: &Relaxation,
    solution: &IndexVec<VarId, Rational>,
    terms: &mut Terms,
) -> Reading {
    let Some(mut candidate) = Candidate::new(encoding, relaxation, solution, terms) else {
        return Reading { model: None, lemmas: IndexSet::default(), truths: FxHashMap::default() };
    };
    let (model, truths, lemmas) = (candidate.model(), candidate.truths(), candidate.lemmas);
    let is_right = |model: &Model| {
        let mut evaluator = Evaluator::new(model);
        let claims = question
            .objectives
            .iter()
            .zip(&relaxation.objectives)
            .map(|(own, it)| (own.1, Value::Number(it.expression.value(solution))));
        let mut claims = question.assertions.iter().map(|&assertion| (assertion, Value::Bool(true))).chain(claims);
        claims.all(|(term, claim)| evaluator.value(term, terms) == Some(claim))
    };
    Reading { model: model.filter(is_right), lemmas, truths }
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
        let answer = self.refine(question.clone(), first);
        self.terms.truncate(first);
        answer
    }

    fn refine(&mut self, mut question: Question, first: usize) -> Result<Answer, Stopped> {
        let (mut lemmas, mut truths, mut best) = (Vec::new(), FxHashMap::default(), Answer::UNKNOWN);
        let is_certified = self.is_certified && self.searcher.is_certifying();
        loop {
            let comments = is_certified.then(|| lemma::write(&lemmas, first, self.terms));
            // The checker numbers the terms afresh, and so must the model that it will be shown.
            if let Some(comments) = &comments {
                self.terms.truncate(first);
                (lemmas, truths) = (lemma::read(comments, self.terms), FxHashMap::default());
            }
            let encoder = Encoder::new(self.terms, self.stop);
            let encoded =
                encoder.encode(&question.assertions, &question.objectives, &lemmas, |term| truths.get(&term).copied());
            let Some((relaxation, encoding, phases)) = encoded else { return Ok(best) };
            if is_certified && !encoding.is_certifiable {
                return Err(self.searcher.refuse_certificate());
            }
            let Outcome { status, solution, bound, .. } =
                self.searcher.search(&relaxation, phases, comments.as_deref(), self.stop)?;
            let Some(solution) = solution else {
                return Ok(match (status, best.model.is_some()) {
                    (Status::Infeasible, true) => Answer { is_infimum: true, ..best },
                    (_, true) => Answer { bound: None, ..best },
                    (_, false) => Answer { status, bound, ..best },
                });
            };
            let reading = read(&question, &encoding, &relaxation, &solution.values, self.terms);
            // A ray of the relaxation may break lemmas that its start does not.
            let is_exact = status != Status::Unbounded || encoding.nodes.is_empty();
            if reading.model.is_some() {
                let status = if is_exact { status } else { self.test_ray(&question, &encoding) };
                let is_near_infimum = status == Status::Feasible
                    && !self.stop.is_due()
                    && question.objectives.len() == 1
                    && !is_certified;
                let infimum =
                    is_near_infimum.then(|| self.infimum(relaxation, &solution.values)).transpose()?.flatten();
                best = Answer { status, model: reading.model, bound: infimum.clone().or(bound), is_infimum: false };
                let (Some(infimum), [(sense, objective)]) = (infimum, &question.objectives[..]) else {
                    return Ok(best);
                };
                let limit = self.terms.make(Op::Number(infimum), &[], crate::sort::Sort::REAL);
                let sides = if *sense == Sense::Minimise { [*objective, limit] } else { [limit, *objective] };
                question.assertions.push(self.terms.formula(Op::AtMost, &sides));
                continue;
            }
            let (known, count): (IndexSet<_, FxBuildHasher>, _) = (lemmas.iter().cloned().collect(), lemmas.len());
            lemmas.extend(reading.lemmas.into_iter().filter(|lemma| !known.contains(lemma)));
            truths = reading.truths;
            let is_stuck = lemmas.len() == count
                || lemmas.iter().filter(|it| matches!(it, Lemma::Element(_))).count() > MOST_ELEMENTS;
            if is_stuck || self.stop.is_due() {
                return Ok(Answer { bound: bound.filter(|_| best.model.is_none()), ..best });
            }
        }
    }

    /// An unbounded relaxation proves nothing while its ray can move the arguments of functions. So every pair of
    /// applications gets its lemma, which leaves nothing out if there are only declared functions.
    fn test_ray(&mut self, question: &Question, encoding: &Encoding) -> Status {
        const MOST_APPLICATIONS: usize = 100;
        let applications: Vec<_> =
            encoding.applications.iter().copied().filter(|&it| !self.terms[it].arguments.is_empty()).collect();
        if applications.len() > MOST_APPLICATIONS
            || !applications.iter().all(|&it| matches!(self.terms[it].op, Op::Apply(_)))
            || self.is_certified && self.searcher.is_certifying()
        {
            return Status::Feasible;
        }
        let pairs = applications
            .iter()
            .enumerate()
            .flat_map(|(at, &a)| applications[..at].iter().map(move |&b| Lemma::Congruence(b, a)));
        let lemmas: Vec<_> = pairs.collect();
        let encoded =
            Encoder::new(self.terms, self.stop).encode(&question.assertions, &question.objectives, &lemmas, |_| None);
        let outcome =
            encoded.and_then(|(relaxation, _, phases)| self.searcher.search(&relaxation, phases, None, self.stop).ok());
        if outcome.is_some_and(|outcome| outcome.status == Status::Unbounded) {
            Status::Unbounded
        } else {
            Status::Feasible
        }
    }

    /// The value that the objective approaches with the solution's integers, if a strict inequality keeps it from it.
    fn infimum(
        &mut self,
        mut closure: Relaxation,
        solution: &IndexVec<VarId, Rational>,
    ) -> Result<Option<Rational>, Stopped> {
        if closure.margin.take().is_none() || !closure.congruence.equations.is_empty() {
            return Ok(None);
        }
        for (variable, value) in closure.variables.iter_mut().zip(solution.iter()).filter(|pair| pair.0.is_integer()) {
            (variable.lower, variable.upper) = (Some(value.clone()), Some(value.clone()));
        }
        let outcome = self.searcher.search(&closure, Vec::new(), None, self.stop)?;
        Ok(outcome.bound.filter(|_| outcome.status == Status::Optimal))
    }

    /// The positions of some of `optional` that cannot hold with `fixed`, given that all of them cannot. It drops ever
    /// smaller runs of them, and is minimal unless `deadline` comes first.
    pub fn core(&mut self, fixed: &[Term], optional: &[Term], deadline: Instant) -> Result<Vec<usize>, Stopped> {
        let (mut kept, stop) = ((0..optional.len()).collect::<Vec<_>>(), self.stop.child(Some(deadline)));
        let mut solver = Solver { terms: self.terms, searcher: self.searcher, stop: &stop, is_certified: false };
        for run in
            std::iter::successors(Some(kept.len().div_ceil(2).max(1)), |&run| (run > 1).then_some(run.div_ceil(2)))
        {
            let mut start = 0;
            while start < kept.len() && !stop.is_due() {
                let rest = [&kept[..start], &kept[(start + run).min(kept.len())..]].concat();
                let assertions = fixed.iter().copied().chain(rest.iter().map(|&at| optional[at])).collect();
                match solver.solve(&Question { assertions, objectives: Vec::new() })?.status {
                    Status::Infeasible => kept = rest,
                    _ => start += run,
                }
            }
        }
        Ok(kept)
    }
}
