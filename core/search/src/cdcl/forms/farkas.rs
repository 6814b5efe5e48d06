//! Reads the simplex's Farkas ray over forms as multipliers of the problem's rows, for the exact
//! layer to check.

use longeron_kernel::bound::Side;
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::Row;
use longeron_lp_kernels::Col;
use longeron_model::{Index, Rational};
use rustc_hash::FxHashMap;

use super::{FormId, Forms, Limit, SIGNS};

impl Forms {
    /// The limit that decides this end, unless the column's own bound does.
    fn deciding(&self, form: FormId, end: usize, engine: &Engine) -> Option<&Limit> {
        self.forms[form].active[end]
            .filter(|&id| self.reach(id) <= self.bound(form, end, engine))
            .map(|id| &self.limits[id])
    }

    /// After an infeasible solve: the rows of the proof, with their multipliers if those are simple
    /// fractions.
    pub fn farkas(&self, engine: &Engine) -> Vec<(&Row, Option<Rational>)> {
        let mut parts = Vec::new();
        let mut take = |form: FormId, end: usize, size: Option<Rational>| {
            let signed = |limit: &Limit| {
                size.map(|size| {
                    if limit.side == Side::Lower {
                        size
                    } else {
                        -size
                    }
                })
            };
            parts.extend(
                self.deciding(form, end, engine)
                    .map(|limit| (&*limit.row, signed(limit))),
            );
        };
        let ray = self.simplex.farkas();
        let largest = ray
            .iter()
            .fold(0.0_f64, |largest, value| largest.max(value.abs()));
        if let Some(crossed) = self.simplex.infeasible_variable()
            && largest == 0.0
        {
            let form = FormId::of(crossed, self.vars.len());
            for end in 0..2 {
                take(form, end, Some(Rational::ONE));
            }
            return parts;
        }
        let used = || {
            self.forms
                .ids()
                .skip(self.vars.len())
                .zip(ray)
                .filter(|(_, value)| value.abs() > 1e-11 * largest)
        };
        let unit = used().fold(largest, |least, (_, value)| least.min(value.abs()));
        let mut sums: FxHashMap<Col, (f64, Option<Rational>)> = FxHashMap::default();
        for (form, value) in used() {
            let end = usize::from(*value > 0.0);
            let size = simple_fraction(value.abs() / unit);
            for &(col, factor) in &self.forms[form].terms {
                let (rough, exact) = sums.entry(col).or_insert((0.0, Some(Rational::ZERO)));
                let term = size
                    .as_ref()
                    .zip(Rational::from_f64(SIGNS[end] * factor))
                    .map(|(size, factor)| size * factor);
                *rough -= value * factor;
                *exact = exact.take().zip(term).map(|(sum, term)| sum + term);
            }
            take(form, end, size);
        }
        for (col, (rough, exact)) in sums {
            if exact
                .as_ref()
                .map_or(rough.abs() > 1e-9 * largest, |sum| !sum.is_zero())
            {
                take(
                    FormId::new(col.index()),
                    usize::from(rough > 0.0),
                    exact.map(|sum| sum.abs()),
                );
            }
        }
        parts
    }
}

/// The fraction with a small denominator that `value` stands for, by its continued fraction.
fn simple_fraction(value: f64) -> Option<Rational> {
    let mut rest = value;
    let mut last = (0.0, 1.0);
    let mut now = (1.0, 0.0);
    while now.1 < 1e5 && now.0 < 1e14 {
        let whole = rest.floor();
        (last, now) = (now, (whole * now.0 + last.0, whole * now.1 + last.1));
        if (now.0 - value * now.1).abs() <= 1e-11 * now.0 {
            return (now.0 < 1e14).then(|| Rational::new(now.0 as i64, now.1 as i64));
        }
        rest = 1.0 / (rest - whole);
    }
    None
}
