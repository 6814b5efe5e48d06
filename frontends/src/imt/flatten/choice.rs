//! `m(item)`, and what depends on it. It has one case for each host that the item may have.
//!
//! A number is the sum of its cases' values times their conditions, and a formula their
//! disjunction. An instance or a string stays a [`Value::Choice`] until it is compared.

use indexmap::IndexMap;
use longeron_model::{Linear, MapId, Rational};
use rustc_hash::FxBuildHasher;

use super::Flattener;
use super::map::Side;
use crate::imt::context::Result;
use crate::imt::encode::LinearExt;
use crate::imt::syntax::{Expr, Relation};
use crate::table::{Case, Formula, Value};

/// Two choices with more values in common are compared by their codes. That propagates less, but
/// takes four rows and not several for each value.
const MAX_COMPARED_VALUES: usize = 32;

type ByValue<'c> = IndexMap<&'c Value, Vec<Formula>, FxBuildHasher>;

fn by_value(cases: &[Case]) -> ByValue<'_> {
    let mut conditions = ByValue::default();
    for case in cases {
        conditions
            .entry(&case.value)
            .or_default()
            .push(case.condition);
    }
    conditions
}

impl<'a> Flattener<'a> {
    pub(super) fn host_of(&mut self, map: MapId, item: &'a Expr) -> Result<Value> {
        let value = self.value(item)?;
        let position = self
            .maps
            .position(map, Side::Items, &value, item.span, &self.tables)?;
        let mut cases = self.host_cases(map, position)?;
        if cases.is_empty() {
            // No solution places the item, so any host will do for it.
            if self.maps.get(map).hosts.is_empty() {
                return self.context.fail(item.span, "the map has no hosts");
            }
            cases.push(Case {
                condition: Formula::Known(true),
                value: self.maps.host(map, 0),
            });
        }
        self.choice(cases)
    }

    fn host_cases(&self, map: MapId, item: usize) -> Result<Vec<Case>> {
        let cells = self.maps.get(map).cells(item);
        self.context.tick(cells.len())?;
        let case = |(host, _)| Case {
            condition: self.maps.cell(map, item, host),
            value: self.maps.host(map, host),
        };
        Ok(cells
            .map(case)
            .filter(|case| case.condition != Formula::Known(false))
            .collect())
    }

    pub(super) fn share_a_host(&mut self, map: MapId, items: [usize; 2]) -> Result<Formula> {
        let own = self.host_cases(map, items[0])?;
        let others = self.host_cases(map, items[1])?;
        self.choices_agree(&own, &others)
    }

    /// There is at least one case.
    fn choice(&mut self, cases: Vec<Case>) -> Result<Value> {
        if cases.iter().all(|case| case.value == cases[0].value) {
            return Ok(cases[0].value.clone());
        }
        let truth = |case: &Case| match case.value {
            Value::Formula(formula) => Some([case.condition, formula]),
            _ => None,
        };
        if let Some(pairs) = cases.iter().map(truth).collect::<Option<Vec<_>>>() {
            let holding: Result<Vec<_>> = pairs
                .into_iter()
                .map(|pair| self.encoder.all(pair))
                .collect();
            return self.encoder.any(holding?).map(Value::Formula);
        }
        match cases[0].value {
            Value::List(_) => {
                let cause = "a list cannot depend on an item's host";
                self.context.fail(self.context.statement.get(), cause)
            }
            ref value if value.is_number() => self.coded_choice(&cases).map(Value::from),
            _ => Ok(Value::Choice(cases.into())),
        }
    }

    pub(super) fn field_of_choice(&mut self, cases: &[Case], field: usize) -> Result<Value> {
        self.context.tick(cases.len())?;
        let case = |case: &Case| Case {
            condition: case.condition,
            value: self.tables.field_of(&case.value, field),
        };
        self.choice(cases.iter().map(case).collect())
    }

    pub(super) fn coded_choice(&mut self, cases: &[Case]) -> Result<Linear> {
        let mut sum = Linear::default();
        for case in cases {
            let code = self.coded(&case.value)?;
            let share = self
                .encoder
                .select(case.condition, code, Linear::default())?;
            sum.add_scaled(&share, &Rational::ONE);
        }
        sum.normalise();
        Ok(sum)
    }

    pub(super) fn choice_equals(&mut self, cases: &[Case], other: &Value) -> Result<Formula> {
        if let Value::Choice(others) = other {
            return self.choices_agree(cases, others);
        }
        let mut holding = Vec::new();
        for case in cases {
            let is_equal = self.compare(&case.value, Relation::Equal, other)?;
            holding.push(self.encoder.all([case.condition, is_equal])?);
        }
        self.encoder.any(holding)
    }

    fn choices_agree(&mut self, own: &[Case], others: &[Case]) -> Result<Formula> {
        let theirs = by_value(others);
        let mut common = by_value(own);
        common.retain(|value, _| theirs.contains_key(value));
        let has_unknown = own.iter().chain(others).any(|case| case.value.is_unknown());
        if has_unknown || common.len() > MAX_COMPARED_VALUES {
            let difference = self.coded_choice(own)?.minus(&self.coded_choice(others)?);
            return self.encoder.compare(&difference, Relation::Equal);
        }
        let mut agreements = Vec::new();
        for (value, conditions) in common {
            let sides = [
                self.encoder.any(conditions)?,
                self.encoder.any(theirs[value].iter().copied())?,
            ];
            agreements.push(self.encoder.all(sides)?);
        }
        self.encoder.any(agreements)
    }
}
