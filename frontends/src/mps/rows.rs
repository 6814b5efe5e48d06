//! The ROWS, RHS and RANGES sections.
//!
//! A row with right-hand side `b` and range `r` lies in `[b, b + |r|]` if it is of type G, or of
//! type E with `r` positive, and in `[b - |r|, b]` otherwise.

use std::sync::Arc;

use longeron_model::{Index, IndexVec, Location, Model, Origin, Rational, Row, VarId, index_type};
use rustc_hash::FxHashMap;

use super::fields::FirstSet;
use super::name::Name;
use super::number::Limit;
use super::sections::POLL_INTERVAL;
use super::{Failure, Remark};
use crate::special::indicator_literal;

index_type!(
    /// A line of ROWS. Unlike a model's rows, these include the objective and other free rows.
    pub(super) FileRow
);

pub(super) type Entry = (FileRow, VarId, Rational);
type Terms = IndexVec<FileRow, Vec<(VarId, Rational)>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

/// What a line of row names and numbers sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Vector {
    RightHandSide,
    Range,
}

struct Declared<'a> {
    name: &'a str,
    line: u32,
    kind: Kind,
    right_hand_side: Option<Limit>,
    range: Option<Limit>,
    /// The indicator's name, its variable, and the value at which the row holds.
    indicator: Option<(&'a str, VarId, bool)>,
}

#[derive(Default)]
pub(super) struct Rows<'a> {
    declared: IndexVec<FileRow, Declared<'a>>,
    by_name: FxHashMap<Name<'a>, FileRow>,
    /// By [`Vector`].
    sets: [FirstSet<'a>; 2],
    /// From OBJNAME.
    pub objective_name: Option<&'a str>,
}

impl<'a> Rows<'a> {
    pub fn declare(
        &mut self,
        line: &'a str,
        number: u32,
        fields: &[&'a str],
    ) -> Result<(), Remark<'a>> {
        let &[kind, name] = fields else {
            return Err(Remark::new(line, "expected a row's type and its name"));
        };
        let kind = match kind {
            "N" | "n" => Kind::Free,
            "L" | "l" => Kind::AtMost,
            "G" | "g" => Kind::AtLeast,
            "E" | "e" => Kind::Equal,
            _ => {
                return Err(Remark::new(
                    kind,
                    format!("expected the row type N, L, G or E, found `{kind}`"),
                ));
            }
        };
        let row = self.declared.push(Declared {
            name,
            line: number,
            kind,
            right_hand_side: None,
            range: None,
            indicator: None,
        });
        match self
            .by_name
            .insert(Name::new(name), row)
            .map(|earlier| self.declared[earlier].line)
        {
            Some(earlier) => Err(Remark::new(
                name,
                format!("the row `{name}` was declared on line {earlier} already"),
            )),
            None => Ok(()),
        }
    }

    pub fn len(&self) -> usize {
        self.declared.len()
    }

