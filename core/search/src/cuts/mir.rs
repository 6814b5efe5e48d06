//! Proposes the mixed-integer rounding cut of a combination of rows. For a row of the tableau that
//! is Gomory's cut.
//!
//! Measure each variable and each row's activity from a root bound, as `z ≥ 0`. The combination
//! reads `Σ α·z = β`, with `f` the fractional part of `β`. Round each integer `α` to `π`, down if
//! its fractional part is at most `f`, and let `π = 0` for the rest. Then `π·z ≤ ⌊β⌋` gives
//! `Σ (α - π)/f · z ≥ 1`, and `π·z ≥ ⌊β⌋ + 1` gives `Σ (π - α)/(1 - f) · z ≥ 1`. The cut takes the
//! larger coefficient, `γ`, for each `z`. What `γ` exceeds a case's own coefficient by is that
//! case's multiplier for `z ≥ 0`, which is all that the exact layer needs to redo it.
//!
//! As in Marchand and Wolsey (2001), a continuous variable may be measured from a variable bound,
//! which gives flow covers, and a search picks the combination's scale and the bounds of the
//! integers.

use longeron_kernel::bound::Var;
use longeron_kernel::exact::{LpRowId, SplitCut};
use longeron_techniques::Technique;

use super::Proposal;
use super::scaling::round_to_integers;
use super::snapshot::{LpSnapshot, Sums};

const MIN_FRACTION: f64 = 0.005;
/// For a sum whose multipliers are exact, and whose right side may be a small demand beside a large
/// capacity.
const MIN_EXACT_FRACTION: f64 = 1e-6;
const NOISE: f64 = 1e-11;
const AT_BOUND: f64 = 1e-6;
const MAX_SCALES: usize = 6;
const MAX_FLIPS: usize = 12;

#[derive(Clone, Copy)]
enum Quantity {
    Var(Var),
    Row(LpRowId),
}

/// `z = sign · quantity - origin`, with coefficient `α`.
#[derive(Clone, Copy)]
struct Shifted {
    quantity: Quantity,
    alpha: f64,
    sign: f64,
    origin: f64,
    /// `z` at the point, and at its other bound.
    value: f64,
    width: f64,
    /// The Euclidean length of a unit of `z`.
    length: f64,
    integer: bool,
}

impl Shifted {
    /// `None` if the quantity is free and cannot be ignored.
    #[inline(always)]
    fn new(quantity: Quantity, coefficient: f64, snapshot: &LpSnapshot) -> Option<Self> {
        let (value, (lower, upper), length, integer) = match quantity {
            Quantity::Var(var) => (
                snapshot.point[var],
                snapshot.range(var),
                1.0,
                snapshot.root.integer()[var],
            ),
            Quantity::Row(at) => (
                snapshot.activities[at],
                snapshot.rows[at].range(),
                snapshot.norms[at],
                snapshot.rows[at].is_integral(),
            ),
        };
        let (sign, origin) = if value - lower <= upper - value {
            (1.0, lower)
        } else {
            (-1.0, -upper)
        };
        let origin = if origin.is_finite() {
            origin
        } else {
            integer.then(|| value.floor())?
        };
        Some(Self {
            quantity,
            alpha: sign * coefficient,
            sign,
            origin,
            value: (sign * value - origin).max(0.0),
            width: upper - lower,
            length,
            integer,
        })
    }

    fn flip(&mut self) {
        self.alpha = -self.alpha;
        self.sign = -self.sign;
        self.origin = -self.origin - self.width;
        self.value = self.width - self.value;
    }

