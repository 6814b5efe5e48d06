//! The arguments of the rules that only the `longeron` format has, in a record and as text.

use std::io::Write;

use longeron_kernel::Side;
use longeron_kernel::proof::{Extended, Orbit, Step};
use longeron_model::{Index, Linear, VarId};

use crate::record::{Decoder, Encoder, Kind};

pub(crate) fn kind(rule: &Extended) -> Kind {
    match rule {
        Extended::Level => Kind::Level,
        Extended::Beat(_) => Kind::Beat,
        Extended::Redundant { .. } => Kind::Redundant,
        Extended::Integer { .. } => Kind::Integer,
        Extended::Rounded { towards, .. } => match towards {
            Side::Lower => Kind::Floor,
            Side::Upper => Kind::Ceiling,
        },
        Extended::Symmetric(_) => Kind::Symmetric,
        Extended::Follower(_) => Kind::Follower,
        Extended::Keep(_) => Kind::Keep,
        Extended::Box(_) => Kind::Box,
        Extended::Propagation { .. } => Kind::Propagation,
    }
}

pub(crate) fn cited<'a>(rule: &'a Extended) -> &'a [Step] {
    match rule {
        Extended::Level | Extended::Rounded { .. } | Extended::Symmetric(_) => &[],
        Extended::Beat(step) | Extended::Follower(step) => std::slice::from_ref(step),
        Extended::Redundant {
            premises: steps, ..
        }
        | Extended::Integer {
            equation: steps, ..
        }
        | Extended::Keep(steps)
        | Extended::Box(steps)
        | Extended::Propagation { steps, .. } => steps,
    }
}

pub(crate) fn encode_arguments(record: &mut Encoder, rule: Extended) {
    match rule {
        Extended::Level
        | Extended::Beat(_)
        | Extended::Follower(_)
        | Extended::Keep(_)
        | Extended::Box(_) => {}
        Extended::Propagation { premises, .. } => record.word(premises as u32),
        Extended::Redundant { substitution, .. } => encode_substitution(record, substitution),
        Extended::Integer { var, .. } => record.word(var.index() as u32),
        Extended::Rounded { vars, .. } => {
            record.word(vars.len() as u32);
            for var in vars {
                record.word(var.index() as u32);
            }
        }
        Extended::Symmetric(orbit) => encode_orbit(record, orbit),
    }
}

fn encode_substitution(record: &mut Encoder, substitution: &[(VarId, Linear)]) {
    record.word(substitution.len() as u32);
    for (var, value) in substitution {
        record.word(var.index() as u32);
        record.rational(&value.constant);
        record.word(value.terms.len() as u32);
        for (var, coefficient) in &value.terms {
            record.word(var.index() as u32);
            record.rational(coefficient);
        }
    }
}

pub(crate) fn print_substitution(rest: &mut Decoder, text: &mut Vec<u8>) {
    for _ in 0..print_word(rest, text) {
        print_word(rest, text);
        _ = write!(text, " {}", rest.rational());
        for _ in 0..print_word(rest, text) {
            print_word(rest, text);
            _ = write!(text, " {}", rest.rational());
        }
    }
}

fn encode_orbit(record: &mut Encoder, orbit: &Orbit) {
    record.word(orbit.leader.index() as u32);
    record.word(orbit.symmetries.len() as u32);
    for moves in &orbit.symmetries {
        record.word(moves.len() as u32);
        for (from, to) in moves {
            record.word(from.index() as u32);
            record.word(to.index() as u32);
        }
    }
}

pub(crate) fn print_orbit(rest: &mut Decoder, text: &mut Vec<u8>) {
    print_word(rest, text);
    for _ in 0..print_word(rest, text) {
        for _ in 0..2 * print_word(rest, text) {
            print_word(rest, text);
        }
    }
}

pub(crate) fn print_variables(rest: &mut Decoder, text: &mut Vec<u8>) {
    for _ in 0..print_word(rest, text) {
        print_word(rest, text);
    }
}

fn print_word(rest: &mut Decoder, text: &mut Vec<u8>) -> u32 {
    let word = rest.word();
    text.push(b' ');
    text.extend_from_slice(itoa::Buffer::new().format(word).as_bytes());
    word
}
