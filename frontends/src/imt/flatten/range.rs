//! The ranges of `bounded` fields. A known value outside its range is an error, and a value that
//! depends on unknowns is required to stay inside.

use longeron_model::{Linear, VarId};

use super::Flattener;
use super::number::linear;
use crate::imt::context::Result;
use crate::imt::implicit::{Implicit, Site, renumbered};
use crate::imt::syntax::Span;
use crate::table::{Bounds, Field, Value};

struct Range {
    /// The confined expression, over the encoder's variables.
    value: Linear,
    bounds: Bounds,
    site: Site,
}

/// The ranges that have been required, kept so that a solution can be checked against them.
#[derive(Default)]
pub struct Ranges {
    required: Vec<Range>,
}

impl Ranges {
    fn add(&mut self, value: Linear, bounds: Bounds, site: Site) {
        self.required.push(Range {
            value,
            bounds,
            site,
        });
    }

    pub fn values(&self) -> impl Iterator<Item = &Linear> {
        self.required.iter().map(|range| &range.value)
    }

    /// Copies the ranges to the record, in which `number` gives each variable's node.
    pub fn record(&self, implicit: &mut Implicit, number: impl Fn(VarId) -> VarId) {
        for range in &self.required {
            let value = renumbered(&range.value, &number);
            implicit.add_range(value, range.bounds.clone(), range.site.clone());
        }
    }
}

impl Flattener<'_> {
    /// Keeps a field's value, or each item of it, within the bounds.
    pub(super) fn confine(
        &mut self,
        value: &Value,
        field: &Field,
        bounds: &Bounds,
        span: Span,
    ) -> Result<()> {
        self.context.tick(1)?;
        if let Value::List(list) = value {
            for item in list.iter() {
                self.confine(&item, field, bounds, span)?;
            }
            return Ok(());
        }
        if let Some(number) = value.known_number() {
            return field
                .admit(&number)
                .or_else(|cause| self.context.fail(span, cause));
        }
        let value = linear(value);
        let Bounds { lower, upper } = bounds;
        if self
            .encoder
            .lowest(&value)
            .is_some_and(|lowest| lowest >= *lower)
            && self
                .encoder
                .highest(&value)
                .is_some_and(|highest| highest <= *upper)
        {
            return Ok(());
        }
        self.refuse_witness(span)?;
        let label = format!("{} is bounded {lower} to {upper}", field.name);
        let origin = self.origins.add(label);
        let site = Site {
            field: field.name.as_str().into(),
            location: self.context.location(span),
        };
        self.ranges.add(value.clone(), bounds.clone(), site);
        self.encoder
            .require_within(value, [Some(lower), Some(upper)], origin)
    }
}
