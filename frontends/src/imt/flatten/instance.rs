//! Instances, written out or loaded.

use longeron_model::Index;

use super::Flattener;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Span};
use crate::read_text;
use crate::table::{Bounds, EntityId, Field, List, Value};

impl Flattener<'_> {
    pub(super) fn instance(&mut self, entity: usize, expr: &Expr) -> Result<Value> {
        let entity = EntityId::new(entity);
        let mut values = Vec::with_capacity(expr.args.len());
        for (position, arg) in expr.args.iter().enumerate() {
            let value = self.stored(arg)?;
            let field = &self.tables.entity(entity).fields[position];
            if let Some(bounds) = &field.bounds {
                self.confine(&value, &field.clone(), &bounds.clone(), arg.span)?;
            }
            values.push(value);
        }
        Ok(Value::Instance(self.tables.insert(entity, values, expr.span.start)))
    }

    /// A known value outside a field's bounds is an error, and an unknown one is required to stay inside.
    fn confine(&mut self, value: &Value, field: &Field, bounds: &Bounds, span: Span) -> Result<()> {
        self.context.tick(1)?;
        if let Value::List(list) = value {
            return list.iter().try_for_each(|item| self.confine(&item, field, bounds, span));
        }
        if let Some(number) = value.known_number() {
            return field.admit(&number).or_else(|cause| self.context.fail(span, cause));
        }
        let (linear, Bounds { lower, upper }) = (linear(value), bounds);
        let inside = self.encoder.lowest(&linear).is_some_and(|lowest| lowest >= *lower)
            && self.encoder.highest(&linear).is_some_and(|highest| highest <= *upper);
        if inside {
            return Ok(());
        }
        let origin = self.labelled(format!("{} is bounded {lower} to {upper}", field.name));
        self.encoder.require_within(linear, [Some(lower), Some(upper)], origin)
    }

    pub(super) fn load(&mut self, entity: usize, path: &str, span: Span) -> Result<List> {
        let path = self.context.folder.join(path);
        let text =
            read_text(&path).map_err(|error| self.context.error(span, format!("{} {}", error.file, error.cause)))?;
        let name = path.display().to_string();
        let list =
            self.tables.load(EntityId::new(entity), &name, &text, &mut self.warnings, self.context.interrupted)?;
        self.context.grow(list.len())?;
        Ok(list)
    }
}
