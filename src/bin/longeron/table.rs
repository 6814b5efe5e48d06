//! Aligned columns for a terminal. Every name from a model passes through here, and loses its
//! control characters.

use std::io::{self, Write};

use longeron::printable;
use unicode_width::UnicodeWidthStr;

const INDENT: &str = "  ";
const LINE_WIDTH: usize = 100;
/// A longer cell sticks out instead of widening its column.
const MAX_COLUMN_WIDTH: usize = 60;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// The first column is set left, and the others as `rest` says.
pub fn write(
    output: &mut dyn Write,
    rest: Align,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    let rows: Vec<Vec<_>> = rows
        .into_iter()
        .map(|row| row.iter().map(|cell| printable(cell)).collect())
        .collect();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().clamp(*width, MAX_COLUMN_WIDTH);
        }
    }
    for row in &rows {
        let mut line = String::new();
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let padding = &" ".repeat(width.saturating_sub(cell.width()));
            let [first, second] = if column == 0 || rest == Align::Left {
                [cell, padding]
            } else {
                [padding, cell]
            };
            line.extend([INDENT, first, second]);
        }
        writeln!(output, "{}", line.trim_end())?;
    }
    Ok(())
}

/// Rows of a label and its items, which run on over as many lines as they need.
pub fn wrap(label: &str, items: &[String]) -> Vec<Vec<String>> {
    let mut lines = vec![String::new()];
    for (position, item) in items.iter().enumerate() {
        if lines.last().is_some_and(|line| {
            !line.is_empty() && label.width() + line.width() + item.width() > LINE_WIDTH
        }) {
            lines.push(String::new());
        }
        let last = lines.len() - 1;
        lines[last].extend([
            item.as_str(),
            if position + 1 < items.len() { ", " } else { "" },
        ]);
    }
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels
        .zip(lines)
        .map(|(label, line)| vec![label.to_owned(), line])
        .collect()
}
