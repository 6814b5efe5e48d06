//! Symmetries of a problem, and the order of variables that they allow (Schreier-Sims cuts; Liberti
//! and Ostrowski, 2014).
//!
//! The problem is a coloured graph between variables and sets of them. A set is a row, or part of a
//! theory's atom. Equal colours stand for exactly equal data, so a permutation of the variables
//! that keeps their colours and maps sets to sets is a symmetry. A variable that is held by
//! something that the graph does not show has a colour of its own.
//!
//! Pick a *leader*, and take its orbit under symmetries that fix all earlier leaders and keep their
//! orbits as sets. In any solution, one of those symmetries brings the orbit's largest value to the
//! leader. So `leader ≥ follower` may be required for the whole orbit. Presolve proposes leaders
//! and permutations, and this module checks them.

use std::hash::Hash;

use disjoint::DisjointSet;
use longeron_model::{Holder, Index, IndexVec, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bound::{Side, SignedVar, Var};
use crate::exact::Verifier;
use crate::problem::Problem;

pub type Colours = IndexVec<Var, u64>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Set {
    pub colour: u64,
    /// With the colours of their edges, sorted.
    pub members: Vec<(Var, u64)>,
}

pub struct Graph {
    colours: Colours,
    sets: Vec<Set>,
    distinct: FxHashSet<Set>,
    pub edges: usize,
}

fn numbering<T: Hash + Eq>() -> impl FnMut(T) -> u64 {
    let mut numbers = FxHashMap::default();
    move |key| {
        let fresh = numbers.len() as u64;
        *numbers.entry(key).or_insert(fresh)
    }
}

/// Whether the graph shows this kind of holder.
fn shows(holder: Holder) -> bool {
    match holder {
        Holder::Row | Holder::Indicator => true,
        // The present objective is in the colours, and the earlier ones are rows. A later one has a
        // search of its own, which knows nothing of this one's order.
        Holder::Objective => true,
        // By the theory's structure.
        Holder::Schedule | Holder::Timing => true,
        Holder::Delta
        | Holder::Membership
        | Holder::Distinct
        | Holder::Congruence
        | Holder::UserTheory => false,
    }
}

impl Graph {
    /// `None` if a theory does not describe its structure.
    pub fn new(problem: &Problem, source: &Verifier) -> Option<Self> {
        let pinned = source.holders().pinned(shows);
        let mut costs = IndexVec::filled(problem.vars().len(), None);
        for (var, cost) in source.goal.costs() {
            costs[var] = Some(cost);
        }
        let mut of_variable = numbering();
        let mut of_set = numbering();
        let mut of_edge = numbering();
        let bounds = |var: Var| {
            [SignedVar::from(var), -SignedVar::from(var)]
                .map(|signed_var| problem.declared(signed_var).map(|declared| &declared.exact))
        };
        let colour = |var: Var| {
            let identity = pinned[VarId::new(var.index())].then_some(var);
            of_variable((problem.integer()[var], bounds(var), &costs[var], identity))
        };
        let colours = problem.vars().map(colour).collect();
        let mut sets: Vec<Set> = Vec::new();
        for row in &problem.rows {
            let terms = row.exact_terms(Side::Upper).map(|(signed_var, magnitude)| {
                (
                    signed_var.var(),
                    of_edge((signed_var.is_negated(), Some(magnitude))),
                )
            });
            let mut members: Vec<_> = terms.collect();
            members.extend(row.indicator().map(|indicator| {
                (
                    indicator.signed_var.var(),
                    of_edge((indicator.signed_var.is_negated(), None)),
                )
            }));
            let limits = Side::BOTH.map(|side| row.limit(side).map(|limit| &limit.exact));
            sets.push(Set {
                colour: of_set((None, limits)),
                members,
            });
        }
        for (position, theory) in source.theories.iter().enumerate() {
            let colour = of_set((Some(position), [None; 2]));
            let set = |members: Vec<(VarId, u64)>| Set {
                colour,
                members: members
                    .into_iter()
                    .map(|(var, role)| (Var::new(var.index()), role))
                    .collect(),
            };
            sets.extend(theory.structure()?.into_iter().map(set));
        }
        for set in &mut sets {
            set.members.sort_unstable();
        }
        Some(Self {
            colours,
            edges: sets.iter().map(|set| set.members.len()).sum(),
            distinct: FxHashSet::default(),
            sets,
        })
    }

    pub fn colours(&self) -> &Colours {
        &self.colours
    }

    pub fn sets(&self) -> &[Set] {
        &self.sets
    }

    /// `None` unless `image` is a permutation that keeps colours and maps sets to sets.
    pub fn verify(&mut self, image: &IndexVec<Var, Var>) -> Option<Symmetry> {
        if self.distinct.is_empty() {
            self.distinct = self.sets.iter().cloned().collect();
        }
        let mut is_reached = IndexVec::filled(self.colours.len(), false);
        for &var in image.iter() {
            is_reached[var] = true;
        }
        let is_permutation =
            image.len() == is_reached.len() && is_reached.iter().all(|&is_reached| is_reached);
        let is_moved = |set: &&Set| set.members.iter().any(|&(var, _)| image[var] != var);
        let maps_to_a_set = |set: &Set| {
            let mut members: Vec<_> = set
                .members
                .iter()
                .map(|&(var, edge)| (image[var], edge))
                .collect();
            members.sort_unstable();
            self.distinct.contains(&Set {
                colour: set.colour,
                members,
            })
        };
        let is_symmetry = is_permutation
            && image
                .enumerate()
                .all(|(var, &to)| self.colours[var] == self.colours[to])
            && self.sets.iter().filter(is_moved).all(maps_to_a_set);
        is_symmetry.then(|| Symmetry(image.clone()))
    }
}

/// A verified symmetry, as the image of each variable.
#[derive(Debug)]
pub struct Symmetry(IndexVec<Var, Var>);

/// Pairs of a leader and a follower, such that some optimum has each leader at least as large as
/// its followers.
#[derive(Debug, Default)]
pub struct Order {
    pairs: Vec<(Var, Var)>,
}

impl Order {
    pub fn pairs(&self) -> &[(Var, Var)] {
        &self.pairs
    }

    /// Begins the orbit of the next leader, among this many variables.
    pub fn lead(&mut self, leader: Var, vars: usize) -> Orbit<'_> {
        Orbit {
            order: self,
            leader,
            vars,
            cycles: DisjointSet::with_len(vars),
        }
    }

    /// Whether a symmetry fixes each leader, and maps its followers among themselves.
    fn is_kept_by(&self, Symmetry(image): &Symmetry) -> bool {
        let keeps = |pairs: &[(Var, Var)]| {
            pairs.iter().all(|&(leader, follower)| {
                image[leader] == leader && pairs.binary_search(&(leader, image[follower])).is_ok()
            })
        };
        self.pairs.chunk_by(|a, b| a.0 == b.0).all(keeps)
    }
}

/// The variables to which the symmetries so far can take a leader.
pub struct Orbit<'a> {
    order: &'a mut Order,
    leader: Var,
    vars: usize,
    cycles: DisjointSet,
}

impl Orbit<'_> {
    pub fn contains(&self, var: Var) -> bool {
        self.cycles.is_joined(var.index(), self.leader.index())
    }

    /// Says whether the symmetry could be used. One that would disturb the order so far cannot.
    pub fn add(&mut self, symmetry: &Symmetry) -> bool {
        if !self.order.is_kept_by(symmetry) {
            return false;
        }
        for (var, &to) in symmetry.0.enumerate() {
            self.cycles.join(var.index(), to.index());
        }
        true
    }

    /// Makes the rest of the orbit the leader's followers.
    pub fn finish(self) {
        for var in (0..self.vars).map(Var::new) {
            if var != self.leader && self.contains(var) {
                self.order.pairs.push((self.leader, var));
            }
        }
    }
}
