//! The configuration LP, in floats.
//!
//! A *configuration* is a set of items that one host can take, and hosts that are alike form a
//! *class*. The LP covers every item by configurations at the least cost, with no more of a class than
//! it has hosts. It is solved as its dual, so that a new configuration is a new row:
//!
//! `max Σ price(item) − Σ hosts(class)·rent(class)`, with
//! `Σ price(item) ≤ cost(class) + rent(class)` for each configuration.

use std::sync::Arc;

use longeron_kernel::Stop;
use longeron_kernel::exact::{Knapsack, Maximum, Packing};
use longeron_lp_kernels::{Col, Limits, Lp, Simplex, Status};
use rustc_hash::FxHashMap;

use super::floor::{Floor, Offer, cheapest};

/// Each has a knapsack to search in every round.
const MAX_CLASSES: usize = 16;
/// The price of leaving an item out, in units of the dearest host.
const HIGHEST_PRICE: f64 = 10.0;
/// The weight of a unit of price.
const RESOLUTION: f64 = (1 << 24) as f64;
/// A configuration must be worth this much more than it costs.
const MIN_PROFIT: f64 = 1e-5;
const ENOUGH_NODES: u64 = 1000;
const QUICK_PRICING_WORK: u64 = 1_000_000;
/// Of those that one search finds, the heaviest.
const SETS_A_SEARCH: usize = 4;
/// For each item, before those that are not in use are dropped.
const MAX_CONFIGURATIONS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pricing {
    Exact,
    Quick,
}

pub(super) struct Class {
    knapsack: Arc<Knapsack>,
    pub cost: f64,
    pub hosts: Vec<usize>,
    /// The hosts that a dive has taken.
    pub taken: usize,
}

#[derive(Clone)]
pub(super) struct Configuration {
    pub class: usize,
    pub items: Vec<usize>,
}

pub(super) struct Round {
    /// Of the configurations before this round's. More can only lower it.
    pub value: f64,
    pub has_grown: bool,
    /// By class, if all searches were complete.
    pub maxima: Option<Vec<Maximum>>,
}

pub(super) struct Master {
    simplex: Simplex,
    pub classes: Vec<Class>,
    class_of: Vec<usize>,
    /// By row.
    configurations: Vec<Configuration>,
    /// By item: whether it still needs a host.
    pub is_wanted: Vec<bool>,
    /// The cost of the dearest host, which is the LP's unit.
    unit: f64,
    total_weight: f64,
}

impl Master {
    /// `None` if hosts cost nothing, are of too many classes, or do not bound the objective.
    pub fn new(packing: &Packing, floor: &Floor) -> Option<Self> {
        let mut classes: Vec<Class> = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut class_of = Vec::new();
        for (at, host) in packing.hosts().iter().enumerate() {
            let cost = floor.cost_of(host.switch());
            let knapsack = Arc::new(Knapsack::new(host));
            let class = *numbers
                .entry((knapsack.clone(), cost.to_bits()))
                .or_insert(classes.len());
            if class == MAX_CLASSES {
                return None;
            }
            if class == classes.len() {
                classes.push(Class {
                    knapsack,
                    cost,
                    hosts: Vec::new(),
                    taken: 0,
                });
            }
            classes[class].hosts.push(at);
            class_of.push(class);
        }
        let unit = classes.iter().map(|class| class.cost).fold(0.0, f64::max);
        if unit == 0.0 || !floor.rounded(0.0).is_finite() {
            return None;
        }
        let mut lp = Lp::default();
        for &is_confined in packing.confined_items() {
            lp.add_col(-1.0, 0.0, if is_confined { HIGHEST_PRICE } else { 0.0 });
        }
        for class in &classes {
            lp.add_col(class.hosts.len() as f64, 0.0, f64::INFINITY);
        }
        Some(Self {
            simplex: Simplex::new(&lp),
            classes,
            class_of,
            configurations: Vec::new(),
            is_wanted: packing.confined_items().to_vec(),
            unit,
            total_weight: 0.0,
        })
    }

    pub fn class_of(&self, host: usize) -> usize {
        self.class_of[host]
    }

    fn rent(&self, class: usize) -> Col {
        Col::new(self.is_wanted.len() + class)
    }

