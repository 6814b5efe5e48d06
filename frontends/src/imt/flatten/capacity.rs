//! Requirements that limit a resource on every host. Results show their headroom, as they do for a
//! map's own resources.

use indexmap::IndexMap;
use longeron_model::{Capacity, MapId, Rational, RowId};
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::map::Side;
use crate::imt::syntax::{Expr, Op, Span};
use crate::table::Value;

/// By map and the place of the field's name, and then by host.
pub type Capacities = IndexMap<(MapId, Span), Vec<Option<(RowId, Rational)>>, FxBuildHasher>;

impl<'a> Flattener<'a> {
    /// `row` keeps something at or below `limit`. It is a capacity if that is a known field, under
    /// one `forall` that has bound a host.
    pub(super) fn note_capacity(&mut self, limit: &'a Expr, value: &Value, row: RowId) {
        let (Some(host), Op::Field(field), Some(amount)) =
            (self.origins.only_binding(), &limit.op, value.known_number())
        else {
            return;
        };
        let Some(key) = host.canonical() else { return };
        let hosts = self
            .positions
            .enumerate()
            .map(|(map, sides)| (map, &sides[Side::Hosts as usize]));
        if let Some((map, &host, count)) = hosts
            .filter_map(|(map, hosts)| Some((map, hosts.get(&key)?, hosts.len())))
            .next()
        {
            self.capacities
                .entry((map, field.span))
                .or_insert_with(|| vec![None; count])[host] = Some((row, amount));
        }
    }

    pub(super) fn add_capacities(&mut self) {
        for ((map, field), limits) in std::mem::take(&mut self.capacities) {
            let (name, limits) = (
                self.context.slice(field).to_owned(),
                limits.into_iter().collect::<Option<_>>(),
            );
            self.model
                .capacities
                .extend(limits.map(|limits| Capacity { map, name, limits }));
        }
    }
}
