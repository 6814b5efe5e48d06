//! What holds each variable.
//!
//! A reduction that discards solutions argues that it can turn any solution into one that it keeps,
//! by changing some variables. The argument is only as good as its knowledge of what those
//! variables are in. So each such reduction says which kinds of [`Holder`] its argument covers, by
//! a `match` without a wildcard, and must leave a variable as it is if any other kind holds it. A
//! new kind of [`Atom`] does not compile until it is listed here, and a new kind of holder does
//! not until every reduction has decided about it.

use crate::{Atom, IndexVec, Model, Row, VarId};

/// A kind of thing that depends on a variable's value, besides the variable's own bounds and
/// integrality.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// A row that always applies, such as the one that keeps an earlier objective at its optimum.
    Row,
    /// A row that applies under a condition. It holds the condition's variable too.
    Indicator,
    /// Any of the objectives, be it earlier or later than the one that is being optimised.
    Objective,
    /// The variable is the delta of strict inequalities, which must be positive although its bounds
    /// allow 0.
    Delta,
    Schedule,
    Timing,
    /// A table, of which the variable is a column or the condition.
    Membership,
    Distinct,
    Congruence,
    /// A theory that is no part of the model.
    UserTheory,
}

impl Holder {
    const ALL: [Self; 10] = [
        Self::Row,
        Self::Indicator,
        Self::Objective,
        Self::Delta,
        Self::Schedule,
        Self::Timing,
        Self::Membership,
        Self::Distinct,
        Self::Congruence,
        Self::UserTheory,
    ];

    fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// The kinds of holder of each variable.
#[derive(Clone, Debug)]
pub struct Holders {
    kinds: IndexVec<VarId, u16>,
}

impl Holders {
    pub fn of(model: &Model) -> Self {
        let mut holders = Self {
            kinds: IndexVec::filled(model.variables.len(), 0),
        };
        for row in model.rows().iter() {
            holders.add_row(row);
        }
        for objective in &model.objectives {
            holders.add(
                Holder::Objective,
                objective.expression.terms.iter().map(|(var, _)| *var),
            );
        }
        for atom in model.atoms() {
            holders.add_atom(atom);
        }
        holders.add(Holder::Delta, model.delta);
        holders
    }

    pub fn add(&mut self, holder: Holder, vars: impl IntoIterator<Item = VarId>) {
        debug_assert!(Holder::ALL.contains(&holder));
        for var in vars {
            self.kinds[var] |= holder.bit();
        }
    }

    fn add_atom(&mut self, atom: Atom<'_>) {
        match atom {
            Atom::Schedule(_, schedule) => {
                self.add(Holder::Schedule, schedule.placed.iter().copied())
            }
            Atom::Membership(atom) => self.add(
                Holder::Membership,
                atom.vars.iter().copied().chain(atom.indicator),
            ),
            Atom::Timing(_, timing) => self.add(Holder::Timing, timing.variables()),
            Atom::Distinct(atom) => self.add(Holder::Distinct, atom.vars.iter().copied()),
            Atom::Congruence(atom) => self.add(
                Holder::Congruence,
                atom.equations.iter().map(|equation| equation.lit.var),
            ),
        }
    }

    pub fn add_row(&mut self, row: &Row) {
        let vars = row.terms.iter().map(|(var, _)| *var);
        match row.indicator {
            None => self.add(Holder::Row, vars),
            Some(indicator) => self.add(Holder::Indicator, vars.chain([indicator.var])),
        }
    }

    /// By variable: whether it has a holder that a reduction's argument does not cover, and so must
    /// keep its value.
    pub fn pinned(&self, is_covered: impl Fn(Holder) -> bool) -> IndexVec<VarId, bool> {
        let uncovered = Holder::ALL
            .into_iter()
            .filter(|&holder| !is_covered(holder));
        let mask: u16 = uncovered.map(Holder::bit).sum();
        self.kinds.iter().map(|kinds| kinds & mask != 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{
        Congruence, Distinct, Equation, Index, Linear, MapId, Membership, Objective, OriginId,
        Rational, Schedule, Sense, Table, Variable,
    };

    #[test]
    fn each_kind_of_holder_pins_its_own_variables() {
        let mut model = Model::default();
        let vars: [VarId; 13] = std::array::from_fn(|_| model.variables.push(Variable::binary()));
        let term = |at: usize| vec![(vars[at], Rational::ONE)];
        let origin = OriginId::new(0);
        let row = Row {
            terms: term(0),
            lower: None,
            upper: Some(Rational::ONE),
            indicator: None,
            origin: None,
        };
        model.add_row(Row {
            terms: term(1),
            indicator: Some(vars[2].into()),
            ..row.clone()
        });
        model.add_row(row);
        let expression = Linear {
            terms: term(3),
            constant: Rational::ZERO,
        };
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression,
        });
        model.delta = Some(vars[4]);
        let placed = vec![vars[5]];
        model.schedules.push(Schedule {
            map: MapId::new(0),
            tasks: IndexVec::default(),
            hosts: IndexVec::default(),
            placed,
            closed: None,
            implied_by: None,
            origin,
        });
        model.timings.push(crate::Timing {
            name: String::new(),
            map: MapId::new(0),
            tasks: IndexVec::default(),
            hosts: IndexVec::default(),
            slack: Some(crate::Slack {
                var: vars[11],
                is_exact: true,
            }),
            chains: Vec::new(),
            origin,
        });
        let table = Arc::new(Table {
            columns: vec![vec![1]],
        });
        model.memberships.push(Membership {
            table,
            vars: vec![vars[6]],
            indicator: Some(vars[7]),
            origin: None,
        });
        model.distincts.push(Distinct {
            vars: vec![vars[8]],
            origin,
        });
        model.congruence.equations.push(Equation {
            lit: vars[9].into(),
            sides: [true, false].map(Congruence::truth),
        });
        let mut holders = Holders::of(&model);
        holders.add(Holder::UserTheory, [vars[10]]);

        let held_by = |holder: Holder| {
            let pinned = holders.pinned(|other| other != holder);
            pinned
                .ids()
                .filter(|&var| pinned[var])
                .map(VarId::index)
                .collect::<Vec<_>>()
        };
        let expected: [&[usize]; 10] = [
            &[0],
            &[1, 2],
            &[3],
            &[4],
            &[5],
            &[11],
            &[6, 7],
            &[8],
            &[9],
            &[10],
        ];
        assert_eq!(Holder::ALL.map(held_by), expected);
    }
}
