//! Probing before the search: assume each 0-1 literal in turn and propagate.
//!
//! A literal that fails is false. One that pins every member of a clique joins that clique, which turns pairwise
//! conflicts into the counting argument that an LP can use and clause learning cannot.

use std::sync::Arc;

use longeron_model::IndexVec;

use crate::bound::{Bound, Side, Var, View};
use crate::engine::{Conflict, Engine};
use crate::exact::{Row, extend_clique};
use crate::problem::{Halt, Problem};
use crate::runtime::Shared;

/// Work allowed, in all and for each term of the rows.
const BASE_WORK: u64 = 200_000;
const WORK_PER_TERM: u64 = 60;
const MOST_WORK: u64 = 30_000_000;

/// A side of a row in which at most one view can leave its lower bound.
struct Clique {
    row: Arc<Row>,
    side: Side,
    /// Of the row in the problem.
    position: usize,
    extended: bool,
    /// How many members were free when counting began, and how many of those the current probe pins.
    free: u32,
    pinned: u32,
}

struct Prober<'a> {
    engine: Engine<'a>,
    cliques: Vec<Clique>,
    memberships: IndexVec<View, Vec<u32>>,
}

pub(crate) fn presolve(shared: &Shared) -> Result<Problem, Halt> {
    let original = Problem::new(&shared.verifier(), &mut shared.proof())?;
    let mut engine = shared.engine(&original).loaded(&[], shared.stop()).ok_or(Halt::Stopped)?;
    engine.propagate().map_err(|conflict| Halt::Refuted(engine.justify_conflict(conflict)))?;
    let terms: u64 = original.rows.iter().map(|row| row.terms().len() as u64).sum();
    let last_work = engine.work() + (BASE_WORK + WORK_PER_TERM * terms).min(MOST_WORK);

    let mut prober = Prober::new(engine);
    for (count, literal) in prober.literals().into_iter().enumerate() {
        if prober.engine.work() > last_work || (count % 16 == 0 && shared.stop().is_due()) {
            break;
        }
        prober.probe(literal).map_err(|conflict| Halt::Refuted(prober.engine.justify_conflict(conflict)))?;
    }
    prober.into_problem()
}

fn is_binary(engine: &Engine, var: Var) -> bool {
    engine.problem().integer()[var] && engine.lower(var) == 0.0 && engine.upper(var) == 1.0
}

impl<'a> Prober<'a> {
    fn new(engine: Engine<'a>) -> Self {
        let mut memberships = IndexVec::filled(engine.bounds().len(), Vec::new());
        let mut cliques = Vec::new();
        for (position, row) in engine.problem().rows.iter().enumerate() {
            if row.scale() != 1.0 || !row.is_integral() || row.guard().is_some() {
                continue;
            }
            let one_sided = Side::BOTH.iter().any(|&side| row.limit(side).is_none());
            for side in Side::BOTH.into_iter().filter(|_| one_sided) {
                let inequality = row.inequality(side, row.float_limit(side));
                let activity = inequality.activity(engine.bounds());
                let free = || inequality.views().map(|term| term.0).filter(|&view| !engine.is_fixed(view));
                if activity.unbounded == 0 && activity.slack == 1.0 && free().count() >= 2 {
                    free().for_each(|view| memberships[view].push(cliques.len() as u32));
                    let free = free().count() as u32;
                    cliques.push(Clique { row: row.clone(), side, position, extended: false, free, pinned: 0 });
                }
            }
        }
        Self { engine, cliques, memberships }
    }

    /// Those in the most cliques come first, since they pin the most.
    fn literals(&self) -> Vec<Bound> {
        let vars = self.engine.problem().vars().filter(|&var| is_binary(&self.engine, var));
        let mut literals: Vec<_> = vars.flat_map(|var| [Bound::at_least(var, 1.0), Bound::at_most(var, 0.0)]).collect();
        literals.sort_by_key(|literal| std::cmp::Reverse(self.memberships[literal.view].len()));
        literals
    }

    fn probe(&mut self, literal: Bound) -> Result<(), Conflict> {
        if self.engine.is_fixed(literal.view) {
            return Ok(());
        }
        let Err(conflict) = self.engine.decide(literal) else {
            self.extend_cliques(literal);
            self.engine.backtrack(0);
            return Ok(());
        };
        let learned = self.engine.analyse(conflict, usize::MAX, u64::MAX);
        self.engine.backtrack(0);
        learned.inspect(|learned| self.engine.add_nogood(learned));
        self.engine.propagate()
    }

    fn extend_cliques(&mut self, literal: Bound) {
        let pinned = self.engine.bounds_above(0).filter(|bound| self.engine.is_fixed(bound.view));
        let touched: Vec<u32> = pinned.flat_map(|bound| &self.memberships[-bound.view]).copied().collect();
        self.engine.charge(touched.len());
        touched.iter().for_each(|&id| self.cliques[id as usize].pinned += 1);
        for id in touched {
            let clique = &mut self.cliques[id as usize];
            if std::mem::take(&mut clique.pinned) < clique.free {
                continue;
            }
            self.engine.charge(4 * clique.row.terms().len());
            if let Some(extended) = extend_clique(&clique.row, clique.side, literal, &mut self.engine) {
                (clique.row, clique.side, clique.extended) = (Arc::new(extended), Side::Upper, true);
                clique.free += 1;
                self.memberships[literal.view].push(id);
            }
        }
    }

    fn into_problem(mut self) -> Result<Problem, Halt> {
        let mut problem = self.engine.problem().clone();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut repeated = vec![false; problem.rows.len()];
        for clique in self.cliques.into_iter().filter(|clique| clique.extended) {
            let mut members: Vec<_> = clique.row.terms().iter().map(|term| term.view).collect();
            members.sort_unstable();
            repeated[clique.position] = !seen.insert((members, clique.row.float_limit(Side::Upper).to_bits()));
            problem.rows[clique.position] = clique.row;
        }
        let mut repeated = repeated.into_iter();
        problem.rows.retain(|_| repeated.next() == Some(false));
        let declared = problem.float_bounds();
        for (view, &before) in declared.enumerate() {
            if problem.integer()[view.var()] && self.engine.lower(view) > before {
                let step = self.engine.justify_lower(view);
                problem.tighten(Bound::at_least(view, self.engine.lower(view)), step, self.engine.proof())?;
            }
        }
        let bounds = problem.float_bounds();
        problem.rows.retain(|row| !row.is_implied_by(&bounds));
        Ok(problem)
    }
}