    /// `π`, `γ`, and each case's multiplier.
    fn round(&self, scale: f64, fraction: f64) -> (f64, f64, [f64; 2]) {
        let alpha = self.alpha * scale;
        let rounded = if self.integer && self.width > 0.0 {
            (alpha - fraction).ceil()
        } else {
            0.0
        };
        let rest = if self.integer && (alpha - rounded).abs() < NOISE {
            0.0
        } else {
            alpha - rounded
        };
        let own = [rest / fraction, -rest / (1.0 - fraction)];
        let gamma = if self.width > 0.0 {
            own[0].max(own[1])
        } else {
            0.0
        };
        (rounded, gamma, own.map(|own| gamma - own))
    }
}

/// A weighted sum of the LP's rows.
struct RowSum {
    /// The multipliers that are more than noise.
    used: Vec<(LpRowId, f64)>,
    sum: Vec<(Var, f64)>,
}

/// `Σ α·z = β`. The terms that are not zero at the point come first.
struct Equation {
    terms: Vec<Shifted>,
    active: usize,
    beta: f64,
    min_fraction: f64,
}

impl Equation {
    fn fraction(&self, scale: f64) -> Option<f64> {
        let beta = self.beta * scale;
        Some(beta - beta.floor()).filter(|fraction| {
            (self.min_fraction..=1.0 - self.min_fraction).contains(fraction) && beta.abs() < 1e9
        })
    }

    /// An estimate of the cut's efficacy. Adding a multiple of the equation leaves the cut as it
    /// is, and either case's multiple clears half of the continuous terms, so the shorter of those
    /// two forms counts.
    fn efficacy(&self, scale: f64) -> f64 {
        let Some(fraction) = self.fraction(scale) else {
            return 0.0;
        };
        let mut violation = 1.0;
        let mut squares = [1e-12; 2];
        for z in &self.terms[..self.terms.len().min(self.active + 30)] {
            let (_, gamma, _) = z.round(scale, fraction);
            violation -= gamma * z.value;
            squares[0] += (z.length * (gamma - z.alpha * scale / fraction)).powi(2);
            squares[1] += (z.length * (gamma + z.alpha * scale / (1.0 - fraction))).powi(2);
        }
        violation / squares[0].min(squares[1]).sqrt()
    }

    /// Returns the best scale and its efficacy, and leaves the integers measured from their best
    /// bounds.
    fn tune(&mut self) -> Option<(f64, f64)> {
        let mut inside: Vec<usize> = (0..self.active)
            .filter(|&at| self.terms[at].integer)
            .collect();
        inside.sort_by(|&a, &b| {
            self.terms[b]
                .value
                .min(0.5)
                .total_cmp(&self.terms[a].value.min(0.5))
        });
        let mut scales = vec![1.0];
        for scale in inside.iter().map(|&at| self.terms[at].alpha.abs().recip()) {
            if scales.len() <= MAX_SCALES
                && scale < 1e7
                && scales
                    .iter()
                    .all(|known| (known / scale - 1.0).abs() > 1e-6)
            {
                scales.push(scale);
            }
        }
        let best_of = |scales: &mut dyn Iterator<Item = f64>| {
            scales
                .map(|scale| (scale, self.efficacy(scale)))
                .reduce(|a, b| if b.1 > 1.001 * a.1 { b } else { a })
        };
        let (scale, _) = best_of(&mut scales.into_iter()).filter(|best| best.1 > 0.0)?;
        let (scale, mut efficacy) = best_of(
            &mut [1.0, 2.0, 4.0, 8.0]
                .into_iter()
                .map(|factor| factor * scale),
        )?;
        for at in inside.into_iter().take(MAX_FLIPS) {
            if self.terms[at].width.is_finite() {
                self.flip(at);
                let flipped = self.efficacy(scale);
                if flipped > 1.001 * efficacy {
                    efficacy = flipped
                } else {
                    self.flip(at)
                }
            }
        }
        Some((scale, efficacy))
    }

    fn flip(&mut self, at: usize) {
        self.beta -= self.terms[at].alpha * self.terms[at].width;
        self.terms[at].flip();
    }
}

