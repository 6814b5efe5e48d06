//! Symmetries of a problem, and the order of variables that they allow (Schreier-Sims cuts; Liberti
//! and Ostrowski, 2014).
//!
//! The model is a coloured graph between variables and sets of them. A set is a row, or part of a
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
use longeron_model::{Holder, Index, IndexVec, VarId, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bound::{SignedVar, Var};
use crate::exact::{Verifier, scale_to_integers};
use crate::proof;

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
    pub fn new(source: &Verifier) -> Option<Self> {
        let model = source.model;
        let holders = source.holders();
        let pinned = holders.pinned(shows);
        let is_held = holders.pinned(|_| false);
        let mut costs = IndexVec::filled(model.variables.len(), None);
        for (var, cost) in source.goal.model_costs() {
            costs[var] = Some(cost);
        }
        let mut of_variable = numbering();
        let mut of_set = numbering();
        let mut of_edge = numbering();
        let colour = |(var, variable): (VarId, &Variable)| {
            let bounds = [variable.lower.clone(), variable.upper.clone()];
            // A proof has no variable for a vacancy that presolve has left.
            let is_vacancy = !is_held[var] && variable.lower.is_some() && bounds[0] == bounds[1];
            let must_stay = pinned[var] || is_vacancy;
            of_variable((
                variable.is_integer(),
                bounds,
                costs[var].clone(),
                must_stay.then_some(var),
            ))
        };
        let colours = model.variables.enumerate().map(colour).collect();
        let mut sets: Vec<Set> = Vec::new();
        for row in model.rows().iter().chain(source.optima) {
            let (terms, factor) = scale_to_integers(&row.terms);
            let edge = |(signed_var, size): (SignedVar, _)| {
                (
                    signed_var.var(),
                    of_edge((signed_var.is_negated(), Some(size))),
                )
            };
            let mut members: Vec<_> = terms.into_iter().map(edge).collect();
            members.extend(
                row.indicator
                    .map(|lit| (Var::new(lit.var.index()), of_edge((!lit.positive, None)))),
            );
            let limits =
                [&row.lower, &row.upper].map(|side| side.as_ref().map(|side| side * &factor));
            sets.push(Set {
                colour: of_set((None, limits)),
                members,
            });
        }
        for (position, theory) in source.theories.iter().enumerate() {
            let colour = of_set((Some(position), [None, None]));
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
    /// The same pairs, with the symmetries that allow them.
    orbits: Vec<proof::Orbit>,
}

impl Order {
    pub fn pairs(&self) -> &[(Var, Var)] {
        &self.pairs
    }

    pub(crate) fn orbits(&self) -> &[proof::Orbit] {
        &self.orbits
    }

    /// Begins the orbit of the next leader, among this many variables.
    pub fn lead(&mut self, leader: Var, vars: usize) -> Orbit<'_> {
        Orbit {
            order: self,
            leader,
            vars,
            cycles: DisjointSet::with_len(vars),
            symmetries: Vec::new(),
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
    symmetries: Vec<Vec<(VarId, VarId)>>,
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
        let mut moves = Vec::new();
        for (var, &to) in symmetry.0.enumerate().filter(|&(var, &to)| var != to) {
            self.cycles.join(var.index(), to.index());
            moves.push((VarId::new(var.index()), VarId::new(to.index())));
        }
        self.symmetries.push(moves);
        true
    }

    /// Makes the rest of the orbit the leader's followers.
    pub fn finish(self) {
        let is_follower = |&var: &Var| var != self.leader && self.contains(var);
        let followers: Vec<_> = (0..self.vars).map(Var::new).filter(is_follower).collect();
        if followers.is_empty() {
            return;
        }
        self.order
            .pairs
            .extend(followers.iter().map(|&var| (self.leader, var)));
        self.order.orbits.push(proof::Orbit {
            leader: VarId::new(self.leader.index()),
            followers: followers
                .iter()
                .map(|var| VarId::new(var.index()))
                .collect(),
            symmetries: self.symmetries,
        });
    }
}
