//! The problem as a coloured graph between variables and sets of them, and its colour refinement.
//!
//! A set is a row, or part of a theory's atom. Equal colours stand for exactly equal data, so a permutation of the
//! variables that keeps their colours and maps sets to sets is a symmetry. Refinement uses hashes, and only proposes.
//! A variable that is held by something that the graph does not show has a colour of its own, so no symmetry moves it.

use std::hash::Hash;

use longeron_model::{Holder, Index, IndexVec, VarId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bound::{Side, SignedVar, Var};
use crate::exact::Verifier;
use crate::problem::Problem;

pub type Colours = IndexVec<Var, u64>;

/// A colour, and the members with the colours of their edges, sorted.
type Set = (u64, Vec<(Var, u64)>);

pub struct Graph {
    pub colours: Colours,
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

pub fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x2545_F491_4F6C_DD1D)
        * u128::from(b.wrapping_mul(0xD134_2543_DE82_EF95) ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

fn classes(colours: &Colours) -> usize {
    colours.iter().collect::<FxHashSet<_>>().len()
}

/// Whether the graph shows this kind of holder.
fn shows(holder: Holder) -> bool {
    match holder {
        Holder::Row | Holder::Indicator => true,
        // The present objective is in the colours, and the earlier ones are rows. A later one has a search of its own,
        // which knows nothing of this one's order.
        Holder::Objective => true,
        // By the theory's structure.
        Holder::Schedule => true,
        Holder::Margin | Holder::Membership | Holder::Distinct | Holder::Congruence | Holder::UserTheory => false,
    }
}

impl Graph {
    /// `None` if a theory does not describe its structure.
    pub fn new(problem: &Problem, source: &Verifier) -> Option<Self> {
        let pinned = source.holders().pinned(shows);
        let mut costs = IndexVec::filled(problem.vars().len(), None);
        source.goal.costs().for_each(|(var, cost)| costs[var] = Some(cost));
        let (mut of_variable, mut of_set, mut of_edge) = (numbering(), numbering(), numbering());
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
            let terms = row
                .exact_terms(Side::Upper)
                .map(|(signed_var, magnitude)| (signed_var.var(), of_edge((signed_var.is_negated(), Some(magnitude)))));
            let mut members: Vec<_> = terms.collect();
            members.extend(
                row.guard().map(|guard| (guard.signed_var.var(), of_edge((guard.signed_var.is_negated(), None)))),
            );
            sets.push((of_set((None, Side::BOTH.map(|side| row.limit(side).map(|limit| &limit.exact)))), members));
        }
        for (position, theory) in source.theories.iter().enumerate() {
            let colour = of_set((Some(position), [None; 2]));
            let set = |members: Vec<(VarId, u64)>| {
                (colour, members.into_iter().map(|(var, role)| (Var::new(var.index()), role)).collect())
            };
            sets.extend(theory.structure()?.into_iter().map(set));
        }
        sets.iter_mut().for_each(|set| set.1.sort_unstable());
        Some(Self { colours, edges: sets.iter().map(|set| set.1.len()).sum(), distinct: FxHashSet::default(), sets })
    }

    /// Splits colours by their neighbourhoods until that changes nothing, or the work is spent.
    pub fn refine(&self, mut colours: Colours, work: &mut usize) -> Option<Colours> {
        let mut count = classes(&colours);
        while count < colours.len() {
            *work = work.checked_sub(self.edges + 4 * colours.len())?;
            let mut next: Colours = colours.iter().map(|&colour| mix(colour, 1)).collect();
            for (colour, members) in &self.sets {
                let hash =
                    members.iter().fold(mix(*colour, 2), |sum, &(var, edge)| sum.wrapping_add(mix(colours[var], edge)));
                members.iter().for_each(|&(var, edge)| next[var] = next[var].wrapping_add(mix(hash, edge)));
            }
            colours = next;
            if std::mem::replace(&mut count, classes(&colours)) == count {
                break;
            }
        }
        Some(colours)
    }

    /// `image` must be a permutation.
    pub fn is_symmetry(&mut self, image: &IndexVec<Var, Var>) -> bool {
        if self.distinct.is_empty() {
            self.distinct = self.sets.iter().cloned().collect();
        }
        let maps_to_a_set = |(colour, members): &Set| {
            let mut mapped: Vec<_> = members.iter().map(|&(var, edge)| (image[var], edge)).collect();
            mapped.sort_unstable();
            self.distinct.contains(&(*colour, mapped))
        };
        image.enumerate().all(|(var, &to)| self.colours[var] == self.colours[to])
            && self.sets.iter().filter(|set| set.1.iter().any(|&(var, _)| image[var] != var)).all(maps_to_a_set)
    }
}

/// Pairs of which the first may be required to be at least the second.
#[derive(Default)]
pub struct Order(pub Vec<(Var, Var)>);

impl Order {
    pub fn pairs(&self) -> &[(Var, Var)] {
        &self.0
    }
}
