//! The theories' operators, in terms of the few that [`Op`] has.

use longeron_model::Rational;

use super::sexp::Sexp;
use super::{Context, Error};
use crate::sort::{Kind, LAST_CHARACTER, Sort};
use crate::term::{BitOp, Op, Term};

/// `distinct` compares pairs.
const MAX_DISTINCT: usize = 5000;
const OTHER_THEORIES: [&str; 12] = [
    "str.", "re.", "seq.", "fp.", "set.", "rel.", "bag.", "tuple", "sep", "exp", "^", "iand",
];

impl Context {
    fn all(&mut self, formulas: Vec<Term>) -> Term {
        if let [only] = formulas[..] {
            only
        } else {
            self.terms.formula(Op::And, &formulas)
        }
    }

    fn numbers(&mut self, arguments: &[Term], at: Sexp) -> Result<(Vec<Term>, Sort), Error> {
        let is_real = arguments
            .iter()
            .any(|&argument| self.terms[argument].sort == Sort::REAL);
        let sort = if is_real { Sort::REAL } else { Sort::INT };
        // Z3 counts a formula as 0 or 1.
        let one = self.terms.integer(1);
        let counted: Vec<_> = arguments
            .iter()
            .map(|&it| {
                if self.terms[it].sort == Sort::BOOL {
                    self.terms.count_if(it, one)
                } else {
                    it
                }
            })
            .collect();
        Ok((
            self.coerce_all(&counted, &vec![sort; arguments.len()], at)?,
            sort,
        ))
    }

    fn negated(&mut self, number: Term) -> Term {
        self.terms.fold(
            Op::Scale(-Rational::ONE),
            &[number],
            self.terms[number].sort,
        )
    }

    fn compare(&mut self, name: &str, a: Term, b: Term) -> Term {
        let at_most = self.terms.formula(
            Op::AtMost,
            &if matches!(name, "<=" | ">") {
                [a, b]
            } else {
                [b, a]
            },
        );
        if name.len() == 2 {
            at_most
        } else {
            self.terms.not(at_most)
        }
    }

    fn modulo(&mut self, dividend: Term, divisor: Term) -> Term {
        let quotient = self
            .terms
            .fold(Op::IntegerQuotient, &[dividend, divisor], Sort::INT);
        let zero = self.terms.integer(0);
        let multiple = self
            .terms
            .fold(Op::Product, &[divisor, quotient], Sort::INT);
        let less = self.negated(multiple);
        let remainder = self.terms.fold(Op::Add, &[dividend, less], Sort::INT);
        let free = self.terms.make(Op::ByZero, &[dividend], Sort::INT);
        match self.terms.number(divisor).map(Rational::is_zero) {
            Some(is_zero) => {
                if is_zero {
                    free
                } else {
                    remainder
                }
            }
            None => {
                let is_zero = self.terms.equal(divisor, zero);
                self.terms.ite(is_zero, free, remainder)
            }
        }
    }

