//! Instances that are written in the model's text.

use longeron_model::{Index, Rational};

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::effects::is_literal;
use crate::imt::syntax::{Expr, Op, Span};
use crate::table::{EntityId, Instance, Value};

impl<'a> Flattener<'a> {
    pub(super) fn instance(&mut self, entity: usize, expr: &'a Expr) -> Result<Value> {
        let entity = EntityId::new(entity);
        let mut values = Vec::with_capacity(expr.args.len());
        let mut fresh = Vec::new();
        for (position, arg) in expr.args.iter().enumerate() {
            let value = match arg.op {
                // A `?` needs the instance's row, which the other fields may still move.
                Op::Fresh => {
                    fresh.push((position, self.first_name(arg.span)?));
                    values.push(Value::Number(Rational::ZERO));
                    continue;
                }
                _ => self.field_value(arg)?,
            };
            let field = &self.tables.entity(entity).fields[position];
            // A solution has been tried on the recorded ranges, which include those of the
            // instances that it skips.
            let is_recorded = self.run.solution.is_some() && !is_literal(arg);
            if !is_recorded && let Some(bounds) = &field.bounds {
                self.confine(&value, &field.clone(), &bounds.clone(), arg.span)?;
            }
            values.push(value);
        }
        for (position, name) in fresh {
            let field = &self.tables.entity(entity).fields[position];
            let cell = Some((self.tables.next(entity), position));
            values[position] = self.unknowns.make(name, field, cell, &mut self.encoder)?;
        }
        self.identity.note_fields(&values);
        let instance = self.tables.insert(entity, values, expr.span.start);
        self.note_if_nameless(instance, expr.span);
        Ok(Value::Instance(instance))
    }

    /// No CSV cell can name an instance whose first field is unknown, and that must stay so once a
    /// solution fills it in.
    fn note_if_nameless(&mut self, instance: Instance, span: Span) {
        if self.scopes.is_in_query() {
            return;
        }
        let place = (span, self.scopes.positions().to_vec());
        if self.run.solved.nameless.contains(&place) {
            self.tables.make_nameless(instance);
        } else if self.run.solution.is_none()
            && self.tables.key(Value::Instance(instance)).is_none()
        {
            self.notes.nameless.insert(place);
        }
    }
}
