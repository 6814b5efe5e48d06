//! Instances that are loaded from a CSV file. Every run gets a file as the first one read it.

use std::sync::Arc;

use longeron_model::Index;

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::syntax::Span;
use crate::table::{EntityId, Field, Instance, List};

/// A file with this many rows is worth keeping in its parsed form.
const MIN_ROWS_TO_KEEP: usize = 10_000;

impl Flattener<'_> {
    pub(super) fn load(&mut self, entity: usize, path: &str, span: Span) -> Result<List> {
        let entity = EntityId::new(entity);
        let path = self.context.folder.join(path);
        let files = self.run.files;
        let text = files.text(&path).map_err(|error| {
            self.context
                .error(span, format!("{} {}", error.file, error.cause))
        })?;
        self.warnings.add_from_file(files.warning(&path));
        let name = path.display().to_string();
        let is_first = self.tables.next(entity).row == 0;
        let prefix = self.first_name(span)?;
        let list = if is_first && let Some(parsed) = files.parsed(&path, entity) {
            self.tables.reload(entity, &name, &text, &parsed)
        } else {
            let list = self.parse_file(entity, &name, &text, &prefix)?;
            if is_first
                && list.len() >= MIN_ROWS_TO_KEEP
                && self.run.solution.is_none()
                && let Some(parsed) = self.tables.parsed(entity)
            {
                files.keep(&path, entity, parsed);
            }
            list
        };
        self.context.grow(list.len())?;
        Ok(list)
    }

    /// `prefix` starts the first name of each `?` in the file.
    fn parse_file(
        &mut self,
        entity: EntityId,
        name: &str,
        text: &Arc<str>,
        prefix: &str,
    ) -> Result<List> {
        let first = self.tables.next(entity);
        let mut has_unknowns = false;
        let mut fresh = |instance: Instance, position, field: &Field| {
            has_unknowns = true;
            let name = format!("{prefix}[{}].{}", instance.row - first.row, field.name);
            let cell = Some((instance, position));
            self.unknowns.make(name, field, cell, &mut self.encoder)
        };
        let mut warnings = Vec::new();
        let interrupted = self.context.interrupted;
        let loaded = self
            .tables
            .load(entity, (name, text), &mut warnings, interrupted, &mut fresh);
        self.warnings.add_from_file(warnings);
        let list = loaded?;
        if has_unknowns {
            self.notes.loaded_unknowns.push(first);
            self.identity.note_unknown_field();
        }
        Ok(list)
    }
}
