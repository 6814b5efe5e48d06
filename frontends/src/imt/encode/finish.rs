//! Moves the live variables and the rows into the model. Renumbering keeps the order, so terms stay
//! sorted and a map's cells contiguous.

use longeron_model::{Definition, Index, IndexVec, Model, VarId};

use super::Encoder;
use crate::imt::context::Result;

const RELEASE_PERIOD: usize = 1 << 19;

impl Encoder<'_> {
    /// `model` brings the maps, schedules, timetables and origins, and [`Self::tie`] must have run.
    pub fn finish(self, mut model: Model) -> Result<Model> {
        let Self {
            context,
            variables,
            nodes,
            functions,
            mut rows,
            mut objectives,
            delta,
            mut memberships,
            mut distincts,
            ..
        } = self;
        let mut numbers = IndexVec::<VarId, VarId>::default();
        let mut variables = variables.into_vec();
        let mut live = 0;
        variables.retain(|_| {
            let keep = nodes[numbers.push(VarId::new(live))].usage.live;
            live += usize::from(keep);
            keep
        });
        // A map without cells may start past the last variable.
        numbers.push(VarId::new(live));
        model.variables = variables.into();
        let renumber = |var: &mut VarId| *var = numbers[*var];

        for (mut function, var) in functions
            .into_iter()
            .filter(|(_, var)| nodes[*var].usage.live)
        {
            context.tick(1)?;
            function.for_each_operand(renumber);
            model.definitions.push(Definition {
                var: numbers[var],
                function,
            });
        }
        // Memory is given back as the rows move, so that they are never held twice.
        rows.reverse();
        while let Some(mut row) = rows.pop() {
            if rows.len().is_multiple_of(RELEASE_PERIOD) {
                rows.shrink_to_fit();
            }
            context.tick(1 + row.terms.len())?;
            for (var, _) in &mut row.terms {
                renumber(var);
            }
            if let Some(indicator) = &mut row.indicator {
                renumber(&mut indicator.var);
            }
            model.add_row(row);
        }
        for objective in &mut objectives {
            for (var, _) in &mut objective.expression.terms {
                renumber(var);
            }
        }
        model.objectives = objectives;
        model.delta = delta.map(|delta| numbers[delta]);
        for map in model.maps.iter_mut() {
            renumber(&mut map.first);
        }
        let placed = model
            .schedules
            .iter_mut()
            .flat_map(|schedule| schedule.placed.iter_mut().chain(&mut schedule.closed));
        let members = memberships
            .iter_mut()
            .flat_map(|atom| atom.vars.iter_mut().chain(&mut atom.indicator));
        let distinct = distincts.iter_mut().flat_map(|atom| &mut atom.vars);
        for var in placed
            .chain(members)
            .chain(distinct)
            .chain(&mut model.texts.vars)
        {
            renumber(var);
        }
        for timing in model.timings.iter_mut() {
            timing.renumber(|var| numbers[var]);
        }
        model.add_relaxations();
        model.memberships = memberships;
        model.distincts = distincts;
        Ok(model)
    }
}
