//! Applies a name to its arguments, and chooses among its meanings if it has several.

use super::sexp::Sexp;
use super::{Context, Error, Symbol};
use crate::sort::{Kind, Sort};
use crate::term::{Op, Term};

impl Context {
    pub(super) fn apply(&mut self, head: Sexp, arguments: &[Term]) -> Result<Term, Error> {
        let (identifier, sort) = match head.members().as_deref() {
            Some(&[word, identifier, sort]) if word.name() == Some("as") => {
                (identifier, Some(self.sort(sort, &[])?))
            }
            _ => (head, None),
        };
        let term = match (
            identifier.members().as_deref(),
            identifier
                .name()
                .and_then(|name| self.symbols.get(name))
                .cloned(),
        ) {
            (Some([mark, name, indices @ ..]), _) if mark.name() == Some("_") => {
                self.indexed(name.symbol()?, indices, arguments, head)
            }
            (_, Some(meanings)) => self.apply_overloaded(meanings, arguments, sort, head),
            _ => self.operator(identifier.symbol()?, arguments, sort, head),
        }?;
        sort.map_or(Ok(term), |sort| self.coerce(term, sort, head))
    }

    /// A meaning that takes the arguments as they are comes before one that takes integers for
    /// reals, and otherwise the latest comes first.
    fn apply_overloaded(
        &mut self,
        mut meanings: Vec<Symbol>,
        arguments: &[Term],
        sort: Option<Sort>,
        at: Sexp,
    ) -> Result<Term, Error> {
        let sorts = |terms: &[Term]| {
            terms
                .iter()
                .map(|&term| self.terms[term].sort)
                .collect::<Vec<_>>()
        };
        meanings.reverse();
        meanings.sort_by_key(|symbol| match symbol {
            Symbol::Declared(function) => self.functions[*function].parameters != sorts(arguments),
            Symbol::Defined(variables, _) => sorts(variables) != sorts(arguments),
            Symbol::Constructor(..) | Symbol::Selector(..) => false,
            Symbol::Unsupported => true,
        });
        let mut first_error = None;
        for symbol in &meanings {
            match self.apply_symbol(symbol, arguments, sort, at) {
                Ok(term) => return Ok(term),
                // Its sorts are not known, so it may be the one that is meant.
                Err(error) if matches!(symbol, Symbol::Unsupported) => return Err(error),
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        Err(first_error.expect("a name has a meaning"))
    }

    fn apply_symbol(
        &mut self,
        symbol: &Symbol,
        arguments: &[Term],
        sort: Option<Sort>,
        at: Sexp,
    ) -> Result<Term, Error> {
        match *symbol {
            Symbol::Unsupported => {
                Err(at.unsupported(format_args!("the declaration of `{}`", at.text())))
            }
            Symbol::Declared(function) => {
                let arguments =
                    self.coerce_all(arguments, &self.functions[function].parameters.clone(), at)?;
                Ok(self.terms.make(
                    Op::Apply(function),
                    &arguments,
                    self.functions[function].sort,
                ))
            }
            Symbol::Defined(ref variables, body) => {
                let arguments = self.coerce_all(
                    arguments,
                    &variables
                        .iter()
                        .map(|&it| self.terms[it].sort)
                        .collect::<Vec<_>>(),
                    at,
                )?;
                let values: Vec<_> = variables.iter().copied().zip(arguments).collect();
                Ok(if values.is_empty() {
                    body
                } else {
                    self.terms.substitute(body, &values)
                })
            }
            Symbol::Constructor(declaration, position) => {
                let sorts = &self.terms.sorts;
                let own = &sorts.declarations[declaration];
                let given = sort.map(|sort| sorts[sort].parts()).unwrap_or_default();
                let mut inferred: Vec<_> = (0..own.parameters)
                    .map(|at| given.get(at).copied())
                    .collect();
                let fields = own.constructors[position].fields.iter().zip(arguments);
                for (field, &argument) in fields {
                    sorts.infer(field.1, self.terms[argument].sort, &mut inferred)
                }
                let inferred = inferred
                    .into_iter()
                    .collect::<Option<_>>()
                    .ok_or_else(|| at.error("give this constructor's sort with `as`"))?;
                let made = self.terms.sorts.make(Kind::Declared(declaration, inferred));
                let fields = self.terms.sorts.fields(made, position);
                let arguments = self.coerce_all(arguments, &fields, at)?;
                let term = self.terms.make(Op::Construct(position), &arguments, made);
                self.coerce(term, sort.unwrap_or(made), at)
            }
            Symbol::Selector(declaration, position, field) => {
                match arguments
                    .iter()
                    .map(|&it| self.terms[it].sort)
                    .collect::<Vec<_>>()[..]
                {
                    [sort] if matches!(self.terms.sorts[sort], Kind::Declared(own, _) if own == declaration) =>
                    {
                        let sort = self.terms.sorts.fields(sort, position)[field];
                        Ok(self.terms.make(Op::Field(position, field), arguments, sort))
                    }
                    _ => Err(at.error(format!(
                        "expected one {}",
                        self.terms.sorts.declarations[declaration].name
                    ))),
                }
            }
        }
    }
}
