//! Rounds of searching a relaxation and adding the lemmas that its solution breaks. They share one
//! solver, so each begins with what the last has learned.

use indexmap::IndexSet;
use longeron_model::{IndexVec, Lit, Rational, Sense, VarId};
use longeron_solver::Status;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::encode::{Encoder, Encoding, Formulas};
use crate::evaluate::{Evaluator, Model};
use crate::lemma::{self, Lemma};
use crate::refine::Candidate;
use crate::solve::{Searcher, Solver, Stopped};
use crate::term::{Term, Terms};
use crate::value::Value;
use longeron_kernel::Stop;

/// Naming ever more elements of sets need not end.
const MAX_ELEMENTS: usize = 400;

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
    /// If it is infeasible: the positions of optional formulas with which it is.
    pub core: Vec<usize>,
}

impl Refined {
    fn without_model(status: Status, bound: Option<Rational>) -> Self {
        Self {
            status,
            model: None,
            bound,
            is_exact: false,
            has_strict_rows: false,
            core: Vec::new(),
        }
    }
}

/// What the searches of one `check-sat` hand on. Lemmas hold whatever is asserted.
pub struct Learned {
    /// The number of terms that the script itself made.
    script_terms: usize,
    lemmas: IndexSet<Lemma, FxBuildHasher>,
    /// Each formula's last value.
    truths: FxHashMap<Term, bool>,
}

impl Learned {
    pub fn new(terms: &Terms) -> Self {
        Self {
            script_terms: terms.len(),
            lemmas: IndexSet::default(),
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
    solution: &IndexVec<VarId, Rational>,
    terms: &mut Terms,
) -> Reading {
    let Some(mut candidate) = Candidate::new(encoding, solution, terms) else {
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
            .zip(&encoding.relaxation().objectives)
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

pub struct Rounds<'a> {
    /// It is absent only while it is being replaced.
    encoder: Option<Encoder<'a>>,
    /// One for each optional formula, once the formulas are encoded.
    literals: Option<Vec<Lit>>,
    /// The lemmas that have been found since.
    waiting: Vec<Lemma>,
    searcher: &'a mut dyn Searcher,
    stop: &'a Stop,
    formulas: Formulas<'a>,
    learned: &'a mut Learned,
    is_certified: bool,
}

impl<'a> Rounds<'a> {
    pub fn new(
        solver: &'a mut Solver,
        formulas: Formulas<'a>,
        learned: &'a mut Learned,
        is_certified: bool,
    ) -> Self {
        Self {
            encoder: Some(Encoder::new(solver.terms, solver.stop)),
            literals: None,
            waiting: Vec::new(),
            searcher: solver.searcher,
            stop: solver.stop,
            formulas,
            learned,
            is_certified,
        }
    }

    /// Searches until a solution of the relaxation is a model of the assertions and the optional
    /// formulas at these positions, or there is none.
    pub fn run(&mut self, assumed: &[usize]) -> Result<Refined, Stopped> {
        let mut assertions = self.formulas.assertions.to_vec();
        assertions.extend(assumed.iter().map(|&at| self.formulas.optional[at]));
        loop {
            let comments = self.is_certified.then(|| self.renumber());
            self.encode();
            let (Some(encoder), Some(literals)) = (&mut self.encoder, &self.literals) else {
                return Ok(Refined::without_model(Status::Unknown, None));
            };
            if self.is_certified && !encoder.made.is_certifiable {
                return Err(self.searcher.refuse_certificate());
            }
            let assumptions: Vec<_> = assumed.iter().map(|&at| literals[at]).collect();
            let phases = encoder.phases(|term| self.learned.truths.get(&term).copied());
            let solver = &mut encoder.made.emitted.solver;
            let outcome = self.searcher.search(
                solver,
                &assumptions,
                phases,
                comments.as_deref(),
                self.stop,
            )?;
            let Some(solution) = outcome.solution else {
                let is_blamed = |&at: &usize| outcome.core.contains(&literals[at]);
                return Ok(Refined {
                    core: assumed.iter().copied().filter(is_blamed).collect(),
                    ..Refined::without_model(outcome.status, outcome.bound)
                });
            };
            let encoding = &encoder.made;
            let reading = read(
                &assertions,
                self.formulas.objectives,
                encoding,
                &solution.values,
                encoder.terms,
            );
            if reading.model.is_some() {
                return Ok(Refined {
                    model: reading.model,
                    is_exact: encoding.nodes.is_empty(),
                    has_strict_rows: encoding.relaxation().delta.is_some(),
                    ..Refined::without_model(outcome.status, outcome.bound)
                });
            }
            if !self.learn(reading) || self.stop.is_due() {
                return Ok(Refined::without_model(Status::Unknown, outcome.bound));
            }
        }
    }

    /// Gives the lemmas as a certificate's comments. The checker numbers the terms afresh from
    /// those, and so must the model that it will be shown.
    fn renumber(&mut self) -> String {
        let terms = &mut *self.encoder.as_mut().expect("there is an encoder").terms;
        let learned = &mut *self.learned;
        let comments = lemma::write(&learned.lemmas, learned.script_terms, terms);
        terms.truncate(learned.script_terms);
        learned.lemmas = lemma::read(&comments, terms).into_iter().collect();
        learned.truths.clear();
        self.literals = None;
        comments
    }

    /// Brings the solver up to date. It leaves no literals if it cannot.
    fn encode(&mut self) {
        let mut encoder = self.encoder.take().expect("there is an encoder");
        let waiting = std::mem::take(&mut self.waiting);
        if self.literals.is_none() || !waiting.is_empty() && !encoder.can_extend(&waiting) {
            encoder = encoder.afresh();
            let lemmas: Vec<_> = self.learned.lemmas.iter().cloned().collect();
            self.literals = encoder.encode(self.formulas, &lemmas);
        } else if !waiting.is_empty() && encoder.extend(&waiting).is_none() {
            self.literals = None;
        }
        self.encoder = Some(encoder);
    }

    /// Says whether another round can get further.
    fn learn(&mut self, reading: Reading) -> bool {
        let learned = &mut *self.learned;
        for lemma in reading.lemmas {
            if learned.lemmas.insert(lemma.clone()) {
                self.waiting.push(lemma);
            }
        }
        learned.truths = reading.truths;
        let elements = learned
            .lemmas
            .iter()
            .filter(|lemma| matches!(lemma, Lemma::Element(_)));
        !self.waiting.is_empty() && elements.count() <= MAX_ELEMENTS
    }
}