    /// Solves the LP, and adds configurations that its prices make worth while. `None` if it failed.
    pub fn round(&mut self, pricing: Pricing, stop: &Stop) -> Option<Round> {
        let work = self.simplex.work();
        let status = self.simplex.solve(&Limits {
            interrupted: &|| stop.is_due(),
            ..Limits::default()
        });
        stop.spend(self.simplex.work() - work);
        if status != Status::Optimal {
            return None;
        }
        let value = -self.simplex.objective() * self.unit;
        let (prices, rents) = self.simplex.primal().split_at(self.is_wanted.len());
        let weight = |(price, &is_wanted): (&f64, &bool)| {
            if is_wanted {
                (price * RESOLUTION) as u32
            } else {
                0
            }
        };
        let weights: Arc<[u32]> = prices.iter().zip(&self.is_wanted).map(weight).collect();
        self.total_weight = weights.iter().map(|&weight| f64::from(weight)).sum();
        let mut maxima = Vec::new();
        let mut found = Vec::new();
        for (at, (class, rent)) in self.classes.iter().zip(rents).enumerate() {
            let to_beat = ((class.cost / self.unit + rent + MIN_PROFIT) * RESOLUTION) as u64;
            let stop = match pricing {
                Pricing::Exact => stop.clone(),
                Pricing::Quick => stop.with_budget(QUICK_PRICING_WORK),
            };
            let priced = class.knapsack.price(&weights, to_beat, ENOUGH_NODES, &stop);
            let heaviest = priced.sets.into_iter().rev().take(SETS_A_SEARCH);
            found.extend(heaviest.map(|items| Configuration { class: at, items }));
            maxima.push(priced.maximum);
        }
        let has_grown = !found.is_empty();
        if has_grown && self.configurations.len() > MAX_CONFIGURATIONS * self.is_wanted.len() {
            self.drop_dearest();
        }
        for configuration in found {
            let prices = configuration
                .items
                .iter()
                .map(|&item| (Col::new(item), 1.0));
            let terms = prices.chain([(self.rent(configuration.class), -1.0)]);
            self.simplex.add_row(
                f64::NEG_INFINITY,
                self.classes[configuration.class].cost / self.unit,
                terms,
            );
            self.configurations.push(configuration);
        }
        Some(Round {
            value,
            has_grown,
            maxima: maxima.into_iter().collect(),
        })
    }

    /// The half that is furthest from paying for itself. The LP must be solved.
    fn drop_dearest(&mut self) {
        let rows = self.configurations.iter().zip(self.simplex.activities());
        let losses: Vec<f64> = rows
            .map(|(it, worth)| self.classes[it.class].cost / self.unit - worth)
            .collect();
        let mut sorted = losses.clone();
        sorted.sort_by(f64::total_cmp);
        let most = sorted[sorted.len() / 2].max(MIN_PROFIT);
        let is_dropped: Vec<bool> = losses.iter().map(|&loss| loss > most).collect();
        self.simplex.remove_rows(&is_dropped);
        let mut is_dropped = is_dropped.into_iter();
        self.configurations
            .retain(|_| is_dropped.next() == Some(false));
    }

    /// For the last round's maxima: the largest limits that give the same bound on the objective, and
    /// that bound. The further a limit is above its maximum, the shorter is its proof.
    pub fn loosest_limits(
        &self,
        maxima: Vec<Maximum>,
        floor: &Floor,
    ) -> (Vec<(Maximum, u64)>, f64) {
        let limit = |maximum: &Maximum, factor: f64| {
            maximum
                .weight()
                .max((maximum.weight() as f64 * factor) as u64)
        };
        let cost = |factor: f64| {
            let offer = |(class, maximum): (&Class, &Maximum)| {
                let hosts = class.hosts.len() as f64;
                Offer {
                    cost: hosts * class.cost,
                    weight: hosts * limit(maximum, factor) as f64,
                }
            };
            cheapest(
                self.classes.iter().zip(&maxima).map(offer).collect(),
                self.total_weight,
            )
            .0
        };
        let bound = floor.rounded(cost(1.0));
        let mut factor = 1.0;
        for step in (1..=20).map(|halvings| 0.5_f64.powi(halvings)) {
            if floor.rounded(cost(factor + step) - 1e-4 * self.unit) >= bound {
                factor += step;
            }
        }
        let limits = maxima
            .iter()
            .map(|maximum| (maximum.clone(), limit(maximum, factor)));
        (limits.collect(), bound)
    }

    /// Those that the last LP uses, and how much. It must not have grown since.
    pub fn in_use(&self) -> impl Iterator<Item = (&Configuration, f64)> {
        let shares = self.simplex.duals().iter().map(|dual| -dual);
        self.configurations
            .iter()
            .zip(shares)
            .filter(|(_, share)| *share > 1e-6)
    }

    /// Gives the items a host of the class, or takes that back.
    pub fn set_taken(&mut self, Configuration { class, items }: &Configuration, is_taken: bool) {
        for &item in items {
            self.is_wanted[item] = !is_taken;
            self.simplex.set_col_bounds(
                Col::new(item),
                0.0,
                if is_taken { 0.0 } else { HIGHEST_PRICE },
            );
        }
        let Class { hosts, taken, .. } = &mut self.classes[*class];
        *taken = if is_taken { *taken + 1 } else { *taken - 1 };
        let left = hosts.len() - *taken;
        self.simplex.set_cost(self.rent(*class), left as f64);
    }
}
