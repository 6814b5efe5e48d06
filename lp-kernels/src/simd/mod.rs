//! The dense loops of the simplex method, on the widest vectors that the processor has.
//!
//! Products and sums are not fused, so the element-wise kernels round alike on every instruction
//! set.

#[cfg(test)]
mod tests;

use pulp::{Arch, Simd, WithSimd};

/// The name of the instruction set that the kernels run on.
pub fn instruction_set() -> &'static str {
    match Arch::new() {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(_) => "AVX-512",
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "NEON",
        _ => "scalar",
    }
}

/// Defines a function whose body is compiled for each instruction set and chosen at run time.
macro_rules! kernel {
    ($(#[$meta:meta])* fn $name:ident<$a:lifetime>($simd:ident, $($arg:ident: $type:ty),*) -> $out:ty $body:block) => {
        $(#[$meta])*
        pub fn $name<$a>($($arg: $type),*) -> $out {
            struct Arguments<$a> { $($arg: $type),* }

            impl<$a> WithSimd for Arguments<$a> {
                type Output = $out;

                #[inline(always)]
                fn with_simd<S: Simd>(self, $simd: S) -> $out {
                    let Self { $($arg),* } = self;
                    $body
                }
            }
            Arch::new().dispatch(Arguments { $($arg),* })
        }
    };
}

kernel! {
    fn dot<'a>(simd, x: &'a [f64], y: &'a [f64]) -> f64 {
        let (x, x_tail) = S::as_simd_f64s(x);
let (y, y_tail) = S::as_simd_f64s(y);
        let mut sum = simd.splat_f64s(0.0);
        for (&x, &y) in x.iter().zip(y) {
            sum = simd.add_f64s(sum, simd.mul_f64s(x, y));
        }
        simd.reduce_sum_f64s(sum) + x_tail.iter().zip(y_tail).map(|(x, y)| x * y).sum::<f64>()
    }
}

kernel! {
    /// `y += factor * x`.
    fn add_scaled<'a>(_simd, y: &'a mut [f64], factor: f64, x: &'a [f64]) -> () {
        for (y, x) in y.iter_mut().zip(x) {
            *y += factor * x;
        }
    }
}

kernel! {
    /// `out = factor * x * y`, element by element.
    fn multiply<'a>(_simd, out: &'a mut [f64], factor: f64, x: &'a [f64], y: &'a [f64]) -> () {
        for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
            *out = factor * x * y;
        }
    }
}

kernel! {
    /// The least `x * y`, or zero if none is negative.
    fn least_product<'a>(simd, x: &'a [f64], y: &'a [f64]) -> f64 {
        let (x, x_tail) = S::as_simd_f64s(x);
let (y, y_tail) = S::as_simd_f64s(y);
        let mut least = simd.splat_f64s(0.0);
        for (&x, &y) in x.iter().zip(y) {
            least = simd.min_f64s(least, simd.mul_f64s(x, y));
        }
        x_tail.iter().zip(y_tail).fold(simd.reduce_min_f64s(least), |least, (x, y)| least.min(x * y))
    }
}

kernel! {
    /// Harris's bound on the step: the least `(slack + tolerance) / rate`, for positive rates.
    fn least_ratio<'a>(simd, slacks: &'a [f64], rates: &'a [f64], tolerance: f64) -> f64 {
        let (slacks, slack_tail) = S::as_simd_f64s(slacks);
let (rates, rate_tail) = S::as_simd_f64s(rates);
        let mut least = simd.splat_f64s(f64::INFINITY);
        for (&slack, &rate) in slacks.iter().zip(rates) {
            least = simd.min_f64s(least, simd.div_f64s(simd.add_f64s(slack, simd.splat_f64s(tolerance)), rate));
        }
        let tail = slack_tail.iter().zip(rate_tail);
        tail.fold(simd.reduce_min_f64s(least), |least, (slack, rate)| least.min((slack + tolerance) / rate))
    }
}

