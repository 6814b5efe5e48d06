//! Cut sets of fixed-charge networks.
//!
//! A *node* is an equation whose continuous variables, its arcs, all have one size of coefficient.
//! Adding up a set of nodes cancels the arcs inside it, and says that its demand `d` flows in over the
//! others. An arc `x ≤ u·y` then counts for no more than `min(u, d)·y`, so
//! `Σ min(x, min(u, d)·y) ≥ d` (Ortega and Wolsey, 2003). A set grows from one node, by the far end
//! of the arc that counts for most. Mixed-integer rounding of the sum then finds the cut.

use std::hash::BuildHasher;

use longeron_kernel::bound::Var;
use longeron_kernel::exact::LpRowId;
use longeron_techniques::Technique;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Proposal;
use super::mir::Rounder;
use super::snapshot::{Gate, LpSnapshot};

const MAX_NODES: usize = 150;
/// The share of its demand that a set must miss.
const MIN_VIOLATION: f64 = 0.02;
/// A set is proposed each time that it misses this much more than at its last proposal.
const NOTABLE_GAIN: f64 = 0.15;

/// The right side of a node.
fn demand(snapshot: &LpSnapshot, at: LpRowId) -> Option<f64> {
    let row = &snapshot.rows[at];
    let (lower, upper) = row.range();
    let is_arc = |var: Var| !snapshot.root.integer()[var];
    let mut sizes = row
        .signed_terms()
        .filter(|term| is_arc(term.0))
        .map(|term| term.1.abs());
    let first = sizes.next()?;
    let is_node = lower == upper && row.indicator().is_none() && sizes.all(|size| size == first);
    is_node.then_some(lower)
}

/// The nodes with a demand or a supply, and an arc that is partly open.
pub(super) fn starts(snapshot: &LpSnapshot) -> Vec<LpRowId> {
    let is_partly_open = |var: Var| {
        snapshot
            .gate(var)
            .is_some_and(|gate| (1e-6..1.0 - 1e-6).contains(&gate.opening))
    };
    let is_network = snapshot.point.ids().any(is_partly_open);
    let has_demand =
        |&at: &LpRowId| is_network && demand(snapshot, at).is_some_and(|demand| demand != 0.0);
    snapshot.own_rows().filter(has_demand).collect()
}

struct Set<'a> {
    snapshot: &'a LpSnapshot,
    /// With their multipliers.
    nodes: Vec<(LpRowId, f64)>,
    /// The variables of their sum that are not 0 at the point.
    boundary: FxHashMap<Var, f64>,
    demand: f64,
    /// The same in whatever order the nodes came.
    hash: u64,
}

impl Set<'_> {
    fn add(&mut self, at: LpRowId, multiplier: f64) -> usize {
        let row = &self.snapshot.rows[at];
        self.nodes.push((at, multiplier));
        self.demand += multiplier * row.range().0;
        self.hash ^= FxBuildHasher
            .hash_one(at)
            .rotate_left(17)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        for (var, coefficient) in row
            .signed_terms()
            .filter(|term| self.snapshot.point[term.0] > 1e-9)
        {
            let sum = self.boundary.entry(var).or_default();
            *sum += multiplier * coefficient;
            if sum.abs() < 1e-9 {
                self.boundary.remove(&var);
            }
        }
        row.terms().len()
    }

    /// The arcs into it, each with the share of the demand that it counts for.
    fn inflows(&self) -> impl Iterator<Item = (Var, f64)> {
        let inward = self.boundary.iter().filter(|arc| *arc.1 > 0.0);
        inward.map(|(&var, &size)| {
            let flow = size * self.snapshot.point[var];
            let open = self
                .snapshot
                .gate(var)
                .map_or(flow, |gate| self.through(gate, size));
            (var, flow.min(open) / self.demand)
        })
    }

    /// Its nodes, and the gates of the arcs that count for no more by those than by their flows.
    fn rows(&self) -> Vec<(LpRowId, f64)> {
        let mut arcs = FxHashMap::<Var, f64>::default();
        for &(at, multiplier) in &self.nodes {
            for (var, coefficient) in self.snapshot.rows[at].signed_terms() {
                *arcs.entry(var).or_default() += multiplier * coefficient;
            }
        }
        let gates = arcs
            .into_iter()
            .filter(|arc| arc.1 > 1e-9)
            .filter_map(|(var, size)| {
                let gate = self.snapshot.gate(var)?;
                let is_tighter = self.through(gate, size) <= size * self.snapshot.point[var] + 1e-9;
                is_tighter.then_some((gate.row, -size / gate.coefficient))
            });
        self.nodes.iter().copied().chain(gates).collect()
    }

    /// The most that an arc with this coefficient can count for by its gate.
    fn through(&self, gate: Gate, size: f64) -> f64 {
        (size * gate.capacity).min(self.demand) * gate.opening
    }

    /// The node at an arc's far end, with its multiplier, if the set keeps a demand with it.
    fn beyond(&self, arc: Var) -> Option<(LpRowId, f64)> {
        self.snapshot.columns[arc].iter().find_map(|&(at, own)| {
            let (lower, upper) = self.snapshot.rows[at].range();
            let multiplier = -self.boundary[&arc] / own;
            let is_new = lower == upper && self.nodes.iter().all(|node| node.0 != at);
            (is_new && self.demand + multiplier * lower > 1e-6).then_some((at, multiplier))
        })
    }

    fn next(&self) -> Option<(LpRowId, f64)> {
        let mut inflows: Vec<_> = self.inflows().collect();
        inflows.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        let mut ends = inflows.into_iter().filter_map(|(arc, _)| self.beyond(arc));
        ends.find(|&(at, _)| demand(self.snapshot, at).is_some())
    }
}

pub(super) fn separate(
    snapshot: &LpSnapshot,
    starts: &[LpRowId],
    work: usize,
    rounder: &mut Rounder,
) -> Vec<Proposal> {
    let mut proposals = Vec::new();
    let mut proposed = FxHashSet::default();
    for &start in starts {
        let mut set = Set {
            snapshot,
            nodes: Vec::new(),
            boundary: FxHashMap::default(),
            demand: 0.0,
            hash: 0,
        };
        let row = &snapshot.rows[start];
        let mut next = Some((start, row.range().0.signum() / row.scale()));
        let mut wanted = MIN_VIOLATION;
        while let Some((at, multiplier)) = next
            && set.nodes.len() < MAX_NODES
            && rounder.work < work
        {
            rounder.work += set.add(at, multiplier) + 8 * set.boundary.len();
            let violation = 1.0 - set.inflows().map(|inflow| inflow.1).sum::<f64>();
            if violation >= wanted {
                wanted = violation + NOTABLE_GAIN;
                if proposed.insert(set.hash) {
                    proposals.extend(rounder.propose_as_given(&set.rows(), Technique::CutSets));
                }
            }
            next = set.next();
        }
    }
    proposals
}
