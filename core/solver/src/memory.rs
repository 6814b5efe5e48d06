//! What a [`Solver`](crate::Solver) keeps between its searches.
//!
//! A search proves things of the solutions that it still has to consider: those that meet the rows
//! of the open scopes, the assumptions and the optima of earlier objectives, and beat its best
//! solution. These are the *premises* of what it leaves. A later search may use that if its own
//! premises imply them, because it then considers no other solutions. Rows that were added in
//! between only narrow the solutions further.

use std::sync::Arc;

use longeron_kernel::Solution;
use longeron_kernel::exact::{Incumbent, Verification};
use longeron_kernel::saved::Knowledge;
use longeron_kernel::theory::Candidate;
use longeron_lp_kernels::Position;
use longeron_model::{Index, IndexVec, Lit, Objective, Rational, Row, RowId};
use longeron_search::SearchInput;
use longeron_search::exchange::{Guidance, Recalled};

use crate::search_result::SearchResult;

const MAX_ENTRIES: usize = 32;
/// For a theory to confirm the last solution, which comes with its evidence.
const CHECK_WORK: u64 = 10_000_000;

/// Only solutions whose scaled objective is below this value count.
#[derive(Clone, Debug, PartialEq)]
struct ToBeat {
    objective: Objective,
    value: Rational,
}

/// Which solutions a search considers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Premises {
    /// The number of open scopes.
    depth: usize,
    /// Sorted.
    assumptions: Vec<Lit>,
    optima: Vec<Row>,
    to_beat: Option<ToBeat>,
}

impl Premises {
    pub fn new(depth: usize, assumptions: &[Lit]) -> Self {
        let mut assumptions = assumptions.to_vec();
        assumptions.sort_unstable();
        Self {
            depth,
            assumptions,
            ..Self::default()
        }
    }

    /// Those of a search of this input that has `best` in hand.
    fn within(&self, input: &SearchInput, best: Option<&Incumbent>) -> Self {
        let to_beat = objective_of(input)
            .zip(best)
            .map(|(objective, best)| ToBeat {
                objective: objective.clone(),
                value: best.value().clone(),
            });
        Self {
            optima: input.optima.to_vec(),
            to_beat,
            ..self.clone()
        }
    }

    /// Both must be of scopes that are still open.
    fn imply(&self, other: &Self) -> bool {
        let is_assumed = |lit| self.assumptions.binary_search(lit).is_ok();
        let beats = |wanted: &ToBeat| {
            let own = self.to_beat.as_ref();
            own.is_some_and(|own| own.objective == wanted.objective && own.value <= wanted.value)
        };
        other.depth <= self.depth
            && other.assumptions.iter().all(is_assumed)
            && self.optima.starts_with(&other.optima)
            && other.to_beat.as_ref().is_none_or(beats)
    }
}

/// `None` if any solution ends the search.
fn objective_of<'a>(input: &SearchInput<'a>) -> Option<&'a Objective> {
    let objective = input.model.objectives.get(input.optima.len());
    objective.filter(|_| !input.goal.is_constant())
}

#[derive(Debug)]
struct Entry {
    premises: Premises,
    knowledge: Knowledge,
    /// Whether no solution meets the premises.
    is_exhausted: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Memory {
    /// The most recently written is last.
    entries: Vec<Entry>,
    guidance: Guidance,
    pseudocosts: Vec<(u32, f64, u32)>,
    /// The one that the pseudocosts and the basis are of.
    objective: Option<Objective>,
    solution: Option<Arc<Solution>>,
}

impl Memory {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Forgets what rests on the scopes that have been closed.
    pub fn pop_to(&mut self, depth: usize) {
        self.entries.retain(|entry| entry.premises.depth <= depth);
    }

    /// The rows have moved to these places among `count`.
    pub fn move_rows(&mut self, places: &IndexVec<RowId, RowId>, count: usize) {
        if let Some(basis) = &mut self.guidance.basis {
            let mut rows = vec![Position::Basic; count];
            for (place, &position) in places.iter().zip(&basis.rows) {
                rows[place.index()] = position;
            }
            basis.rows = rows;
        }
    }

