//! `distinct`, as one atom where it is required of many unknown integers, and otherwise as a
//! comparison of each pair.

use longeron_model::Linear;
use rustc_hash::FxHashSet;

use super::Flattener;
use super::formula::Comparison;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, Relation};

/// A required `distinct` with this many unknown integers is an atom.
const MIN_ATOM_UNKNOWNS: usize = 4;

/// The coded items of a `distinct`. Both lists are empty if no item is unknown.
#[derive(Default)]
pub struct Items {
    known: Vec<Linear>,
    unknown: Vec<Linear>,
}

impl<'a> Flattener<'a> {
    pub(super) fn require_distinct(&mut self, list: &'a Expr) -> Result<()> {
        let is_atom = |this: &Self, items: &Items| {
            let mut all = items.known.iter().chain(&items.unknown);
            this.run.solution.is_none()
                && items.unknown.len() >= MIN_ATOM_UNKNOWNS
                && all.all(|item| this.encoder.is_integer_valued(item))
        };
        match self.distinct_items(list)? {
            Some(items) if is_atom(self, &items) => {
                let origin = self.origins.current(&self.tables);
                self.notes.has_tables = true;
                let all = [items.known, items.unknown].concat();
                self.encoder.require_distinct(all, origin)
            }
            items => self.pairs(items, &mut Self::require_comparison),
        }
    }

    /// `None` if two items are plainly equal.
    pub(super) fn distinct_items(&mut self, expr: &'a Expr) -> Result<Option<Items>> {
        let list = self.list(expr)?;
        self.identity
            .notice_distinct(&list, expr.span, &self.tables, &mut self.warnings);
        let has_unknown = list.iter().any(|item| item.is_unknown());
        let mut items = Items::default();
        let mut seen = FxHashSet::default();
        for item in list.iter() {
            self.context.tick(1)?;
            if item.is_unknown() {
                items.unknown.push(self.coded(&item)?);
            } else if has_unknown {
                items.known.push(self.coded(&item)?);
            }
            if !seen.insert(item.canonical().unwrap_or(item)) {
                return Ok(None);
            }
        }
        Ok(Some(items))
    }

    /// Visits the comparison of each unknown item with each other item.
    pub(super) fn pairs(
        &mut self,
        items: Option<Items>,
        visit: &mut dyn FnMut(&mut Self, Comparison) -> Result<()>,
    ) -> Result<()> {
        let Some(Items { known, unknown }) = items else {
            return visit(self, (Linear::default(), Relation::Unequal));
        };
        // Each pair takes two comparisons, with their variables and rows.
        let pairs = unknown.len().saturating_mul(known.len() + unknown.len());
        self.context.foresee(pairs.saturating_mul(8))?;
        for (position, item) in unknown.iter().enumerate() {
            for other in unknown[position + 1..].iter().chain(&known) {
                self.context.tick(1)?;
                visit(self, (item.minus(other), Relation::Unequal))?;
            }
        }
        Ok(())
    }
}
