//! A CSV file with a solution's values in its `?` cells, and every other byte as it was.
//!
//! The cells are found in the decoded text, and changed in the file's own bytes. In each encoding
//! that is read, the kth `?` of the text is the kth code unit with that value. The result is read
//! back before it is accepted.

use std::io::{Read, Write};
use std::path::Path;

use encoding_rs::WINDOWS_1252;
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use longeron_model::Rational;

use super::cell::{self, Notation};
use super::header::{Header, Sheet};
use super::{Base, Entity, Value};
use crate::solution::exact;
use crate::{Diagnostic, Filled, read_stream};

/// A file's new contents.
#[derive(Debug)]
pub struct FilledFile {
    pub bytes: Vec<u8>,
    pub warnings: Vec<String>,
}

struct Edit {
    /// How many `?` stand before this one in the file.
    ordinal: usize,
    text: String,
}

/// Puts an apostrophe before a string that a spreadsheet would run as a formula.
pub fn defused(text: &str) -> String {
    let is_formula =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// `text` is the file as `table` was loaded from it, and `bytes` is the file at present.
pub fn fill(
    path: &Path,
    bytes: &[u8],
    text: &str,
    entity: &Entity,
    table: &Filled,
) -> Result<FilledFile, Diagnostic> {
    let name = path.display().to_string();
    if read_stream(bytes, path).ok().as_deref() != Some(text) {
        return Err(Diagnostic::in_file(
            name,
            "has changed since the model loaded it",
        ));
    }
    let header = Header::find(&name, text, entity, &mut Vec::new())?;
    let mut warnings = Vec::new();
    let edits = edits(&header, entity, table, &mut warnings)?;
    let delimiter = header.sheet.delimiter;
    let expected = Encoding::Utf8
        .apply(text.as_bytes(), &edits, delimiter)
        .and_then(|it| String::from_utf8(it).ok());
    let Some(expected) = expected.filter(|expected| holds_edits(&header, expected, &edits)) else {
        return Err(Diagnostic::in_file(
            name,
            "cannot hold the values without a change to its rows",
        ));
    };

    let mut inflated = Vec::new();
    let is_archive = MultiGzDecoder::new(bytes)
        .read_to_end(&mut inflated)
        .is_ok();
    let plain = if is_archive { &inflated } else { bytes };
    let mut attempts = Encoding::candidates(plain)
        .into_iter()
        .filter_map(|it| it.apply(plain, &edits, delimiter));
    let plain =
        attempts.find(|bytes| read_stream(&bytes[..], path).is_ok_and(|text| text == expected));
    let plain = plain.unwrap_or_else(|| {
        warnings.push(format!(
            "{name} is written as UTF-8, since its own encoding cannot hold the values"
        ));
        format!("\u{feff}{expected}").into_bytes()
    });
    if !is_archive {
        return Ok(FilledFile {
            bytes: plain,
            warnings,
        });
    }
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    let bytes = encoder.write_all(&plain).and_then(|()| encoder.finish());
    Ok(FilledFile {
        bytes: bytes.map_err(|error| Diagnostic::in_file(name, error.to_string()))?,
        warnings,
    })
}

/// In the order of the text.
fn edits(
    header: &Header,
    entity: &Entity,
    table: &Filled,
    warnings: &mut Vec<String>,
) -> Result<Vec<Edit>, Diagnostic> {
    let sheet = header.sheet;
    let has_decimal_comma =
        sheet.delimiter != b',' && Notation::of(sheet.text, b'\t') == Notation::Either;
    let mut ordinal = sheet.text[..header.end].matches('?').count();
    let mut rows = sheet.rows(header.end);
    let mut edits = Vec::new();
    let mut altered = Vec::new();
    for values in &table.rows {
        rows.advance()?;
        for (column, cell) in rows.cells().enumerate() {
            if cell == "?"
                && let Some(field) = header.columns.iter().position(|&own| own == column)
            {
                let (value, is_number) = &values[field];
                let text = match value.parse() {
                    Ok(number) if *is_number => spell(
                        &number,
                        entity.fields[field].ty.base,
                        header.notation,
                        has_decimal_comma,
                    ),
                    _ => defused(value),
                };
                if !is_number
                    && (text.trim() != value || value == "?" || value.is_empty() && field == 0)
                {
                    altered.push(value);
                }
                edits.push(Edit { ordinal, text });
            }
            ordinal += cell.matches('?').count();
        }
    }
    if let Some(first) = altered.first() {
        let count = altered.len();
        warnings.push(format!(
            "{}: {count} of the strings filled in, such as `{first}`, will not load as they are: padding is dropped, and \
             what a spreadsheet would run has an apostrophe in front",
            sheet.name
        ));
    }
    Ok(edits)
}

/// As the file writes its numbers. Three decimals may be taken for thousands, and a fourth settles
/// that.
fn spell(number: &Rational, base: Base, notation: Notation, has_decimal_comma: bool) -> String {
    let decimal = if has_decimal_comma {
        exact(number).replace('.', ",")
    } else {
        exact(number)
    };
    let is_clear = cell::scalar(&decimal, base, notation) == Ok(Value::Number(number.clone()));
    if is_clear || !decimal.contains(['.', ',']) {
        decimal
    } else {
        decimal + "0"
    }
}

/// Whether `filled` has the cells of the header's sheet, but for the edits.
fn holds_edits(header: &Header, filled: &str, edits: &[Edit]) -> bool {
    let mut before = header.sheet.rows(0);
    let mut after = Sheet {
        text: filled,
        ..header.sheet
    }
    .rows(0);
    let mut edits = edits.iter().peekable();
    let mut ordinal = 0;
    loop {
        match (before.advance(), after.advance()) {
            (Ok(false), Ok(false)) => return true,
            (Ok(true), Ok(true)) if before.cells().len() == after.cells().len() => {}
            _ => return false,
        }
        for (old, new) in before.cells().zip(after.cells()) {
            let edit = edits.next_if(|edit| old == "?" && edit.ordinal == ordinal);
            if new != edit.map_or(old, |edit| edit.text.trim()) {
                return false;
            }
            ordinal += old.matches('?').count();
        }
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Windows1252,
    Utf16Little,
    Utf16Big,
}

impl Encoding {
    /// Those that the bytes may be in, the likeliest first. Only UTF-16 has zero bytes.
    fn candidates(bytes: &[u8]) -> Vec<Self> {
        if bytes.contains(&0) {
            vec![Self::Utf16Little, Self::Utf16Big]
        } else if str::from_utf8(bytes).is_ok() {
            vec![Self::Utf8]
        } else if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
            vec![Self::Utf8, Self::Windows1252]
        } else {
            vec![Self::Windows1252]
        }
    }

    fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Windows1252 => WINDOWS_1252.encode(text).0.into_owned(),
            Self::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }

    /// A plain value takes the place of its `?`. One that needs quotation marks takes the whole
    /// cell, since the marks count only at its start.
    fn apply(self, bytes: &[u8], edits: &[Edit], delimiter: u8) -> Option<Vec<u8>> {
        let separators = [char::from(delimiter), '\r', '\n'];
        let encoded_separators = separators.map(|separator| self.encode(&separator.to_string()));
        let is_separator =
            |unit: &[u8]| encoded_separators.iter().any(|separator| separator == unit);
        let mark = self.encode("?");
        let width = mark.len();
        let mut marks = bytes
            .chunks(width)
            .enumerate()
            .filter(|(_, unit)| *unit == mark)
            .enumerate();
        let mut filled = Vec::with_capacity(bytes.len());
        let mut copied = 0;
        for Edit { ordinal, text } in edits {
            let (_, (position, _)) = marks.find(|(count, _)| count == ordinal)?;
            let mut start = position * width;
            let mut end = start + width;
            let mut text = text.clone();
            if text.contains(separators) || text.contains('"') {
                start -= width
                    * bytes[..start]
                        .rchunks(width)
                        .take_while(|unit| !is_separator(unit))
                        .count();
                end += width
                    * bytes[end..]
                        .chunks(width)
                        .take_while(|unit| !is_separator(unit))
                        .count();
                text = format!("\"{}\"", text.replace('"', "\"\""));
            }
            filled.extend(bytes.get(copied..start)?);
            filled.extend(self.encode(&text));
            copied = end;
        }
        filled.extend(bytes.get(copied..)?);
        Some(filled)
    }
}
