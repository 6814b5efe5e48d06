//! Zero-half cuts (Koster, Zymolka and Kutschka, 2009): half the sum of some integer rows, if its
//! right side is odd and the slacks of those rows and of the variables with odd coefficients add up
//! to less than 1. Gaussian elimination modulo 2 clears the variables that are furthest from their
//! bounds.

use fixedbitset::FixedBitSet;
use longeron_kernel::bound::Var;
use longeron_kernel::exact::LpRowId;
use longeron_model::IndexVec;
use longeron_techniques::Technique;

use super::Proposal;
use super::mir::{Rounder, Scale};
use super::snapshot::LpSnapshot;

const MAX_ROWS: usize = 1000;
const MAX_CUTS: usize = 50;
const MAX_SLACK: f64 = 0.9;

/// A sum of rows, modulo 2.
struct Sum {
    /// By position among the variables that are off their bounds.
    odd_vars: FixedBitSet,
    /// By position among the usable rows.
    rows: FixedBitSet,
    /// With each variable measured from its nearer bound.
    is_right_side_odd: bool,
    slack: f64,
}

fn nearer_end(value: f64, (lower, upper): (f64, f64)) -> f64 {
    if value - lower <= upper - value {
        lower
    } else {
        upper
    }
}

/// The integer rows with small coefficients that are nearly tight, the tightest first.
fn usable_rows(snapshot: &LpSnapshot) -> Vec<LpRowId> {
    let is_usable = |&at: &LpRowId| {
        snapshot.rows[at].is_integral()
            && snapshot.rows[at].scale() < 1e4
            && snapshot.slack(at) < MAX_SLACK
    };
    let mut rows: Vec<LpRowId> = snapshot.rows.ids().filter(is_usable).collect();
    rows.sort_by(|&a, &b| snapshot.slack(a).total_cmp(&snapshot.slack(b)));
    rows.truncate(MAX_ROWS);
    rows
}

/// Each row as a sum of itself alone.
fn single_rows(snapshot: &LpSnapshot, rows: &[LpRowId], vars: &[Var]) -> Vec<Sum> {
    let mut places = IndexVec::filled(snapshot.point.len(), None);
    for (place, &var) in vars.iter().enumerate() {
        places[var] = Some(place);
    }
    let mut sums = Vec::new();
    for (position, &at) in rows.iter().enumerate() {
        let row = &snapshot.rows[at];
        let mut odd_vars = FixedBitSet::with_capacity(vars.len());
        let mut right_side = nearer_end(snapshot.activities[at], row.range());
        for (var, _) in row
            .signed_terms()
            .filter(|&(_, coefficient)| coefficient as i64 % 2 != 0)
        {
            let bound = nearer_end(snapshot.point[var], snapshot.range(var));
            if bound.is_finite() {
                right_side -= bound;
            }
            if let Some(place) = places[var] {
                odd_vars.toggle(place);
            }
        }
        let mut own = FixedBitSet::with_capacity(rows.len());
        own.insert(position);
        sums.push(Sum {
            odd_vars,
            rows: own,
            is_right_side_odd: right_side as i64 % 2 != 0,
            slack: snapshot.slack(at),
        });
    }
    sums
}

pub(super) fn separate(snapshot: &LpSnapshot, rounder: &mut Rounder) -> Vec<Proposal> {
    let rows = usable_rows(snapshot);
    let distance = |var: Var| snapshot.distance_to_bounds(var).min(1.0);
    let mut vars: Vec<Var> = snapshot
        .point
        .ids()
        .filter(|&var| snapshot.root.integer()[var] && distance(var) > 1e-6)
        .collect();
    vars.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let cost = |sum: &Sum| {
        sum.slack
            + sum
                .odd_vars
                .ones()
                .map(|place| distance(vars[place]))
                .take(30)
                .sum::<f64>()
    };
    let work_per_addition = 10 + (vars.len().div_ceil(64) + rows.len().div_ceil(64)) / 4;

    let mut sums = single_rows(snapshot, &rows, &vars);
    let mut found: Vec<FixedBitSet> = Vec::new();
    for place in 0..vars.len() {
        let Some(at) = sums
            .iter()
            .position(|sum| sum.odd_vars[place] && sum.slack < 1e-6)
        else {
            continue;
        };
        let pivot = sums.remove(at);
        for sum in sums.iter_mut().filter(|sum| sum.odd_vars[place]) {
            sum.odd_vars ^= &pivot.odd_vars;
            sum.rows ^= &pivot.rows;
            sum.is_right_side_odd ^= pivot.is_right_side_odd;
            rounder.work += work_per_addition;
            if sum.is_right_side_odd && found.len() < 4 * MAX_CUTS && cost(sum) < MAX_SLACK {
                found.push(sum.rows.clone());
            }
        }
    }
    found.sort_by_cached_key(|used| used.count_ones(..));
    let mut proposals = Vec::new();
    for used in found.iter().take(MAX_CUTS) {
        let halves: Vec<_> = used.ones().map(|position| (rows[position], 0.5)).collect();
        proposals.extend(rounder.propose(&halves, Scale::AsGiven, Technique::ZeroHalfCuts));
    }
    proposals
}
