//! A script's state, and its commands.

mod answers;
mod objectives;
mod recovery;

use std::io::BufRead;
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_model::{IndexVec, Model as Relaxation, Rational, Sense, VarId};
use longeron_solver::Status;

pub use answers::Report;
use recovery::Doubt;

use crate::encode::{Encoder, Formulas};
use crate::optimise::{Answer, Priority};
use crate::parse::sexp::{Item, Reader, Sexp};
use crate::parse::{Context, Error};
use crate::rounds;
use crate::solve::{Question, Searcher, Solver, Stopped};
use crate::sort::Sort;
use crate::term::{Op, Term};
use crate::{lemma, print};

const MAX_LEVELS: usize = 1_000_000;

#[derive(Clone, Debug)]
enum Entry {
    /// With its name, if it has one.
    Assertion(Term, Option<String>),
    /// With its label. Soft assertions are parts of the objective of their group.
    Objective(Sense, Term, String),
    Soft(Term, String),
    /// A requirement that could not be read, so that no `sat` may be claimed.
    Lost(Error),
}

/// The last `check-sat`.
struct Check {
    question: Question,
    /// What `get-objectives` calls each objective.
    labels: Vec<String>,
    assumptions: Vec<(Term, String)>,
    answer: Answer,
    time: Duration,
    /// The number of terms then, and whether the assertions are still the same.
    terms: usize,
    is_current: bool,
    doubt: Option<Doubt>,
}

/// What a certificate of a `check-sat`'s relaxation says of the script.
pub struct Audit {
    /// Whether the question has all that the script asks. If not, its first objective may be
    /// another.
    pub is_complete: bool,
    /// Whether its solution makes the assertions true.
    pub holds: bool,
    /// Whether it takes the later objectives in turn, where the script asks for each on its own.
    pub is_boxed: bool,
}

/// What a command gave.
pub enum Verdict {
    /// A line or more of SMT-LIB, or nothing.
    Reply(Option<String>),
    Failure(Error),
    End,
}

pub struct Session<R> {
    reader: Reader<R>,
    state: State,
}

#[derive(Default)]
struct State {
    context: Context,
    entries: Vec<Entry>,
    /// For each `push`: the numbers of entries and of names.
    levels: Vec<(usize, usize)>,
    check: Option<Check>,
    prints_success: bool,
    has_global_names: bool,
    has_exited: bool,
    priority: Priority,
    /// A priority that the script asked for in place of that one.
    refused_priority: Option<Error>,
    /// The first since the last reset.
    failed_level_change: Option<Error>,
}

enum Halt {
    Error(Error),
    Stopped,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Stopped> for Halt {
    fn from(Stopped: Stopped) -> Self {
        Self::Stopped
    }
}

/// The search, unless the script is only being read.
type Means<'a, 'b> = Option<(&'a mut (dyn Searcher + 'b), &'a Stop)>;

impl<R: BufRead> Session<R> {
    pub fn new(input: R) -> Self {
        Self {
            reader: Reader::new(input),
            state: State::default(),
        }
    }

    /// Reads and runs one command. Without a searcher, every `check-sat` is `unknown`.
    pub fn step(&mut self, means: Means) -> Result<Verdict, Stopped> {
        let tree = match if self.state.has_exited {
            Ok(None)
        } else {
            self.reader.next()
        } {
            Ok(Some(tree)) => tree,
            Ok(None) => return Ok(Verdict::End),
            Err(error) => return Ok(Verdict::Failure(error)),
        };
        let command = tree.root();
        let state = &mut self.state;
        let members = command.members().unwrap_or_default();
        let mark = state.context.mark();
        let Some((name, arguments)) = members
            .split_first()
            .and_then(|(name, rest)| Some((name.name()?, rest)))
        else {
            let error = command.error("expected a command in brackets");
            state.add(Entry::Lost(error.clone()));
            return Ok(Verdict::Failure(error));
        };
        let prints_success = state.prints_success;
        match state.run(name, arguments, command, means) {
            Ok(reply) => Ok(Verdict::Reply(reply.or_else(|| {
                (state.prints_success || name == "reset" && prints_success)
                    .then(|| "success".to_owned())
            }))),
            Err(Halt::Stopped) => Err(Stopped),
            Err(Halt::Error(error)) => {
                state.context.forget_since(mark);
                state.recover(name, arguments, &error);
                Ok(Verdict::Failure(error))
            }
        }
    }

    pub fn report(&mut self) -> Option<Report> {
        self.state.report()
    }

