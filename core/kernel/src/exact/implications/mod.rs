//! What follows from single 0-1 literals, and the cuts that say so. Propagation found it, so it is
//! exact.
//!
//! A literal is the signed variable of a 0-1 variable, and stands for that signed variable being at
//! its upper bound.

mod derive;

use std::ops::Range;

use longeron_model::{Index, IndexVec, Rational, VarId};
use rustc_hash::FxHashMap;

use derive::Packing;

use super::Row;
use super::literal_cut::{LiteralCut, Reason, weight_at_most, with_root_bounds};
use crate::bound::{Bound, Side, SignedVar, Var};
use crate::engine::{Engine, RootBounds, Trace};
use crate::proof::{Step, Sum};

const MAX_ENTRIES: usize = 2_000_000;
/// If each needs its steps at once.
const MAX_PROVED_ENTRIES: usize = 200_000;
/// Neighbours to read for one clique.
const EXTENSION_WORK: usize = 300_000;

#[derive(Clone, Debug, Default)]
pub struct Implications {
    /// Literals of which at most one holds.
    cliques: Vec<Box<[SignedVar]>>,
    memberships: IndexVec<SignedVar, Vec<u32>>,
    /// Other pairs that cannot both hold, listed at both ends.
    conflicts: IndexVec<SignedVar, Vec<SignedVar>>,
    /// On variables that are not 0-1.
    bounds: IndexVec<SignedVar, Vec<Bound>>,
    entries: usize,
    marks: IndexVec<SignedVar, Option<SignedVar>>,
    /// The rest is only filled for a proof. By clique.
    packings: Vec<Packing>,
    /// What follows from each literal that was probed, if the proof can say so later.
    traces: FxHashMap<SignedVar, Traced>,
    /// Otherwise: that the second literal fails, assuming the first.
    conflict_steps: FxHashMap<(SignedVar, SignedVar), Step>,
    /// By literal and position in its bounds, assuming the literal.
    bound_steps: FxHashMap<(SignedVar, usize), Step>,
}

#[derive(Clone, Debug)]
struct Traced {
    trace: Trace,
    /// The part of the literal's conflicts that its own probe found.
    conflicts: Range<usize>,
}

pub fn is_binary(
    bounds: &IndexVec<SignedVar, f64>,
    integer: &IndexVec<Var, bool>,
    var: Var,
) -> bool {
    integer[var] && bounds[var.into()] == 0.0 && bounds[-SignedVar::from(var)] == -1.0
}

fn lower(literal: SignedVar) -> Rational {
    -Rational::from(literal.is_negated())
}

pub(super) fn term(signed_var: SignedVar, coefficient: Rational) -> (VarId, Rational) {
    (
        VarId::new(signed_var.var().index()),
        if signed_var.is_negated() {
            -coefficient
        } else {
            coefficient
        },
    )
}

pub(super) fn holds(literal: SignedVar) -> Bound {
    Bound::at_least(literal, f64::from(!literal.is_negated()))
}

/// The side without its other terms. Its coefficients are exact as floats.
fn packing(
    row: &Row,
    side: Side,
    members: &[(SignedVar, f64)],
    slack: f64,
    engine: &mut Engine,
) -> Packing {
    let exact = |value: f64| Rational::from_f64(value).expect("the activity is bounded");
    let weights = members
        .iter()
        .map(|&(member, weight)| (member, exact(weight)));
    let mut known = row.known(side).expect("the row has this side");
    if members.len() < row.terms().len() {
        let sum = Sum::new(weight_at_most(weights.clone(), exact(slack))).plus(&known);
        known = with_root_bounds(sum, &[], engine).derive(engine.proof());
    }
    Packing {
        weights: weights.collect(),
        slack: exact(slack),
        known,
    }
}

impl Implications {
    /// Takes from each row the literals of which any two would exceed its slack at the root.
    pub fn new(engine: &mut Engine) -> Self {
        let bounds = &engine.root_bounds().clone();
        let problem = engine.problem();
        let signed_vars = bounds.len();
        let mut table = Self {
            memberships: IndexVec::filled(signed_vars, Vec::new()),
            conflicts: IndexVec::filled(signed_vars, Vec::new()),
            bounds: IndexVec::filled(signed_vars, Vec::new()),
            marks: IndexVec::filled(signed_vars, None),
            ..Self::default()
        };
        for row in problem
            .rows
            .iter()
            .filter(|row| row.indicator().is_none() && row.scale() < crate::bound::LARGEST_BOUND)
        {
            for side in Side::BOTH
                .into_iter()
                .filter(|&side| row.float_limit(side).is_finite())
            {
                let inequality = row.inequality(side, row.float_limit(side));
                let activity = inequality.activity(bounds);
                let mut previous = f64::INFINITY;
                let literals = inequality.signed_vars().filter(|term| {
                    activity.unbounded == 0 && is_binary(bounds, problem.integer(), term.0.var())
                });
                let members: Vec<(SignedVar, f64)> = literals
                    .take_while(|term| {
                        std::mem::replace(&mut previous, term.1) + term.1 > activity.slack
                    })
                    .collect();
                if members.len() >= 2 {
                    if engine.proof().is_on() {
                        table
                            .packings
                            .push(packing(row, side, &members, activity.slack, engine));
                    }
                    for &(member, _) in members.iter() {
                        table.memberships[member].push(table.cliques.len() as u32)
                    }
                    table
                        .cliques
                        .push(members.iter().map(|member| member.0).collect());
                }
            }
        }
        table
    }

