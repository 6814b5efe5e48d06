//! A data line as its non-empty fields.

use super::Remark;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    /// Blanks separate the fields.
    Free,
    /// Fields start in columns 2, 5, 15, 25, 40 and 50, so a name may hold spaces.
    Fixed,
}

/// Where each fixed field starts, in characters from 0. A field may run on up to a blank before the
/// next.
const STARTS: [usize; 6] = [1, 4, 14, 24, 39, 49];

impl Layout {
    /// Replaces `fields` by those of `line`.
    pub fn split<'a>(self, line: &'a str, fields: &mut Vec<&'a str>) -> Result<(), Remark<'a>> {
        fields.clear();
        match self {
            Self::Free => split_free(line, fields),
            Self::Fixed => split_fixed(line, fields)?,
        }
        Ok(())
    }
}

/// The field that starts a comment: a lone `$` after the first two.
pub(super) fn comment_start(fields: &[&str]) -> Option<usize> {
    (2..fields.len())
        .find(|&position| matches!(fields[position].as_bytes(), [b'$'] | [b'$', b' ', ..]))
}

/// Finds the blanks of a block of bytes at once, since a branch on each byte is mispredicted at
/// every field.
fn split_free<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    let mut start = None;
    for (block, bytes) in line.as_bytes().chunks(64).enumerate() {
        let mut padded = [b' '; 64];
        padded[..bytes.len()].copy_from_slice(bytes);
        let filled = padded
            .as_chunks()
            .0
            .iter()
            .rfold(0, |mask, word| mask << 8 | filled_bytes(*word));
        let mut edges = filled ^ (filled << 1 | u64::from(start.is_some()));
        while edges != 0 {
            let position = 64 * block + edges.trailing_zeros() as usize;
            match start.take() {
                Some(start) => fields.push(&line[start..position]),
                None => start = Some(position),
            }
            edges &= edges - 1;
        }
    }
    fields.extend(start.map(|start| &line[start..]));
}

/// Bit `i` says whether byte `i` is other than a space or a control character.
fn filled_bytes(word: [u8; 8]) -> u64 {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_le_bytes(word);
    // Adding 0x5f to seven bits carries into the eighth exactly when they exceed a space.
    let flags = ((((word & (0x7f * EACH)) + 0x5f * EACH) | word) >> 7) & EACH;
    // The product's top byte gathers the low bit of every byte.
    flags.wrapping_mul(0x0102_0408_1020_4080) >> 56
}

fn split_fixed<'a>(line: &'a str, fields: &mut Vec<&'a str>) -> Result<(), Remark<'a>> {
    let mut rest = line;
    let mut column = 0;
    for start in STARTS {
        let Some((length, _)) = rest.char_indices().nth(start - column) else {
            break;
        };
        let (field, tail) = rest.split_at(length);
        if field.trim_ascii_start().starts_with("$ ") {
            break;
        }
        if !field.ends_with(' ') {
            let cause = format!(
                "this runs into the field at column {}, in a file of fixed layout",
                start + 1
            );
            return Err(Remark::new(field.trim_ascii(), cause));
        }
        fields.push(field.trim_ascii());
        rest = tail;
        column = start;
    }
    fields.push(rest.trim_ascii());
    fields.retain(|field| !field.is_empty());
    Ok(())
}

/// The name of the right-hand side, range or bound set in use. A file may hold several, and the
/// first one counts.
#[derive(Default)]
pub(super) struct FirstSet<'a> {
    name: Option<&'a str>,
    ignored: Option<&'a str>,
}

impl<'a> FirstSet<'a> {
    /// Whether a line of this set counts. One without a set name always does.
    pub fn admits(&mut self, set: Option<&'a str>, warnings: &mut Vec<Remark<'a>>) -> bool {
        let Some(set) = set else { return true };
        let first = *self.name.get_or_insert(set);
        if set != first && self.ignored.replace(set) != Some(set) {
            warnings.push(Remark::new(
                set,
                format!("the set `{set}` is ignored: only the first, `{first}`, is used"),
            ));
        }
        set == first
    }
}
