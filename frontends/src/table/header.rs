//! The layout of a CSV file: its delimiter, its header row and the column of each field.

use std::ops::Range;

use csv::{ReaderBuilder, StringRecord};

use super::cell::Notation;
use super::{Entity, suggest};
use crate::Diagnostic;

const DELIMITERS: [u8; 3] = *b",;\t";

/// How many rows of titles or notes may stand above the header.
const MAX_PREAMBLE: usize = 20;

/// A file, as split by one delimiter.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub delimiter: u8,
}

/// A cursor over the rows of a sheet that are not blank.
pub struct Rows<'a> {
    sheet: Sheet<'a>,
    reader: csv::Reader<&'a [u8]>,
    from: usize,
    record: StringRecord,
    /// Where the current row stands in the text.
    pub span: Range<usize>,
}

impl<'a> Sheet<'a> {
    pub fn rows(self, from: usize) -> Rows<'a> {
        let bytes = &self.text.as_bytes()[from..];
        let reader = ReaderBuilder::new()
            .delimiter(self.delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(bytes);
        Rows {
            sheet: self,
            reader,
            from,
            record: StringRecord::new(),
            span: from..from,
        }
    }
}

impl Rows<'_> {
    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool, Diagnostic> {
        loop {
            let more = self.reader.read_record(&mut self.record);
            let end = self.from + self.reader.position().byte() as usize;
            let raw = self.sheet.text[self.span.end..end].trim_start_matches(['\r', '\n']);
            self.span = end - raw.len()..end;
            if !more.map_err(|error| self.error(error.to_string()))? {
                return Ok(false);
            }
            if self.cells().any(|cell| !cell.is_empty()) {
                return Ok(true);
            }
        }
    }

    pub fn cell(&self, column: usize) -> &str {
        let raw = self.record.get(column).unwrap_or_default();
        // The reader takes quotes literally when padding stands before them.
        let padded = raw.starts_with(char::is_whitespace);
        let unquoted = raw
            .trim()
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        unquoted.filter(|_| padded).unwrap_or(raw).trim()
    }

    pub fn cells(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.record.len()).map(|column| self.cell(column))
    }

    /// The number of cells up to the last that is not empty.
    fn filled(&self) -> usize {
        self.cells()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// Refuses a row whose cells may have slipped into other columns, or that has swallowed the
    /// rows below.
    pub fn check_shape(&self, header: &Header) -> Result<(), Diagnostic> {
        let raw = self.sheet.text[self.span.clone()].trim_end();
        let open =
            raw.contains('\n') || self.span.end == self.sheet.text.len() && self.opens_quote(raw);
        if open && raw.matches('"').count() % 2 == 1 {
            return Err(self.error("a quotation mark in this row is never closed"));
        }
        let cells = self.record.len();
        let width = header.width;
        if cells < width || cells > header.cells || self.filled() > width && cells != header.cells {
            let error = self.error(format!(
                "this row has {cells} cells, but the header has {width}"
            ));
            let help = format!(
                "a cell that holds {:?} needs quotation marks",
                char::from(self.sheet.delimiter)
            );
            return Err(if cells > width {
                error.with_help(help)
            } else {
                error
            });
        }
        Ok(())
    }

    /// Whether the row spans lines that would each be a whole row, were it not for two stray
    /// quotation marks.
    pub fn may_be_several(&self, header: &Header) -> bool {
        let raw = self.sheet.text[self.span.clone()].trim_end();
        let is_whole =
            |line: &str| line.split(char::from(self.sheet.delimiter)).count() >= header.width;
        raw.contains('\n')
            && raw
                .lines()
                .filter(|line| !line.trim().is_empty())
                .all(is_whole)
    }

    fn opens_quote(&self, raw: &str) -> bool {
        raw.split(char::from(self.sheet.delimiter))
            .any(|cell| cell.starts_with('"'))
    }

    pub fn error(&self, cause: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.sheet.name, self.sheet.text, self.span.clone(), cause)
    }

    pub fn cell_error(&self, column: usize, cause: impl Into<String>) -> Diagnostic {
        let mut quoted = false;
        let mut cells = self.sheet.text.as_bytes()[self.span.clone()].split(|&byte| {
            quoted ^= byte == b'"';
            byte == self.sheet.delimiter && !quoted
        });
        let start = self.span.start
            + cells
                .by_ref()
                .take(column)
                .map(|cell| cell.len() + 1)
                .sum::<usize>();
        match cells.next() {
            Some(cell) => Diagnostic::at(
                self.sheet.name,
                self.sheet.text,
                start..start + cell.len(),
                cause,
            ),
            None => self.error(cause),
        }
    }
}

pub struct Header<'a> {
    pub sheet: Sheet<'a>,
    pub notation: Notation,
    /// By field.
    pub columns: Vec<usize>,
    /// The offset at which the data starts.
    pub end: usize,
    cells: usize,
    /// Up to the last column with a name.
    width: usize,
}

/// Headers match whatever their case, and with spaces or hyphens for underscores.
fn folded(header: &str) -> String {
    header.to_lowercase().replace([' ', '-'], "_")
}

impl<'a> Header<'a> {
    /// The header is the first row that names the most fields, under the delimiter that makes it
    /// so.
    pub fn find(
        name: &'a str,
        text: &'a str,
        entity: &Entity,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut best = None;
        for delimiter in DELIMITERS {
            let mut rows = Sheet {
                name,
                text,
                delimiter,
            }
            .rows(0);
            for skipped in 0..=MAX_PREAMBLE {
                if !rows.advance()? {
                    break;
                }
                let cells: Vec<_> = rows.cells().map(folded).collect();
                let named = entity
                    .fields
                    .iter()
                    .filter(|field| cells.contains(&folded(&field.name)))
                    .count();
                let score = (named, MAX_PREAMBLE - skipped, cells.len());
                if best.is_none_or(|(best, _, _)| score > best) {
                    best = Some((score, rows.sheet, skipped));
                }
            }
        }
        let (_, sheet, skipped) =
            best.ok_or_else(|| Diagnostic::in_file(name, "is empty: it needs a header row"))?;
        let mut rows = sheet.rows(0);
        for _ in 0..skipped {
            rows.advance()?;
            if !rows.cell(0).starts_with("sep=") {
                warnings.push(rows.error("this row stands above the header and is ignored"));
            }
        }
        rows.advance()?;
        let columns = (0..entity.fields.len())
            .map(|field| column(&rows, entity, field))
            .collect::<Result<_, _>>()?;
        let notation = Notation::of(text, sheet.delimiter);
        Ok(Self {
            sheet,
            notation,
            columns,
            end: rows.span.end,
            cells: rows.record.len(),
            width: rows.filled(),
        })
    }
}

fn column(header: &Rows, entity: &Entity, field: usize) -> Result<usize, Diagnostic> {
    let name = &entity.fields[field].name;
    let is_field = |cell: &str| entity.fields.iter().any(|field| field.name == cell);
    let matches = |cell: &str| cell == name || !is_field(cell) && folded(cell) == folded(name);
    let mut matching = header
        .cells()
        .enumerate()
        .filter(|(_, cell)| matches(cell))
        .map(|(column, _)| column);
    match (matching.next(), matching.next()) {
        (Some(column), None) => Ok(column),
        (_, Some(second)) => {
            Err(header.cell_error(second, format!("two columns are headed `{name}`")))
        }
        (None, _) => {
            let error = header.error(format!(
                "no column for the field `{name}` of `{}`",
                entity.name
            ));
            Err(suggest(
                error,
                name,
                header.cells().filter(|cell| !is_field(cell)),
            ))
        }
    }
}