    /// Rebuilds the last `check-sat`'s model with the lemmas in a certificate's comments. `check`
    /// returns a solution that the certificate shows. `None` if there is no such model.
    pub fn audit(
        &mut self,
        comments: &str,
        check: impl FnOnce(&Relaxation) -> Option<IndexVec<VarId, Rational>>,
    ) -> Option<Audit> {
        let Check {
            question,
            terms: count,
            doubt,
            ..
        } = self
            .state
            .check
            .as_ref()
            .filter(|check| !matches!(check.doubt, Some(Doubt::WrongLevels(_))))?;
        let terms = &mut self.state.context.terms;
        terms.truncate(*count);
        let lemmas = lemma::read(comments, terms);
        let stop = Stop::default();
        let formulas = Formulas {
            assertions: &question.assertions,
            optional: &[],
            objectives: &question.objectives,
        };
        let mut encoder = Encoder::new(terms, &stop);
        encoder.encode(formulas, &lemmas)?;
        let encoding = &encoder.made;
        let solution = encoding
            .is_certifiable
            .then(|| check(encoding.relaxation()))?;
        let is_model = |solution| {
            let reading = rounds::read(
                formulas.assertions,
                formulas.objectives,
                encoding,
                &solution,
                encoder.terms,
            );
            reading.model.is_some()
        };
        Some(Audit {
            is_complete: doubt.is_none(),
            holds: doubt.is_none() && solution.is_some_and(is_model),
            is_boxed: question.is_boxed(),
        })
    }
}

impl State {
    fn add(&mut self, entry: Entry) {
        self.entries.push(entry);
        if let Some(check) = &mut self.check {
            check.is_current = false;
        }
    }

    fn pop_to(&mut self, (entries, names): (usize, usize)) {
        self.entries.truncate(entries);
        self.context.forget_since(if self.has_global_names {
            usize::MAX
        } else {
            names
        });
        if let Some(check) = &mut self.check {
            check.is_current = false;
        }
    }

    fn run(
        &mut self,
        name: &str,
        arguments: &[Sexp],
        command: Sexp,
        means: Means,
    ) -> Result<Option<String>, Halt> {
        let context = &mut self.context;
        let levels = |count: &[Sexp]| {
            count
                .first()
                .map_or(Ok(1), |count| count.numeral(MAX_LEVELS))
        };
        match (name, arguments) {
            ("set-logic" | "set-info", [_, ..]) => {}
            ("exit", []) => self.has_exited = true,
            ("set-option", [option, rest @ ..]) => return Ok(self.set_option(*option, rest)?),
            ("declare-sort", [name, count @ ..]) if count.len() <= 1 => {
                _ = context
                    .declare_sort(*name, count.first().map_or(Ok(0), |it| it.numeral(100))?)?
            }
            ("define-sort", &[name, parameters, body]) => {
                context.define_sort(name, parameters, body)?
            }
            ("declare-const", &[name, sort]) => context.declare_function(name, &[], sort)?,
            ("declare-fun", &[name, parameters, sort]) => {
                context.declare_function(name, &parameters.list()?, sort)?
            }
            ("define-const", &[name, sort, body]) => {
                context.define_function(name, &[], sort, body)?
            }
            ("define-fun", &[name, parameters, sort, body]) => {
                context.define_function(name, &parameters.list()?, sort, body)?
            }
            ("define-fun-rec" | "define-funs-rec" | "declare-codatatypes", _) => {
                return Err(command.unsupported(format_args!("`{name}`")).into());
            }
            ("declare-datatype", &[name, body]) => {
                let parameters = body
                    .exactly::<3>()
                    .ok()
                    .filter(|parts| parts[0].name() == Some("par"))
                    .and_then(|parts| parts[1].members());
                context.declare_datatypes(&[(name, parameters.map_or(0, |it| it.len()), body)])?;
            }
            ("declare-datatypes", &[heads, bodies])
                if heads.list()?.len() == bodies.list()?.len() =>
            {
                let types = heads
                    .list()?
                    .into_iter()
                    .zip(bodies.list()?)
                    .map(|(head, body)| {
                        head.exactly()
                            .and_then(|[name, count]| Ok((name, count.numeral(100)?, body)))
                    });
                context.declare_datatypes(&types.collect::<Result<Vec<_>, _>>()?)?;
            }
            ("assert", &[formula]) => {
                let attributes = formula
                    .members()
                    .filter(|members| members.first().and_then(|it| it.name()) == Some("!"))
                    .unwrap_or_default();
                let entry = Entry::Assertion(
                    context.formula(formula)?,
                    attribute(&attributes, ":named").map(Sexp::text),
                );
                self.add(entry);
            }
            ("minimize", [term, attributes @ ..]) => {
                self.add_objective(Sense::Minimise, *term, attributes)?
            }
            ("maximize", [term, attributes @ ..]) => {
                self.add_objective(Sense::Maximise, *term, attributes)?
            }
            ("assert-soft", [formula, attributes @ ..]) => self.add_soft(*formula, attributes)?,
            ("push", [] | [_]) => self.levels.extend(std::iter::repeat_n(
                (self.entries.len(), context.mark()),
                levels(arguments)?,
            )),
            ("pop", [] | [_]) => {
                let kept = self
                    .levels
                    .len()
                    .checked_sub(levels(arguments)?)
                    .ok_or_else(|| command.error("there are not that many levels"))?;
                for level in self.levels.split_off(kept).into_iter().take(1) {
                    self.pop_to(level);
                }
            }
            ("reset-assertions", []) => {
                self.levels.clear();
                self.failed_level_change = None;
                self.pop_to((0, 0));
            }
            ("reset", []) => *self = Self::default(),
            ("check-sat", _) => return self.check_sat(arguments, means).map(Some),
            ("check-sat-assuming", [assumptions]) => {
                return self.check_sat(&assumptions.list()?, means).map(Some);
            }
            ("echo", [text]) if matches!(text.item(), Item::Text(_)) => {
                return Ok(Some(text.text()));
            }
            _ => return self.answer(name, arguments, command, means).map(Some),
        }
        Ok(None)
    }

