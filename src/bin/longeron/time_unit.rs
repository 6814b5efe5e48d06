//! The length of a model's unit of time, as an exact decimal.

use std::str::FromStr;

use num_bigint::BigUint;

/// Each with the decimal places that it has in seconds.
const UNITS: [(&str, usize); 6] = [
    ("ns", 9),
    ("us", 6),
    ("µs", 6),
    ("μs", 6),
    ("ms", 3),
    ("s", 0),
];

/// `digits / 10^places` seconds.
#[derive(Clone, Debug)]
pub struct TimeUnit {
    digits: BigUint,
    places: usize,
}

impl Default for TimeUnit {
    fn default() -> Self {
        Self {
            digits: 1_u8.into(),
            places: 6,
        }
    }
}

impl FromStr for TimeUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |&(unit, places): &(&str, usize)| {
            let number = Some(text.strip_suffix(unit)?.trim())
                .filter(|number| !number.is_empty())
                .unwrap_or("1");
            let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
            let digits = Some([whole, fraction].concat())
                .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
            let digits = digits
                .parse()
                .ok()
                .filter(|digits| *digits != BigUint::ZERO)?;
            Some(Self {
                digits,
                places: places + fraction.len(),
            })
        };
        UNITS
            .iter()
            .find_map(parse)
            .ok_or("expected a positive time in s, ms, us or ns, such as 1ms or 0.5us")
    }
}

impl TimeUnit {
    /// This many units, in seconds.
    pub fn seconds(&self, count: u128) -> String {
        let digits = (&self.digits * count).to_string();
        let digits = "0".repeat((self.places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - self.places);
        format!("{whole}.{fraction}")
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    }
}
