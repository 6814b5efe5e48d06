//! What a run on a solution reports: the rows that make an `in` or an `exists` true, and a table
//! with its unknowns filled in.

use super::Flattener;
use super::enumerate::Choice;
use crate::imt::context::Result;
use crate::imt::program::{ChosenRow, Filled};
use crate::table::Value;

impl Flattener<'_> {
    pub(super) fn note_rows(&mut self, choice: &Choice) {
        for instance in choice.rows.iter().filter_map(Value::as_instance) {
            let entity = self.tables.entity(instance.entity);
            let cells = entity.fields.iter().enumerate().map(|(at, field)| {
                let text = self.tables.show(&self.tables.field(instance, at));
                (field.name.clone(), text)
            });
            self.notes.rows.push(ChosenRow {
                line: self.context.location(self.context.statement.get()).line as usize,
                label: self.origins.label(&self.tables),
                entity: entity.name.clone(),
                cells: cells.collect(),
            });
        }
    }

    /// Notes the table that the run asks for, as the solution has it.
    pub(super) fn fill_in(&mut self) -> Result<()> {
        let Some(layout) = self.run.table else {
            return Ok(());
        };
        let table = self.scopes.slot(layout.slot).clone();
        let Value::List(list) = self.worked_out(table, self.context.statement.get())? else {
            return Ok(());
        };
        let cell = |row: &Value, path: &[usize]| match self.tables.cell_at(row.clone(), path) {
            Some(cell) => (self.tables.show(&cell), cell.is_number()),
            None => (String::new(), false),
        };
        let columns = &layout.columns;
        let cells = |row| columns.iter().map(|(_, path)| cell(&row, path)).collect();
        self.notes.table = Filled {
            header: columns.iter().map(|(name, _)| name.clone()).collect(),
            rows: list.iter().map(cells).collect(),
        };
        Ok(())
    }
}
