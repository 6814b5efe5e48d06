//! Gives a proposed cut integer coefficients: small ones if its ratios are simple fractions, else
//! 26 bits of each.

use longeron_kernel::bound::{SignedVar, Var};
use longeron_kernel::exact::SplitCut;
use longeron_techniques::Technique;

use super::snapshot::LpSnapshot;
use super::{Cut, Proposal};

const LARGEST_COEFFICIENT: f64 = (1 << 26) as f64;
const LARGEST_SIMPLE: f64 = 1e5;
/// A coefficient this much smaller than the largest is left to the bounds.
const NEGLIGIBLE: f64 = 1e-6;

/// The denominator of the first convergent that matches `value`, by continued fractions.
fn denominator(value: f64, largest: f64) -> Option<f64> {
    let mut rest = value;
    let mut previous = 0.0;
    let mut current = 1.0;
    while current <= largest {
        if (value * current - (value * current).round()).abs() < 1e-8 {
            return Some(current);
        }
        rest = 1.0 / (rest - rest.floor());
        (previous, current) = (current, rest.floor() * current + previous);
    }
    None
}

fn simple_factor(terms: &[(Var, f64)], largest: f64) -> Option<f64> {
    let multiple = terms.iter().try_fold(1.0, |multiple, term| {
        Some(multiple * denominator(multiple * term.1.abs() / largest, LARGEST_SIMPLE / multiple)?)
    });
    multiple.map(|multiple| multiple / largest)
}

/// `right` is the cut's right side as the floats have it, which only serves to estimate its
/// efficacy.
pub(super) fn round_to_integers(
    mut cut: SplitCut,
    mut right: f64,
    snapshot: &LpSnapshot,
    source: Technique,
) -> Option<Proposal> {
    let point = &snapshot.point;
    let bounds = snapshot.root.lower();
    let largest = cut
        .cut
        .iter()
        .fold(0.0_f64, |most, term| most.max(term.1.abs()));
    cut.cut.retain(|&(var, coefficient)| {
        let greatest = -bounds[SignedVar::of(var, coefficient > 0.0)] * coefficient.abs();
        let dropped = coefficient.abs() < NEGLIGIBLE * largest && greatest.is_finite();
        right -= if dropped { greatest } else { 0.0 };
        !dropped && coefficient.abs() > 1e-12 * largest
    });
    if cut.cut.is_empty()
        || (source == Technique::GomoryCuts && cut.cut.len() > 100 + point.len() / 6)
    {
        return None;
    }
    let activity: f64 = cut
        .cut
        .iter()
        .map(|&(var, coefficient)| coefficient * point[var])
        .sum();
    let efficacy = (right - activity)
        / cut
            .cut
            .iter()
            .map(|term| term.1 * term.1)
            .sum::<f64>()
            .sqrt();

    let simple = simple_factor(&cut.cut, largest);
    let factor = simple.unwrap_or(LARGEST_COEFFICIENT / largest);
    for (var, coefficient) in &mut cut.cut {
        // The remainder is charged at the bound nearer the point, where it costs nothing.
        let near_lower =
            point[*var] - bounds[(*var).into()] <= -bounds[-SignedVar::from(*var)] - point[*var];
        let scaled = *coefficient * factor;
        *coefficient = match simple {
            Some(_) => scaled.round(),
            None if near_lower => (scaled + 0.01).ceil(),
            None => (scaled - 0.01).floor(),
        };
    }
    for (split, rows) in &mut cut.cases {
        *split *= factor;
        for row in rows.iter_mut() {
            row.1 *= factor;
        }
    }
    Some(Proposal {
        cut: Cut::Proposed(cut),
        efficacy,
    })
}
