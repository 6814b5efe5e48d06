//! Cuts on 0-1 literals, which the exact layer builds outright: cliques, implied bounds and lifted
//! covers.

use fixedbitset::FixedBitSet;
use longeron_kernel::bound::{Side, SignedVar};
use longeron_kernel::exact::{Implications, is_binary, lifted_cover};
use longeron_model::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Proposal;
use super::snapshot::LpSnapshot;

const MAX_LITERALS: usize = 1024;
const MAX_STARTS: usize = 300;
const MAX_CLIQUES: usize = 60;

/// The literals of the fractional 0-1 variables, with their values, largest first.
fn fractional(snapshot: &LpSnapshot) -> Vec<(SignedVar, f64)> {
    let vars = snapshot.point.enumerate().filter(|&(var, value)| {
        is_binary(snapshot.root.lower(), snapshot.root.integer(), var)
            && (1e-4..1.0 - 1e-4).contains(value)
    });
    let mut literals: Vec<_> = vars
        .flat_map(|(var, &value)| {
            [
                (SignedVar::from(var), value),
                (-SignedVar::from(var), 1.0 - value),
            ]
        })
        .collect();
    literals.sort_by(|a, b| b.1.total_cmp(&a.1));
    literals
}

/// By position among the literals: those that cannot hold together with each.
fn conflict_graph(
    literals: &[(SignedVar, f64)],
    snapshot: &LpSnapshot,
    table: &Implications,
    work: &mut usize,
) -> Vec<FixedBitSet> {
    let mut places = IndexVec::filled(snapshot.root.lower().len(), None);
    for (place, &(literal, _)) in literals.iter().enumerate() {
        places[literal] = Some(place);
    }
    let mut as_set = |members: &[SignedVar]| {
        let mut set = FixedBitSet::with_capacity(literals.len());
        set.extend(members.iter().filter_map(|&member| places[member]));
        *work += members.len();
        set
    };
    let mut of_clique = FxHashMap::default();
    let mut graph = Vec::new();
    for (place, &(literal, _)) in literals.iter().enumerate() {
        let mut neighbours = as_set(table.conflicts_of(literal));
        for (id, members) in table.cliques_of(literal) {
            neighbours.union_with(of_clique.entry(id).or_insert_with(|| as_set(members)));
        }
        neighbours.remove(place);
        graph.push(neighbours);
    }
    graph
}

/// Grows a clique greedily from each literal.
pub(super) fn cliques(
    snapshot: &LpSnapshot,
    table: &Implications,
    work: &mut usize,
) -> Vec<Proposal> {
    let mut literals = fractional(snapshot);
    literals.retain(|literal| {
        table.cliques_of(literal.0).next().is_some() || !table.conflicts_of(literal.0).is_empty()
    });
    literals.truncate(MAX_LITERALS);
    let graph = conflict_graph(&literals, snapshot, table, work);
    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    for start in 0..literals.len().min(MAX_STARTS) {
        let mut members = vec![start];
        let mut common = graph[start].clone();
        while let Some(next) = common.minimum() {
            members.push(next);
            common.intersect_with(&graph[next]);
        }
        members.sort_unstable();
        let weight: f64 = members.iter().map(|&place| literals[place].1).sum();
        if weight > 1.02 && seen.insert(members.clone()) {
            found.push((weight, members));
        }
    }
    found.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    let is_open = |signed_var: SignedVar| {
        is_binary(
            snapshot.root.lower(),
            snapshot.root.integer(),
            signed_var.var(),
        )
    };
    let cuts = found.iter().take(MAX_CLIQUES).filter_map(|(_, members)| {
        table.clique(
            &members
                .iter()
                .map(|&place| literals[place].0)
                .collect::<Vec<_>>(),
            is_open,
            snapshot.root.integer(),
        )
    });
    cuts.inspect(|cut| *work += snapshot.point.len() / 4 + 100 * cut.row().terms().len())
        .filter_map(|cut| Proposal::literal(cut, snapshot))
        .collect()
}

pub(super) fn implied_bounds(
    snapshot: &LpSnapshot,
    table: &Implications,
    work: &mut usize,
) -> Vec<Proposal> {
    let mut proposals = Vec::new();
    for (literal, value) in fractional(snapshot) {
        *work += table.bounds_of(literal).len();
        for (position, bound) in table.bounds_of(literal).iter().enumerate() {
            let floor = snapshot.root.lower()[bound.signed_var];
            let gain = bound.value - floor;
            let height = bound.signed_var.sign() * snapshot.point[bound.signed_var.var()] - floor;
            if gain < 1e7 && gain * value - height > 1e-3 * gain.max(1.0) && proposals.len() < 1000
            {
                let cut = table.implied_bound(literal, position, &snapshot.root);
                proposals.extend(cut.and_then(|cut| Proposal::literal(cut, snapshot)));
            }
        }
    }
    proposals
}

pub(super) fn covers(snapshot: &LpSnapshot, work: &mut usize) -> Vec<Proposal> {
    let knapsacks = snapshot.own_rows().filter(|&at| {
        snapshot.rows[at].scale() > 1.0
            && snapshot.rows[at].terms().len() > 2
            && snapshot.slack(at) < snapshot.rows[at].scale()
    });
    let sides = knapsacks
        .flat_map(|at| Side::BOTH.map(|side| (&snapshot.rows[at], side)))
        .filter(|(row, side)| row.limit(*side).is_some());
    let cuts = sides
        .inspect(|(row, _)| *work += 5 * row.terms().len())
        .filter_map(|(row, side)| lifted_cover(row, side, &snapshot.point, &snapshot.root));
    cuts.filter_map(|cut| Proposal::literal(cut, snapshot))
        .collect()
}
