//! A hash of what a search can see of a model. Names, comments and the places of files are no part
//! of it.
//!
//! Checkpoints store it, so it must be the same on every platform and in every version.

use xxhash_rust::xxh3::Xxh3Default;

use crate::{
    Atom, Distinct, Index, Membership, Model, Rational, Schedule, Sense, Task, Timing, VarId,
};

#[derive(Default)]
struct Hasher(Xxh3Default);

impl Hasher {
    fn word(&mut self, word: u64) {
        self.0.update(&word.to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], mut each: impl FnMut(&mut Self, &T)) {
        self.word(items.len() as u64);
        for item in items {
            each(self, item);
        }
    }

    fn var(&mut self, var: &VarId) {
        self.word(var.index() as u64);
    }

    fn number(&mut self, number: &Rational) {
        match number.to_i64() {
            Some(integer) => {
                self.word(0);
                self.word(integer as u64);
            }
            None => self.list(number.to_string().as_bytes(), |hasher, &byte| {
                hasher.0.update(&[byte])
            }),
        }
    }

    fn range(&mut self, ends: [&Option<Rational>; 2]) {
        for end in ends {
            self.list(end.as_slice(), Self::number);
        }
    }

    fn term(&mut self, (var, coefficient): &(VarId, Rational)) {
        self.var(var);
        self.number(coefficient);
    }

    fn schedule(&mut self, schedule: &Schedule) {
        self.list(
            schedule.tasks.as_slice(),
            |hasher,
             &Task {
                 item: _,
                 period,
                 cost,
             }| {
                hasher.word(period);
                hasher.word(cost);
            },
        );
        self.list(&schedule.placed, Self::var);
    }

    fn timing(&mut self, timing: &Timing) {
        self.list(timing.tasks.as_slice(), |hasher, task| {
            hasher.word(task.period);
            hasher.var(&task.offset);
            hasher.list(&task.places, |hasher, place| {
                hasher.word(place.host.index() as u64);
                hasher.var(&place.var);
                hasher.word(place.cost);
            });
        });
        self.list(timing.hosts.as_slice(), |hasher, host| {
            hasher.word(host.gap)
        });
        self.list(timing.slack.as_slice(), |hasher, slack| {
            hasher.var(&slack.var)
        });
    }

    fn membership(&mut self, atom: &Membership) {
        self.list(&atom.table.columns, |hasher, column| {
            hasher.list(column, |hasher, &cell| hasher.word(cell as u64))
        });
        self.list(&atom.vars, Self::var);
        self.list(atom.indicator.as_slice(), Self::var);
    }

    fn distinct(&mut self, atom: &Distinct) {
        self.list(&atom.vars, Self::var);
    }

    /// These three kinds each have a list, even an empty one. A new kind must add nothing to the
    /// hash of a model without it.
    fn atoms(&mut self, model: &Model) {
        let mut schedules = Vec::new();
        let mut memberships = Vec::new();
        let mut distincts = Vec::new();
        for atom in model.atoms() {
            match atom {
                Atom::Schedule(_, atom) => schedules.push(atom),
                Atom::Membership(atom) => memberships.push(atom),
                Atom::Distinct(atom) => distincts.push(atom),
                // Only a script has one, and a script has no checkpoint.
                Atom::Congruence(_) => {}
                Atom::Timing(_, atom) => self.timing(atom),
            }
        }
        self.list(&schedules, |hasher, atom| hasher.schedule(atom));
        self.list(&memberships, |hasher, atom| hasher.membership(atom));
        self.list(&distincts, |hasher, atom| hasher.distinct(atom));
    }
}

impl Model {
    pub fn fingerprint(&self) -> u128 {
        let hasher = &mut Hasher::default();
        hasher.list(self.variables.as_slice(), |hasher, variable| {
            hasher.word(variable.is_integer().into());
            hasher.range([&variable.lower, &variable.upper]);
        });
        hasher.list(self.rows().as_slice(), |hasher, row| {
            hasher.list(&row.terms, Hasher::term);
            hasher.range([&row.lower, &row.upper]);
            hasher.word(row.indicator.map_or(0, |indicator| {
                2 * indicator.var.index() as u64 + 1 + u64::from(indicator.positive)
            }));
        });
        hasher.list(&self.objectives, |hasher, objective| {
            hasher.word((objective.sense == Sense::Maximise).into());
            hasher.list(&objective.expression.terms, Hasher::term);
            hasher.number(&objective.expression.constant);
        });
        hasher.atoms(self);
        hasher.list(self.delta.as_slice(), Hasher::var);
        hasher.0.digest128()
    }
}