pub(super) struct Rounder<'a> {
    snapshot: &'a LpSnapshot,
    cut: Sums,
    split: Sums,
    equations: Sums,
    /// Scratch for the terms that are zero at the point.
    resting: Vec<Shifted>,
    pub work: usize,
}

impl<'a> Rounder<'a> {
    pub fn new(snapshot: &'a LpSnapshot) -> Self {
        Self {
            snapshot,
            cut: Sums::new(snapshot.point.len()),
            split: Sums::new(snapshot.point.len()),
            equations: Sums::new(snapshot.point.len()),
            resting: Vec::new(),
            work: 0,
        }
    }

    /// From the multipliers of some rows.
    pub fn propose(
        &mut self,
        multipliers: &[(LpRowId, f64)],
        source: Technique,
    ) -> Option<Proposal> {
        let snapshot = self.snapshot;
        let RowSum { used, sum } = self.add_up(multipliers);
        // Where a variable bound is as near as a plain one, either may give the better cut.
        let has_tie = sum.iter().any(|term| {
            snapshot.variable_bound(term.0, AT_BOUND).is_some()
                && snapshot.variable_bound(term.0, -AT_BOUND).is_none()
        });
        let tuned = [AT_BOUND, -AT_BOUND]
            .into_iter()
            .take(1 + usize::from(has_tie))
            .filter_map(|favour| {
                self.work += 4 * sum.len();
                let mut equation = self.equation(&used, &sum, Some(favour))?;
                self.work += 30 * equation.active;
                Some((equation.tune()?, equation))
            });
        let ((scale, _), equation) = tuned.max_by(|a, b| a.0.1.total_cmp(&b.0.1))?;
        self.finish(&equation, scale, source)
    }

    /// The same, if the rows include those of the variable bounds that are to be used.
    pub fn propose_as_given(
        &mut self,
        multipliers: &[(LpRowId, f64)],
        source: Technique,
    ) -> Option<Proposal> {
        let RowSum { used, sum } = self.add_up(multipliers);
        let mut equation = self.equation(&used, &sum, None)?;
        equation.min_fraction = MIN_EXACT_FRACTION;
        self.work += 4 * sum.len() + 30 * equation.active;
        let (scale, _) = equation.tune()?;
        self.finish(&equation, scale, source)
    }

    fn add_up(&mut self, multipliers: &[(LpRowId, f64)]) -> RowSum {
        let rows = &self.snapshot.rows;
        let counts = |&(at, multiplier): &(LpRowId, f64)| {
            multiplier.abs() * rows[at].scale() > NOISE && rows[at].indicator().is_none()
        };
        let used: Vec<_> = multipliers.iter().copied().filter(counts).collect();
        for &(at, multiplier) in &used {
            self.work += self.cut.add_row(&rows[at], multiplier)
        }
        let mut sum = self.cut.take();
        sum.retain(|term| term.1.abs() > NOISE);
        RowSum { used, sum }
    }

