//! Cuts on 0-1 literals, which the exact layer builds outright: cliques, implied bounds and lifted
//! covers.

use longeron_kernel::bound::{Side, SignedVar};
use longeron_kernel::exact::{Implications, is_binary, lifted_cover};
use longeron_model::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Proposal;
use super::snapshot::LpSnapshot;

const MAX_LITERALS: usize = 1024;
const MAX_STARTS: usize = 300;
const MAX_CLIQUES: usize = 60;

type Bits = [u64; MAX_LITERALS / 64];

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
    let mut places = IndexVec::filled(snapshot.root.lower().len(), None);
    for (place, literal) in literals.iter().enumerate() {
        places[literal.0] = Some(place);
    }
    let mut bits = |signed_vars: &[SignedVar]| {
        let mut bits = Bits::default();
        for place in signed_vars
            .iter()
            .filter_map(|&signed_var| places[signed_var])
        {
            bits[place / 64] |= 1 << (place % 64);
        }
        *work += signed_vars.len();
        bits
    };
    let mut of_clique = FxHashMap::default();
    let mut neighbours = |(place, literal): (usize, &(SignedVar, f64))| {
        let mut all = bits(table.conflicts_of(literal.0));
        for (id, members) in table.cliques_of(literal.0) {
            for (own, other) in all
                .iter_mut()
                .zip(*of_clique.entry(id).or_insert_with(|| bits(members)))
            {
                *own |= other;
            }
        }
        all[place / 64] &= !(1 << (place % 64));
        all
    };
    let neighbours: Vec<Bits> = literals.iter().enumerate().map(&mut neighbours).collect();
    let grow = |start: usize| {
        let mut members = vec![start];
        let mut common = neighbours[start];
        while let Some(word) = common.iter().position(|&word| word != 0) {
            members.push(64 * word + common[word].trailing_zeros() as usize);
            for (own, other) in common
                .iter_mut()
                .zip(neighbours[members[members.len() - 1]])
            {
                *own &= other;
            }
        }
        members.sort_unstable();
        (
            members.iter().map(|&place| literals[place].1).sum::<f64>(),
            members,
        )
    };
    let mut seen = FxHashSet::default();
    let mut found: Vec<_> = (0..literals.len().min(MAX_STARTS))
        .map(grow)
        .filter(|(weight, members)| *weight > 1.02 && seen.insert(members.clone()))
        .collect();
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let is_open = |signed_var: SignedVar| {
        is_binary(
            snapshot.root.lower(),
            snapshot.root.integer(),
            signed_var.var(),
        )
    };
    let rows = found.iter().take(MAX_CLIQUES).filter_map(|(_, members)| {
        table.clique(
            &members
                .iter()
                .map(|&place| literals[place].0)
                .collect::<Vec<_>>(),
            is_open,
            snapshot.root.integer(),
        )
    });
    rows.inspect(|row| *work += snapshot.point.len() / 4 + 100 * row.terms().len())
        .filter_map(|row| Proposal::proved(row, snapshot))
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
                let row = table.implied_bound(literal, position, &snapshot.root);
                proposals.extend(row.and_then(|row| Proposal::proved(row, snapshot)));
            }
        }
    }
    proposals
}

pub(super) fn covers(snapshot: &LpSnapshot, work: &mut usize) -> Vec<Proposal> {
    let knapsacks = (0..snapshot.own).filter(|&at| {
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
    cuts.filter_map(|row| Proposal::proved(row, snapshot))
        .collect()
}
