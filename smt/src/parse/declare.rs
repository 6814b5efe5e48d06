//! Sorts, and the commands that make names.

use super::sexp::Sexp;
use super::{Context, Error, Function, Symbol};
use crate::sort::{Constructor, Declaration, Kind, Sort};
use crate::term::{Op, Term};
use crate::value::Value;

pub const WIDEST: usize = 1 << 20;
const LARGEST_SORT: usize = 200;

impl Context {
    pub fn sort(&mut self, sexp: Sexp, parameters: &[&str]) -> Result<Sort, Error> {
        self.nested_sort(sexp, parameters, 0)
    }

    fn nested_sort(
        &mut self,
        sexp: Sexp,
        parameters: &[&str],
        depth: usize,
    ) -> Result<Sort, Error> {
        let too_large = || sexp.error(format!("a sort may have at most {LARGEST_SORT} parts"));
        let members = sexp.members().unwrap_or_else(|| vec![sexp]);
        let (name, rest) = members
            .split_first()
            .ok_or_else(|| sexp.error("expected a sort"))?;
        let name = if depth < LARGEST_SORT {
            name.symbol()?
        } else {
            return Err(too_large());
        };
        if name == "_" {
            return match rest {
                [name, width] if name.name() == Some("BitVec") => match width.numeral(WIDEST)? {
                    0 => Err(width.error("a bit-vector needs a bit")),
                    width => Ok(self.terms.sorts.make(Kind::Bits(width))),
                },
                _ => Err(sexp.unsupported(format_args!("the sort {}", sexp.text()))),
            };
        }
        let parts = rest
            .iter()
            .map(|&part| self.nested_sort(part, parameters, depth + 1))
            .collect::<Result<Vec<_>, _>>()?;
        let sorts = &mut self.terms.sorts;
        let sort = match (
            parameters.iter().position(|&it| it == name),
            self.sort_names.get(name),
            name,
            &parts[..],
        ) {
            (Some(at), _, _, []) => sorts.make(Kind::Parameter(at)),
            (_, Some(&(count, body)), _, _) if count == parts.len() => {
                sorts.substitute(body, &parts)
            }
            (_, Some((count, _)), _, _) => {
                return Err(sexp.error(format!("`{name}` takes {count} sorts")));
            }
            (_, _, "Bool", []) => Sort::BOOL,
            (_, _, "Int", []) => Sort::INT,
            (_, _, "Real", []) => Sort::REAL,
            (_, _, "Unicode" | "Char", []) => Sort::CHARACTER,
            (_, _, "Array", &[index, element]) => sorts.make(Kind::Array(index, element)),
            (_, _, "Set" | "FiniteSet", &[element]) => sorts.make(Kind::Set(element)),
            (
                _,
                _,
                "String" | "RegLan" | "Seq" | "Bag" | "Tuple" | "Relation" | "RoundingMode" | "->",
                _,
            )
            | (_, _, "Float16" | "Float32" | "Float64" | "Float128", _) => {
                return Err(sexp.unsupported(format_args!("the sort {name}")));
            }
            _ => return Err(sexp.error(format!("there is no sort {}", sexp.text()))),
        };
        if sorts.size(sort) > LARGEST_SORT {
            Err(too_large())
        } else {
            Ok(sort)
        }
    }

    fn name_sort(&mut self, name: Sexp, parameters: usize, body: Sort) -> Result<(), Error> {
        let text = name.symbol()?;
        if self.sort_names.contains_key(text) {
            return Err(name.error(format!("the sort `{text}` exists already")));
        }
        self.sort_names.insert(text.to_owned(), (parameters, body));
        self.history.push((text.to_owned(), true));
        Ok(())
    }

    pub fn declare_sort(&mut self, name: Sexp, parameters: usize) -> Result<Sort, Error> {
        let sorts = &mut self.terms.sorts;
        let arguments = (0..parameters)
            .map(|at| sorts.make(Kind::Parameter(at)))
            .collect();
        let sort = sorts.make(Kind::Declared(sorts.declarations.len(), arguments));
        sorts.declarations.push(Declaration {
            name: name.symbol()?.to_owned(),
            parameters,
            constructors: Vec::new(),
        });
        self.name_sort(name, parameters, sort).map(|()| sort)
    }

    pub fn define_sort(&mut self, name: Sexp, parameters: Sexp, body: Sexp) -> Result<(), Error> {
        let parameters = symbols(parameters)?;
        let body = self.sort(body, &parameters)?;
        self.name_sort(name, parameters.len(), body)
    }

