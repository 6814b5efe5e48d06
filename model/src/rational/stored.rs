//! A rational in a checkpoint or a message. The layout is part of the checkpoint format.

use dashu_base::Sign;
use dashu_int::{IBig, UBig};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Rational;

#[derive(Serialize, Deserialize)]
enum Stored {
    Integer(i64),
    /// Whether it is negative, and the bytes of its numerator and denominator from the lowest.
    Fraction(bool, Box<[u8]>, Box<[u8]>),
}

impl Serialize for Rational {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let fraction = || {
            let numerator = self.numerator().into_parts().1;
            Stored::Fraction(
                self.is_negative(),
                numerator.to_le_bytes(),
                self.denominator().to_le_bytes(),
            )
        };
        self.to_i64()
            .map_or_else(fraction, Stored::Integer)
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Rational {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Stored::deserialize(deserializer)? {
            Stored::Integer(integer) => Ok(integer.into()),
            Stored::Fraction(is_negative, numerator, denominator) => {
                let sign = Sign::from(is_negative);
                let denominator = UBig::from_le_bytes(&denominator);
                let numerator = IBig::from_parts(sign, UBig::from_le_bytes(&numerator));
                let value =
                    (!denominator.is_zero()).then(|| Self::from_parts(numerator, denominator));
                value.ok_or_else(|| D::Error::custom("a denominator is zero"))
            }
        }
    }
}
