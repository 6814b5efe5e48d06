//! Probing before the search: assume each 0-1 literal in turn and propagate.
//!
//! A literal that fails is false. One that pins every member of a clique joins that clique, which
//! turns pairwise conflicts into the counting argument that an LP can use and clause learning
//! cannot. What both values of a variable imply holds outright, and the other implications are kept
//! for cuts.

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::bound::{Bound, Side, SignedVar, Var};
use longeron_kernel::engine::{Conflict, Engine};
use longeron_kernel::exact::{
    Consequence, Cutoff, Implications, Probe, Row, extend_clique, is_binary,
};
use longeron_kernel::problem::{Halt, Problem};
use longeron_model::IndexVec;
use longeron_techniques::{Parameters, Technique};

/// Steps of propagation allowed, in all and for each term of the rows.
const BASE_STEPS: u64 = 200_000;
const STEPS_PER_TERM: u64 = 60;
const MAX_STEPS: u64 = 30_000_000;
const WORK_PER_STEP: u64 = 4;

/// A side of a row in which at most one signed variable can leave its lower bound.
struct Clique {
    row: Arc<Row>,
    side: Side,
    /// Of the row in the problem.
    position: usize,
    extended: bool,
    /// How many members were free when counting began, and how many of those the current probe
    /// pins.
    free: u32,
    pinned: u32,
}

struct Prober<'a> {
    engine: Engine<'a>,
    cliques: Vec<Clique>,
    memberships: IndexVec<SignedVar, Vec<u32>>,
    implications: Implications,
    /// Equations between two integers, and the integers that have one.
    ties: Vec<Arc<Row>>,
    is_tied: IndexVec<Var, bool>,
    wants_ties: bool,
}

pub struct Probed {
    pub problem: Problem,
    /// How many integers were fixed, or tied to others.
    pub settled: usize,
}

/// `engine` has the problem's rows, and has made no decision.
pub fn probe(
    mut engine: Engine,
    cutoff: Cutoff,
    parameters: &Parameters,
    stop: &Stop,
) -> Result<Probed, Halt> {
    let original = engine.problem();
    let fixed = |engine: &Engine| {
        original
            .integers()
            .filter(|&var| engine.is_fixed(var))
            .count()
    };
    let fixed_before = fixed(&engine);
    engine.set_cutoff(cutoff);
    engine
        .propagate()
        .map_err(|conflict| Halt::Refuted(engine.refute_root(conflict)))?;
    let terms: u64 = original
        .rows
        .iter()
        .map(|row| row.terms().len() as u64)
        .sum();
    let steps =
        (BASE_STEPS + STEPS_PER_TERM * terms).min(MAX_STEPS) / parameters.probing_work_divisor;
    let work = WORK_PER_STEP * steps;
    let mut last_work = engine.work() + work;
    let hard_limit = engine.work() + 4 * work;

    // Only presolve can use an equation between two integers, and a restart leads there.
    let mut prober = Prober::new(engine, parameters.is_on(Technique::Restarts));
    for (count, var) in prober.candidates().into_iter().enumerate() {
        if prober.engine.work() > last_work.min(hard_limit) || (count % 8 == 0 && stop.is_due()) {
            break;
        }
        let before = prober.engine.work();
        let was_open = !prober.engine.is_fixed(var);
        prober
            .probe_both(var)
            .map_err(|conflict| Halt::Refuted(prober.engine.refute_root(conflict)))?;
        // A probe that fixes its variable pays for itself and for one more.
        last_work += 2
            * (prober.engine.work() - before)
            * u64::from(was_open && prober.engine.is_fixed(var));
    }
    stop.spend(prober.engine.work());
    let settled = fixed(&prober.engine) - fixed_before + prober.ties.len();
    Ok(Probed {
        problem: prober.into_problem()?,
        settled,
    })
}

impl<'a> Prober<'a> {
    fn new(mut engine: Engine<'a>, wants_ties: bool) -> Self {
        let implications = Implications::new(&mut engine);
        let is_tied = IndexVec::filled(engine.problem().vars().len(), false);
        let mut memberships = IndexVec::filled(engine.bounds().len(), Vec::new());
        let mut cliques = Vec::new();
        for (position, row) in engine.problem().rows.iter().enumerate() {
            if row.scale() != 1.0 || !row.is_integral() || row.indicator().is_some() {
                continue;
            }
            if Side::BOTH.iter().all(|&side| row.limit(side).is_some()) {
                continue;
            }
            for side in Side::BOTH {
                let inequality = row.inequality(side, row.float_limit(side));
                let activity = inequality.activity(engine.bounds());
                let free = || {
                    inequality
                        .signed_vars()
                        .map(|term| term.0)
                        .filter(|&signed_var| !engine.is_fixed(signed_var))
                };
                if activity.unbounded == 0 && activity.slack == 1.0 && free().count() >= 2 {
                    for signed_var in free() {
                        memberships[signed_var].push(cliques.len() as u32);
                    }
                    let free = free().count() as u32;
                    cliques.push(Clique {
                        row: row.clone(),
                        side,
                        position,
                        extended: false,
                        free,
                        pinned: 0,
                    });
                }
            }
        }
        Self {
            engine,
            cliques,
            memberships,
            implications,
            ties: Vec::new(),
            is_tied,
            wants_ties,
        }
    }

