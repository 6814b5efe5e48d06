//! The device's numbers. Shaders may not rely on infinities, so a bound of [`ENDLESS`] stands for
//! none.

pub const ENDLESS: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
}

impl Precision {
    /// In bytes.
    pub fn size(self) -> usize {
        if self == Self::Single { 4 } else { 8 }
    }

    /// The least relative error that an iteration can be expected to reach.
    pub(crate) fn floor(self) -> f64 {
        if self == Self::Single { 1e-5 } else { 0.0 }
    }

    pub(crate) fn encode(self, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
        let mut bytes = Vec::new();
        for value in values
            .into_iter()
            .map(|value| value.clamp(-ENDLESS, ENDLESS))
        {
            match self {
                Self::Single => bytes.extend((value as f32).to_le_bytes()),
                Self::Double => bytes.extend(value.to_le_bytes()),
            }
        }
        bytes
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> Vec<f64> {
        match self {
            Self::Single => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&number| f32::from_le_bytes(number).into())
                .collect(),
            Self::Double => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&number| f64::from_le_bytes(number))
                .collect(),
        }
    }
}
