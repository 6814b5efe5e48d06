//! Terms from S-expressions. The work waits on a stack of its own, so a term may be as deep as
//! memory allows.

use dashu_int::UBig;
use longeron_model::Rational;
use rustc_hash::FxHashMap;

use super::declare::WIDEST;
use super::sexp::{Item, Sexp};
use super::{Context, Error, Symbol};
use crate::sort::{Kind, Sort};
use crate::term::{Op, Term};

const MAX_DIGITS: usize = 100_000;

enum Task<'a> {
    Read(Sexp<'a>),
    /// These take the last results: the arguments, the values of the names, and the term with the
    /// attributes.
    Apply(Sexp<'a>, usize),
    Bind(Vec<&'a str>),
    Annotate(Vec<Sexp<'a>>),
    Unbind(Vec<&'a str>),
    /// The subject is the last result, with one for each earlier case before it.
    Match(Sexp<'a>, Vec<Sexp<'a>>, Vec<Term>, Option<Term>),
    /// A set operator with its function's variable. The function's body and the set are the last
    /// results.
    Comprehend(Sexp<'a>, Term),
}

#[derive(Default)]
struct Work<'a> {
    tasks: Vec<Task<'a>>,
    results: Vec<Term>,
    locals: FxHashMap<&'a str, Vec<Term>>,
}

impl<'a> Work<'a> {
    fn take(&mut self, count: usize) -> Vec<Term> {
        self.results.split_off(self.results.len() - count)
    }

    /// Reads the body next, with these names bound.
    fn read_with(&mut self, names: &[(&'a str, Term)], body: Sexp<'a>) {
        for &(name, term) in names.iter() {
            self.locals.entry(name).or_default().push(term);
        }
        self.tasks.extend([
            Task::Unbind(names.iter().map(|name| name.0).collect()),
            Task::Read(body),
        ]);
    }
}

impl Context {
    pub fn term(&mut self, sexp: Sexp) -> Result<Term, Error> {
        self.term_with(sexp, &[])
    }

    pub fn formula(&mut self, sexp: Sexp) -> Result<Term, Error> {
        self.term(sexp)
            .and_then(|term| self.coerce(term, Sort::BOOL, sexp))
    }

    pub(super) fn term_with<'a>(
        &mut self,
        sexp: Sexp<'a>,
        variables: &[(&'a str, Term)],
    ) -> Result<Term, Error> {
        let mut work = Work::default();
        work.read_with(variables, sexp);
        while let Some(task) = work.tasks.pop() {
            match task {
                Task::Read(sexp) => self.read(sexp, &mut work)?,
                Task::Apply(head, count) => {
                    let arguments = work.take(count);
                    work.results.push(self.apply(head, &arguments)?);
                }
                Task::Bind(names) => {
                    let values = work.take(names.len());
                    for (name, value) in names.into_iter().zip(values) {
                        work.locals.entry(name).or_default().push(value);
                    }
                }
                Task::Unbind(names) => {
                    for name in names {
                        if let Some(values) = work.locals.get_mut(name) {
                            values.pop();
                        }
                    }
                }
                Task::Annotate(attributes) => {
                    for pair in attributes
                        .windows(2)
                        .filter(|pair| pair[0].word() == Some(":named"))
                    {
                        self.name_term(pair[1], Vec::new(), work.results[work.results.len() - 1])?;
                    }
                }
                Task::Match(whole, cases, conditions, subject) => {
                    self.next_case(whole, cases, conditions, subject, &mut work)?
                }
                Task::Comprehend(head, variable) => {
                    let set = work.take(1)[0];
                    let body = work.take(1)[0];
                    work.results
                        .push(self.comprehend(head, variable, body, set)?);
                }
            }
        }
        Ok(work.results[0])
    }

    fn read<'a>(&mut self, sexp: Sexp<'a>, work: &mut Work<'a>) -> Result<(), Error> {
        let members = match sexp.item() {
            Item::Symbol(name) => {
                let local = work
                    .locals
                    .get(&**name)
                    .and_then(|values| values.last().copied());
                return local
                    .map_or_else(|| self.apply(sexp, &[]), Ok)
                    .map(|term| work.results.push(term));
            }
            Item::Word(word) => {
                return self
                    .constant(word, sexp)
                    .map(|term| work.results.push(term));
            }
            Item::Text(_) => return Err(sexp.unsupported("a string")),
            Item::List(_) => sexp.list()?,
        };
        match (members.first().and_then(|head| head.name()), &members[..]) {
            (Some("_" | "as"), _) => work.results.push(self.apply(sexp, &[])?),
            (Some("let"), &[_, bindings, body]) => {
                let pairs = bindings
                    .list()?
                    .into_iter()
                    .map(Sexp::exactly)
                    .collect::<Result<Vec<[Sexp; 2]>, _>>()?;
                let names = pairs
                    .iter()
                    .map(|pair| pair[0].symbol())
                    .collect::<Result<Vec<_>, _>>()?;
                work.tasks.extend([
                    Task::Unbind(names.clone()),
                    Task::Read(body),
                    Task::Bind(names),
                ]);
                work.tasks
                    .extend(pairs.into_iter().rev().map(|pair| Task::Read(pair[1])));
            }
            (Some("!"), [_, term, attributes @ ..]) => work
                .tasks
                .extend([Task::Annotate(attributes.to_vec()), Task::Read(*term)]),
            (Some("match"), &[_, subject, cases]) => {
                work.tasks.extend([
                    Task::Match(sexp, cases.list()?, Vec::new(), None),
                    Task::Read(subject),
                ]);
            }
            (Some("forall" | "exists"), _) => return Err(sexp.unsupported("a quantifier")),
            (Some("lambda"), _) => {
                return Err(sexp.unsupported("a lambda outside `set.map` and `set.filter`"));
            }
            (Some("set.map" | "set.filter"), &[head, function, set]) => {
                self.read_comprehension(head, function, set, work)?
            }
            (_, [head, arguments @ ..])
                if !arguments.is_empty() || matches!(head.name(), Some("and" | "or")) =>
            {
                work.tasks.push(Task::Apply(*head, arguments.len()));
                work.tasks
                    .extend(arguments.iter().rev().map(|&argument| Task::Read(argument)));
            }
            _ => return Err(sexp.error("expected a function with its arguments")),
        }
        Ok(())
    }

    fn read_comprehension<'a>(
        &mut self,
        head: Sexp<'a>,
        function: Sexp<'a>,
        set: Sexp<'a>,
        work: &mut Work<'a>,
    ) -> Result<(), Error> {
        let wrong = || function.error("expected a function of one argument");
        if let Some([lambda, parameters, body]) = function
            .exactly()
            .ok()
            .filter(|parts| parts[0].name() == Some("lambda"))
        {
            let [variable] = self.variables(&parameters.list()?)?[..] else {
                return Err(lambda.error("expected one parameter"));
            };
            work.tasks
                .extend([Task::Comprehend(head, variable.1), Task::Read(set)]);
            work.read_with(&[variable], body);
            return Ok(());
        }
        let parameters = match self
            .symbols
            .get(function.symbol()?)
            .and_then(|meanings| meanings.last())
        {
            Some(Symbol::Declared(at)) => self.functions[*at].parameters.clone(),
            Some(Symbol::Defined(variables, _)) => variables
                .iter()
                .map(|&variable| self.terms[variable].sort)
                .collect(),
            _ => return Err(wrong()),
        };
        let variable = self.variable(*parameters.first().ok_or_else(wrong)?);
        work.results.push(self.apply(function, &[variable])?);
        work.tasks
            .extend([Task::Comprehend(head, variable), Task::Read(set)]);
        Ok(())
    }

    fn comprehend(
        &mut self,
        head: Sexp,
        variable: Term,
        body: Term,
        set: Term,
    ) -> Result<Term, Error> {
        let [source, image] =
            [variable, body].map(|term| self.terms.sorts.make(Kind::Set(self.terms[term].sort)));
        let set = self.coerce(set, source, head)?;
        Ok(match head.name() {
            Some("set.map") => self.terms.make(Op::Map(variable, body), &[set], image),
            _ => self
                .coerce(body, Sort::BOOL, head)
                .map(|body| self.terms.make(Op::Filter(variable, body), &[set], source))?,
        })
    }

    fn next_case<'a>(
        &mut self,
        whole: Sexp<'a>,
        cases: Vec<Sexp<'a>>,
        mut conditions: Vec<Term>,
        subject: Option<Term>,
        work: &mut Work<'a>,
    ) -> Result<(), Error> {
        let subject = subject.unwrap_or_else(|| work.take(1)[0]);
        let sort = self.terms[subject].sort;
        let Some(case) = cases.get(conditions.len()) else {
            let covers = |op: Op| conditions.iter().any(|&it| self.terms[it].op == op);
            let count = self.terms.sorts.constructors(sort).len();
            if count == 0 || !covers(Op::Bool(true)) && !(0..count).all(|at| covers(Op::Is(at))) {
                return Err(whole.error("the cases must cover a datatype"));
            }
            let bodies = self.alike(&work.take(conditions.len()), whole)?;
            let cases = conditions.into_iter().zip(bodies).rev();
            work.results.extend(
                cases
                    .reduce(|(_, rest), (condition, body)| {
                        (condition, self.terms.ite(condition, body, rest))
                    })
                    .map(|it| it.1),
            );
            return Ok(());
        };
        let [pattern, body] = case.exactly()?;
        let parts = pattern.members().unwrap_or_else(|| vec![pattern]);
        let name = parts.first().unwrap_or(&pattern).symbol()?;
        let (condition, names) = match self
            .terms
            .sorts
            .constructors(sort)
            .iter()
            .position(|it| it.name == name)
        {
            None if parts.len() == 1 => (
                self.terms.formula(Op::Bool(true), &[]),
                vec![(name, subject)],
            ),
            Some(at) if self.terms.sorts.fields(sort, at).len() == parts.len() - 1 => {
                let fields = self
                    .terms
                    .sorts
                    .fields(sort, at)
                    .into_iter()
                    .enumerate()
                    .zip(&parts[1..]);
                let names = fields.map(|((field, sort), name)| {
                    Ok((
                        name.symbol()?,
                        self.terms.make(Op::Field(at, field), &[subject], sort),
                    ))
                });
                let names = names.collect::<Result<Vec<_>, Error>>()?;
                (self.terms.formula(Op::Is(at), &[subject]), names)
            }
            _ => {
                return Err(pattern.error(
                    "this is no constructor of the subject's sort, with a name for each field",
                ));
            }
        };
        conditions.push(condition);
        work.tasks
            .push(Task::Match(whole, cases, conditions, Some(subject)));
        work.read_with(&names, body);
        Ok(())
    }

    pub(super) fn constant(&mut self, word: &str, at: Sexp) -> Result<Term, Error> {
        let wrong = || at.error(format!("`{word}` is not a constant"));
        if word.len() > MAX_DIGITS.max(if word.starts_with("#b") { WIDEST } else { 0 }) {
            return Err(at.error(format!("a constant may have at most {MAX_DIGITS} digits")));
        }
        let digits = |text: &str, radix| {
            text.chars()
                .all(|it| it.is_digit(radix))
                .then(|| UBig::from_str_radix(text, radix).ok())
                .flatten()
        };
        for (prefix, bits) in [("#b", 1), ("#x", 4)] {
            if let Some(text) = word.strip_prefix(prefix) {
                return Ok(self.terms.bits(
                    digits(text, 1 << bits).ok_or_else(wrong)?,
                    bits * text.len(),
                ));
            }
        }
        let (whole, fraction) = word.split_once('.').unwrap_or((word, ""));
        let value = Rational::from(digits(&format!("{whole}{fraction}"), 10).ok_or_else(wrong)?)
            / Rational::from(UBig::from(10_u8).pow(fraction.len()));
        Ok(self.terms.make(
            Op::Number(value),
            &[],
            if word.contains('.') {
                Sort::REAL
            } else {
                Sort::INT
            },
        ))
    }
}