kernel! {
    /// Pricing: the index with the largest positive `merit / weight`.
    fn best_ratio<'a>(simd, merits: &'a [f64], weights: &'a [f64]) -> Option<usize> {
        let mut best = (0.0, None);
        let merit_blocks = S::as_simd_f64s(merits).0;
let weight_blocks = S::as_simd_f64s(weights).0;
        let scan = |best: &mut (f64, Option<usize>), range: std::ops::Range<usize>| {
            for i in range {
                if merits[i] > best.0 * weights[i] {
                    *best = (merits[i] / weights[i], Some(i));
                }
            }
        };
        // Records are rare, so most groups of four vectors cost one comparison and no division.
        let width = 4 * S::F64_LANES;
        for (group, (merits, weights)) in merit_blocks.chunks_exact(4).zip(weight_blocks.chunks_exact(4)).enumerate() {
            let record = simd.splat_f64s(best.0);
let zero = simd.splat_f64s(0.0);
            let mut excess = zero;
            for (&merit, &weight) in merits.iter().zip(weights) {
                excess = simd.max_f64s(excess, simd.sub_f64s(merit, simd.mul_f64s(record, weight)));
            }
            if simd.first_true_m64s(simd.greater_than_f64s(excess, zero)) < S::F64_LANES {
                scan(&mut best, group * width..(group + 1) * width);
            }
        }
        scan(&mut best, merits.len() / width * width..merits.len());
        best.1
    }
}

kernel! {
    /// Writes the indices where `factor * x * y > threshold` to the front of `out`, and counts
    /// them.
    fn select<'a>(_simd, out: &'a mut [u32], factor: f64, x: &'a [f64], y: &'a [f64], threshold: f64) -> usize {
        let mut count = 0;
        for (block, (x, y)) in x.chunks(64).zip(y.chunks(64)).enumerate() {
            let mut bits = 0u64;
            for (i, (x, y)) in x.iter().zip(y).enumerate() {
                bits |= u64::from(factor * x * y > threshold) << i;
            }
            while bits != 0 {
                out[count] = block as u32 * 64 + bits.trailing_zeros();
                count += 1;
                bits &= bits - 1;
            }
        }
        count
    }
}

/// The square of the distance from `value` to its bounds, or zero within the tolerance.
#[inline(always)]
pub fn violation(value: f64, lower: f64, upper: f64, tolerance: f64) -> f64 {
    let below = lower - value;
    let above = value - upper;
    let distance = if below > above { below } else { above };
    if distance > tolerance {
        distance * distance
    } else {
        0.0
    }
}

kernel! {
    /// [`violation`] of every value.
    fn violations<'a>(_simd, out: &'a mut [f64], values: &'a [f64], lower: &'a [f64], upper: &'a [f64], tolerance: f64) -> () {
        for (((out, &value), &lower), &upper) in out.iter_mut().zip(values).zip(lower).zip(upper) {
            *out = violation(value, lower, upper, tolerance);
        }
    }
}

kernel! {
    /// The square of every `sign * reduced` that is below `-tolerance`, and zero elsewhere.
    fn dual_violations<'a>(_simd, out: &'a mut [f64], signs: &'a [f64], reduced: &'a [f64], tolerance: f64) -> () {
        for ((out, &sign), &reduced) in out.iter_mut().zip(signs).zip(reduced) {
            *out = if sign * reduced < -tolerance { reduced * reduced } else { 0.0 };
        }
    }
}

/// The steepest-edge recurrence, kept away from zero, where cancellation could take it.
#[inline(always)]
pub fn edge_weight(weight: f64, alpha: f64, tau: f64, square: f64, cross: f64) -> f64 {
    const LEAST: f64 = 1e-4;
    let updated = weight + alpha * (square * alpha + cross * tau);
    if updated > LEAST { updated } else { LEAST }
}

kernel! {
    /// [`edge_weight`] of every row.
    fn edge_weights<'a>(_simd, weights: &'a mut [f64], alpha: &'a [f64], tau: &'a [f64], square: f64, cross: f64) -> () {
        for ((weight, &alpha), &tau) in weights.iter_mut().zip(alpha).zip(tau) {
            *weight = edge_weight(*weight, alpha, tau, square, cross);
        }
    }
}

kernel! {
    /// The Devex recurrence: raises each weight to `factor * alpha²`.
    fn devex_weights<'a>(_simd, weights: &'a mut [f64], alpha: &'a [f64], factor: f64) -> () {
        for (weight, &alpha) in weights.iter_mut().zip(alpha) {
            let through_pivot = factor * alpha * alpha;
            *weight = if through_pivot > *weight { through_pivot } else { *weight };
        }
    }
}
