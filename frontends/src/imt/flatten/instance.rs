//! Instances, written out or loaded.

use longeron_model::{Index, Rational};

use super::Flattener;

use super::number::linear;
use super::record::RequiredRange;
use super::unknown::Maker;
use crate::imt::context::Result;
use crate::imt::effects::is_literal;
use crate::imt::implicit::Site;
use crate::imt::syntax::{Expr, Op, Span};
use crate::table::{Bounds, EntityId, Field, Instance, List, Value};

/// A file with this many rows is worth keeping in its parsed form.
const LARGE: usize = 10_000;

impl<'a> Flattener<'a> {
    pub(super) fn instance(&mut self, entity: usize, expr: &'a Expr) -> Result<Value> {
        let entity = EntityId::new(entity);
        let (mut values, mut fresh) = (Vec::with_capacity(expr.args.len()), Vec::new());
        for (position, arg) in expr.args.iter().enumerate() {
            let value = match arg.op {
                // It needs the instance's row, which the other fields may still move.
                Op::Fresh => {
                    fresh.push((position, self.first_name(arg.span)?));
                    values.push(Value::Number(Rational::ZERO));
                    continue;
                }
                _ => self
                    .stored(arg)
                    .and_then(|value| self.worked_out(value, arg.span))?,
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
            let (field, instance) = (
                self.tables.entity(entity).fields[position].clone(),
                self.tables.next(entity),
            );
            values[position] = self
                .maker()
                .make(name, &field, Some((instance, position)))?;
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

    /// A known value outside a field's bounds is an error, and an unknown one is required to stay
    /// inside.
    fn confine(&mut self, value: &Value, field: &Field, bounds: &Bounds, span: Span) -> Result<()> {
        self.context.tick(1)?;
        if let Value::List(list) = value {
            return list
                .iter()
                .try_for_each(|item| self.confine(&item, field, bounds, span));
        }
        if let Some(number) = value.known_number() {
            return field
                .admit(&number)
                .or_else(|cause| self.context.fail(span, cause));
        }
        let (linear, Bounds { lower, upper }) = (linear(value), bounds);
        let inside = self
            .encoder
            .lowest(&linear)
            .is_some_and(|lowest| lowest >= *lower)
            && self
                .encoder
                .highest(&linear)
                .is_some_and(|highest| highest <= *upper);
        if inside {
            return Ok(());
        }
        self.refuse_witness(span)?;
        let origin = self
            .origins
            .add(format!("{} is bounded {lower} to {upper}", field.name));
        let site = Site {
            field: field.name.as_str().into(),
            location: self.context.location(span),
        };
        self.ranges.push(RequiredRange {
            value: linear.clone(),
            bounds: bounds.clone(),
            site,
        });
        self.encoder
            .require_within(linear, [Some(lower), Some(upper)], origin)
    }

    /// Every run gets the file as the first one read it.
    pub(super) fn load(&mut self, entity: usize, path: &str, span: Span) -> Result<List> {
        let (entity, path) = (EntityId::new(entity), self.context.folder.join(path));
        let text = self.run.files.text(&path).map_err(|error| {
            self.context
                .error(span, format!("{} {}", error.file, error.cause))
        })?;
        self.warnings.add_from_file(self.run.files.warning(&path));
        let (name, first, prefix) = (
            path.display().to_string(),
            self.tables.next(entity),
            self.first_name(span)?,
        );
        let list = match self
            .run
            .files
            .parsed(&path, entity)
            .filter(|_| first.row == 0)
        {
            Some(parsed) => self.tables.reload(entity, &name, &text, &parsed),
            None => {
                let mut maker = Maker {
                    run: &self.run,
                    encoder: &mut self.encoder,
                    texts: &mut self.model.texts.vars,
                    unnamed: &mut self.unnamed,
                    faults: &mut self.notes.faults,
                };
                let mut has_unknowns = false;
                let mut fresh = |instance: Instance, position, field: &Field| {
                    has_unknowns = true;
                    maker.make(
                        format!("{prefix}[{}].{}", instance.row - first.row, field.name),
                        field,
                        Some((instance, position)),
                    )
                };
                let mut warnings = Vec::new();
                let list = self.tables.load(
                    entity,
                    (&name, &text),
                    &mut warnings,
                    self.context.interrupted,
                    &mut fresh,
                );
                self.warnings.add_from_file(warnings);
                let list = list?;
                if has_unknowns {
                    self.notes.loaded_unknowns.push(first);
                    self.identity.note_unknown_field();
                }
                if first.row == 0 && list.len() >= LARGE && self.run.solution.is_none() {
                    self.tables
                        .parsed(entity)
                        .into_iter()
                        .for_each(|parsed| self.run.files.keep(&path, entity, parsed));
                }
                list
            }
        };
        self.context.grow(list.len())?;
        Ok(list)
    }
}
