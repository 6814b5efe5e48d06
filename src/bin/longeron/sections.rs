//! The tables of a text result, and how a long result is cut to about a screen.
//!
//! A result that fits two screens is printed whole. A longer one loses its timetables, and keeps
//! the beginning of each other table while there is room. Its last line counts what is missing.

use std::collections::BTreeMap;
use std::io::{self, Write};

use longeron::printable;

use crate::table::{self, Align};

const MAX_WHOLE_LINES: usize = 80;
const MAX_CUT_LINES: usize = 52;
/// In a result that is cut, so that one long table leaves room for the others.
const MAX_SECTION_LINES: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Length {
    Brief,
    Full,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Values,
    ChosenRows,
    Allocation,
    Loads,
    Chains,
    Timetable,
}

impl Kind {
    fn alignment(self) -> Align {
        match self {
            Self::Values | Self::ChosenRows | Self::Allocation => Align::Left,
            Self::Loads | Self::Chains | Self::Timetable => Align::Right,
        }
    }

    fn describe(self, count: usize) -> String {
        let plural = if count == 1 { "" } else { "s" };
        match self {
            Self::Values => format!("{count} value{plural}"),
            Self::ChosenRows => format!("{count} chosen row{plural}"),
            Self::Allocation => format!("the items of {count} host{plural}"),
            Self::Loads => format!("the loads of {count} host{plural}"),
            Self::Chains => format!("{count} chain{plural}"),
            Self::Timetable => format!("{count} timetable{plural}"),
        }
    }
}

/// Rows that are shown together or not at all, since a part of a host's items would mislead.
pub struct Entry {
    pub rows: Vec<Vec<String>>,
}

impl From<Vec<String>> for Entry {
    fn from(row: Vec<String>) -> Self {
        Self { rows: vec![row] }
    }
}

pub struct Section {
    pub kind: Kind,
    pub title: String,
    pub header: Option<Vec<String>>,
    pub entries: Vec<Entry>,
}

impl Section {
    /// The lines that it takes with its first `count` entries, the blank one before it included.
    fn height(&self, count: usize) -> usize {
        let rows: usize = self.entries[..count].iter().map(|it| it.rows.len()).sum();
        2 + usize::from(self.header.is_some()) + rows
    }

    fn entries_within(&self, lines: usize) -> usize {
        (1..=self.entries.len())
            .take_while(|&count| self.height(count) <= lines)
            .count()
    }

    fn write(&self, output: &mut dyn Write, count: usize) -> io::Result<()> {
        write!(output, "\n{}", printable(&self.title))?;
        if count < self.entries.len() {
            write!(output, ": the first {count} of {}", self.entries.len())?;
        }
        writeln!(output)?;
        let rows = self.entries[..count].iter().flat_map(|entry| &entry.rows);
        let rows = self.header.iter().chain(rows).cloned();
        table::write(output, self.kind.alignment(), rows)
    }
}

pub fn write(output: &mut dyn Write, sections: &[Section], length: Length) -> io::Result<()> {
    let height: usize = sections.iter().map(|it| it.height(it.entries.len())).sum();
    if length == Length::Brief && height > MAX_WHOLE_LINES {
        return write_cut(output, sections);
    }
    for section in sections {
        section.write(output, section.entries.len())?;
    }
    Ok(())
}

fn write_cut(output: &mut dyn Write, sections: &[Section]) -> io::Result<()> {
    let mut room = MAX_CUT_LINES;
    let mut left_out = BTreeMap::new();
    for section in sections {
        if section.kind == Kind::Timetable {
            *left_out.entry(section.kind).or_insert(0) += 1;
            continue;
        }
        let count = section.entries_within(room.min(MAX_SECTION_LINES));
        if count > 0 {
            section.write(output, count)?;
            room -= section.height(count);
        }
        if count < section.entries.len() {
            *left_out.entry(section.kind).or_insert(0) += section.entries.len() - count;
        }
    }
    if left_out.is_empty() {
        return Ok(());
    }
    let missing: Vec<_> = left_out
        .into_iter()
        .map(|(kind, count)| kind.describe(count))
        .collect();
    writeln!(
        output,
        "\nLeft out: {}. Add --full to see everything.",
        missing.join(", ")
    )
}