    /// With a `favour`, variable bounds are used that are at most so much further away than the
    /// plain ones.
    fn equation(
        &mut self,
        multipliers: &[(LpRowId, f64)],
        sum: &[(Var, f64)],
        favour: Option<f64>,
    ) -> Option<Equation> {
        let snapshot = self.snapshot;
        let mut rows = multipliers.to_vec();
        for &(var, coefficient) in sum {
            self.cut.add(var, coefficient);
            if let Some((at, own)) = favour.and_then(|favour| snapshot.variable_bound(var, favour))
            {
                self.cut.add_row(&snapshot.rows[at], -coefficient / own);
                match rows[..multipliers.len()].iter_mut().find(|row| row.0 == at) {
                    Some(row) => row.1 -= coefficient / own,
                    None => rows.push((at, -coefficient / own)),
                }
            }
        }
        let mut terms = Vec::with_capacity(sum.len() + rows.len());
        let resting = &mut self.resting;
        let mut place = |quantity, coefficient| {
            let z = Shifted::new(quantity, coefficient, snapshot)?;
            if z.value > AT_BOUND * z.length {
                terms.push(z)
            } else {
                resting.push(z)
            };
            Some(())
        };
        let vars = self
            .cut
            .take()
            .into_iter()
            .filter(|term| term.1.abs() > NOISE);
        let mut all = (vars.map(|(var, coefficient)| (Quantity::Var(var), coefficient))).chain(
            rows.into_iter()
                .map(|(at, multiplier)| (Quantity::Row(at), -multiplier)),
        );
        // Without an integer inside its bounds, the point satisfies the cut.
        if all
            .try_for_each(|(quantity, coefficient)| place(quantity, coefficient))
            .is_none()
            || !terms.iter().any(|z| z.integer)
        {
            self.resting.clear();
            return None;
        }
        let active = terms.len();
        terms.append(&mut self.resting);
        Some(Equation {
            beta: -terms.iter().map(|z| z.alpha * z.origin).sum::<f64>(),
            terms,
            active,
            min_fraction: MIN_FRACTION,
        })
    }

    fn finish(&mut self, equation: &Equation, scale: f64, source: Technique) -> Option<Proposal> {
        let fraction = equation.fraction(scale)?;
        let cases = [
            (1.0 / fraction, Vec::new()),
            (1.0 / (1.0 - fraction), Vec::new()),
        ];
        let mut proposal = SplitCut {
            threshold: (equation.beta * scale).floor(),
            cases,
            ..SplitCut::default()
        };
        let mut right = 1.0;
        let mut equations = Vec::new();
        for z in &equation.terms {
            let (rounded, gamma, multipliers) = z.round(scale, fraction);
            proposal.threshold += rounded * z.origin;
            right += gamma * z.origin;
            match z.quantity {
                Quantity::Var(var) => {
                    self.split.add(var, z.sign * rounded);
                    self.cut.add(var, z.sign * gamma);
                }
                Quantity::Row(at) => {
                    let row = &self.snapshot.rows[at];
                    self.work += self.split.add_row(row, z.sign * rounded)
                        + self.cut.add_row(row, z.sign * gamma);
                    if z.width == 0.0 {
                        equations.push((proposal.cases[0].1.len(), z));
                        self.work += self.equations.add_row(row, z.sign * z.alpha * scale);
                    }
                    for (case, multiplier) in proposal.cases.iter_mut().zip(multipliers) {
                        case.1.push((at, z.sign * multiplier));
                    }
                }
            }
        }
        let share = self.shorten([1.0 / fraction, -1.0 / (1.0 - fraction)]);
        for (position, z) in equations {
            let gamma = share * z.alpha * scale;
            right += gamma * z.origin;
            for case in &mut proposal.cases {
                case.1[position].1 += z.sign * gamma;
            }
        }
        proposal.cut = self.cut.take();
        proposal.split = self.split.take();
        round_to_integers(proposal, right, self.snapshot, source)
    }

    /// The slack of an equation is 0, so its `γ` is free. Either case's own coefficient clears about
    /// half of the cut's terms. Adds the share of the equations' sum that leaves the fewest, if any
    /// does better than none, and returns it.
    fn shorten(&mut self, shares: [f64; 2]) -> f64 {
        let sum = self.equations.take();
        if !self.snapshot.parameters.is_on(Technique::CutShortening) {
            return 0.0;
        }
        let terms_left = |share: f64| {
            let is_left = |&&(var, own): &&(Var, f64)| {
                (self.cut.get(var) + share * own).abs() > 1e-9 * (share * own).abs().max(NOISE)
            };
            sum.iter().filter(is_left).count()
        };
        let candidates = [0.0, shares[0], shares[1]].into_iter();
        let share = candidates
            .min_by_key(|&share| terms_left(share))
            .unwrap_or_default();
        for (var, own) in sum {
            self.cut.add(var, share * own);
        }
        share
    }
}
