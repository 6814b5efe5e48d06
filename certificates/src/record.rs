//! A step as the spool holds it. A checkpoint's spool outlives the process, so this encoding is
//! part of its format.
//!
//! A record is its id, its length, its kind, the ids that it cites, and then its claim and whatever
//! else its kind needs.

use dashu_int::{IBig, UBig};
use longeron_model::Rational;

/// Premises come first. A step's id is above the ids of all that it cites.
pub(crate) type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Assume,
    Combine,
    Round,
    Split,
    Indicator,
    Strict,
    Clique,
    Window,
    Cover,
    Member,
    Distinct,
    Congruence,
    Cycle,
    Packing,
    Slack,
    Level,
    Beat,
    Redundant,
    Integer,
    Symmetric,
    Follower,
    Keep,
    Box,
    Propagation,
    Floor,
    Ceiling,
}

const KINDS: [Kind; 26] = [
    Kind::Assume,
    Kind::Combine,
    Kind::Round,
    Kind::Split,
    Kind::Indicator,
    Kind::Strict,
    Kind::Clique,
    Kind::Window,
    Kind::Cover,
    Kind::Member,
    Kind::Distinct,
    Kind::Congruence,
    Kind::Cycle,
    Kind::Packing,
    Kind::Slack,
    Kind::Level,
    Kind::Beat,
    Kind::Redundant,
    Kind::Integer,
    Kind::Symmetric,
    Kind::Follower,
    Kind::Keep,
    Kind::Box,
    Kind::Propagation,
    Kind::Floor,
    Kind::Ceiling,
];

/// How the claim is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Absurd,
    AtMost,
    /// A row whose first coefficient is negative is written negated, as `≥`. That makes the two
    /// cases of a split share their left side, as VIPR requires.
    AtLeast,
    Objective,
    /// As those two, with the left side of another step.
    NamedAtMost,
    NamedAtLeast,
}

impl Shape {
    pub fn is_negated_row(self) -> bool {
        matches!(self, Self::AtLeast | Self::NamedAtLeast)
    }
}

const SHAPES: [Shape; 6] = [
    Shape::Absurd,
    Shape::AtMost,
    Shape::AtLeast,
    Shape::Objective,
    Shape::NamedAtMost,
    Shape::NamedAtLeast,
];

/// The length byte of a number beyond 128 bits.
const LONG: u8 = u8::MAX;

pub(crate) enum Magnitude {
    Short(u128),
    Long(UBig),
}

impl Magnitude {
    pub fn into_big(self) -> UBig {
        match self {
            Self::Short(value) => value.into(),
            Self::Long(value) => value,
        }
    }
}

pub(crate) struct Encoder<'a> {
    bytes: &'a mut Vec<u8>,
    start: usize,
}

impl<'a> Encoder<'a> {
    pub fn new(
        bytes: &'a mut Vec<u8>,
        id: Id,
        kind: Kind,
        shape: Shape,
        cites: impl ExactSizeIterator<Item = Id>,
    ) -> Self {
        let mut encoder = Self {
            start: bytes.len(),
            bytes,
        };
        encoder.word(id);
        encoder.word(0);
        encoder.bytes.extend([kind as u8, shape as u8]);
        encoder.word(cites.len() as u32);
        for id in cites {
            encoder.word(id);
        }
        encoder
    }

    pub fn word(&mut self, word: u32) {
        self.bytes.extend_from_slice(&word.to_le_bytes());
    }

    pub fn magnitude(&mut self, value: &UBig) {
        if let Ok(short) = u128::try_from(value) {
            let len = 16 - short.leading_zeros() as usize / 8;
            let end = self.bytes.len();
            self.bytes.push(len as u8);
            self.bytes.extend_from_slice(&short.to_le_bytes());
            self.bytes.truncate(end + 1 + len);
        } else {
            let bytes = value.to_le_bytes();
            self.bytes.push(LONG);
            self.word(bytes.len() as u32);
            self.bytes.extend_from_slice(&bytes);
        }
    }

    pub fn rational(&mut self, value: &Rational) {
        self.bytes.push(value.is_negative().into());
        self.magnitude(&value.numerator().into_parts().1);
        self.magnitude(&value.denominator());
    }

    /// `None` if the record is too long to frame.
    pub fn finish(self) -> Option<()> {
        let len = u32::try_from(self.bytes.len() - self.start).ok()?;
        self.bytes[self.start + 4..self.start + 8].copy_from_slice(&len.to_le_bytes());
        Some(())
    }
}

/// A record's id and length, from its first bytes.
pub(crate) fn frame(bytes: &[u8]) -> (Id, usize) {
    let mut decoder = Decoder(bytes);
    (decoder.word(), decoder.word() as usize)
}

pub(crate) struct Record<'a> {
    pub id: Id,
    pub kind: Kind,
    pub shape: Shape,
    cites: &'a [[u8; 4]],
    pub rest: Decoder<'a>,
}

impl<'a> Record<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut rest = Decoder(bytes);
        let (id, _) = (rest.word(), rest.word());
        let kind = KINDS[usize::from(rest.byte())];
        let shape = SHAPES[usize::from(rest.byte())];
        let count = rest.word() as usize;
        Self {
            id,
            kind,
            shape,
            cites: rest.take(4 * count).as_chunks().0,
            rest,
        }
    }

    /// The step whose left side the claim has.
    pub fn name(&self) -> Option<Id> {
        let mut rest = self.rest;
        matches!(self.shape, Shape::NamedAtMost | Shape::NamedAtLeast).then(|| rest.word())
    }

    pub fn cites(&self) -> impl ExactSizeIterator<Item = Id> + use<'a> {
        self.cites.iter().map(|&bytes| Id::from_le_bytes(bytes))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Decoder<'a>(&'a [u8]);

impl<'a> Decoder<'a> {
    fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    fn byte(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub fn word(&mut self) -> u32 {
        u32::from_le_bytes(self.take(4).as_chunks().0[0])
    }

    pub fn magnitude(&mut self) -> Magnitude {
        let len = self.byte();
        if len == LONG {
            let len = self.word() as usize;
            return Magnitude::Long(UBig::from_le_bytes(self.take(len)));
        }
        let ahead = self
            .0
            .first_chunk()
            .map(|&bytes| u128::from_le_bytes(bytes));
        let bytes = self.take(len.into());
        Magnitude::Short(match ahead {
            Some(ahead) => ahead & u128::MAX.unbounded_shr(128 - 8 * u32::from(len)),
            None => bytes
                .iter()
                .rfold(0, |value, &byte| value << 8 | u128::from(byte)),
        })
    }

    pub fn rational(&mut self) -> Rational {
        let negative = self.byte() == 1;
        let magnitude = match (self.magnitude(), self.magnitude()) {
            (Magnitude::Short(value), Magnitude::Short(1)) if value >> 63 == 0 => {
                Rational::from(value as i64)
            }
            (numerator, denominator) => {
                Rational::from_parts(IBig::from(numerator.into_big()), denominator.into_big())
            }
        };
        if negative { -magnitude } else { magnitude }
    }
}
