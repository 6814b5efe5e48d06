//! Lifted cover cuts for one side of a row, after Gu, Nemhauser and Savelsbergh (1998).
//!
//! With its other variables at their lower bounds, the side is a knapsack over 0-1 literals. Those
//! at 1 are held there, a cover is chosen among the fractional ones, and the rest are lifted one by
//! one. A table of the least weight that attains each left side decides every lifting exactly, so
//! the point only chooses the order.

mod derive;

use std::ops::RangeInclusive;
use std::sync::Arc;

use longeron_model::{Index, IndexVec, Rational, VarId};

pub(super) use derive::Knapsack;

use super::literal_cut::{LiteralCut, Reason};
use super::{Row, is_binary};
use crate::bound::{Side, SignedVar, Var};
use crate::engine::RootBounds;

const LARGEST_TABLE: usize = 3000;
const AT_BOUND: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Item {
    literal: SignedVar,
    weight: i128,
    value: f64,
}

struct Lifter {
    /// By left side: the least weight of chosen items that reach it.
    least: Vec<i128>,
    capacity: i128,
    /// The weight of the items that are still to be lifted up. No capacity that matters is further
    /// below the present one, so the table is only kept exact from there on.
    reserve: i128,
    right: usize,
    chosen: Vec<(Item, usize)>,
}

impl Lifter {
    /// The greatest left side within a capacity.
    fn reach(&self, capacity: i128) -> usize {
        self.least
            .partition_point(|&weight| weight <= capacity)
            .saturating_sub(1)
    }

    /// Left sides outside `needed` will not matter again.
    fn add(&mut self, item: Item, coefficient: usize, needed: RangeInclusive<usize>) {
        if coefficient > 0 {
            let (first, most) = needed.into_inner();
            self.least.resize(
                (self.least.len() + coefficient).min(most + 1),
                i128::MAX / 2,
            );
            for total in (first..self.least.len()).rev() {
                self.least[total] = self.least[total]
                    .min(self.least[total.saturating_sub(coefficient)] + item.weight);
            }
            self.chosen.push((item, coefficient));
        }
    }

    /// Before any lifting, while the whole table matters.
    fn add_to_cover(&mut self, item: Item) {
        self.add(item, 1, 1..=LARGEST_TABLE);
    }

    /// The least left side that can matter once this item is in the table.
    fn first_needed(&self, item: Item) -> usize {
        self.reach(self.capacity - self.reserve - item.weight)
            .max(1)
    }

    fn lift_up(&mut self, item: Item, most: usize) {
        self.add(
            item,
            self.right - self.reach(self.capacity - item.weight),
            self.first_needed(item)..=most,
        );
        self.reserve -= item.weight;
    }

    fn lift_down(&mut self, item: Item) {
        self.capacity += item.weight;
        let gain = self.reach(self.capacity).saturating_sub(self.right);
        self.right += gain;
        self.add(item, gain, self.first_needed(item)..=LARGEST_TABLE);
    }
}

pub fn lifted_cover(
    row: &Arc<Row>,
    side: Side,
    point: &IndexVec<Var, f64>,
    bounds: &RootBounds,
) -> Option<LiteralCut> {
    let root = bounds.lower();
    let integer = bounds.integer();
    let inequality = row.inequality(side, row.float_limit(side));
    let activity = inequality.activity(root);
    if row.wide().is_some()
        || row.indicator().is_some()
        || activity.unbounded > 0
        || !(0.0..1e30).contains(&activity.slack)
    {
        return None;
    }
    let item = |(literal, weight): (SignedVar, f64)| Item {
        literal,
        weight: weight as i128,
        value: literal.sign() * point[literal.var()] - root[literal],
    };
    let items = || {
        inequality
            .signed_vars()
            .filter(|term| is_binary(root, integer, term.0.var()))
            .map(item)
    };
    let mut ones: Vec<Item> = items().filter(|item| item.value > 1.0 - AT_BOUND).collect();
    let mut fractional: Vec<Item> = items()
        .filter(|item| (AT_BOUND..=1.0 - AT_BOUND).contains(&item.value))
        .collect();
    let weight = |items: &[Item]| items.iter().map(|item| item.weight).sum::<i128>();
    let mut capacity = activity.slack as i128 - weight(&ones);
    if capacity < 0 || weight(&fractional) <= capacity {
        return None;
    }
    fractional.sort_by(|a, b| a.value.total_cmp(&b.value));
    let mut excess = weight(&fractional) - capacity;
    let mut spare: Vec<Item> = fractional
        .extract_if(.., |item| {
            (excess > item.weight)
                .then(|| excess -= item.weight)
                .is_some()
        })
        .collect();
    if let (1, Some(lightest)) = (fractional.len(), ones.pop_if(|_| fractional.len() == 1)) {
        capacity += lightest.weight;
        fractional.push(lightest);
    }
    let zeros: Vec<Item> = items().filter(|item| item.value < AT_BOUND).collect();
    let mut lifter = Lifter {
        least: vec![0],
        capacity,
        reserve: weight(&spare) + weight(&zeros),
        right: fractional.len() - 1,
        chosen: Vec::new(),
    };
    for item in fractional {
        lifter.add_to_cover(item);
    }
    spare.reverse();
    let (fitting, heavy): (Vec<_>, Vec<_>) =
        spare.into_iter().partition(|item| item.weight <= capacity);
    for item in fitting {
        lifter.lift_up(item, LARGEST_TABLE);
    }
    // A full table may have lost larger left sides, and its last entry then says nothing about
    // them.
    ones.into_iter().try_for_each(|item| {
        (lifter.least.len() <= LARGEST_TABLE).then(|| lifter.lift_down(item))
    })?;
    (lifter.least.len() <= LARGEST_TABLE).then_some(())?;
    for item in heavy {
        lifter.lift_up(item, lifter.right + 1);
    }
    let left: f64 = lifter
        .chosen
        .iter()
        .map(|(item, coefficient)| item.value * *coefficient as f64)
        .sum();
    if left < lifter.right as f64 + 1e-3 {
        return None;
    }
    for item in zeros {
        lifter.lift_up(item, lifter.right + 1);
    }
    assert!(
        lifter.reach(lifter.capacity) <= lifter.right,
        "lifting keeps a cover inequality valid"
    );

    let negated: usize = lifter
        .chosen
        .iter()
        .filter(|(item, _)| item.literal.is_negated())
        .map(|entry| entry.1)
        .sum();
    let term = |(item, coefficient): &(Item, usize)| {
        (
            VarId::new(item.literal.var().index()),
            Rational::from(*coefficient as i64 * item.literal.sign() as i64),
        )
    };
    let limit = Rational::from(lifter.right as i64 - negated as i64);
    Some(LiteralCut {
        row: Row::inferred(
            lifter.chosen.iter().map(term).collect(),
            None,
            limit,
            integer,
        ),
        reason: Reason::Cover(Knapsack {
            row: row.clone(),
            side,
            capacity: activity.slack as i128,
            items: lifter.chosen,
            right: lifter.right,
        }),
    })
}