    fn set_option(&mut self, option: Sexp, value: &[Sexp]) -> Result<Option<String>, Error> {
        let name = option.word().unwrap_or_default();
        let value = value.first().map(|value| value.text()).unwrap_or_default();
        let flag = || {
            value
                .parse()
                .map_err(|_| option.error("expected `true` or `false`"))
        };
        match name {
            ":print-success" => self.prints_success = flag()?,
            ":global-declarations" | ":global-decls" => self.has_global_names = flag()?,
            ":produce-models"
            | ":produce-unsat-cores"
            | ":produce-unsat-assumptions"
            | ":produce-assignments"
            | ":incremental" => _ = flag()?,
            ":diagnostic-output-channel" | ":random-seed" | ":verbosity" => {}
            ":opt.priority" if value == "lex" || value == "box" => {
                self.priority = if value == "box" {
                    Priority::Box
                } else {
                    Priority::Lexicographic
                };
                self.refused_priority = None;
            }
            _ => {
                // Solvers spell it in several ways, also inside the value of another option.
                let setting = format!("{} {value}", option.text());
                if setting.to_lowercase().contains("priority") {
                    self.refused_priority = Some(option.unsupported(format_args!("`{setting}`")));
                }
                return Ok(Some("unsupported".to_owned()));
            }
        }
        Ok(None)
    }

    fn check_sat(&mut self, assumptions: &[Sexp], means: Means) -> Result<String, Halt> {
        let assumptions = assumptions
            .iter()
            .map(|&it| Ok((self.context.formula(it)?, it.text())))
            .collect::<Result<Vec<_>, Error>>()?;
        let mut question = Question::default();
        let mut labels = Vec::<String>::new();
        let terms = &mut self.context.terms;
        let mut groups = Vec::new();
        for entry in &self.entries {
            match entry {
                Entry::Assertion(formula, _) => question.assertions.push(*formula),
                Entry::Objective(sense, term, text) => {
                    question.objectives.push((*sense, *term));
                    labels.push(text.clone());
                }
                Entry::Soft(penalty, id) => {
                    match groups.iter().find(|group: &&(_, usize)| group.0 == id) {
                        Some(&(_, at)) => {
                            let parts = [question.objectives[at].1, *penalty];
                            let sort = if parts.iter().any(|&part| terms[part].sort == Sort::REAL) {
                                Sort::REAL
                            } else {
                                Sort::INT
                            };
                            question.objectives[at].1 = terms.make(Op::Add, &parts, sort);
                        }
                        None => {
                            groups.push((id, labels.len()));
                            question.objectives.push((Sense::Minimise, *penalty));
                            labels.push(id.clone());
                        }
                    }
                }
                Entry::Lost(_) => {}
            }
        }
        question.priority = self.priority;
        question
            .assertions
            .extend(assumptions.iter().map(|assumption| assumption.0));
        let began = Instant::now();
        let count = terms.len();
        let mut answer = match means {
            Some((searcher, stop)) => Solver {
                terms,
                searcher,
                stop,
                is_certified: true,
            }
            .solve(&question)?,
            None => Answer::UNKNOWN,
        };
        let doubt = self.doubt(&question);
        if doubt
            .as_ref()
            .is_some_and(|doubt| doubt.withholds(answer.status))
        {
            answer = Answer::UNKNOWN;
        }
        let reply = if answer.model.is_some() {
            "sat"
        } else if answer.status == Status::Infeasible {
            "unsat"
        } else {
            "unknown"
        };
        self.check = Some(Check {
            question,
            labels,
            assumptions,
            answer,
            time: began.elapsed(),
            terms: count,
            is_current: true,
            doubt,
        });
        Ok(reply.to_owned())
    }
}

fn attribute<'a>(attributes: &[Sexp<'a>], keyword: &str) -> Option<Sexp<'a>> {
    attributes
        .windows(2)
        .find(|pair| pair[0].word() == Some(keyword))
        .map(|pair| pair[1])
}

impl Error {
    /// As a script's response.
    pub fn response(&self, file: &str) -> String {
        format!(
            "(error {})",
            print::string(&format!(
                "{file}:{}:{}: {}",
                self.line, self.column, self.cause
            ))
        )
    }
}