    pub(super) fn operator(
        &mut self,
        name: &str,
        arguments: &[Term],
        sort: Option<Sort>,
        at: Sexp,
    ) -> Result<Term, Error> {
        let formulas = |context: &mut Self| {
            context.coerce_all(arguments, &vec![Sort::BOOL; arguments.len()], at)
        };
        Ok(match (name, arguments) {
            ("true" | "false", []) => self.terms.formula(Op::Bool(name == "true"), &[]),
            ("not", [_]) => formulas(self).map(|it| self.terms.not(it[0]))?,
            ("and" | "or", _) => formulas(self).map(|it| {
                self.terms
                    .formula(if name == "or" { Op::Or } else { Op::And }, &it)
            })?,
            ("=>" | "implies", [causes @ .., effect]) if !causes.is_empty() => {
                formulas(self).map(|_| self.terms.implies(causes, *effect))?
            }
            ("xor", [first, rest @ ..]) => formulas(self).map(|_| {
                rest.iter().fold(*first, |sum, &next| {
                    let same = self.terms.equal(sum, next);
                    self.terms.not(same)
                })
            })?,
            ("=" | "iff", [_, _, ..]) => {
                let equations = self
                    .alike(arguments, at)?
                    .windows(2)
                    .map(|pair| self.terms.equal(pair[0], pair[1]))
                    .collect();
                self.all(equations)
            }
            ("distinct", [_, ..]) if arguments.len() <= MAX_DISTINCT => {
                let terms = self.alike(arguments, at)?;
                let mut differences = Vec::new();
                for (&a, &b) in terms
                    .iter()
                    .enumerate()
                    .flat_map(|(at, a)| terms[..at].iter().map(move |b| (a, b)))
                {
                    let same = self.terms.equal(a, b);
                    differences.push(self.terms.not(same));
                }
                self.all(differences)
            }
            ("distinct", [_, ..]) => {
                return Err(
                    at.unsupported(format_args!("`distinct` of more than {MAX_DISTINCT} terms"))
                );
            }
            ("ite" | "if", [condition, branches @ ..]) if branches.len() == 2 => {
                let condition = self.coerce(*condition, Sort::BOOL, at)?;
                let branches = self.alike(branches, at)?;
                self.terms.ite(condition, branches[0], branches[1])
            }
            (
                "+" | "-" | "*" | "/" | "div" | "mod" | "abs" | "<=" | "<" | ">=" | ">" | "to_real"
                | "to_int" | "is_int",
                [_, ..],
            ) => self.arithmetic(name, arguments, at)?,
            ("select" | "store" | "const", [_, ..]) => self.array(name, arguments, sort, at)?,
            _ if name.starts_with("set.") => self.set(name, arguments, sort, at)?,
            _ if name.starts_with("char.") => self.character(name, arguments, at)?,
            (_, [_, ..])
                if name.starts_with("bv")
                    || matches!(name, "concat" | "ubv_to_int" | "sbv_to_int") =>
            {
                self.bit_operator(name, arguments, at)?
            }
            (_, [subject]) if name.starts_with("is-") => self.test(&name[3..], *subject, at)?,
            // Some writers leave the brackets off a negative number.
            (_, [])
                if name
                    .strip_prefix('-')
                    .is_some_and(|rest| rest.starts_with(|it: char| it.is_ascii_digit())) =>
            {
                self.constant(&name[1..], at)
                    .map(|magnitude| self.negated(magnitude))?
            }
            _ => return Err(unknown(name, arguments, at)),
        })
    }

    /// A bit-vector as an integer in two's complement.
    pub fn signed_value(&mut self, word: Term, at: Sexp) -> Result<Term, Error> {
        self.bit_operator("sbv_to_int", &[word], at)
    }

    fn arithmetic(&mut self, name: &str, arguments: &[Term], at: Sexp) -> Result<Term, Error> {
        let (mut numbers, sort) = self.numbers(arguments, at)?;
        let chain = |context: &mut Self, op: Op, sort: Sort| {
            let numbers = context.coerce_all(&numbers, &vec![sort; numbers.len()], at)?;
            Ok(numbers[1..].iter().fold(numbers[0], |left, &right| {
                context.terms.fold(op.clone(), &[left, right], sort)
            }))
        };
        Ok(match (name, &numbers[..]) {
            ("+", _) => self.terms.fold(Op::Add, &numbers, sort),
            ("-", &[only]) => self.negated(only),
            ("-", _) => {
                for number in numbers[1..].iter_mut() {
                    *number = self.negated(*number);
                }
                self.terms.fold(Op::Add, &numbers, sort)
            }
            ("*", _) => chain(self, Op::Product, sort)?,
            ("/", [_, _, ..]) => chain(self, Op::Quotient, Sort::REAL)?,
            ("div", [_, _, ..]) => chain(self, Op::IntegerQuotient, Sort::INT)?,
            ("mod", [_, _]) => self
                .coerce_all(&numbers, &[Sort::INT; 2], at)
                .map(|it| self.modulo(it[0], it[1]))?,
            ("abs", &[only]) => {
                let zero = self.terms.make(Op::Number(Rational::ZERO), &[], sort);
                let opposite = self.negated(only);
                let (is_negative, known) = (
                    self.compare("<", only, zero),
                    self.terms.number(only).map(Rational::is_negative),
                );
                known.map_or_else(
                    || self.terms.ite(is_negative, opposite, only),
                    |it| if it { opposite } else { only },
                )
            }
            ("<=" | "<" | ">=" | ">", [_, _, ..]) => {
                let comparisons = numbers
                    .windows(2)
                    .map(|pair| self.compare(name, pair[0], pair[1]))
                    .collect();
                self.all(comparisons)
            }
            ("to_real", &[only]) => self.coerce(only, Sort::REAL, at)?,
            ("to_int", &[only]) => self.terms.fold(Op::Floor, &[only], Sort::INT),
            ("is_int", &[only]) => {
                let floor = self.terms.fold(Op::Floor, &[only], Sort::INT);
                self.compare("<=", only, floor)
            }
            _ => return Err(unknown(name, arguments, at)),
        })
    }

