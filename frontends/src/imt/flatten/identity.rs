//! Warns where instances with unknown fields are compared. An instance equals only itself, so such
//! a comparison is settled before the solver has given the fields their values, which is seldom
//! what its author meant.

use super::warnings::Warnings;
use crate::imt::context::Context;
use crate::imt::syntax::Span;
use crate::table::{Instance, List, Tables, Value};

/// Instances within instances are followed this deep. They may form cycles.
const MAX_NESTING: usize = 3;

fn is_unknown_field(field: &Value) -> bool {
    match field {
        Value::List(List::Items(items)) => items.iter().any(Value::is_unknown),
        _ => field.is_unknown(),
    }
}

fn fields(tables: &Tables, instance: Instance) -> impl Iterator<Item = Value> {
    (0..tables.entity(instance.entity).fields.len()).map(move |field| tables.field(instance, field))
}

fn holds_unknown(tables: &Tables, instance: Instance, depth: usize) -> bool {
    fields(tables, instance).any(|field| match field {
        Value::Instance(inner) => depth > 0 && holds_unknown(tables, inner, depth - 1),
        _ => is_unknown_field(&field),
    })
}

/// Whether it is up to the unknowns if two different instances agree in every field.
fn may_match(tables: &Tables, instance: Instance, other: Instance, depth: usize) -> bool {
    let may_agree = |fields| match fields {
        (Value::Instance(own), Value::Instance(theirs)) => {
            own == theirs || depth > 0 && may_match(tables, own, theirs, depth - 1)
        }
        (own, theirs) => Value::canonical(&own)
            .zip(Value::canonical(&theirs))
            .is_none_or(|(a, b)| a == b),
    };
    fields(tables, instance)
        .zip(fields(tables, other))
        .all(may_agree)
        && (holds_unknown(tables, instance, depth) || holds_unknown(tables, other, depth))
}

pub struct IdentityLint<'a> {
    context: &'a Context<'a>,
    /// A run on a solution gives no such warnings.
    is_enabled: bool,
    /// Whether any instance so far, written or loaded, has an unknown field.
    has_unknown_fields: bool,
    /// The last statement that was warned of. Each gets one warning at most.
    warned_statement: Option<Span>,
}

impl<'a> IdentityLint<'a> {
    pub fn new(context: &'a Context<'a>, is_enabled: bool) -> Self {
        Self {
            context,
            is_enabled,
            has_unknown_fields: false,
            warned_statement: None,
        }
    }

    pub fn note_unknown_field(&mut self) {
        self.has_unknown_fields = true;
    }

    /// Takes note of a new instance's fields.
    pub fn note_fields(&mut self, fields: &[Value]) {
        self.has_unknown_fields = self.has_unknown_fields || fields.iter().any(is_unknown_field);
    }

    /// Looks at the sides of `=` or `!=`. Two instances that a known field tells apart differ by
    /// their values too.
    pub fn notice_equation(
        &mut self,
        left: &Value,
        right: &Value,
        span: Span,
        tables: &Tables,
        warnings: &mut Warnings,
    ) {
        match (left, right) {
            (Value::Tuple(left), Value::Tuple(right)) => {
                for (left, right) in left.iter().zip(right.iter()) {
                    self.notice_equation(left, right, span, tables, warnings);
                }
            }
            (&Value::Instance(instance), &Value::Instance(other))
                if self.may_warn()
                    && instance != other
                    && may_match(tables, instance, other, MAX_NESTING) =>
            {
                self.warn_of_identity(instance, span, tables, warnings);
            }
            (Value::Witness(_), value) | (value, Value::Witness(_)) => {
                self.notice_search(value, span, tables, warnings)
            }
            _ => {}
        }
    }

    /// Looks at a value that is compared with all rows of a table at once. A known first field
    /// would tell it from the others.
    pub fn notice_search(
        &mut self,
        value: &Value,
        span: Span,
        tables: &Tables,
        warnings: &mut Warnings,
    ) {
        if let &Value::Instance(instance) = value
            && self.may_warn()
            && tables.key(value.clone()).is_none()
        {
            self.warn_of_identity(instance, span, tables, warnings);
        }
    }

    pub fn notice_distinct(
        &mut self,
        list: &List,
        span: Span,
        tables: &Tables,
        warnings: &mut Warnings,
    ) {
        if list.len() > 1 && self.may_warn() {
            let mut instances = list.iter().map_while(|item| item.as_instance());
            if let Some(instance) =
                instances.find(|&instance| holds_unknown(tables, instance, MAX_NESTING))
            {
                self.warn_of_identity(instance, span, tables, warnings);
            }
        }
    }

    fn may_warn(&self) -> bool {
        self.has_unknown_fields
            && self.is_enabled
            && self.warned_statement != Some(self.context.statement.get())
    }

    fn warn_of_identity(
        &mut self,
        instance: Instance,
        span: Span,
        tables: &Tables,
        warnings: &mut Warnings,
    ) {
        self.warned_statement = Some(self.context.statement.get());
        let entity = tables.entity(instance.entity);
        let cause = format!(
            "this compares instances of `{}` by identity, so the values of their unknown fields play no part",
            entity.name
        );
        let help = format!(
            "an instance equals only itself; compare fields instead, as in `a.{0} != b.{0}` or `distinct([a.{0} for a in ...])`",
            entity.fields[0].name
        );
        warnings.warn(span, cause, help);
    }
}
