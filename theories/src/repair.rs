//! Answering a change: an earlier design as the place to start from, and the number of changes as
//! the distance. A change is an item on another host, or a timetable's task at another offset.

use std::borrow::Cow;

use longeron_kernel::theory::Repair;
use longeron_model::{
    Assignment, Atom, Definition, Evidence, Function, IndexVec, Linear, Lit, MapId, Model,
    Objective, Rational, Row, Sense, Task, Timetable, VarId, Variable,
};
use longeron_techniques::Parameters;

use crate::local_search;

/// What still applies of an earlier design.
pub struct Baseline<'a> {
    /// The model, with gates for the offsets in the distance.
    model: Cow<'a, Model>,
    /// By map and item.
    pub(crate) hosts: IndexVec<MapId, Vec<Option<usize>>>,
    pub(crate) evidence: Vec<Evidence>,
    pub(crate) distance: Objective,
}

impl<'a> Baseline<'a> {
    /// `None` if `earlier` puts none of the model's items on one of its hosts.
    pub fn new(model: &'a Model, earlier: &Assignment) -> Option<Self> {
        let mut hosts = IndexVec::default();
        let mut changes = Linear::default();
        for map in model.maps.iter() {
            let host = |item: &String| {
                let name = earlier.hosts.get(&map.name)?.get(item)?;
                map.hosts.iter().position(|host| host == name)
            };
            let homes: Vec<_> = map.items.iter().map(host).collect();
            let cells = homes
                .iter()
                .enumerate()
                .filter_map(|(item, &host)| map.cell(item, host?));
            changes
                .terms
                .extend(cells.map(|cell| (cell, -Rational::ONE)));
            hosts.push(homes);
        }
        if changes.terms.is_empty() {
            return None;
        }
        changes.constant = Rational::from(changes.terms.len() as u64);
        let mut baseline = Self {
            model: Cow::Borrowed(model),
            hosts,
            evidence: Vec::new(),
            distance: Objective {
                sense: Sense::Minimise,
                expression: changes,
            },
        };
        for atom in model.atoms() {
            baseline.take_offsets(model, atom, earlier);
        }
        baseline.distance.expression.normalise();
        Some(baseline)
    }

    fn take_offsets(&mut self, model: &Model, atom: Atom<'_>, earlier: &Assignment) {
        match atom {
            Atom::Schedule(id, schedule) if schedule.implied_by.is_none() => {
                let map = &model.maps[schedule.map];
                let offsets = earlier.offsets.get(&map.name);
                let offset = |task: &Task| offsets?.get(&map.items[task.item]).copied();
                self.evidence.push(Evidence::Timetable(Timetable {
                    schedule: id,
                    offsets: schedule.tasks.iter().map(offset).collect(),
                }));
            }
            Atom::Timing(_, timing) => {
                let map = &model.maps[timing.map];
                // A `sched` that has become a timetable left its offsets under the map's name.
                let offsets = earlier
                    .offsets
                    .get(&timing.name)
                    .or(earlier.offsets.get(&map.name));
                for task in timing.tasks.iter() {
                    let offset = offsets.and_then(|offsets| offsets.get(&map.items[task.item]));
                    if let Some(&offset) = offset.filter(|&&offset| offset < task.period) {
                        self.count_change(task.offset, offset as i64);
                    }
                }
            }
            Atom::Schedule(..) | Atom::Membership(_) | Atom::Distinct(_) | Atom::Congruence(_) => {}
        }
    }

    /// `var ≠ value` is `1 − (var ≤ value) + (var ≤ value − 1)`.
    fn count_change(&mut self, var: VarId, value: i64) {
        let is_at_most = self.add_threshold(var, value);
        let is_below = self.add_threshold(var, value - 1);
        let changes = &mut self.distance.expression;
        changes.constant += Rational::ONE;
        changes
            .terms
            .extend([(is_at_most, -Rational::ONE), (is_below, Rational::ONE)]);
    }

    /// A variable that is 1 if and only if the integer `var` is at most `limit`.
    fn add_threshold(&mut self, var: VarId, limit: i64) -> VarId {
        let model = self.model.to_mut();
        let gate = model.variables.push(Variable::binary());
        let terms = vec![(var, Rational::ONE)];
        for holds in [true, false] {
            model.add_row(Row {
                terms: terms.clone(),
                lower: (!holds).then(|| (limit + 1).into()),
                upper: holds.then(|| limit.into()),
                indicator: Some(Lit {
                    var: gate,
                    positive: holds,
                }),
                origin: None,
            });
        }
        let excess = Linear {
            terms,
            constant: (-limit).into(),
        };
        model.definitions.push(Definition {
            var: gate,
            function: Function::NonPositive(Box::new(excess)),
        });
        gate
    }

    pub fn repair(&self, parameters: &Parameters) -> Repair<'_> {
        Repair {
            model: &self.model,
            distance: self.distance.clone(),
            local_searches: local_search::factory(&self.model, Some(self), parameters)
                .into_iter()
                .collect(),
            evidence: self.evidence.clone(),
        }
    }
}