    fn array(
        &mut self,
        name: &str,
        arguments: &[Term],
        sort: Option<Sort>,
        at: Sexp,
    ) -> Result<Term, Error> {
        let array = if name == "const" {
            sort.unwrap_or(Sort::BOOL)
        } else {
            self.terms[arguments[0]].sort
        };
        let Kind::Array(index, element) = self.terms.sorts[array] else {
            return Err(at.error("expected an array"));
        };
        let (op, sorts, sort) = match name {
            "select" => (Op::Select, &[array, index][..], element),
            "store" => (Op::Store, &[array, index, element][..], array),
            _ => (Op::ConstantArray, &[element][..], array),
        };
        self.coerce_all(arguments, sorts, at)
            .map(|arguments| self.terms.make(op, &arguments, sort))
    }

    fn set(
        &mut self,
        name: &str,
        arguments: &[Term],
        sort: Option<Sort>,
        at: Sexp,
    ) -> Result<Term, Error> {
        let set = match (name, arguments.last().map(|&last| self.terms[last].sort)) {
            ("set.singleton" | "set.range", Some(element)) => {
                self.terms.sorts.make(Kind::Set(element))
            }
            (
                "set.universe" | "set.complement" | "set.choose" | "set.comprehension" | "set.fold",
                _,
            ) => {
                return Err(unknown(name, arguments, at));
            }
            (_, last) => last.or(sort).unwrap_or(Sort::BOOL),
        };
        let Kind::Set(element) = self.terms.sorts[set] else {
            return Err(at.error("expected a set"));
        };
        let empty = self.terms.make(Op::Empty, &[], set);
        let one = self.terms.integer(1);
        let mut combine = |op: Op| {
            let sets = self.coerce_all(arguments, &vec![set; arguments.len()], at)?;
            Ok(sets[1..].iter().fold(sets[0], |left, &right| {
                self.terms.make(op.clone(), &[left, right], set)
            }))
        };
        Ok(match (name, arguments) {
            ("set.empty", []) => empty,
            ("set.union", [_, _, ..]) => combine(Op::Union)?,
            ("set.inter" | "set.intersect", [_, _, ..]) => combine(Op::Intersection)?,
            ("set.minus" | "set.difference", [_, _]) => combine(Op::Difference)?,
            ("set.subset", [_, _]) => {
                combine(Op::Difference).map(|rest| self.terms.equal(rest, empty))?
            }
            ("set.is_empty", &[only]) => self.terms.equal(only, empty),
            ("set.singleton", [_]) => self.terms.make(Op::Singleton, arguments, set),
            ("set.range", [_, _]) => self
                .coerce_all(arguments, &[Sort::INT; 2], at)
                .map(|ends| self.terms.make(Op::Range, &ends, set))?,
            ("set.member" | "set.in", &[member, whole]) => self
                .coerce(member, element, at)
                .map(|it| self.terms.read(whole, it))?,
            ("set.card" | "set.size", [_]) => {
                self.terms.make(Op::Cardinality, arguments, Sort::INT)
            }
            ("set.is_singleton", [_]) => {
                let count = self.terms.make(Op::Cardinality, arguments, Sort::INT);
                self.terms.equal(count, one)
            }
            ("set.insert", [members @ .., whole]) => {
                members.iter().try_fold(*whole, |whole, &member| {
                    let single = self
                        .coerce(member, element, at)
                        .map(|it| self.terms.make(Op::Singleton, &[it], set))?;
                    Ok(self.terms.make(Op::Union, &[single, whole], set))
                })?
            }
            _ => return Err(unknown(name, arguments, at)),
        })
    }