    /// Those in the most rows come first, since they imply the most.
    fn candidates(&self) -> Vec<Var> {
        let problem = self.engine.problem();
        let mut weights = IndexVec::filled(problem.vars().len(), 0);
        for term in problem.rows.iter().flat_map(|row| row.terms()) {
            weights[term.signed_var.var()] += 1;
        }
        let mut vars: Vec<_> = problem
            .vars()
            .filter(|&var| is_binary(self.engine.bounds(), problem.integer(), var))
            .collect();
        vars.sort_by_key(|&var| {
            std::cmp::Reverse(weights[var] + self.memberships[var.into()].len())
        });
        vars
    }

    fn probe_both(&mut self, probed: Var) -> Result<(), Conflict> {
        let at_one = self.probe(Bound::at_least(probed, 1.0))?;
        let at_zero = self.probe(Bound::at_most(probed, 0.0))?;
        if let (Some(at_zero), Some(at_one)) = (at_zero, at_one) {
            let wants_ties = self.wants_ties && !self.is_tied[probed];
            let wants_equation = |var: Var| wants_ties && !self.is_tied[var];
            for consequence in
                Probe::consequences(&at_zero, &at_one, wants_equation, &mut self.engine)
            {
                match consequence {
                    Consequence::Bounds { row, .. } => self.engine.add_row(&Arc::new(row)),
                    Consequence::Equation { var, row } => {
                        self.is_tied[var] = true;
                        self.ties.push(Arc::new(row));
                    }
                }
            }
        }
        self.engine.propagate()
    }

    /// `None` if the literal is fixed or fails.
    fn probe(&mut self, literal: Bound) -> Result<Option<Probe>, Conflict> {
        if self.engine.is_fixed(literal.signed_var) {
            return Ok(None);
        }
        if let Err(conflict) = self.engine.decide(literal) {
            let learned = self.engine.analyse(conflict, usize::MAX, u64::MAX);
            self.engine.backtrack(0);
            if let Some(learned) = learned {
                self.engine.add_nogood(&learned);
            }
            self.engine.propagate()?;
            return Ok(None);
        }
        self.extend_cliques(literal);
        let work = self.implications.note(literal.signed_var, &mut self.engine);
        self.engine.charge(work as u64);
        let case = Probe::new(&mut self.engine);
        self.engine.backtrack(0);
        Ok(Some(case))
    }

    fn extend_cliques(&mut self, literal: Bound) {
        let pinned = self
            .engine
            .bounds_above(0)
            .filter(|bound| self.engine.is_fixed(bound.signed_var));
        let touched: Vec<u32> = pinned
            .flat_map(|bound| &self.memberships[-bound.signed_var])
            .copied()
            .collect();
        self.engine.charge(WORK_PER_STEP * touched.len() as u64);
        for &id in touched.iter() {
            self.cliques[id as usize].pinned += 1;
        }
        for id in touched {
            let clique = &mut self.cliques[id as usize];
            if std::mem::take(&mut clique.pinned) < clique.free {
                continue;
            }
            self.engine
                .charge(4 * WORK_PER_STEP * clique.row.terms().len() as u64);
            if let Some(extended) =
                extend_clique(&clique.row, clique.side, literal, &mut self.engine)
            {
                clique.row = Arc::new(extended);
                clique.side = Side::Upper;
                clique.extended = true;
                clique.free += 1;
                self.memberships[literal.signed_var].push(id);
            }
        }
    }

    fn into_problem(mut self) -> Result<Problem, Halt> {
        let mut problem = self.engine.problem().clone();
        let mut seen = rustc_hash::FxHashSet::default();
        let mut repeated = vec![false; problem.rows.len()];
        for clique in self.cliques.into_iter().filter(|clique| clique.extended) {
            let mut members: Vec<_> = clique
                .row
                .terms()
                .iter()
                .map(|term| term.signed_var)
                .collect();
            members.sort_unstable();
            repeated[clique.position] =
                !seen.insert((members, clique.row.float_limit(Side::Upper).to_bits()));
            problem.rows[clique.position] = clique.row;
        }
        let mut repeated = repeated.into_iter();
        problem.rows.retain(|_| repeated.next() == Some(false));
        problem.rows.append(&mut self.ties);
        problem.implications = self.implications;
        problem.adopt_bounds(&mut self.engine)?;
        let bounds = problem.float_bounds();
        problem.rows.retain(|row| !row.is_implied_by(&bounds));
        Ok(problem)
    }
}
