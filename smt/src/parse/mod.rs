//! From text to sorted terms.

mod apply;
mod bit_vectors;
mod coerce;
mod declare;
mod elaborate;
mod operators;
pub mod sexp;

use rustc_hash::FxHashMap;

use crate::sort::Sort;
use crate::term::{Term, Terms};

/// What is wrong with a command, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub line: usize,
    pub column: usize,
    pub cause: String,
    pub fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Nothing after it can be read.
    Unreadable,
    Invalid,
    /// It may be valid SMT-LIB.
    Unsupported,
    /// It is valid, but has no answer now.
    Untimely,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<Sort>,
    pub sort: Sort,
}

#[derive(Clone, Debug)]
enum Symbol {
    Declared(usize),
    /// The variables and the body.
    Defined(Vec<Term>, Term),
    /// A datatype's declaration and a constructor's position, and for a selector its field's.
    Constructor(usize, usize),
    Selector(usize, usize, usize),
    /// Its declaration was not supported, so neither is its use.
    Unsupported,
}

/// The names in force, and all terms so far.
#[derive(Clone, Debug, Default)]
pub struct Context {
    pub terms: Terms,
    pub functions: Vec<Function>,
    /// A name may be declared again with other sorts.
    symbols: FxHashMap<String, Vec<Symbol>>,
    /// With the number of parameters.
    sort_names: FxHashMap<String, (usize, Sort)>,
    /// The names in the order of their making, each with whether it is a sort's.
    history: Vec<(String, bool)>,
    variables: usize,
}

impl Context {
    pub fn mark(&self) -> usize {
        self.history.len()
    }

    pub fn forget_since(&mut self, mark: usize) {
        for (name, is_sort) in self.history.drain(mark.min(self.history.len())..).rev() {
            if is_sort {
                self.sort_names.remove(&name);
            } else if self
                .symbols
                .get_mut(&name)
                .is_some_and(|meanings| meanings.pop().is_some() && meanings.is_empty())
            {
                self.symbols.remove(&name);
            }
        }
    }

    /// The positions of the declared functions that are in force.
    pub fn declared(&self) -> Vec<usize> {
        let declared = |symbol: &Symbol| {
            if let Symbol::Declared(function) = symbol {
                Some(*function)
            } else {
                None
            }
        };
        let mut all: Vec<_> = self
            .symbols
            .values()
            .flatten()
            .filter_map(declared)
            .collect();
        all.sort_unstable();
        all
    }

    fn bind(&mut self, name: &str, symbol: Symbol) {
        self.symbols
            .entry(name.to_owned())
            .or_default()
            .push(symbol);
        self.history.push((name.to_owned(), false));
    }

    pub fn bind_unsupported(&mut self, name: &str) {
        self.bind(name, Symbol::Unsupported);
    }
}
