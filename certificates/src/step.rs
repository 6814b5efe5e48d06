//! Prints one record as a line of `DER`.
//!
//! The search reads every step as `≤` with nonnegative multipliers. A multiplier changes sign once
//! if it cites a constraint that is written as `≥`, and once more if the claim is. Multipliers keep
//! their common denominator unreduced, which saves a gcd each here and in the checker, except in
//! `rnd`, where `viprchk` needs lowest terms.

use std::io::Write;

use dashu_int::{IBig, UBig};
use longeron_model::Rational;

use crate::extended::{print_orbit, print_substitution, print_variables};
use crate::record::{Decoder, Id, Kind, Magnitude, Record, Shape};
use crate::trim::Numbering;

pub(crate) struct Printer<'a> {
    numbering: &'a Numbering,
    /// `OBJ` over the scaled objective.
    unit: &'a Rational,
    /// How a bound on the objective gives its left side.
    objective: &'a str,
    text: Vec<u8>,
    /// Indices with signed multipliers.
    parts: Vec<(u32, bool, Magnitude)>,
}

impl<'a> Printer<'a> {
    pub fn new(
        numbering: &'a Numbering,
        unit: &'a Rational,
        objective: &'a str,
        capacity: usize,
    ) -> Self {
        Self {
            numbering,
            unit,
            objective,
            text: Vec::with_capacity(capacity),
            parts: Vec::new(),
        }
    }

    pub fn into_text(self) -> Vec<u8> {
        self.text
    }

