//! A hash of what a search can see of a model. Names, comments and the places of files are no part
//! of it.
//!
//! Checkpoints store it, so it must be the same on every platform and in every version.

use xxhash_rust::xxh3::Xxh3Default;

use crate::{Index, Model, Rational, Sense, VarId};

#[derive(Default)]
struct Hasher(Xxh3Default);

impl Hasher {
    fn word(&mut self, word: u64) {
        self.0.update(&word.to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], mut each: impl FnMut(&mut Self, &T)) {
        self.word(items.len() as u64);
        items.iter().for_each(|item| each(self, item));
    }

    fn var(&mut self, var: &VarId) {
        self.word(var.index() as u64);
    }

    fn number(&mut self, number: &Rational) {
        match number.to_i64() {
            Some(integer) => [0, integer as u64]
                .into_iter()
                .for_each(|word| self.word(word)),
            None => self.list(number.to_string().as_bytes(), |hasher, &byte| {
                hasher.0.update(&[byte])
            }),
        }
    }

    fn range(&mut self, ends: [&Option<Rational>; 2]) {
        ends.into_iter()
            .for_each(|end| self.list(end.as_slice(), Self::number));
    }

    fn term(&mut self, (var, coefficient): &(VarId, Rational)) {
        self.var(var);
        self.number(coefficient);
    }
}

impl Model {
    /// It leaves the congruence out, since a script has no checkpoint.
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
        hasher.list(&self.schedules, |hasher, schedule| {
            hasher.list(&schedule.tasks, |hasher, task| {
                [task.period, task.cost]
                    .into_iter()
                    .for_each(|it| hasher.word(it))
            });
            hasher.list(&schedule.placed, Hasher::var);
        });
        hasher.list(&self.memberships, |hasher, atom| {
            hasher.list(&atom.table.columns, |hasher, column| {
                hasher.list(column, |hasher, &cell| hasher.word(cell as u64))
            });
            hasher.list(&atom.vars, Hasher::var);
            hasher.list(atom.indicator.as_slice(), Hasher::var);
        });
        hasher.list(&self.distincts, |hasher, atom| {
            hasher.list(&atom.vars, Hasher::var)
        });
        hasher.list(self.delta.as_slice(), Hasher::var);
        hasher.0.digest128()
    }
}
