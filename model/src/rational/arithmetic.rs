//! Field operations and order. Products of two small parts fit `i128`, and common factors are
//! cancelled before multiplying, so that a gcd only ever runs on machine words.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use dashu_base::Gcd;

use super::big::{self, Big};
use super::{Rational, Repr};

/// `positive` must be positive.
#[inline]
fn gcd(any: i64, positive: i64) -> i64 {
    if positive == 1 {
        1
    } else {
        any.unsigned_abs().gcd(positive.unsigned_abs()) as i64
    }
}

#[inline]
fn small_sum((a, b): (i64, i64), (c, d): (i64, i64)) -> Rational {
    if b == 1 && d == 1 {
        return Rational::reduced(i128::from(a) + i128::from(c), 1);
    }
    let shared = gcd(b, d);
    let numerator = i128::from(a) * i128::from(d / shared) + i128::from(c) * i128::from(b / shared);
    if shared == 1 {
        return Rational::reduced(numerator, i128::from(b) * i128::from(d));
    }
    let cancelled = gcd((numerator % i128::from(shared)) as i64, shared);
    Rational::reduced(
        numerator / i128::from(cancelled),
        i128::from(b / shared) * i128::from(d / cancelled),
    )
}

#[inline]
fn small_product((a, b): (i64, i64), (c, d): (i64, i64)) -> Rational {
    if b == 1 && d == 1 {
        return Rational::reduced(i128::from(a) * i128::from(c), 1);
    }
    let g = gcd(a, d);
    let h = gcd(c, b);
    Rational::reduced(
        i128::from(a / g) * i128::from(c / h),
        i128::from(b / h) * i128::from(d / g),
    )
}

fn small_difference(x: (i64, i64), (c, d): (i64, i64)) -> Rational {
    small_sum(x, (-c, d))
}

fn small_quotient(x: (i64, i64), (c, d): (i64, i64)) -> Rational {
    assert!(c != 0, "division by zero");
    small_product(x, (d * c.signum(), c.abs()))
}

fn with_big<T>(x: &Rational, y: &Rational, operation: impl FnOnce(&Big, &Big) -> T) -> T {
    match (&x.0, &y.0) {
        (Repr::Big(x), Repr::Big(y)) => operation(x, y),
        (Repr::Big(x), _) => operation(x, &y.to_big()),
        (_, Repr::Big(y)) => operation(&x.to_big(), y),
        _ => operation(&x.to_big(), &y.to_big()),
    }
}

macro_rules! operator {
    ($Op:ident $op:ident, $Assign:ident $assign:ident, $small:ident) => {
        impl $Op<&Rational> for &Rational {
            type Output = Rational;
            #[inline]
            fn $op(self, other: &Rational) -> Rational {
                match (self.to_small(), other.to_small()) {
                    (Some(x), Some(y)) => $small(x, y),
                    _ => with_big(self, other, Big::$op).into(),
                }
            }
        }
        operator!(@forward $Op $op, Rational, Rational);
        operator!(@forward $Op $op, Rational, &Rational);
        operator!(@forward $Op $op, &Rational, Rational);
        impl<T: std::borrow::Borrow<Rational>> $Assign<T> for Rational {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = (&*self).$op(other.borrow());
            }
        }
    };
    (@forward $Op:ident $op:ident, $Left:ty, $Right:ty) => {
        impl $Op<$Right> for $Left {
            type Output = Rational;
            #[inline]
            fn $op(self, other: $Right) -> Rational {
                <&Rational as $Op<&Rational>>::$op(&self, &other)
            }
        }
    };
}
operator!(Add add, AddAssign add_assign, small_sum);
operator!(Sub sub, SubAssign sub_assign, small_difference);
operator!(Mul mul, MulAssign mul_assign, small_product);
operator!(Div div, DivAssign div_assign, small_quotient);

impl Neg for Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        Rational(match self.0 {
            Repr::Small(n, d) => Repr::Small(-n, d),
            Repr::Big(value) => Repr::Big(Box::new(value.negated())),
        })
    }
}

impl Neg for &Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        -self.clone()
    }
}

impl Sum for Rational {
    fn sum<Terms: Iterator<Item = Rational>>(mut terms: Terms) -> Rational {
        let mut sum = Rational::ZERO;
        while let Some(term) = terms.next() {
            sum += term;
            if sum.to_small().is_none() {
                return big::sum([sum].into_iter().chain(terms).map(|term| term.to_big())).into();
            }
        }
        sum
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.to_small(), other.to_small()) {
            (Some((a, b)), Some((c, d))) => {
                (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)))
            }
            _ => with_big(self, other, Big::compare),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
