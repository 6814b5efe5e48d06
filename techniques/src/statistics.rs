//! The table of statistics: counters for the whole search, and the calls, successes and time of
//! each technique.

use std::ops::{AddAssign, Index, IndexMut};
use std::time::{Duration, Instant};

use crate::Technique;

macro_rules! statistics {
    ($($(#[$help:meta])* $name:ident: $type:ty,)*) => {
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        pub struct Statistics {
            $($(#[$help])* pub $name: $type,)*
        }

        impl AddAssign for Statistics {
            fn add_assign(&mut self, other: Self) {
                $(self.$name += other.$name;)*
            }
        }
    };
}

statistics! {
    nodes: u64,
    lp_iterations: u64,
    exact_lps: u64,
    conflicts: u64,
    cuts: u64,
    lemmas: u64,
    theory_checks: u64,
    solutions: u64,
    steals: u64,
    restarts: u64,
    /// Sets of nodes that went to another rank.
    loans: u64,
    /// Nodes that a device's duals closed.
    device_prunes: u64,
    /// Sides of branches that a device measured.
    device_trials: u64,
    /// Better solutions from a device's points.
    device_solutions: u64,
    /// How often a worker found the lock on the results taken.
    lock_waits: u64,
    /// Summed over the threads, as are the other times.
    busy: Duration,
    idle: Duration,
    /// In exact arithmetic. It is part of the busy time.
    exact: Duration,
    techniques: Usages,
}

impl Statistics {
    /// The counters that a checkpoint stores, in its order.
    pub fn save(&self) -> [u64; 7] {
        [
            self.nodes,
            self.lp_iterations,
            self.conflicts,
            self.cuts,
            self.lemmas,
            self.solutions,
            self.restarts,
        ]
    }

    pub fn restore(
        [
            nodes,
            lp_iterations,
            conflicts,
            cuts,
            lemmas,
            solutions,
            restarts,
        ]: [u64; 7],
    ) -> Self {
        Self {
            nodes,
            lp_iterations,
            conflicts,
            cuts,
            lemmas,
            solutions,
            restarts,
            ..Self::default()
        }
    }
}

/// What a technique cost and gave. A search inside it counts as its time, and not as calls of other
/// techniques, save those of the theories.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub calls: u64,
    /// Reductions, cuts, nogoods or better solutions, whichever the technique is for.
    pub successes: u64,
    pub time: Duration,
}

impl Usage {
    /// Of one call that ends now.
    pub fn since(began: Instant, successes: u64) -> Self {
        Self {
            calls: 1,
            successes,
            time: began.elapsed(),
        }
    }
}

impl AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.successes += other.successes;
        self.time += other.time;
    }
}

/// By technique. It is empty until one is used, because most sums of statistics are of counters
/// alone.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Usages(Vec<Usage>);

impl Usages {
    /// The techniques that were called, in the order of their table.
    pub fn used(&self) -> impl Iterator<Item = (Technique, Usage)> + '_ {
        Technique::ALL
            .iter()
            .copied()
            .zip(self.0.iter().copied())
            .filter(|(_, usage)| usage.calls > 0)
    }
}

impl Index<Technique> for Usages {
    type Output = Usage;

    fn index(&self, technique: Technique) -> &Usage {
        self.0.get(technique as usize).unwrap_or(&Usage {
            calls: 0,
            successes: 0,
            time: Duration::ZERO,
        })
    }
}

impl IndexMut<Technique> for Usages {
    fn index_mut(&mut self, technique: Technique) -> &mut Usage {
        self.0.resize(Technique::ALL.len(), Usage::default());
        &mut self.0[technique as usize]
    }
}

impl AddAssign for Usages {
    fn add_assign(&mut self, other: Self) {
        for (&technique, usage) in Technique::ALL.iter().zip(other.0) {
            self[technique] += usage;
        }
    }
}