    /// The last solution, if it is one of this input too.
    pub fn start(&self, input: &SearchInput) -> Option<Incumbent> {
        let last = self.solution.as_ref()?;
        let mut values = last.values.clone();
        values.resize(input.model.variables.len(), Rational::ZERO);
        let candidate = Candidate {
            values,
            hints: last.evidence.clone(),
        };
        let verifier = input.verifier(input.options.stop);
        match verifier.verify_as_given(candidate, None, CHECK_WORK) {
            Verification::Accepted(incumbent) => Some(incumbent),
            _ => None,
        }
    }

    /// What a search of `input` from `start` may use.
    pub fn recall(
        &self,
        given: &Premises,
        input: &SearchInput,
        start: Option<&Incumbent>,
    ) -> Recalled {
        let premises = given.within(input, start);
        let latest_first = self.entries.iter().rev();
        let usable = latest_first.filter(|entry| premises.imply(&entry.premises));
        let mut recalled = Recalled {
            is_exhausted: usable.clone().any(|entry| entry.is_exhausted),
            knowledge: Knowledge::merge(usable.map(|entry| entry.knowledge.clone())),
            guidance: self.guidance.clone(),
        };
        if self.has_costs_of(given, input) {
            let signed_vars = 2 * input.model.variables.len();
            let mut pseudocosts = self.pseudocosts.clone();
            pseudocosts.retain(|&(signed_var, ..)| (signed_var as usize) < signed_vars);
            recalled.knowledge.pseudocosts = pseudocosts;
        } else {
            recalled.guidance.basis = None;
        }
        recalled
    }

    /// Assumptions take rows out of the LP, so they make it another.
    fn has_costs_of(&self, given: &Premises, input: &SearchInput) -> bool {
        given.assumptions.is_empty() && self.objective.as_ref() == objective_of(input)
    }

    /// Takes what a search of `input` has left. `best` is the best solution that it knew.
    pub fn retain(
        &mut self,
        given: &Premises,
        input: &SearchInput,
        best: Option<&Incumbent>,
        searched: &mut SearchResult,
    ) {
        let mut retained = std::mem::take(&mut searched.retained);
        let pseudocosts = std::mem::take(&mut retained.knowledge.pseudocosts);
        if given.assumptions.is_empty() {
            if !self.has_costs_of(given, input) {
                self.objective = objective_of(input).cloned();
                self.pseudocosts.clear();
                self.guidance.basis = None;
            }
            if !pseudocosts.is_empty() {
                self.pseudocosts = pseudocosts;
            }
        } else {
            retained.guidance.basis = None;
        }
        retained
            .guidance
            .fill_from(std::mem::take(&mut self.guidance));
        self.guidance = retained.guidance;

        let lemmas = Knowledge {
            lemmas: retained.lemmas,
            ..Knowledge::default()
        };
        self.add(given.clone(), lemmas, false);

        let premises = given.within(input, best);
        // Without an objective, a search is also complete at its first solution.
        let is_exhausted = searched.complete && (best.is_none() || premises.to_beat.is_some());
        self.add(premises, retained.knowledge, is_exhausted);
        if let Some(best) = best {
            self.solution = Some(best.solution().clone());
        }
    }

    fn add(&mut self, premises: Premises, knowledge: Knowledge, is_exhausted: bool) {
        let mut entry = Entry {
            premises,
            knowledge,
            is_exhausted,
        };
        let same = self
            .entries
            .iter()
            .position(|it| it.premises == entry.premises);
        if let Some(same) = same {
            let older = self.entries.remove(same);
            entry.is_exhausted |= older.is_exhausted;
            entry.knowledge = Knowledge::merge([entry.knowledge, older.knowledge]);
        }
        self.entries.push(entry);
        if self.entries.len() > MAX_ENTRIES {
            self.entries.remove(0);
        }
    }
}

/// A solver's memory, with what one call of it takes as given.
pub(crate) struct Recollection<'a> {
    pub memory: &'a mut Memory,
    pub given: Premises,
}