    pub fn find(&self, name: &'a str) -> Result<FileRow, Remark<'a>> {
        self.by_name
            .get(&Name::new(name))
            .copied()
            .ok_or_else(|| Remark::new(name, format!("ROWS declares no row `{name}`")))
    }

    pub fn set(
        &mut self,
        vector: Vector,
        line: &'a str,
        fields: &[&'a str],
        warnings: &mut Vec<Remark<'a>>,
    ) -> Result<(), Remark<'a>> {
        let (set, pairs) = fields.split_at(fields.len() % 2);
        if pairs.is_empty() {
            return Err(Remark::new(
                line,
                "expected a set's name, then a row and a number",
            ));
        }
        let counts = self.sets[vector as usize].admits(set.first().copied(), warnings);
        for &[name, value] in pairs.as_chunks().0 {
            let value = Limit::parse(value)?;
            let row = self.find(name)?;
            let slot = match vector {
                Vector::RightHandSide => &mut self.declared[row].right_hand_side,
                Vector::Range => &mut self.declared[row].range,
            };
            if counts && slot.replace(value).is_some() {
                warnings.push(Remark::new(
                    name,
                    format!("this replaces an earlier value for the row `{name}`"),
                ));
            }
        }
        Ok(())
    }

    pub fn indicator(
        &mut self,
        name: &'a str,
        indicator: (&'a str, VarId, bool),
    ) -> Result<(), Remark<'a>> {
        let row = self.find(name)?;
        self.declared[row]
            .indicator
            .replace(indicator)
            .map_or(Ok(()), |_| {
                Err(Remark::new(name, "this row has an indicator already"))
            })
    }

    /// Sorts the matrix by row. Counting first lets each row be allocated once.
    pub fn transpose(&self, entries: Vec<Entry>) -> Terms {
        let mut lengths = IndexVec::<FileRow, u32>::filled(self.len(), 0);
        for entry in entries.iter() {
            lengths[entry.0] += 1;
        }
        let mut terms: Terms = lengths
            .iter()
            .map(|&length| Vec::with_capacity(length as usize))
            .collect();
        for (row, var, coefficient) in entries {
            terms[row].push((var, coefficient));
        }
        terms
    }

    /// The objective's row and its constant.
    pub fn objective(&self) -> Result<Option<(FileRow, Rational)>, Remark<'a>> {
        let row = match self.objective_name {
            Some(name) => Some(self.find(name)?),
            None => self
                .declared
                .ids()
                .find(|&row| self.declared[row].kind == Kind::Free),
        };
        let Some(row) = row else { return Ok(None) };
        let Declared {
            name,
            kind,
            right_hand_side,
            ..
        } = &self.declared[row];
        match (kind, right_hand_side.clone().unwrap_or(Limit::ZERO)) {
            (Kind::Free, Limit::Finite(value)) => Ok(Some((row, -value))),
            (Kind::Free, _) => Err(Remark::new(
                name,
                "the objective's right-hand side is infinite",
            )),
            _ => Err(Remark::new(
                name,
                "OBJNAME names this row, so it must be of type N",
            )),
        }
    }

    /// Adds every row that is not of type N.
    pub fn add_to(
        self,
        model: &mut Model,
        mut terms: Terms,
        file: &Arc<str>,
        warnings: &mut Vec<Remark<'a>>,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<(), Failure<'a>> {
        for (id, declared) in self
            .declared
            .enumerate()
            .filter(|(_, declared)| declared.kind != Kind::Free)
        {
            if id.index().is_multiple_of(POLL_INTERVAL) && interrupted() {
                return Err(Failure::Interrupted);
            }
            let (lower, upper) = declared.limits()?;
            let mut terms = std::mem::take(&mut terms[id]);
            let [lower, upper] = Limit::sides(lower, upper).unwrap_or_else(|| {
                warnings.push(Remark::new(
                    declared.name,
                    "this row can never reach its infinite right-hand side",
                ));
                terms.clear();
                [Some(Rational::ONE), None]
            });
            let location = Some(Location {
                file: Arc::clone(file),
                line: declared.line,
            });
            let origin = Some(model.origins.push(Origin {
                location,
                label: declared.name.into(),
                statement: None,
            }));
            let indicator = declared
                .indicator
                .map(|(at, var, value)| {
                    indicator_literal(model, var, value).map_err(|cause| Remark::new(at, cause))
                })
                .transpose()?;
            model.add_row(Row {
                terms,
                lower,
                upper,
                indicator,
                origin,
            });
        }
        Ok(())
    }
}

impl<'a> Declared<'a> {
    fn limits(&self) -> Result<(Limit, Limit), Remark<'a>> {
        let side = self.right_hand_side.clone().unwrap_or(Limit::ZERO);
        let Some(range) = &self.range else {
            return Ok(match self.kind {
                Kind::AtMost => (Limit::MinusInfinity, side),
                Kind::AtLeast => (side, Limit::PlusInfinity),
                _ => (side.clone(), side),
            });
        };
        let Limit::Finite(base) = &side else {
            return Err(Remark::new(
                self.name,
                "this row has a range, so its right-hand side must be finite",
            ));
        };
        let (width, is_positive) = match range {
            Limit::Finite(range) => (Some(range.abs()), range.is_positive()),
            infinite => (None, *infinite == Limit::PlusInfinity),
        };
        Ok(
            if self.kind == Kind::AtLeast || (self.kind == Kind::Equal && is_positive) {
                (
                    side.clone(),
                    width.map_or(Limit::PlusInfinity, |width| Limit::Finite(base + &width)),
                )
            } else {
                (
                    width.map_or(Limit::MinusInfinity, |width| Limit::Finite(base - &width)),
                    side,
                )
            },
        )
    }
}
