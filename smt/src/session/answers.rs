//! The commands that ask about the last `check-sat`.

use std::time::{Duration, Instant};

use longeron_model::{Rational, Sense};
use longeron_solver::Status;

use super::{Check, Entry, Halt, Means, State};
use crate::evaluate::Evaluator;
use crate::optimise::Optimum;
use crate::parse::sexp::Sexp;
use crate::parse::{Error, Fault};
use crate::print;
use crate::solve::Solver;
use crate::term::{Op, Term, Terms};
use crate::value::Value;

/// A core is shrunk for this long, and this many times as long as the `check-sat` took.
const CORE_TIME: (Duration, u32) = (Duration::from_secs(2), 10);

type Named = (String, Result<Rational, String>);

/// The last `check-sat`, for a program to read.
pub struct Report {
    pub status: Status,
    pub bound: Option<Rational>,
    /// With a model: the objectives, and each declared function's value, as a number or as SMT-LIB.
    pub solution: Option<(Vec<Rational>, Vec<Named>)>,
    /// The failed command that leaves it `unknown`.
    pub withheld_by: Option<Error>,
}

fn untimely(command: Sexp, cause: &str) -> Error {
    Error {
        fault: Fault::Untimely,
        ..command.error(cause)
    }
}

fn bracketed(items: impl Iterator<Item = String>, between: &str) -> String {
    format!("({})", items.collect::<Vec<_>>().join(between))
}

impl State {
    pub(super) fn answer(
        &mut self,
        name: &str,
        arguments: &[Sexp],
        command: Sexp,
        means: Means,
    ) -> Result<String, Halt> {
        let asked = match (name, arguments) {
            ("get-value", [terms]) => terms.list()?,
            ("eval", [term, ..]) => vec![*term],
            ("get-model" | "get-objectives" | "get-assignment", []) => Vec::new(),
            ("get-unsat-core" | "get-unsat-assumptions", []) => {
                return self.core(name == "get-unsat-core", command, means);
            }
            ("get-info", [key]) => return Ok(self.info(key.word().unwrap_or_default())),
            ("get-option", [key]) if key.word() == Some(":print-success") => {
                return Ok(self.prints_success.to_string());
            }
            ("get-option" | "get-proof" | "get-assertions", _) => {
                return Ok("unsupported".to_owned());
            }
            _ => {
                return Err(command
                    .error(format!("there is no command `{name}` with these arguments"))
                    .into());
            }
        };
        let mut asked = asked
            .into_iter()
            .map(|it| Ok((self.context.term(it)?, it.text())))
            .collect::<Result<Vec<_>, Error>>()?;
        let check = self.check.as_ref().filter(|check| check.is_current);
        let Some((check, model)) =
            check.and_then(|check| Some((check, check.answer.model.as_ref()?)))
        else {
            return Err(untimely(
                command,
                "there is no model: the last `check-sat` must be `sat`, with no change since",
            )
            .into());
        };
        match name {
            "get-model" => return Ok(print::model(model, &mut self.context)),
            "get-objectives" => return Ok(check.objectives(&self.context.terms)),
            "get-assignment" => asked = self.named().collect(),
            _ => {}
        }
        let terms = &mut self.context.terms;
        let mut evaluator = Evaluator::new(model);
        let mut lines = Vec::new();
        for (term, text) in asked {
            let value = evaluator
                .value(term, terms)
                .ok_or_else(|| untimely(command, "the value is too large to write"))?;
            let value = print::value(&value, terms[term].sort, &mut terms.sorts);
            if name == "eval" {
                return Ok(value);
            }
            lines.push(format!("({text} {value})"));
        }
        Ok(bracketed(lines.into_iter(), " "))
    }

    fn named(&self) -> impl Iterator<Item = (Term, String)> {
        self.entries.iter().filter_map(|entry| {
            if let Entry::Assertion(term, name) = entry {
                Some((*term, name.clone()?))
            } else {
                None
            }
        })
    }

    fn info(&self, key: &str) -> String {
        let value = match key {
            ":name" => print::string("Longeron"),
            ":version" => print::string(env!("CARGO_PKG_VERSION")),
            ":authors" => print::string("The Longeron project"),
            ":error-behavior" => "continued-execution".to_owned(),
            ":assertion-stack-levels" => self.levels.len().to_string(),
            ":reason-unknown" => "incomplete".to_owned(),
            _ => return "unsupported".to_owned(),
        };
        format!("({key} {value})")
    }

