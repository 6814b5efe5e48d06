//! Warns where instances with unknown fields are compared. An instance equals only itself, so such
//! a comparison is settled before the solver has given the fields their values, which is seldom
//! what its author meant.

use super::Flattener;
use crate::imt::syntax::Span;
use crate::table::{Instance, List, Value};

/// Instances within instances are followed this deep. They may form cycles.
const MAX_NESTING: usize = 3;

pub fn is_unknown_field(field: &Value) -> bool {
    match field {
        Value::List(List::Items(items)) => items.iter().any(Value::is_unknown),
        _ => field.is_unknown(),
    }
}

impl Flattener<'_> {
    /// For `=` and `!=`. Two instances that a known field tells apart differ by their values too.
    pub(super) fn notice_equation(&mut self, left: &Value, right: &Value, span: Span) {
        match (left, right) {
            (Value::Tuple(left), Value::Tuple(right)) => {
                for (left, right) in left.iter().zip(right.iter()) {
                    self.notice_equation(left, right, span);
                }
            }
            (&Value::Instance(instance), &Value::Instance(other))
                if self.may_warn()
                    && instance != other
                    && self.may_match(instance, other, MAX_NESTING) =>
            {
                self.warn_of_identity(instance, span);
            }
            (Value::Witness(_), value) | (value, Value::Witness(_)) => {
                self.notice_search(value, span)
            }
            _ => {}
        }
    }

    /// For a value that is compared with all rows of a table at once. A known first field would
    /// tell it from the others.
    pub(super) fn notice_search(&mut self, value: &Value, span: Span) {
        if let &Value::Instance(instance) = value
            && self.may_warn()
            && self.tables.key(value.clone()).is_none()
        {
            self.warn_of_identity(instance, span);
        }
    }

    pub(super) fn notice_distinct(&mut self, list: &List, span: Span) {
        if list.len() > 1 && self.may_warn() {
            let mut instances = list.iter().map_while(|item| item.as_instance());
            if let Some(instance) =
                instances.find(|&instance| self.holds_unknown(instance, MAX_NESTING))
            {
                self.warn_of_identity(instance, span);
            }
        }
    }

    fn fields(&self, instance: Instance) -> impl Iterator<Item = Value> {
        (0..self.tables.entity(instance.entity).fields.len())
            .map(move |field| self.tables.field(instance, field))
    }

    fn holds_unknown(&self, instance: Instance, depth: usize) -> bool {
        self.fields(instance).any(|field| match field {
            Value::Instance(inner) => depth > 0 && self.holds_unknown(inner, depth - 1),
            _ => is_unknown_field(&field),
        })
    }

    /// Whether it is up to the unknowns if two different instances agree in every field.
    fn may_match(&self, instance: Instance, other: Instance, depth: usize) -> bool {
        let may_agree = |fields| match fields {
            (Value::Instance(own), Value::Instance(theirs)) => {
                own == theirs || depth > 0 && self.may_match(own, theirs, depth - 1)
            }
            (own, theirs) => Value::canonical(&own)
                .zip(Value::canonical(&theirs))
                .is_none_or(|(a, b)| a == b),
        };
        self.fields(instance).zip(self.fields(other)).all(may_agree)
            && (self.holds_unknown(instance, depth) || self.holds_unknown(other, depth))
    }

    /// A statement gets one such warning, and a run on a solution none.
    fn may_warn(&self) -> bool {
        let has_unknown_fields = self.has_written_unknown || !self.notes.loaded_unknowns.is_empty();
        has_unknown_fields
            && self.run.solution.is_none()
            && self.warned_statement != Some(self.context.statement.get())
    }

    fn warn_of_identity(&mut self, instance: Instance, span: Span) {
        self.warned_statement = Some(self.context.statement.get());
        let entity = self.tables.entity(instance.entity);
        let cause = format!(
            "this compares instances of `{}` by identity, so the values of their unknown fields play no part",
            entity.name
        );
        let help = format!(
            "an instance equals only itself; compare fields instead, as in `a.{0} != b.{0}` or `distinct([a.{0} for a in ...])`",
            entity.fields[0].name
        );
        self.warn(span, cause, help);
    }
}
