//! The derivation of a lifted cover: branch and bound on its knapsack.
//!
//! The cut says that the items which fit have a value of at most `right`. A case is closed once the
//! items that it takes do not fit, or once Dantzig's bound, rounded down, is no greater. That bound
//! is the knapsack times the value per weight of the first item that does not fit, plus bounds.

use std::sync::Arc;

use dashu_int::IBig;
use longeron_model::Rational;

use super::Item;
use crate::bound::{Side, SignedVar};
use crate::engine::Engine;
use crate::exact::Row;
use crate::exact::implications::holds;
use crate::exact::literal_cut::{join_on, weight_at_most, with_root_bounds};
use crate::proof::{AtMost, Known, Step, Sum};

/// Cases times items.
const MAX_TERMS: usize = 20_000;

pub(in crate::exact) struct Knapsack {
    pub(super) row: Arc<Row>,
    pub(super) side: Side,
    pub(super) capacity: i128,
    /// With their coefficients in the cut.
    pub(super) items: Vec<(Item, usize)>,
    pub(super) right: usize,
}

enum Case {
    Overfull,
    /// By the ratio of this item, or by bounds alone if all fit.
    Bounded(Option<usize>),
    /// With the item, and without.
    Split(usize, Box<[Case; 2]>),
}

fn exact(weight: i128) -> Rational {
    IBig::from(weight).into()
}

impl Knapsack {
    /// `claim` is the cut, perhaps divided by a common factor.
    pub(in crate::exact) fn prove(mut self, claim: AtMost, engine: &mut Engine) -> Option<Step> {
        self.items.sort_by(|(a, own), (b, other)| {
            (*other as i128 * a.weight).cmp(&(*own as i128 * b.weight))
        });
        let tree = self.search(
            &mut vec![None; self.items.len()],
            &mut (MAX_TERMS / self.items.len()),
        )?;
        let weights = self
            .items
            .iter()
            .map(|(item, _)| (item.literal, exact(item.weight)));
        let restricted = Sum::new(weight_at_most(weights, exact(self.capacity)))
            .plus(&self.row.known(self.side)?);
        let restricted = with_root_bounds(restricted, &[], engine).derive_rounded(engine.proof());
        Some(self.derive(&tree, &claim, &restricted, &mut Vec::new(), engine))
    }

    fn search(&self, taken: &mut [Option<bool>], cases_left: &mut usize) -> Option<Case> {
        *cases_left = cases_left.checked_sub(1)?;
        let with = |wanted: Option<bool>| {
            (0..self.items.len())
                .filter(|&at| taken[at] == wanted)
                .collect::<Vec<_>>()
        };
        let mut room = self.capacity;
        let mut value = 0;
        for at in with(Some(true)) {
            room -= self.items[at].0.weight;
            value += self.items[at].1 as i128;
        }
        if room < 0 {
            return Some(Case::Overfull);
        }
        for at in with(None) {
            let (weight, own) = (self.items[at].0.weight, self.items[at].1 as i128);
            if weight <= room {
                room -= weight;
                value += own;
                continue;
            }
            if value + own * room / weight <= self.right as i128 {
                return Some(Case::Bounded(Some(at)));
            }
            taken[at] = Some(true);
            let inside = self.search(taken, cases_left)?;
            taken[at] = Some(false);
            let outside = self.search(taken, cases_left)?;
            taken[at] = None;
            return Some(Case::Split(at, Box::new([inside, outside])));
        }
        assert!(
            value <= self.right as i128,
            "lifting keeps a cover inequality valid"
        );
        Some(Case::Bounded(None))
    }

    fn derive(
        &self,
        case: &Case,
        claim: &AtMost,
        knapsack: &Known,
        given: &mut Vec<(SignedVar, Step)>,
        engine: &mut Engine,
    ) -> Step {
        let sum = match *case {
            Case::Overfull => Sum::new(AtMost::absurd()).plus(knapsack),
            Case::Bounded(None) => Sum::new(claim.clone()),
            Case::Bounded(Some(at)) => {
                let Item {
                    literal, weight, ..
                } = self.items[at].0;
                let (var, _) = crate::exact::implications::term(literal, Rational::ONE);
                let value = claim
                    .coefficient(var)
                    .expect("the cut has every item")
                    .abs();
                Sum::new(claim.clone()).plus_times(knapsack, &(value / exact(weight)))
            }
            Case::Split(at, ref cases) => {
                let bound = holds(self.items[at].0.literal);
                let steps = [(bound, &cases[0]), (!bound, &cases[1])].map(|(bound, case)| {
                    given.push((bound.signed_var, engine.proof().assume(bound)));
                    let step = self.derive(case, claim, knapsack, given, engine);
                    given.pop();
                    step
                });
                return join_on(bound, claim.clone(), steps, engine).fact.step;
            }
        };
        with_root_bounds(sum, given, engine)
            .derive_rounded(engine.proof())
            .fact
            .step
    }
}
