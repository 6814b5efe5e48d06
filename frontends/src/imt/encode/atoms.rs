//! Atoms over data. A membership is made under a fresh indicator, like any subformula, and loses
//! the indicator if that turns out to be required.

use std::sync::Arc;

use longeron_model::{
    Distinct, Linear, Lit, Membership, OriginId, Rational, Row, Table, VarId, VarKind, Variable,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Encoder, LinearExt, Node};
use crate::imt::context::Result;
use crate::imt::syntax::Relation;

/// A search by bounds need not end on unbounded variables that must differ, so up to this many are
/// compared in pairs.
const MAX_IN_PAIRS: usize = 40;

impl Encoder<'_> {
    /// An integer for the solver to choose, which is dropped if nothing comes to mention it.
    pub fn witness(&mut self, lower: Option<Rational>, upper: Option<Rational>) -> Result<VarId> {
        self.push(
            Variable {
                kind: VarKind::Integer,
                lower,
                upper,
                name: None,
            },
            Node::default(),
        )
    }

    /// The variable, if the expression is an integer one without a definition.
    pub fn as_plain(&self, linear: &Linear) -> Option<VarId> {
        let [(var, factor)] = &linear.terms[..] else {
            return None;
        };
        let is_plain = self.variables[*var].is_integer()
            && self.function(*var).is_none()
            && !self.nodes[*var].holds_atom;
        (is_plain && *factor == Rational::ONE && linear.constant.is_zero()).then_some(*var)
    }

    /// A literal that can hold only if the variables are a row. It must not be negated.
    pub fn member(&mut self, table: Arc<Table>, vars: Vec<VarId>) -> Result<Lit> {
        self.context.grow(vars.len())?;
        let indicator = self.push(Variable::binary(), Node::default())?;
        self.memberships.push(Membership {
            table,
            vars,
            indicator: Some(indicator),
            origin: None,
        });
        Ok(indicator.into())
    }

    /// Requires an atom without an indicator, over declared variables.
    pub fn require_member(&mut self, atom: Membership) {
        self.memberships.push(atom);
    }

    /// Requires integer expressions to differ from each other.
    pub fn require_distinct(&mut self, items: Vec<Linear>, origin: OriginId) -> Result<()> {
        let mut vars = Vec::new();
        let mut seen = FxHashSet::default();
        for item in items {
            let var = match self.as_plain(&item).filter(|var| !seen.contains(var)) {
                Some(var) => {
                    seen.insert(var);
                    var
                }
                None => {
                    let copy = self.witness(self.lowest(&item), self.highest(&item))?;
                    self.require_within(
                        item.minus(&Linear::of(copy)),
                        [Some(&Rational::ZERO); 2],
                        origin,
                    )?;
                    copy
                }
            };
            self.need(var, true);
            vars.push(var);
        }
        self.distincts.push(Distinct { vars, origin });
        Ok(())
    }

    fn is_bounded(&self, var: VarId) -> bool {
        self.variables[var].lower.is_some() && self.variables[var].upper.is_some()
    }

    /// Before [`Self::tie`].
    pub fn settle_atoms(&mut self) -> Result<()> {
        let indicators: FxHashMap<_, _> = self
            .memberships
            .iter()
            .enumerate()
            .filter_map(|(at, atom)| Some((atom.indicator?, at)))
            .collect();
        for row in self
            .rows
            .iter()
            .take_while(|_| !indicators.is_empty())
            .filter(|row| row.indicator.is_none() && row.origin.is_some())
        {
            if let [(var, factor)] = &row.terms[..]
                && let Some(&at) = indicators.get(var).filter(|_| {
                    factor.is_positive() && row.lower.as_ref().is_some_and(Rational::is_positive)
                })
            {
                self.memberships[at].indicator = None;
                self.memberships[at].origin = row.origin;
            }
        }
        let listed: FxHashSet<_> = self
            .memberships
            .iter()
            .filter(|atom| atom.indicator.is_none())
            .flat_map(|atom| atom.vars.clone())
            .collect();
        for atom in std::mem::take(&mut self.distincts) {
            if atom.vars.len() > MAX_IN_PAIRS
                || atom
                    .vars
                    .iter()
                    .all(|&var| self.is_bounded(var) || listed.contains(&var))
            {
                self.distincts.push(atom);
                continue;
            }
            for (&a, &b) in atom
                .vars
                .iter()
                .enumerate()
                .flat_map(|(at, a)| atom.vars[..at].iter().map(move |b| (a, b)))
            {
                let differ =
                    self.compare(&Linear::of(a).minus(&Linear::of(b)), Relation::Unequal)?;
                self.require_formula(differ, atom.origin)?;
            }
        }
        Ok(())
    }

    /// After [`Self::tie`]: keeps the atoms that matter. Under an indicator, a bounded copy stands
    /// in for an unbounded variable, so that no ray can leave a table.
    pub fn keep_atoms(&mut self) -> Result<()> {
        for mut atom in std::mem::take(&mut self.memberships) {
            if atom
                .indicator
                .is_some_and(|indicator| !self.usage(indicator).live)
            {
                continue;
            }
            for (var, column) in atom.vars.iter_mut().zip(&atom.table.columns) {
                self.need(*var, true);
                if let Some(indicator) = atom.indicator.filter(|_| !self.is_bounded(*var)) {
                    let [lower, upper] = [column.iter().min(), column.iter().max()]
                        .map(|end| Some(end.copied().unwrap_or(0).into()));
                    let copy = self.witness(lower, upper)?;
                    let original = std::mem::replace(var, copy);
                    let terms = Linear::of(original).minus(&Linear::of(copy)).terms;
                    self.emit(
                        Row {
                            terms,
                            lower: Some(Rational::ZERO),
                            upper: Some(Rational::ZERO),
                            indicator: Some(indicator.into()),
                            origin: None,
                        },
                        &[],
                    )?;
                }
            }
            self.memberships.push(atom);
        }
        Ok(())
    }
}