    /// Of the assumptions, and with `has_names` also of the named assertions.
    fn core(&mut self, has_names: bool, command: Sexp, means: Means) -> Result<String, Halt> {
        let check = self
            .check
            .as_ref()
            .filter(|check| check.is_current && check.answer.status == Status::Infeasible);
        let (check, (searcher, stop)) = check.zip(means).ok_or_else(|| {
            untimely(
                command,
                "there is no core: the last `check-sat` must be `unsat`",
            )
        })?;
        let (optional, texts): (Vec<_>, Vec<_>) = self
            .named()
            .filter(|_| has_names)
            .chain(check.assumptions.iter().cloned())
            .unzip();
        let fixed = |entry: &Entry| {
            if let Entry::Assertion(term, name) = entry {
                (name.is_none() || !has_names).then_some(*term)
            } else {
                None
            }
        };
        let (fixed, deadline): (Vec<_>, _) = (
            self.entries.iter().filter_map(fixed).collect(),
            Instant::now() + CORE_TIME.0 + CORE_TIME.1 * check.time,
        );
        let core = Solver {
            terms: &mut self.context.terms,
            searcher,
            stop,
            is_certified: false,
        }
        .core(&fixed, &optional, deadline)?;
        Ok(bracketed(core.into_iter().map(|at| texts[at].clone()), " "))
    }

    pub(super) fn report(&mut self) -> Option<Report> {
        let Check { answer, doubt, .. } = self.check.as_ref()?;
        let context = &mut self.context;
        let mut solution = None;
        if let Some(model) = &answer.model {
            let mut evaluator = Evaluator::new(model);
            let mut number = |term: Term, context: &mut crate::parse::Context| match evaluator
                .value(term, &mut context.terms)
            {
                Some(Value::Number(number)) => Some(number),
                Some(Value::Bool(truth)) => Some(truth.into()),
                _ => None,
            };
            let objectives = answer.values.clone();
            let mut value = |function: usize, context: &mut crate::parse::Context| {
                let own = context.functions[function].clone();
                let constant = own
                    .parameters
                    .is_empty()
                    .then(|| context.terms.make(Op::Apply(function), &[], own.sort));
                (
                    own.name,
                    constant
                        .and_then(|it| number(it, context))
                        .ok_or_else(|| print::body(function, model, context)),
                )
            };
            solution = Some((
                objectives,
                context
                    .declared()
                    .into_iter()
                    .map(|function| value(function, context))
                    .collect(),
            ));
        }
        let withheld_by = doubt
            .as_ref()
            .filter(|it| it.withholds(answer.status))
            .map(|it| it.cause().clone());
        Some(Report {
            status: answer.status,
            bound: answer.bound.clone(),
            solution,
            withheld_by,
        })
    }
}

impl Check {
    fn objectives(&self, terms: &Terms) -> String {
        let line = |(at, label)| format!(" ({label} {})\n", self.optimum(at, terms));
        format!(
            "(objectives\n{})",
            self.labels.iter().enumerate().map(line).collect::<String>()
        )
    }

    /// In Z3's words: `oo` for no limit, `epsilon` for one that is not reached, and an `interval`
    /// if it is not proved.
    fn optimum(&self, at: usize, terms: &Terms) -> String {
        const MINUS_INFINITY: &str = "(* (- 1) oo)";
        let (sense, term) = self.question.objectives[at];
        let number = |number: &Rational| print::number(number, terms[term].sort);
        let value = number(&self.answer.values[at]);
        match (&self.answer.optima[at], sense) {
            (Optimum::Attained, _) => value,
            (Optimum::Approached(limit), Sense::Minimise) => {
                format!("(+ {} epsilon)", number(limit))
            }
            (Optimum::Approached(limit), Sense::Maximise) => {
                format!("(+ {} (* (- 1.0) epsilon))", number(limit))
            }
            (Optimum::Unbounded, Sense::Minimise) => MINUS_INFINITY.to_owned(),
            (Optimum::Unbounded, Sense::Maximise) => "oo".to_owned(),
            (Optimum::Unproved { bound }, Sense::Minimise) => {
                format!(
                    "(interval {} {value})",
                    bound.as_ref().map_or(MINUS_INFINITY.to_owned(), number)
                )
            }
            (Optimum::Unproved { bound }, Sense::Maximise) => {
                format!(
                    "(interval {value} {})",
                    bound.as_ref().map_or("oo".to_owned(), number)
                )
            }
            (Optimum::Undefined, _) => format!("(interval {MINUS_INFINITY} oo)"),
        }
    }
}
