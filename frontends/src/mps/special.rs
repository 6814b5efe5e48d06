//! The SOS and INDICATORS sections.

use std::sync::Arc;

use longeron_model::{Location, Model, Origin, Rational, VarId};

use super::{Draft, number};
use crate::remark::Remark;
use crate::special::OrderedSet;

pub(super) struct Set<'a> {
    /// The line that opens it.
    at: &'a str,
    line: u32,
    name: &'a str,
    width: usize,
    members: Vec<(VarId, Rational)>,
}

impl<'a> Draft<'a> {
    /// `S1 SOS name priority` opens a set, and `column weight` is a member. Some writers put the
    /// set's name first, or a colon before the weight.
    pub fn add_to_set(
        &mut self,
        at: &'a str,
        line: u32,
        fields: &[&'a str],
    ) -> Result<(), Remark<'a>> {
        let is_weighted =
            |name, weight| self.columns.find(name).is_ok() && number::exact(weight).is_ok();
        // A set is often called `s1`, so a member that names its set looks like the start of
        // another.
        let named_set = match *fields {
            [set, name, weight] if is_weighted(name, weight) => self.set_called(set),
            [set, member]
                if member
                    .rsplit_once(':')
                    .is_some_and(|(name, weight)| is_weighted(name, weight)) =>
            {
                self.set_called(set)
            }
            _ => None,
        };
        let is_member =
            named_set.is_some() || matches!(*fields, [name, weight] if is_weighted(name, weight));
        if let (Some(width), false) = (
            ["S1", "S2"]
                .iter()
                .position(|kind| kind.eq_ignore_ascii_case(fields[0])),
            is_member,
        ) {
            let name = fields[1..]
                .iter()
                .copied()
                .find(|field| *field != "SOS")
                .unwrap_or(fields[0]);
            self.set_by_name.insert(name, self.sets.len());
            self.sets.push(Set {
                at,
                line,
                name,
                width: width + 1,
                members: Vec::new(),
            });
            return Ok(());
        }
        let position = named_set.or(self.sets.len().checked_sub(1));
        let set = &mut self.sets
            [position.ok_or_else(|| Remark::new(at, "expected S1 or S2, to open a set"))?];
        let (name, weight) = match *fields {
            [.., last] if self.columns.find(last).is_err() && last.contains(':') => last
                .rsplit_once(':')
                .map(|(name, weight)| (name, Some(weight)))
                .unwrap_or((last, None)),
            [name] => (name, None),
            [name, weight] | [_, name, weight] => (name, Some(weight)),
            _ => return Err(Remark::new(at, "expected a column and its weight")),
        };
        set.members.push((
            self.columns.find(name)?,
            weight.map_or(
                Ok(Rational::from(set.members.len() as u64 + 1)),
                number::exact,
            )?,
        ));
        Ok(())
    }

    fn set_called(&self, name: &str) -> Option<usize> {
        self.set_by_name.get(name).copied()
    }

    pub fn add_indicator(&mut self, at: &'a str, fields: &[&'a str]) -> Result<(), Remark<'a>> {
        let &["IF" | "if", row, column, value @ ("0" | "1")] = fields else {
            return Err(Remark::new(
                at,
                "expected IF, a row, a binary column, and 0 or 1",
            ));
        };
        self.rows
            .indicator(row, (column, self.columns.find(column)?, value == "1"))
    }
}

impl<'a> Set<'a> {
    pub fn add_to(self, model: &mut Model, file: &Arc<str>) -> Result<(), Remark<'a>> {
        let origin = model.origins.push(Origin {
            location: Some(Location {
                file: file.clone(),
                line: self.line,
            }),
            label: self.name.into(),
            statement: None,
        });
        OrderedSet {
            width: self.width,
            members: self.members,
            origin,
        }
        .add_to(model)
        .map_err(|cause| Remark::new(self.at, cause))
    }
}
