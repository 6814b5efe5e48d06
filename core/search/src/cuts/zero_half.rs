//! Zero-half cuts (Koster, Zymolka and Kutschka, 2009): half the sum of some integer rows, if its
//! right side is odd and the slacks of those rows and of the variables with odd coefficients add up
//! to less than 1. Gaussian elimination modulo 2 clears the variables that are furthest from their
//! bounds.

use longeron_kernel::bound::Var;
use longeron_model::IndexVec;
use longeron_techniques::Technique;

use super::Proposal;
use super::mir::{Rounder, Scale};
use super::snapshot::LpSnapshot;

const MAX_ROWS: usize = 1000;
const MAX_CUTS: usize = 50;
const MAX_SLACK: f64 = 0.9;

struct Sum {
    /// The odd variables, and from a word boundary the rows that it adds.
    bits: Vec<u64>,
    is_odd: bool,
    slack: f64,
}

fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    let bits = |word: u64| {
        std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0)
    };
    words.iter().enumerate().flat_map(move |(at, &word)| {
        bits(word).map(move |rest| 64 * at + rest.trailing_zeros() as usize)
    })
}

pub(super) fn separate(snapshot: &LpSnapshot, rounder: &mut Rounder) -> Vec<Proposal> {
    let is_usable = |&at: &usize| {
        snapshot.rows[at].is_integral()
            && snapshot.rows[at].scale() < 1e4
            && snapshot.slack(at) < MAX_SLACK
    };
    let mut rows: Vec<usize> = (0..snapshot.rows.len()).filter(is_usable).collect();
    rows.sort_by(|&a, &b| snapshot.slack(a).total_cmp(&snapshot.slack(b)));
    rows.truncate(MAX_ROWS);
    let distance = |var: Var| snapshot.distance_to_bounds(var).min(1.0);
    let mut vars: Vec<Var> = snapshot
        .point
        .ids()
        .filter(|&var| snapshot.root.integer()[var] && distance(var) > 1e-6)
        .collect();
    vars.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let mut places = IndexVec::filled(snapshot.point.len(), None);
    for (place, &var) in vars.iter().enumerate() {
        places[var] = Some(place);
    }
    let width = vars.len().div_ceil(64);
    let nearer = |value: f64, (lower, upper): (f64, f64)| {
        if value - lower <= upper - value {
            lower
        } else {
            upper
        }
    };
    let reduce = |(position, &at): (usize, &usize)| {
        let mut bits = vec![0; width + rows.len().div_ceil(64)];
        let mut right = nearer(snapshot.activities[at], snapshot.rows[at].range());
        bits[width + position / 64] = 1 << (position % 64);
        for (var, _) in snapshot.rows[at]
            .signed_terms()
            .filter(|term| term.1 as i64 % 2 != 0)
        {
            right -= Some(nearer(snapshot.point[var], snapshot.range(var)))
                .filter(|bound| bound.is_finite())
                .unwrap_or(0.0);
            places[var].inspect(|place| bits[place / 64] ^= 1 << (place % 64));
        }
        Sum {
            bits,
            is_odd: right as i64 % 2 != 0,
            slack: snapshot.slack(at),
        }
    };
    let mut sums: Vec<Sum> = rows.iter().enumerate().map(reduce).collect();
    let cost = |sum: &Sum| {
        sum.slack
            + ones(&sum.bits[..width])
                .map(|place| distance(vars[place]))
                .take(30)
                .sum::<f64>()
    };
    let mut found: Vec<Vec<u64>> = Vec::new();
    for place in 0..vars.len() {
        let has = |sum: &Sum| sum.bits[place / 64] >> (place % 64) & 1 == 1;
        let Some(pivot) = sums
            .iter()
            .position(|sum| has(sum) && sum.slack < 1e-6)
            .map(|at| sums.remove(at))
        else {
            continue;
        };
        for sum in sums.iter_mut().filter(|sum| has(sum)) {
            for (own, other) in sum.bits.iter_mut().zip(&pivot.bits) {
                *own ^= other;
            }
            sum.is_odd ^= pivot.is_odd;
            rounder.work += 10 + sum.bits.len() / 4;
            if sum.is_odd && found.len() < 4 * MAX_CUTS && cost(sum) < MAX_SLACK {
                found.push(sum.bits[width..].to_vec());
            }
        }
    }
    found.sort_by_cached_key(|used| ones(used).count());
    let halves = found.iter().take(MAX_CUTS).map(|used| {
        ones(used)
            .map(|position| (rows[position], 0.5))
            .collect::<Vec<_>>()
    });
    halves
        .filter_map(|multipliers| {
            rounder.propose(&multipliers, Scale::AsGiven, Technique::ZeroHalfCuts)
        })
        .collect()
}