    /// As in Z3, a character has 18 bits.
    fn character(&mut self, name: &str, arguments: &[Term], at: Sexp) -> Result<Term, Error> {
        let bits = self.terms.sorts.make(Kind::Bits(18));
        if name == "char.from_bv" {
            return Err(at.unsupported("`char.from_bv`"));
        }
        let characters = self.coerce_all(arguments, &vec![Sort::CHARACTER; arguments.len()], at)?;
        let codes: Vec<_> = characters
            .iter()
            .map(|&it| self.terms.fold(Op::Scale(Rational::ONE), &[it], Sort::INT))
            .collect();
        match (name, &codes[..]) {
            ("char.<=", &[a, b]) => Ok(self.compare("<=", a, b)),
            ("char.to_int", &[code]) => Ok(code),
            ("char.to_bv", [_]) => Ok(self.terms.make(Op::Bit(BitOp::FromInt), &codes, bits)),
            ("char.is_digit", &[code]) => {
                let [first, last] = ['0', '9'].map(|digit| self.terms.integer(u32::from(digit)));
                self.arithmetic("<=", &[first, code, last], at)
            }
            _ => Err(unknown(name, arguments, at)),
        }
    }

    fn test(&mut self, constructor: &str, subject: Term, at: Sexp) -> Result<Term, Error> {
        let position = self
            .terms
            .sorts
            .constructors(self.terms[subject].sort)
            .iter()
            .position(|it| it.name == constructor);
        let position = position.ok_or_else(|| {
            at.error(format!(
                "`{constructor}` is no constructor of the argument's sort"
            ))
        })?;
        Ok(self.terms.formula(Op::Is(position), &[subject]))
    }

    pub(super) fn indexed(
        &mut self,
        name: &str,
        indices: &[Sexp],
        arguments: &[Term],
        at: Sexp,
    ) -> Result<Term, Error> {
        match (name, indices, arguments) {
            ("is", [constructor], &[subject]) => {
                let name = constructor
                    .members()
                    .and_then(|signature| signature.first().copied())
                    .unwrap_or(*constructor);
                self.test(name.symbol()?, subject, at)
            }
            ("Char" | "char", [code], []) => {
                let hexadecimal = code
                    .word()
                    .and_then(|word| u32::from_str_radix(word.strip_prefix("#x")?, 16).ok());
                let code = hexadecimal.filter(|&it| it <= LAST_CHARACTER).map_or_else(
                    || code.numeral(LAST_CHARACTER as usize),
                    |it| Ok(it as usize),
                )?;
                Ok(self
                    .terms
                    .make(Op::Number((code as u64).into()), &[], Sort::CHARACTER))
            }
            ("divisible", [divisor], [_]) => {
                let divisor = self.term(*divisor)?;
                let zero = self.terms.integer(0);
                let remainder = self.arithmetic("mod", &[arguments[0], divisor], at)?;
                Ok(self.terms.equal(remainder, zero))
            }
            ("at-most" | "at-least" | "pble" | "pbge" | "pbeq", [_, ..], _) => {
                let mut numbers = indices
                    .iter()
                    .map(|&index| self.term(index))
                    .collect::<Result<Vec<_>, _>>()?;
                numbers.extend(
                    name.starts_with("at")
                        .then(|| vec![self.terms.integer(1); arguments.len()])
                        .into_iter()
                        .flatten(),
                );
                let (numbers, formulas) = (
                    self.coerce_all(&numbers, &vec![Sort::INT; numbers.len()], at)?,
                    vec![Sort::BOOL; numbers.len() - 1],
                );
                let parts: Vec<_> = self
                    .coerce_all(arguments, &formulas, at)?
                    .into_iter()
                    .zip(&numbers[1..])
                    .map(|(it, &weight)| self.terms.count_if(it, weight))
                    .collect();
                let sum = self.terms.fold(Op::Add, &parts, Sort::INT);
                Ok(match name {
                    "pbeq" => self.terms.equal(sum, numbers[0]),
                    _ => self.compare(
                        if matches!(name, "at-most" | "pble") {
                            "<="
                        } else {
                            ">="
                        },
                        sum,
                        numbers[0],
                    ),
                })
            }
            _ => self.indexed_bit_operator(name, indices, arguments, at),
        }
    }
}

pub(super) fn unknown(name: &str, arguments: &[Term], at: Sexp) -> Error {
    match arguments.len() {
        _ if OTHER_THEORIES
            .iter()
            .any(|&prefix| name == prefix || prefix.ends_with('.') && name.starts_with(prefix)) =>
        {
            at.unsupported(format_args!("`{name}`"))
        }
        0 => at.error(format!("there is no constant `{name}`")),
        count => at.error(format!(
            "there is no function `{name}` of {count} arguments"
        )),
    }
}
