//! Dives in the configuration LP: take a configuration that it uses much, and solve it for the
//! other items (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa, 2019). When the LP can no longer beat
//! the incumbent, some of the last choices are taken back, and later ones are partly random.

use longeron_kernel::Stop;
use longeron_kernel::bound::SignedVar;
use longeron_kernel::exact::Packing;
use longeron_kernel::problem::Problem;
use longeron_kernel::theory::Candidate;
use longeron_model::{Index, IndexVec, Rational, VarId};

use super::floor::Floor;
use super::master::{Configuration, Master, Pricing};
use crate::WorkerContext;

/// Dead ends before any choice, after which no packing is likely to be better.
const MAX_EMPTY_DIVES: u32 = 3;

/// A host, and the items that it takes.
pub(super) type Placed = (usize, Vec<usize>);

pub(super) struct Dive {
    taken: Vec<Configuration>,
    dead_ends: u32,
    empty_dives: u32,
    rng: fastrand::Rng,
}

impl Dive {
    pub fn new(rng: fastrand::Rng) -> Self {
        Self {
            taken: Vec::new(),
            dead_ends: 0,
            empty_dives: 0,
            rng,
        }
    }

    pub fn is_hopeless(&self) -> bool {
        self.empty_dives >= MAX_EMPTY_DIVES
    }

    /// One round of pricing, and perhaps a choice. Gives a packing once all items have a host.
    pub fn advance(
        &mut self,
        master: &mut Master,
        floor: &Floor,
        cutoff: f64,
        stop: &Stop,
    ) -> Option<Vec<Placed>> {
        let round = master.round(Pricing::Quick, stop);
        if round.as_ref().is_some_and(|round| round.has_grown) {
            return None;
        }
        let spent: f64 = self
            .taken
            .iter()
            .map(|it| master.classes[it.class].cost)
            .sum();
        let is_promising =
            round.is_some_and(|round| floor.rounded(spent + round.value - 1e-4) <= cutoff);
        let Some(next) = is_promising.then(|| self.choose(master)).flatten() else {
            self.dead_ends += 1;
            self.empty_dives += u32::from(self.taken.is_empty());
            self.retreat(master);
            return None;
        };
        master.set_taken(&next, true);
        self.taken.push(next);
        if master.is_wanted.contains(&true) {
            return None;
        }
        let mut hosts: Vec<_> = master
            .classes
            .iter()
            .map(|class| class.hosts.iter().copied())
            .collect();
        let placed = self
            .taken
            .iter()
            .map(|it| Some((hosts[it.class].next()?, it.items.clone())));
        let placed = placed.collect();
        self.retreat(master);
        placed
    }

    /// Without the items that have a host already.
    fn choose(&mut self, master: &Master) -> Option<Configuration> {
        let noise = if self.dead_ends == 0 { 0.0 } else { 0.5 };
        let open = master.in_use().filter(|(it, _)| {
            let class = &master.classes[it.class];
            class.taken < class.hosts.len() && it.items.iter().any(|&item| master.is_wanted[item])
        });
        let scored = open.map(|(it, share)| (it, share.min(1.0) + noise * self.rng.f64()));
        let mut chosen = scored.max_by(|a, b| a.1.total_cmp(&b.1))?.0.clone();
        chosen.items.retain(|&item| master.is_wanted[item]);
        Some(chosen)
    }

    /// Mostly by a few choices, and sometimes by nearly all.
    fn retreat(&mut self, master: &mut Master) {
        let count = (self.taken.len() as f64 + 1.0).powf(self.rng.f64()).ceil() as usize;
        for undone in self.taken.drain(self.taken.len().saturating_sub(count)..) {
            master.set_taken(&undone, false);
        }
    }
}

/// With the switches of the hosts in use on. Whatever else is not defined is near 0.
pub(super) fn candidate(
    placed: &[Placed],
    packing: &Packing,
    problem: &Problem,
    context: &WorkerContext,
) -> Candidate {
    let bounds = problem.float_bounds();
    let near_zero = |var| {
        0.0_f64
            .max(bounds[SignedVar::of(var, false)])
            .min(-bounds[SignedVar::of(var, true)])
    };
    let values = problem
        .vars()
        .map(|var| Rational::from_f64(near_zero(var)).unwrap_or_default());
    let mut values: IndexVec<VarId, Rational> = values.collect();
    let mut set = |literal: SignedVar| {
        values[VarId::new(literal.var().index())] = (!literal.is_negated()).into()
    };
    for switch in packing.hosts().iter().filter_map(|host| host.switch()) {
        set(-switch);
    }
    for (host, items) in placed {
        let host = &packing.hosts()[*host];
        let cells = host
            .cells()
            .iter()
            .filter(|cell| items.contains(&cell.item));
        for literal in cells.map(|cell| cell.var.into()).chain(host.switch()) {
            set(literal);
        }
    }
    context.input.model.evaluate_definitions(&mut values);
    Candidate {
        values,
        hints: Vec::new(),
    }
}
