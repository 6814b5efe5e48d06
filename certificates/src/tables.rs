//! The section that says which rows of the model's tables the search kept.

use std::io::{self, Write};
use std::sync::Arc;

use longeron_kernel::proof::TableReduction;
use longeron_model::Table;
use rustc_hash::FxHashMap;

pub(crate) fn write(reduction: &TableReduction, text: &mut Vec<u8>) -> io::Result<()> {
    let mut tables: Vec<&Table> = Vec::new();
    let mut numbers = FxHashMap::default();
    for table in reduction.groups.iter().flat_map(|group| &group.kept) {
        numbers.entry(Arc::as_ptr(table)).or_insert_with(|| {
            tables.push(table);
            tables.len() - 1
        });
    }
    writeln!(text, "VER longeron-tables-1\nTAB {}", tables.len())?;
    for table in tables {
        writeln!(text, "{}", table.columns.len())?;
        for column in &table.columns {
            write_list(column, text)?;
            writeln!(text)?;
        }
    }
    writeln!(text, "GRP {}", reduction.groups.len())?;
    for group in &reduction.groups {
        write_list(&group.atoms, text)?;
        match &group.kept {
            Some(table) => writeln!(text, " {}", numbers[&Arc::as_ptr(table)])?,
            None => writeln!(text, " -1")?,
        }
    }
    writeln!(text, "EXP {}", u8::from(reduction.is_expanded))
}

fn write_list(items: &[impl std::fmt::Display], text: &mut Vec<u8>) -> io::Result<()> {
    write!(text, "{}", items.len())?;
    items.iter().try_for_each(|item| write!(text, " {item}"))
}
