//! Decides sets of parts, on one solver for as many of them as it can.
//!
//! A part that consists of plain rows, or is a bound, gets a *selector*: a 0-1 variable that its
//! rows take as their indicator. To leave it out is then to assume that its selector is 0, so the
//! solver keeps what it has learned, and a core leaves out many parts at once. A task or an atom
//! has no indicator. Leaving one out takes a new solver.

use longeron_kernel::Side;
use longeron_kernel::shrink::Trial;
use longeron_model::{Lit, OriginId, Rational, Row, Variable};
use longeron_solver::{Outcome, Settings, Solver, Status};
use longeron_theories::Standard;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::parts::{Part, Parts};
use crate::restriction::Restriction;

pub(crate) fn decide(solver: &mut Solver, assumptions: &[Lit], settings: &Settings) -> Outcome {
    solver.solve(assumptions, &Standard::default(), settings, &mut |_| {})
}

/// A solver for some parts.
#[derive(Default)]
struct Base {
    solver: Solver,
    /// The parts without a selector, sorted.
    fixed: Vec<Part>,
    selectors: Vec<(Part, Lit)>,
}

pub(crate) struct Trials<'a> {
    index: &'a Parts<'a>,
    /// The requirements that have atoms or indicators of their own.
    without_selector: FxHashSet<OriginId>,
    base: Option<Base>,
}

impl<'a> Trials<'a> {
    pub fn new(index: &'a Parts<'a>) -> Self {
        let model = index.model;
        let indicator_rows = model.rows().iter().filter(|row| row.indicator.is_some());
        let mut without_selector: FxHashSet<_> =
            indicator_rows.filter_map(|row| row.origin).collect();
        without_selector.extend(model.memberships.iter().filter_map(|atom| atom.origin));
        without_selector.extend(model.distincts.iter().map(|atom| atom.origin));
        Self {
            index,
            without_selector,
            base: None,
        }
    }

    fn has_selector(&self, part: Part) -> bool {
        match part {
            Part::Rows(origin) => !self.without_selector.contains(&origin),
            Part::Task(..) | Part::TimedTask(..) => false,
            Part::Bound(..) => true,
        }
    }

    pub fn refute(&mut self, parts: &[Part], settings: &Settings) -> bool {
        matches!(
            self.test(parts, settings),
            Trial::Conflict | Trial::ConflictAmong(_)
        )
    }

    pub fn test(&mut self, parts: &[Part], settings: &Settings) -> Trial {
        let (selected, mut fixed): (Vec<_>, Vec<_>) =
            parts.iter().partition(|&&part| self.has_selector(part));
        let selected = FxHashSet::from_iter(selected);
        fixed.sort_unstable();
        let base = match self.base.take() {
            Some(base) if base.serves(&fixed, &selected) => base,
            _ => self.new_base(parts, fixed),
        };
        let base = self.base.insert(base);
        let assumption = |&(part, selector): &(Part, Lit)| {
            if selected.contains(&part) {
                selector
            } else {
                !selector
            }
        };
        let assumptions: Vec<_> = base.selectors.iter().map(assumption).collect();
        let outcome = decide(&mut base.solver, &assumptions, settings);
        match outcome.status {
            Status::Infeasible => {
                // A selector at 0 only takes rows away, so a core holds without it.
                let core = FxHashSet::from_iter(outcome.core);
                let blameless = base
                    .selectors
                    .iter()
                    .filter(|(_, selector)| !core.contains(selector));
                let blameless: FxHashSet<_> = blameless.map(|&(part, _)| part).collect();
                Trial::ConflictAmong(parts.iter().map(|part| !blameless.contains(part)).collect())
            }
            Status::Unknown => Trial::Undecided,
            _ => Trial::Consistent,
        }
    }

    fn new_base(&self, parts: &[Part], fixed: Vec<Part>) -> Base {
        let Restriction { model, rows, live } = self.index.restriction(parts);
        let mut solver = Solver::new(model);
        let with_selector = parts.iter().filter(|&&part| self.has_selector(part));
        let selectors: Vec<(Part, Lit)> = with_selector
            .map(|&part| (part, solver.add_variable(Variable::binary()).into()))
            .collect();
        let by_part: FxHashMap<_, _> = selectors.iter().copied().collect();
        for row in rows {
            let selector = row
                .origin
                .and_then(|origin| by_part.get(&Part::Rows(origin)));
            solver.add_row(Row {
                indicator: selector.copied().or(row.indicator),
                ..row
            });
        }
        for &(part, selector) in &selectors {
            if let Part::Bound(var, side) = part {
                let variable = &self.index.model.variables[var];
                solver.add_row(Row {
                    terms: vec![(live.number(var), Rational::ONE)],
                    lower: variable.lower.clone().filter(|_| side == Side::Lower),
                    upper: variable.upper.clone().filter(|_| side == Side::Upper),
                    indicator: Some(selector),
                    origin: None,
                });
            }
        }
        Base {
            solver,
            fixed,
            selectors,
        }
    }
}

impl Base {
    /// Once most of its parts are gone, a smaller model is worth more than what it has learned.
    fn serves(&self, fixed: &[Part], selected: &FxHashSet<Part>) -> bool {
        let known = self
            .selectors
            .iter()
            .filter(|(part, _)| selected.contains(part));
        self.fixed == fixed
            && known.count() == selected.len()
            && 2 * selected.len() >= self.selectors.len()
    }
}
