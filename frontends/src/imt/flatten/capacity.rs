//! Requirements that limit a resource on every host. Results show their headroom, as they do for a
//! map's own resources.

use indexmap::IndexMap;
use longeron_model::{Capacity, MapId, Rational, RowId};
use rustc_hash::FxBuildHasher;

use super::map::{Maps, Side};
use crate::imt::context::Context;
use crate::imt::syntax::{Expr, Op, Span};
use crate::table::Value;

/// By host, the row that limits a resource and the amount that it allows.
type Limits = Vec<Option<(RowId, Rational)>>;

#[derive(Default)]
pub struct Capacities {
    /// By map and the place of the field's name.
    limits: IndexMap<(MapId, Span), Limits, FxBuildHasher>,
}

impl Capacities {
    /// `row` keeps something at or below `limit`, which came to `value`, under a `forall` that has
    /// bound `item`. It is a capacity if the limit is a known field and the item is a host.
    pub fn note(&mut self, item: &Value, limit: &Expr, value: &Value, row: RowId, maps: &Maps) {
        let Op::Field(field) = &limit.op else { return };
        let Some(amount) = value.known_number() else {
            return;
        };
        let Some(key) = item.canonical() else { return };
        for (map, _) in maps.iter() {
            let hosts = maps.positions(map, Side::Hosts);
            if let Some(&host) = hosts.get(&key) {
                let limits = self.limits.entry((map, field.span));
                limits.or_insert_with(|| vec![None; hosts.len()])[host] = Some((row, amount));
                return;
            }
        }
    }

    /// The capacities that every host has a row for.
    pub fn finish(self, context: &Context) -> Vec<Capacity> {
        let complete = |((map, field), limits): (_, Limits)| {
            Some(Capacity {
                map,
                name: context.slice(field).to_owned(),
                limits: limits.into_iter().collect::<Option<_>>()?,
            })
        };
        self.limits.into_iter().filter_map(complete).collect()
    }
}
