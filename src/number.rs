//! The API's numbers, from the solver's own.

use num_bigint::{BigInt, BigUint};

/// An exact number: [`num_rational::BigRational`].
pub type Rational = num_rational::BigRational;

pub(crate) fn export(value: &longeron_model::Rational) -> Rational {
    // The parts are in lowest terms already.
    match value.to_small() {
        Some((numerator, denominator)) => Rational::new_raw(numerator.into(), denominator.into()),
        None => Rational::new_raw(
            BigInt::from_signed_bytes_le(&value.numerator().to_le_bytes()),
            BigUint::from_bytes_le(&value.denominator().to_le_bytes()).into(),
        ),
    }
}

pub(crate) fn import(value: &Rational) -> longeron_model::Rational {
    value
        .to_string()
        .parse()
        .expect("a ratio prints as an integer or a fraction")
}

#[cfg(test)]
mod tests {
    #[test]
    fn exporting_keeps_the_value() {
        let powers = (0..127).flat_map(|bits| [-1, 0, 1].map(|step| (1_i128 << bits) + step));
        for magnitude in powers.filter(|&magnitude| magnitude > 0) {
            for text in [
                format!("{magnitude}"),
                format!("-{magnitude}"),
                format!("-7/{magnitude}"),
            ] {
                assert_eq!(
                    super::export(&text.parse().unwrap()),
                    text.parse().unwrap(),
                    "{text}"
                );
            }
        }
    }
}
