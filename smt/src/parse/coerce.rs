//! Checks that terms have the sorts that are wanted of them.

use longeron_model::Rational;

use super::sexp::Sexp;
use super::{Context, Error};
use crate::print;
use crate::sort::Sort;
use crate::term::{Op, Term};

impl Context {
    /// An integer may stand where a real is wanted, as every solver allows.
    pub(super) fn coerce(&mut self, term: Term, sort: Sort, at: Sexp) -> Result<Term, Error> {
        match (self.terms[term].sort, sort) {
            (own, _) if own == sort => Ok(term),
            (Sort::INT, Sort::REAL) => Ok(self.terms.fold(Op::Scale(Rational::ONE), &[term], sort)),
            (own, _) => {
                let [own, wanted] = [own, sort].map(|sort| print::sort(sort, &self.terms.sorts));
                Err(at.error(format!("expected {wanted}, found {own}")))
            }
        }
    }

    pub(super) fn coerce_all(
        &mut self,
        terms: &[Term],
        sorts: &[Sort],
        at: Sexp,
    ) -> Result<Vec<Term>, Error> {
        if terms.len() != sorts.len() {
            return Err(at.error(format!(
                "expected {} arguments, found {}",
                sorts.len(),
                terms.len()
            )));
        }
        terms
            .iter()
            .zip(sorts)
            .map(|(&term, &sort)| self.coerce(term, sort, at))
            .collect()
    }

    /// In one sort.
    pub(super) fn alike(&mut self, terms: &[Term], at: Sexp) -> Result<Vec<Term>, Error> {
        let mut sorts = terms.iter().map(|&term| self.terms[term].sort);
        let sort = sorts
            .clone()
            .find(|&sort| sort == Sort::REAL)
            .or(sorts.next())
            .unwrap_or(Sort::BOOL);
        self.coerce_all(terms, &vec![sort; terms.len()], at)
    }
}