    /// Each has its name, the number of its parameters, and its constructors.
    pub fn declare_datatypes(&mut self, types: &[(Sexp, usize, Sexp)]) -> Result<(), Error> {
        let first = self.terms.sorts.declarations.len();
        let sorts = types
            .iter()
            .map(|&(name, count, _)| self.declare_sort(name, count))
            .collect::<Result<Vec<_>, _>>()?;
        for (declaration, &(_, count, body)) in (first..).zip(types) {
            let (parameters, constructors) = match body.list()?[..] {
                [par, parameters, constructors] if par.name() == Some("par") => {
                    (symbols(parameters)?, constructors.list()?)
                }
                _ => (Vec::new(), body.list()?),
            };
            if parameters.len() != count || constructors.is_empty() {
                return Err(body.error(format!("expected constructors, with {count} parameters")));
            }
            for (position, constructor) in constructors.into_iter().enumerate() {
                let members = constructor.members().unwrap_or_else(|| vec![constructor]);
                let name = members.first().unwrap_or(&constructor).symbol()?;
                let mut fields = Vec::new();
                self.bind(name, Symbol::Constructor(declaration, position));
                for field in &members[1..] {
                    let [selector, sort] = field.exactly()?;
                    self.bind(
                        selector.symbol()?,
                        Symbol::Selector(declaration, position, fields.len()),
                    );
                    fields.push((selector.symbol()?.to_owned(), self.sort(sort, &parameters)?));
                    if self.nests(fields[fields.len() - 1].1, first, false) {
                        return Err(sort.unsupported("a datatype that recurs inside another sort"));
                    }
                }
                self.terms.sorts.declarations[declaration]
                    .constructors
                    .push(Constructor {
                        name: name.to_owned(),
                        fields,
                    });
            }
        }
        let empty = sorts
            .into_iter()
            .zip(types)
            .find(|(sort, _)| Value::any(*sort, &mut self.terms.sorts).is_none());
        empty.map_or(Ok(()), |(_, (name, ..))| {
            Err(name.error("this datatype has no finite value"))
        })
    }

    /// Whether a datatype from `first` on is inside an array or a set, or has an argument that
    /// would grow for ever.
    fn nests(&self, sort: Sort, first: usize, is_inside: bool) -> bool {
        let sorts = &self.terms.sorts;
        let kind = &self.terms.sorts[sort];
        let is_growing = |part: &Sort| !sorts[*part].parts().is_empty();
        matches!(kind, Kind::Declared(at, parts) if *at >= first && (is_inside || parts.iter().any(is_growing)))
            || kind.parts().into_iter().any(|part| {
                self.nests(
                    part,
                    first,
                    is_inside || !matches!(kind, Kind::Declared(..)),
                )
            })
    }

    fn must_be_new(&self, name: Sexp, parameters: &[Sort]) -> Result<(), Error> {
        let is_same = |symbol: &Symbol| match symbol {
            Symbol::Declared(function) => self.functions[*function].parameters == parameters,
            Symbol::Defined(variables, _) => variables
                .iter()
                .map(|&it| self.terms[it].sort)
                .eq(parameters.iter().copied()),
            Symbol::Constructor(..) => parameters.is_empty(),
            Symbol::Selector(..) | Symbol::Unsupported => false,
        };
        match self.symbols.get(name.symbol()?) {
            Some(meanings) if meanings.iter().any(is_same) => {
                Err(name.error(format!("`{}` exists already", name.symbol()?)))
            }
            _ => Ok(()),
        }
    }

    pub fn declare_function(
        &mut self,
        name: Sexp,
        parameters: &[Sexp],
        sort: Sexp,
    ) -> Result<(), Error> {
        let parameters = parameters
            .iter()
            .map(|&parameter| self.sort(parameter, &[]))
            .collect::<Result<Vec<_>, _>>()?;
        let sort = self.sort(sort, &[])?;
        self.must_be_new(name, &parameters)?;
        self.bind(name.symbol()?, Symbol::Declared(self.functions.len()));
        self.functions.push(Function {
            name: name.symbol()?.to_owned(),
            parameters,
            sort,
        });
        Ok(())
    }

    pub(super) fn variable(&mut self, sort: Sort) -> Term {
        self.variables += 1;
        self.terms.make(Op::Variable(self.variables), &[], sort)
    }

    pub(super) fn variables<'a>(
        &mut self,
        list: &[Sexp<'a>],
    ) -> Result<Vec<(&'a str, Term)>, Error> {
        let variable = |parameter: &Sexp<'a>| {
            let [name, sort] = parameter.exactly()?;
            self.sort(sort, &[])
                .and_then(|sort| Ok((name.symbol()?, self.variable(sort))))
        };
        list.iter().map(variable).collect()
    }

    pub fn define_function(
        &mut self,
        name: Sexp,
        parameters: &[Sexp],
        sort: Sexp,
        body: Sexp,
    ) -> Result<(), Error> {
        let variables = self.variables(parameters)?;
        let sort = self.sort(sort, &[])?;
        let term = self.term_with(body, &variables)?;
        let term = self.coerce(term, sort, body)?;
        self.name_term(
            name,
            variables.into_iter().map(|variable| variable.1).collect(),
            term,
        )
    }

    pub(super) fn name_term(
        &mut self,
        name: Sexp,
        variables: Vec<Term>,
        body: Term,
    ) -> Result<(), Error> {
        self.must_be_new(
            name,
            &variables
                .iter()
                .map(|&variable| self.terms[variable].sort)
                .collect::<Vec<_>>(),
        )?;
        self.bind(name.symbol()?, Symbol::Defined(variables, body));
        Ok(())
    }
}

fn symbols(list: Sexp<'_>) -> Result<Vec<&str>, Error> {
    list.list()?.into_iter().map(Sexp::symbol).collect()
}
