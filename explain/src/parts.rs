//! What a model can be asked to do without.
//!
//! The rest is taken as given: that a map puts each item on one host, that integers are whole and
//! 0-1 variables are 0 or 1, and the rows that tie an auxiliary variable to its definition.

use std::collections::BTreeSet;

use longeron_kernel::Side;
use longeron_model::{
    Atom, IndexVec, MapId, Model, OriginId, Rational, Row, RowId, ScheduleId, TaskId, TimingId,
    VarId,
};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// All the rows and atoms over data of one requirement.
    Rows(OriginId),
    /// A task's place in a timetable.
    Task(ScheduleId, TaskId),
    TimedTask(TimingId, TaskId),
    Bound(VarId, Side),
}

pub(crate) struct Parts<'a> {
    pub model: &'a Model,
    with_bounds: bool,
    pub rows: IndexVec<OriginId, Vec<RowId>>,
    /// By indicator: positions in the model's membership atoms.
    pub guarded: FxHashMap<VarId, usize>,
    /// A position in the model's definitions.
    pub definitions: IndexVec<VarId, Option<usize>>,
    /// Sorted. A row without an origin ties the newest auxiliary variable in it.
    pub ties: Vec<(Option<VarId>, RowId)>,
}

impl<'a> Parts<'a> {
    pub fn new(model: &'a Model, with_bounds: bool) -> Self {
        // A narrowed map has lost the requirements that narrowed it.
        assert!(model.maps.iter().all(|map| map.open.is_none()));
        let mut parts = Self {
            model,
            with_bounds,
            rows: IndexVec::filled(model.origins.len(), Vec::new()),
            definitions: IndexVec::filled(model.variables.len(), None),
            ties: Vec::new(),
            guarded: model
                .memberships
                .iter()
                .enumerate()
                .filter_map(|(at, atom)| Some((atom.indicator?, at)))
                .collect(),
        };
        for (at, definition) in model.definitions.iter().enumerate() {
            parts.definitions[definition.var] = Some(at);
        }
        for (id, row) in model.rows().enumerate() {
            match row.origin {
                Some(_) if parts.is_placement(row) => {}
                Some(origin) => parts.rows[origin].push(id),
                None => parts.ties.push((
                    variables(row)
                        .filter(|&var| parts.definitions[var].is_some())
                        .max(),
                    id,
                )),
            }
        }
        parts.ties.sort_unstable();
        parts
    }

    pub fn all(&self) -> Vec<Part> {
        let has_rows = |&origin: &OriginId| !self.rows[origin].is_empty();
        let mut origins: BTreeSet<_> = self.rows.ids().filter(has_rows).collect();
        let mut tasks = Vec::new();
        for atom in self.model.atoms() {
            match atom {
                // It follows the tasks of its timetable.
                Atom::Schedule(_, schedule) if schedule.implied_by.is_some() => {}
                Atom::Timing(id, timing) => {
                    tasks.extend(timing.tasks.ids().map(|task| Part::TimedTask(id, task)))
                }
                Atom::Schedule(id, schedule) => {
                    tasks.extend(schedule.tasks.ids().map(|task| Part::Task(id, task)))
                }
                Atom::Membership(atom) => origins.extend(atom.origin),
                Atom::Distinct(atom) => _ = origins.insert(atom.origin),
                // Only a script has one, and a script finds its own cores.
                Atom::Congruence(_) => {}
            }
        }
        let rows = origins.into_iter().map(Part::Rows);
        let bounds = self
            .model
            .variables
            .enumerate()
            .filter(|&(var, _)| self.has_optional_bounds(var))
            .flat_map(|(var, variable)| {
                [
                    (&variable.lower, Side::Lower),
                    (&variable.upper, Side::Upper),
                ]
                .into_iter()
                .filter_map(move |(bound, side)| bound.as_ref().map(|_| Part::Bound(var, side)))
            });
        rows.chain(tasks).chain(bounds).collect()
    }

    pub fn has_optional_bounds(&self, var: VarId) -> bool {
        let variable = &self.model.variables[var];
        let is_binary = variable.is_integer()
            && variable.lower == Some(Rational::ZERO)
            && variable.upper == Some(Rational::ONE);
        self.with_bounds && variable.name.is_some() && !is_binary
    }

    /// The map and the item of which this is a cell.
    pub fn item(&self, var: VarId) -> Option<(MapId, usize)> {
        let mut maps = self.model.maps.enumerate();
        maps.find_map(|(id, map)| Some((id, map.placement(var)?.0)))
    }

    pub fn placement(&self, map: MapId, item: usize) -> Row {
        let map = &self.model.maps[map];
        let terms = (0..map.hosts.len())
            .map(|host| (map.var(item, host), Rational::ONE))
            .collect();
        Row {
            terms,
            lower: Some(Rational::ONE),
            upper: Some(Rational::ONE),
            indicator: None,
            origin: None,
        }
    }

    fn is_placement(&self, row: &Row) -> bool {
        let item = row
            .terms
            .first()
            .filter(|_| row.lower == row.upper)
            .and_then(|term| self.item(term.0));
        item.is_some_and(|(map, item)| {
            *row == Row {
                origin: row.origin,
                ..self.placement(map, item)
            }
        })
    }
}

pub(crate) fn variables(row: &Row) -> impl Iterator<Item = VarId> {
    row.terms
        .iter()
        .map(|term| term.0)
        .chain(row.indicator.map(|indicator| indicator.var))
}