    fn put(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    fn integer(&mut self, value: impl itoa::Integer) {
        self.text.push(b' ');
        self.put(itoa::Buffer::new().format(value));
    }

    fn signed(&mut self, negative: bool, magnitude: &Magnitude) {
        self.put(if negative { " -" } else { " " });
        match magnitude {
            Magnitude::Short(value) if value >> 64 == 0 => {
                self.put(itoa::Buffer::new().format(*value as u64))
            }
            Magnitude::Short(value) => self.put(itoa::Buffer::new().format(*value)),
            Magnitude::Long(value) => _ = write!(self.text, "{value}"),
        }
    }

    fn rational(&mut self, value: &Rational) {
        match value.to_i64() {
            Some(integer) => self.integer(integer),
            None => _ = write!(self.text, " {value}"),
        }
    }

    pub fn print(&mut self, mut record: Record) {
        let core = (record.kind == Kind::Cover).then(|| record.rest.word());
        self.put("d");
        self.put(itoa::Buffer::new().format(self.numbering.place_of(record.id).index()));
        self.claim(record.shape, &mut record.rest);
        self.put(match record.kind {
            Kind::Assume => " { asm",
            Kind::Combine => " { lin",
            Kind::Round => " { rnd",
            Kind::Split => " { uns",
            Kind::Indicator => " { ind",
            Kind::Strict => " { strict",
            Kind::Clique => " { clique",
            Kind::Window => " { window",
            Kind::Cover => " { cover",
            Kind::Member => " { member",
            Kind::Distinct => " { distinct",
            Kind::Congruence => " { congruence",
            Kind::Cycle => " { cycle",
            Kind::Packing => " { packing",
            Kind::Slack => " { slack",
            Kind::Level => " { level",
            Kind::Beat => " { beat",
            Kind::Redundant => " { red",
            Kind::Integer => " { int",
            Kind::Floor => " { floor",
            Kind::Ceiling => " { ceil",
            Kind::Symmetric => " { sym",
            Kind::Follower => " { follows",
            Kind::Keep => " { lin 0",
            Kind::Box => " { box",
            Kind::Propagation => " { prop",
        });
        match record.kind {
            Kind::Combine | Kind::Round => self.multipliers(&mut record),
            Kind::Clique | Kind::Window | Kind::Cover => {
                self.witness(record.kind, core, &mut record.rest)
            }
            Kind::Member
            | Kind::Distinct
            | Kind::Congruence
            | Kind::Cycle
            | Kind::Packing
            | Kind::Slack => {
                if matches!(record.kind, Kind::Cycle | Kind::Packing | Kind::Slack) {
                    self.integer(record.rest.word());
                } else if record.kind != Kind::Congruence {
                    let atoms = record.rest.word();
                    self.integer(atoms);
                    for _ in 0..atoms {
                        self.integer(record.rest.word());
                    }
                }
                self.cited_list(&record);
            }
            Kind::Redundant => {
                print_substitution(&mut record.rest, &mut self.text);
                self.cited_list(&record);
            }
            Kind::Integer => {
                self.integer(record.rest.word());
                self.cited_list(&record);
            }
            Kind::Floor | Kind::Ceiling => print_variables(&mut record.rest, &mut self.text),
            Kind::Symmetric => print_orbit(&mut record.rest, &mut self.text),
            Kind::Keep => {}
            Kind::Box => self.cited_list(&record),
            Kind::Propagation => {
                let premises = record.rest.word() as usize;
                self.list(record.cites().take(premises));
                self.list(record.cites().skip(premises));
            }
            Kind::Assume
            | Kind::Split
            | Kind::Indicator
            | Kind::Strict
            | Kind::Level
            | Kind::Beat
            | Kind::Follower => {
                if record.kind == Kind::Indicator {
                    let side = record.rest.word();
                    self.integer(side / 2);
                    self.put(if side % 2 == 1 { " L" } else { " U" });
                }
                for id in record.cites() {
                    self.integer(self.numbering.place_of(id).index());
                }
            }
        }
        self.put(" }");
        self.integer(self.numbering.last_use(record.id));
        self.put("\n");
    }

    fn cited_list(&mut self, record: &Record) {
        self.list(record.cites());
    }

    fn list(&mut self, ids: impl ExactSizeIterator<Item = Id>) {
        self.integer(ids.len());
        for id in ids {
            self.integer(self.numbering.place_of(id).index());
        }
    }

    fn claim(&mut self, shape: Shape, rest: &mut Decoder) {
        match shape {
            Shape::Absurd => self.put(" L -1 0"),
            Shape::Objective => {
                self.put(" G");
                self.rational(&(rest.rational() * self.unit));
                self.put(" ");
                self.put(self.objective);
            }
            Shape::NamedAtMost | Shape::NamedAtLeast => {
                let name = self.numbering.place_of(rest.word());
                let limit = rest.rational();
                self.put(if shape.is_negated_row() { " G" } else { " L" });
                self.rational(&if shape.is_negated_row() {
                    -limit
                } else {
                    limit
                });
                self.put(" @");
                self.put(itoa::Buffer::new().format(name.index()));
            }
            Shape::AtMost | Shape::AtLeast => {
                let negated = shape == Shape::AtLeast;
                let limit = rest.rational();
                self.put(if negated { " G" } else { " L" });
                self.rational(&if negated { -limit } else { limit });
                let terms = rest.word();
                self.integer(terms);
                for _ in 0..terms {
                    let view = rest.word();
                    self.integer(view / 2);
                    self.signed((view % 2 == 1) != negated, &rest.magnitude());
                }
            }
        }
    }

    fn multipliers(&mut self, record: &mut Record) {
        let scale = if record.shape == Shape::Objective {
            self.unit
        } else {
            &Rational::ONE
        };
        let factor = scale / record.rest.rational();
        let negated = record.shape.is_negated_row() || record.shape == Shape::Objective;
        let mut parts = std::mem::take(&mut self.parts);
        parts.extend(
            record
                .cites()
                .map(|id| self.numbering.place_of(id))
                .map(|place| {
                    (
                        place.index(),
                        place.is_negated() != negated,
                        record.rest.magnitude(),
                    )
                }),
        );
        merge_repeats(&mut parts);
        if let Some(tautology) = self.numbering.equations.tautology_for(record) {
            parts.push((tautology, negated, Magnitude::Short(1)));
        }
        self.integer(parts.len());
        let numerator = factor.numerator().into_parts().1;
        let denominator = if factor.is_integer() {
            String::new()
        } else {
            format!("/{}", factor.denominator())
        };
        for (index, negative, magnitude) in parts.drain(..) {
            self.integer(index);
            if record.kind == Kind::Round && !factor.is_integer() {
                let multiplier = Rational::from(magnitude.into_big()) * &factor;
                self.rational(&if negative { -multiplier } else { multiplier });
            } else {
                self.signed(
                    negative,
                    &if numerator.is_one() {
                        magnitude
                    } else {
                        shorten(magnitude.into_big() * &numerator)
                    },
                );
                self.put(&denominator);
            }
        }
        self.parts = parts;
    }

    fn witness(&mut self, kind: Kind, core: Option<u32>, rest: &mut Decoder) {
        self.integer(rest.word());
        self.integer(rest.word());
        if kind == Kind::Window {
            self.signed(false, &rest.magnitude());
        }
        if let Some(core) = core {
            self.integer(self.numbering.core_position(core));
            for _ in 0..rest.word() {
                self.integer(i64::from(rest.word()) - 1);
            }
        }
    }
}

fn shorten(value: UBig) -> Magnitude {
    u128::try_from(&value).map_or_else(|_| Magnitude::Long(value), Magnitude::Short)
}

/// VIPR wants distinct indices, and an equation is one constraint for both of its sides.
fn merge_repeats(parts: &mut Vec<(u32, bool, Magnitude)>) {
    let mut indices: Vec<u32> = parts.iter().map(|part| part.0).collect();
    indices.sort_unstable();
    if indices.windows(2).all(|pair| pair[0] != pair[1]) {
        return;
    }
    let mut sums = std::collections::BTreeMap::<u32, IBig>::new();
    for (index, negative, magnitude) in parts.drain(..) {
        let magnitude = IBig::from(magnitude.into_big());
        *sums.entry(index).or_default() += if negative { -magnitude } else { magnitude };
    }
    let nonzero = sums.into_iter().filter(|(_, sum)| !sum.is_zero());
    parts
        .extend(nonzero.map(|(index, sum)| (index, sum < IBig::ZERO, shorten(sum.into_parts().1))));
}
