//! Copies the [`Implicit`] requirements out of a run, before the encoder drops and renumbers its
//! variables.

use std::collections::BTreeSet;

use longeron_model::{Function, Linear, VarId};
use rustc_hash::FxHashMap;

use super::Flattener;
use crate::imt::context::Result;
use crate::imt::implicit::{Implicit, Node, renumbered};
use crate::table::{Base, Bounds};

impl Flattener<'_> {
    /// Without a record, a solution is checked against the model's rows, which hold all of it.
    pub(super) fn needs_record(&self) -> bool {
        let Some(is_doubtful) = self.run.is_doubtful else {
            return false;
        };
        is_doubtful.get() || self.notes.has_tables || !self.unknowns.texts().is_empty()
    }

    pub(super) fn record_implicit(&self) -> Result<Implicit> {
        let mut implicit = Implicit::default();
        for (var, variable) in self.encoder.variables().enumerate() {
            let Some(name) = &variable.name else { continue };
            if self.unknowns.texts().binary_search(&var).is_err() {
                let base = if variable.is_integer() {
                    Base::Int
                } else {
                    Base::Real
                };
                let ends = variable.lower.clone().zip(variable.upper.clone());
                implicit.unknowns.insert(
                    name.clone(),
                    (base, ends.map(|(lower, upper)| Bounds { lower, upper })),
                );
            }
        }

        let mut applications: Vec<_> = self
            .functions
            .iter()
            .flat_map(|function| function.applications())
            .collect();
        let arguments = applications
            .iter()
            .flat_map(|it| it.arguments.iter().chain([&it.value]));
        let mut numbers = FxHashMap::default();
        for var in self.variables_below(self.ranges.values().chain(arguments))? {
            let node = match self.timed_node(var)? {
                Some(node) => node,
                None => self.node(var, &numbers),
            };
            numbers.insert(var, implicit.add_node(node));
        }
        self.ranges.record(&mut implicit, |var| numbers[&var]);
        for application in &mut applications {
            for linear in application
                .arguments
                .iter_mut()
                .chain([&mut application.value])
            {
                *linear = renumbered(linear, |var| numbers[&var]);
            }
        }
        implicit.applications = applications;
        implicit.places = self.unknowns.first_names().cloned().collect();
        Ok(implicit)
    }

    /// The variables that the expressions are computed from, operands first.
    fn variables_below<'l>(
        &self,
        expressions: impl Iterator<Item = &'l Linear>,
    ) -> Result<BTreeSet<VarId>> {
        let mut pending: Vec<_> = expressions
            .flat_map(|linear| linear.terms.iter().map(|(var, _)| *var))
            .collect();
        let mut found = BTreeSet::new();
        while let Some(var) = pending.pop() {
            self.context.tick(1)?;
            if found.insert(var)
                && let Some(function) = self.encoder.function(var)
            {
                function
                    .clone()
                    .for_each_operand(|operand| pending.push(*operand));
            }
        }
        Ok(found)
    }

    fn node(&self, var: VarId, numbers: &FxHashMap<VarId, VarId>) -> Node {
        if let Some(function) = self.encoder.function(var) {
            let mut function = function.clone();
            function.for_each_operand(|operand| *operand = numbers[operand]);
            return Node::Defined(function);
        }
        if let Some(name) = &self.encoder.variables()[var].name {
            return Node::Unknown(name.clone());
        }
        for map in self.maps.iter().map(|(_, map)| map) {
            if let Some((item, host)) = map.placement(var) {
                let item = map.items[item].clone();
                let host = map.hosts[host].clone();
                return Node::Placed {
                    map: map.name.clone(),
                    item,
                    host,
                };
            }
        }
        // Nothing here reads a chosen row, so this is a `sched`. No row depends on it, and a run on
        // a solution takes it to hold.
        Node::Defined(Function::NonPositive(Box::default()))
    }
}
