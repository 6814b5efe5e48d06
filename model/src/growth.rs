//! Models that grow, and shrink back.
//!
//! A model *extends* another if it has all of that one's variables under the same numbers, and
//! requires all that it does. Each of its solutions is then one of the other's, so whatever was
//! proved of those still holds.

use std::collections::HashMap;

use crate::{Atom, Congruence, Index, IndexVec, Lit, Model, Rational, Row, RowId, Schedule, VarId};

/// How much a model held at some moment.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    variables: usize,
    rows: usize,
    schedules: usize,
    timings: usize,
    memberships: usize,
    distincts: usize,
    nodes: usize,
    equations: usize,
    delta: Option<VarId>,
}

/// A row without its origin.
#[derive(PartialEq, Eq, Hash)]
struct Requirement<'a> {
    terms: &'a [(VarId, Rational)],
    lower: &'a Option<Rational>,
    upper: &'a Option<Rational>,
    indicator: Option<Lit>,
}

impl<'a> From<&'a Row> for Requirement<'a> {
    fn from(row: &'a Row) -> Self {
        Self {
            terms: &row.terms,
            lower: &row.lower,
            upper: &row.upper,
            indicator: row.indicator,
        }
    }
}

impl Congruence {
    fn extends(&self, older: &Self) -> bool {
        self.nodes.as_slice().starts_with(older.nodes.as_slice())
            && self.equations.starts_with(&older.equations)
    }
}

impl Atom<'_> {
    /// Whether it says all that `other` does, in the same terms.
    fn restates(self, other: Atom<'_>) -> bool {
        match self {
            Self::Schedule(_, own) => matches!(other, Atom::Schedule(_, other)
                if *other == Schedule { origin: other.origin, ..own.clone() }),
            Self::Membership(own) => matches!(other, Atom::Membership(other)
                if own.vars == other.vars
                    && own.indicator == other.indicator
                    && own.table == other.table),
            Self::Timing(_, own) => matches!(other, Atom::Timing(_, other)
                if own.tasks == other.tasks && own.hosts == other.hosts && own.slack == other.slack),
            Self::Distinct(own) => matches!(other, Atom::Distinct(other) if own.vars == other.vars),
            Self::Congruence(own) => matches!(other, Atom::Congruence(other) if own.extends(other)),
        }
    }
}

impl Model {
    /// A model has one congruence, so a new one must extend the present one, and takes its place.
    pub fn add_atom(&mut self, atom: Atom<'_>) {
        match atom {
            Atom::Schedule(_, schedule) => self.schedules.push(schedule.clone()),
            Atom::Membership(membership) => self.memberships.push(membership.clone()),
            Atom::Timing(_, timing) => _ = self.timings.push(timing.clone()),
            Atom::Distinct(distinct) => self.distincts.push(distinct.clone()),
            Atom::Congruence(congruence) => {
                assert!(congruence.extends(&self.congruence));
                self.congruence = congruence.clone();
            }
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            variables: self.variables.len(),
            rows: self.rows.len(),
            schedules: self.schedules.len(),
            timings: self.timings.len(),
            memberships: self.memberships.len(),
            distincts: self.distincts.len(),
            nodes: self.congruence.nodes.len(),
            equations: self.congruence.equations.len(),
            delta: self.delta,
        }
    }

    /// Takes away the variables, rows and atoms that were added since the mark.
    pub fn rewind(&mut self, mark: Mark) {
        self.variables.truncate(mark.variables);
        self.rows.truncate(mark.rows);
        self.schedules.truncate(mark.schedules);
        self.timings.truncate(mark.timings);
        self.memberships.truncate(mark.memberships);
        self.distincts.truncate(mark.distincts);
        self.congruence.nodes.truncate(mark.nodes);
        self.congruence.equations.truncate(mark.equations);
        self.delta = mark.delta;
    }

    /// Where each row of `older` stands in this model, if this one is seen to extend it.
    pub fn extension_of(&self, older: &Self) -> Option<IndexVec<RowId, RowId>> {
        let has_variables = older.variables.enumerate().all(|(var, old)| {
            self.variables.get(var).is_some_and(|new| {
                let keeps_upper = match (&new.upper, &old.upper) {
                    (_, None) => true,
                    (None, Some(_)) => false,
                    (Some(new), Some(old)) => new <= old,
                };
                new.kind == old.kind && new.lower >= old.lower && keeps_upper
            })
        });
        // Both list their atoms in the order in which they were stated.
        let mut atoms = self.atoms();
        let has_atoms = older.atoms().all(|old| atoms.any(|new| new.restates(old)));
        let has_delta = older.delta.is_none() || older.delta == self.delta;
        if !(has_variables && has_atoms && has_delta) {
            return None;
        }
        let rows = self.rows.enumerate();
        let places: HashMap<_, _> = rows.map(|(id, row)| (Requirement::from(row), id)).collect();
        let place = |row| places.get(&Requirement::from(row)).copied();
        older.rows.iter().map(place).collect()
    }

    /// The same problem where these literals hold. The rows that they switch on lose their
    /// indicators, and those that they switch off are gone.
    pub fn assuming(&self, assumptions: &[Lit]) -> Self {
        let mut model = self.clone();
        let mut assumed = vec![None; self.variables.len()];
        for lit in assumptions {
            let value = Some(Rational::from(lit.positive));
            model.variables[lit.var].tighten(value.clone(), value);
            assumed[lit.var.index()] = Some(lit.positive);
        }
        let mut rows = std::mem::take(&mut model.rows).into_vec();
        rows.retain_mut(|row| {
            let Some(indicator) = row.indicator else {
                return true;
            };
            let Some(value) = assumed[indicator.var.index()] else {
                return true;
            };
            row.indicator = None;
            value == indicator.positive
        });
        // A search makes more of a bound than of a row that says the same.
        rows.retain(|row| match (&row.terms[..], row.indicator) {
            ([(var, coefficient)], None) if *coefficient == Rational::ONE => {
                model.variables[*var].tighten(row.lower.clone(), row.upper.clone());
                false
            }
            _ => true,
        });
        model.rows = rows.into();
        // They name rows by their numbers, and serve only to show results.
        model.capacities.clear();
        model
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Distinct, OriginId, Variable};

    fn at_most(var: VarId, limit: i64) -> Row {
        Row {
            terms: vec![(var, Rational::ONE)],
            lower: None,
            upper: Some(limit.into()),
            indicator: None,
            origin: None,
        }
    }

    #[test]
    fn only_a_model_that_requires_all_of_another_extends_it() {
        let mut older = Model::default();
        let vars = [(); 2].map(|()| older.variables.push(Variable::binary()));
        older.add_row(at_most(vars[0], 1));
        older.add_atom(Atom::Distinct(&Distinct {
            vars: vars.to_vec(),
            origin: OriginId::new(0),
        }));

        let mut newer = older.clone();
        let added = newer.variables.push(Variable::binary());
        newer.rows = vec![at_most(added, 0), at_most(vars[0], 1)].into();
        assert_eq!(newer.extension_of(&older), Some(vec![RowId::new(1)].into()));

        let weakenings: [fn(&mut Model); 5] = [
            |model| model.rows[RowId::new(1)].upper = Some(2.into()),
            |model| model.rows[RowId::new(1)].indicator = Some(VarId::new(1).into()),
            |model| model.variables[VarId::new(0)].lower = None,
            |model| model.variables[VarId::new(1)].upper = None,
            |model| model.distincts.clear(),
        ];
        for weaken in weakenings {
            let mut weaker = newer.clone();
            weaken(&mut weaker);
            assert_eq!(weaker.extension_of(&older), None);
        }
    }
}
