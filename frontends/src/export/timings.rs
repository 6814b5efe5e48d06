//! A `timetable` as rows.
//!
//! For two tasks, `x = t₂ − t₁ − g·q` with an integer `q` is the room that the second leaves the
//! first, and `g − x` the room that the first leaves the second. A task's own period is a room too.
//! Where the tasks share a host, each room needs `100·(room − gap) ≥ cost·(100 + slack)`. The slack
//! is the largest such number if one of these rows would fail with one percent more.

use std::collections::BTreeMap;

use longeron_model::{
    Linear, Lit, Model, OriginId, Place, Rational, TimedTask, Timing, VarId, Variable,
};
use num_integer::gcd;

use super::ExportError;
use super::schedules::{MAX_ROWS, integer};
use crate::special::{at_most, weighted};

pub(super) fn expand(model: &mut Model) -> Result<(), ExportError> {
    let rows = |atom: &Timing| atom.tasks.len().pow(2) / 2 * atom.hosts.len();
    if model.timings.iter().map(rows).sum::<usize>() > MAX_ROWS {
        return Err(ExportError::Inexpressible(
            "expanding `timetable` would take more than 50 million rows",
        ));
    }
    for timing in std::mem::take(&mut model.timings).iter() {
        let mut expansion = Expansion {
            model,
            timing,
            origin: Some(timing.origin),
            tight: Vec::new(),
        };
        expansion.run();
    }
    Ok(())
}

struct Expansion<'a> {
    model: &'a mut Model,
    timing: &'a Timing,
    origin: Option<OriginId>,
    /// Each says that one room has no percent to spare.
    tight: Vec<VarId>,
}

fn sum(terms: impl IntoIterator<Item = (VarId, i64)>, constant: i64) -> Linear {
    Linear {
        terms: terms
            .into_iter()
            .map(|(var, weight)| (var, weight.into()))
            .collect(),
        constant: constant.into(),
    }
}

fn scaled(linear: &Linear, factor: i64) -> Linear {
    let factor = Rational::from(factor);
    Linear {
        terms: linear
            .terms
            .iter()
            .map(|(var, weight)| (*var, weight * &factor))
            .collect(),
        constant: &linear.constant * &factor,
    }
}

impl Expansion<'_> {
    fn run(&mut self) {
        let timing = self.timing;
        let tasks = timing.tasks.as_slice();
        for (position, task) in tasks.iter().enumerate() {
            let item = &self.model.maps[timing.map].items[task.item];
            self.model.variables[task.offset].name =
                Some(format!("offset({},{item})", timing.name).into());
            for place in task.places.iter().filter(|place| place.cost > 0) {
                let tight = self.leave_room(&sum([], task.period as i64), place, place.var.into());
                self.imply(tight, &[place.var]);
            }
            for earlier in &tasks[..position] {
                self.keep_apart(earlier, task);
            }
        }
        if let Some(slack) = timing.slack {
            self.model.variables[slack.var].name = Some(format!("slack({})", timing.name).into());
            let tight = self.tight.iter().map(|&var| (var.into(), -Rational::ONE));
            at_most(self.model, weighted(tight), -1, None, self.origin);
        }
    }

    fn require(&mut self, terms: impl IntoIterator<Item = (VarId, i64)>, limit: i64) {
        at_most(self.model, sum(terms, 0), limit, None, self.origin);
    }

    /// If `cause` holds, so does one of the others.
    fn imply(&mut self, cause: Option<VarId>, effects: &[VarId]) {
        if let Some(cause) = cause {
            self.require(effects.iter().map(|&var| (var, -1)).chain([(cause, 1)]), 0);
        }
    }

    /// Returns a variable that says that the room is tight, if there is a slack. The caller must
    /// let it imply the condition.
    fn leave_room(&mut self, room: &Linear, place: &Place, condition: Lit) -> Option<VarId> {
        let cost = place.cost as i64;
        let mut lack = scaled(room, -100);
        lack.constant += Rational::from(100 * (cost + self.timing.hosts[place.host].gap as i64));
        lack.terms
            .extend(self.timing.slack.map(|slack| (slack.var, cost.into())));
        at_most(self.model, lack.clone(), 0, Some(condition), self.origin);
        self.timing.slack?;
        let tight = self.model.variables.push(Variable::binary());
        at_most(
            self.model,
            scaled(&lack, -1),
            cost - 1,
            Some(tight.into()),
            self.origin,
        );
        self.tight.push(tight);
        Some(tight)
    }

    fn keep_apart(&mut self, first: &TimedTask, second: &TimedTask) {
        // Hosts on which the two have the same costs and gap share their rows.
        let mut alike = BTreeMap::<_, Vec<[&Place; 2]>>::new();
        for own in first.places.iter().filter(|place| place.cost > 0) {
            if let Some(other) = second
                .places
                .iter()
                .find(|it| it.host == own.host && it.cost > 0)
            {
                let key = (own.cost, other.cost, self.timing.hosts[own.host].gap);
                alike.entry(key).or_default().push([own, other]);
            }
        }
        if alike.is_empty() {
            return;
        }
        let g = gcd(first.period, second.period);
        let turns = integer(
            self.model,
            -Rational::from(first.period / g),
            (second.period / g - 1).into(),
            None,
        );
        let forth = sum(
            [(second.offset, 1), (first.offset, -1), (turns, -(g as i64))],
            0,
        );
        let mut back = scaled(&forth, -1);
        back.constant = g.into();
        for pairs in alike.values() {
            let shared = self.model.variables.push(Variable::binary());
            for [own, other] in pairs {
                self.require([(own.var, 1), (other.var, 1), (shared, -1)], 1);
            }
            let cells: Vec<_> = pairs.iter().map(|[own, _]| own.var).collect();
            for (room, place) in [&forth, &back].into_iter().zip(pairs[0]) {
                let Some(tight) = self.leave_room(room, place, shared.into()) else {
                    continue;
                };
                self.imply(Some(tight), &cells);
                for [own, other] in pairs {
                    self.require([(tight, 1), (own.var, 1), (other.var, -1)], 1);
                }
            }
        }
    }
}