    /// Notes what the engine's one decision, `literal`, has implied. Returns the work done.
    pub fn note(&mut self, literal: SignedVar, engine: &mut Engine) -> usize {
        assert!(engine.level() == 1 && engine.decisions().eq([holds(literal)]));
        let trace = engine.trace();
        let needs_steps = engine.proof().is_on() && trace.is_none();
        let max_entries = if needs_steps {
            MAX_PROVED_ENTRIES
        } else {
            MAX_ENTRIES
        };
        if self.entries > max_entries {
            return 0;
        }
        let first_conflict = self.conflicts[literal].len();
        let listed = self.memberships[literal]
            .iter()
            .flat_map(|&id| &self.cliques[id as usize])
            .chain(&self.conflicts[literal]);
        let work = listed
            .map(|&other| self.marks[other] = Some(literal))
            .count();
        let implied = engine.bounds_above(0).skip(1);
        let implied: Vec<_> = implied
            .filter(|bound| engine.lower(bound.signed_var) == bound.value)
            .collect();
        for bound in implied {
            if !is_binary(
                engine.root_bounds(),
                engine.problem().integer(),
                bound.signed_var.var(),
            ) {
                if needs_steps {
                    self.bound_steps.insert(
                        (literal, self.bounds[literal].len()),
                        engine.justify_held(bound),
                    );
                }
                self.bounds[literal].push(bound);
            } else if self.marks[-bound.signed_var] != Some(literal) {
                if needs_steps {
                    self.conflict_steps
                        .insert((literal, -bound.signed_var), engine.justify_held(bound));
                }
                self.conflicts[literal].push(-bound.signed_var);
                self.conflicts[-bound.signed_var].push(literal);
            } else {
                continue;
            }
            self.entries += 1;
        }
        if let Some(trace) = trace {
            let conflicts = first_conflict..self.conflicts[literal].len();
            self.traces.insert(literal, Traced { trace, conflicts });
        }
        work
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    pub fn cliques_of(&self, literal: SignedVar) -> impl Iterator<Item = (usize, &[SignedVar])> {
        self.memberships[literal]
            .iter()
            .map(|&id| (id as usize, &*self.cliques[id as usize]))
    }

    pub fn conflicts_of(&self, literal: SignedVar) -> &[SignedVar] {
        &self.conflicts[literal]
    }

    pub fn bounds_of(&self, literal: SignedVar) -> &[Bound] {
        &self.bounds[literal]
    }

    /// A clique of as many of the seeds as clash pairwise, and then of other literals that
    /// `is_wanted` admits.
    pub fn clique(
        &self,
        seeds: &[SignedVar],
        is_wanted: impl Fn(SignedVar) -> bool,
        integer: &IndexVec<Var, bool>,
    ) -> Option<LiteralCut> {
        let neighbours = |literal: SignedVar| {
            self.cliques_of(literal)
                .flat_map(|clique| clique.1)
                .chain(self.conflicts_of(literal))
                .copied()
                .filter(move |other| other.var() != literal.var())
        };
        let &first = seeds.first()?;
        let mut work = 0;
        let mut members = vec![first];
        let mut candidates = Vec::new();
        // For each candidate, the number of members that it is known to clash with.
        let mut clashes = IndexVec::<SignedVar, u32>::filled(self.bounds.len(), 0);
        candidates.extend(
            neighbours(first).filter(|&other| {
                std::mem::replace(&mut clashes[other], 1) == 0 && is_wanted(other)
            }),
        );
        for (position, candidate) in seeds[1..].iter().copied().chain(candidates).enumerate() {
            let count = members.len() as u32;
            if clashes[candidate] == count && (position < seeds.len() || work < EXTENSION_WORK) {
                work += neighbours(candidate)
                    .map(|other| clashes[other] += u32::from(clashes[other] == count))
                    .count();
                members.push(candidate);
            }
        }
        let limit = members
            .iter()
            .map(|&member| lower(member))
            .sum::<Rational>()
            + Rational::ONE;
        let terms = members
            .iter()
            .map(|&member| term(member, Rational::ONE))
            .collect();
        Some(LiteralCut {
            row: Row::inferred(terms, None, limit, integer),
            reason: Reason::Clique(members),
        })
    }

    /// `signed_var ≥ floor + (value − floor) · literal`, for one of the literal's bounds and that
    /// signed variable's bound at the root.
    pub fn implied_bound(
        &self,
        literal: SignedVar,
        position: usize,
        root: &RootBounds,
    ) -> Option<LiteralCut> {
        let bound = self.bounds[literal][position];
        // Short numbers keep the row's integers small.
        let short = |value: f64| {
            Rational::from_f64(value)
                .map(|value| (value * Rational::from(10_000)).floor() / Rational::from(10_000))
        };
        let floor = short(root.lower()[bound.signed_var])?;
        let gain = Some(short(bound.value)? - &floor).filter(Rational::is_positive)?;
        let limit = &gain * lower(literal) - floor;
        let terms = vec![term(-bound.signed_var, Rational::ONE), term(literal, gain)];
        Some(LiteralCut {
            row: Row::inferred(terms, None, limit, root.integer()),
            reason: Reason::ImpliedBound { literal, position },
        })
    }
}
