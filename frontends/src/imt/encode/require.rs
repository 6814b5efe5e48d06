//! Required disjunctions, opened up so that as few of their parts as possible need a variable.

use std::collections::BTreeMap;

use longeron_model::{Function, Linear, Lit, OriginId, Rational, Row, VarId};
use rustc_hash::FxHashSet;

use super::formula::is_tautology;
use super::{Demand, Encoder, LinearExt};
use crate::imt::context::Result;
use crate::table::Formula;

/// A shared disjunction is copied into a clause only while the clause stays this short.
const MAX_INLINED: usize = 64;

/// A clause is distributed over a conjunction only if it is this short, and only this many times
/// over. Without the second limit a chain of `iff` would grow exponentially.
const MAX_DISTRIBUTED: usize = 8;
const MAX_DISTRIBUTIONS: usize = 2;

impl Encoder<'_> {
    /// One that is known to fail leaves an empty row, which keeps its origin for the explanation.
    pub fn require_formula(&mut self, formula: Formula, origin: OriginId) -> Result<()> {
        match formula {
            Formula::Known(true) => Ok(()),
            Formula::Known(false) => self.require_clause(Vec::new(), origin),
            Formula::Lit(lit) => self.require_clause(vec![lit], origin),
        }
    }

    /// Requires that one of `lits` holds.
    pub fn require_clause(&mut self, lits: Vec<Lit>, origin: OriginId) -> Result<()> {
        let mut pending = vec![(lits, 0)];
        let mut facts = FxHashSet::default();
        while let Some((mut clause, distributions)) = pending.pop() {
            self.inline_disjunctions(&mut clause)?;
            if is_tautology(&mut clause) {
                continue;
            }
            let Some(position) = self.part_to_open(&clause, distributions) else {
                self.emit_clause(&clause, Some(origin), &[])?;
                continue;
            };
            let part = clause.remove(position);
            match self.function(part.var) {
                Some(Function::Or(lits)) if clause.is_empty() => {
                    for &lit in lits.iter().rev() {
                        if facts.insert(lit) {
                            pending.push((vec![!lit], distributions));
                        }
                    }
                }
                Some(Function::Or(lits)) => {
                    pending.extend(
                        lits.iter()
                            .rev()
                            .map(|lit| ([&clause[..], &[!*lit]].concat(), distributions + 1)),
                    );
                }
                Some(Function::NonPositive(linear)) => {
                    let linear = self.side(&linear.clone(), part.positive)?;
                    self.emit_unless(linear, &clause, Some(origin), &[])?;
                }
                _ => {
                    let condition = !self.or_without(&clause, part.var)?;
                    if condition == Formula::Known(false) {
                        continue;
                    }
                    self.context.grow(1)?;
                    self.demands.push(Demand {
                        atom: part.var,
                        condition,
                        origin,
                    });
                }
            }
        }
        Ok(())
    }

    /// The disjunction where the atom is false. The rest of an atom's clause matters only there,
    /// and may hold the same atom again, as when an `exists` is written out.
    fn or_without(&mut self, lits: &[Lit], atom: VarId) -> Result<Formula> {
        let mut operands = BTreeMap::new();
        let mut pending = lits.to_vec();
        while let Some(Lit { var, .. }) = pending.pop() {
            self.context.tick(1)?;
            if let Some(Function::Or(lits)) =
                self.function(var).filter(|_| self.nodes[var].holds_atom)
                && operands.insert(var, lits.clone()).is_none()
            {
                pending.extend(lits);
            }
        }
        let mut values = BTreeMap::from([(atom, Formula::Known(false))]);
        let value = |values: &BTreeMap<VarId, Formula>, lit: &Lit| {
            values
                .get(&lit.var)
                .map_or(Formula::Lit(*lit), |value| value.signed(lit.positive))
        };
        for (var, lits) in operands {
            let disjunction = self.any(lits.iter().map(|lit| value(&values, lit)))?;
            values.insert(var, disjunction);
        }
        self.any(lits.iter().map(|lit| value(&values, lit)))
    }

    fn inline_disjunctions(&self, clause: &mut Vec<Lit>) -> Result<()> {
        let mut opened = FxHashSet::default();
        let mut position = 0;
        while let Some(&lit) = clause.get(position) {
            self.context.tick(1)?;
            let forced = clause.len() == 1 || self.nodes[lit.var].holds_atom;
            match self.function(lit.var) {
                Some(Function::Or(lits))
                    if lit.positive && (forced || clause.len() + lits.len() <= MAX_INLINED) =>
                {
                    clause.swap_remove(position);
                    if opened.insert(lit.var) {
                        clause.extend(lits);
                    }
                }
                _ => position += 1,
            }
        }
        Ok(())
    }

    /// The theory atom, conjunction or comparison that the rest of the clause can be made a
    /// condition of.
    fn part_to_open(&self, clause: &[Lit], distributions: usize) -> Option<usize> {
        let is_negated_atom = |lit: &Lit| !lit.positive && self.function(lit.var).is_none();
        if let Some(position) = clause
            .iter()
            .position(|lit| self.nodes[lit.var].holds_atom && !is_negated_atom(lit))
        {
            return Some(position);
        }
        let distribute = clause.len() == 1
            || clause.len() <= MAX_DISTRIBUTED && distributions < MAX_DISTRIBUTIONS;
        let mut compound =
            (0..clause.len()).filter(|&position| match self.function(clause[position].var) {
                Some(Function::Or(_)) => !clause[position].positive,
                Some(Function::NonPositive(_)) => true,
                _ => false,
            });
        // Of several, the newest is opened: in `a implies b` that is usually `b`.
        let last = compound.next_back()?;
        match self.function(clause[last].var) {
            Some(Function::Or(_)) => distribute.then_some(last),
            _ => compound.next().is_none().then_some(last),
        }
    }

    pub(super) fn emit_clause(
        &mut self,
        lits: &[Lit],
        origin: Option<OriginId>,
        exempt: &[VarId],
    ) -> Result<()> {
        let mut sum = Linear {
            terms: Vec::with_capacity(lits.len()),
            constant: Rational::ZERO,
        };
        for lit in lits.iter() {
            sum.add_formula(Formula::Lit(*lit), &Rational::ONE);
        }
        sum.normalise();
        let lower = Some(Rational::ONE - sum.constant);
        self.emit(
            Row {
                terms: sum.terms,
                lower,
                upper: None,
                indicator: None,
                origin,
            },
            exempt,
        )
    }

    /// `linear ≤ 0` unless one of `excuses` holds. The expression must be able to exceed 0.
    pub(super) fn emit_unless(
        &mut self,
        linear: Linear,
        excuses: &[Lit],
        origin: Option<OriginId>,
        exempt: &[VarId],
    ) -> Result<()> {
        let excess = self.highest(&linear);
        self.emit_relaxed(linear, excess, excuses, origin, exempt)
    }

    /// As [`Self::emit_unless`], where `excess` bounds the expression when it is excused. Without a
    /// bound the row is an indicator.
    pub(super) fn emit_relaxed(
        &mut self,
        mut linear: Linear,
        excess: Option<Rational>,
        excuses: &[Lit],
        origin: Option<OriginId>,
        exempt: &[VarId],
    ) -> Result<()> {
        let mut indicator = None;
        match excess {
            Some(excess) => {
                for lit in excuses.iter() {
                    linear.add_formula(Formula::Lit(*lit), &-&excess);
                }
            }
            None => match self.or(excuses.to_vec())? {
                Formula::Known(true) => return Ok(()),
                Formula::Known(false) => {}
                Formula::Lit(excused) => indicator = Some(!excused),
            },
        }
        linear.normalise();
        self.emit(
            Row {
                terms: linear.terms,
                lower: None,
                upper: Some(-linear.constant),
                indicator,
                origin,
            },
            exempt,
        )
    }
}
