//! The COLUMNS section: the variables and the matrix.

use longeron_model::{IndexVec, VarId};
use rustc_hash::FxHashMap;

use super::bounds::Column;
use super::fields::FirstSet;
use super::name::Name;
use super::rows::{Entry, FileRow, Rows};
use super::{Remark, number};

#[derive(Default)]
pub(super) struct Columns<'a> {
    pub declared: IndexVec<VarId, Column<'a>>,
    pub by_name: FxHashMap<Name<'a>, VarId>,
    pub entries: Vec<Entry>,
    pub bound_set: FirstSet<'a>,
    /// Whether the lines stand between integer markers.
    marked: bool,
    /// Whether a column has come back after another. One warning serves a file that is ordered by
    /// rows.
    is_scattered: bool,
    /// The previous line's column, which spares most lines a look-up.
    current: Option<(Name<'a>, VarId)>,
    /// The column of each row's latest entry, to notice repeats.
    latest: IndexVec<FileRow, Option<VarId>>,
}

impl<'a> Columns<'a> {
    pub fn add(
        &mut self,
        line: &'a str,
        fields: &[&'a str],
        rows: &Rows<'a>,
        warnings: &mut Vec<Remark<'a>>,
    ) -> Result<(), Remark<'a>> {
        let (name, pairs) = match *fields {
            [.., "'MARKER'" | "\"MARKER\"", marker] => return self.mark(marker),
            [name, ref pairs @ ..] if !pairs.is_empty() && pairs.len().is_multiple_of(2) => {
                (name, pairs)
            }
            _ => {
                return Err(Remark::new(
                    line,
                    "expected a column's name, then pairs of a row and a number",
                ));
            }
        };
        let var = self.declare(name, warnings);
        while self.latest.len() < rows.len() {
            self.latest.push(None);
        }
        for &[row_name, value] in pairs.as_chunks().0 {
            let row = rows.find(row_name)?;
            if self.latest[row].replace(var) == Some(var) {
                warnings.push(Remark::new(
                    row_name,
                    format!("`{name}` has two entries in this row; they are added"),
                ));
            }
            self.entries.push((row, var, number::exact(value)?));
        }
        Ok(())
    }

    pub fn find(&self, name: &'a str) -> Result<VarId, Remark<'a>> {
        self.by_name
            .get(&Name::new(name))
            .copied()
            .ok_or_else(|| Remark::new(name, format!("COLUMNS has no column `{name}`")))
    }

    fn declare(&mut self, name: &'a str, warnings: &mut Vec<Remark<'a>>) -> VarId {
        let key = Name::new(name);
        if let Some((_, var)) = self.current.filter(|current| current.0 == key) {
            return var;
        }
        let known = self.declared.len();
        let var = *self
            .by_name
            .entry(key)
            .or_insert_with(|| self.declared.push(Column::new(name)));
        if self.declared.len() == known && !self.is_scattered {
            self.is_scattered = true;
            let cause = format!(
                "`{name}` has entries further up too; they make one column, and those in one row are added"
            );
            warnings.push(Remark::new(name, cause));
        }
        self.declared[var].integer |= self.marked;
        self.current = Some((key, var));
        var
    }

    fn mark(&mut self, marker: &'a str) -> Result<(), Remark<'a>> {
        self.marked = match marker.trim_matches(['\'', '"']) {
            "INTORG" => true,
            "INTEND" => false,
            "SOSORG" | "SOSEND" => {
                return Err(Remark::new(
                    marker,
                    "special ordered sets between markers are not supported; use a SOS section",
                ));
            }
            _ => {
                return Err(Remark::new(
                    marker,
                    format!("expected 'INTORG' or 'INTEND', found {marker}"),
                ));
            }
        };
        self.current = None;
        Ok(())
    }
}
