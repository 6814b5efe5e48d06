//! A solution, under the names that the user gave.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use longeron_model::{Model, Rational as Exact, VarId};

use crate::build::Owner;
use crate::number::export;
use crate::{Allocation, ChosenRow, Rational};

/// An assignment that meets every requirement exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    objectives: Vec<Rational>,
    values: Vec<(Box<str>, Rational)>,
    allocations: Vec<Allocation>,
    texts: Vec<(Box<str>, String)>,
    pub(crate) rows: Vec<ChosenRow>,
    pub(crate) exact: longeron_kernel::Solution,
    pub(crate) model: Solved,
}

/// The flattened model that the exact values are of. It plays no part in what a solution is.
#[derive(Clone, Default)]
pub(crate) struct Solved {
    pub inner: Arc<Model>,
    pub built: (Owner, usize),
}

impl fmt::Debug for Solved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl PartialEq for Solved {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Solved {}

impl Solution {
    pub(crate) fn new(
        crate::Model {
            inner: model,
            built,
            ..
        }: &crate::Model,
        solution: longeron_kernel::Solution,
    ) -> Self {
        let objectives = model
            .objectives
            .iter()
            .map(|objective| export(&objective.expression.value(&solution.values)));
        let numbers = model
            .variables
            .ids()
            .filter(|var| model.texts.vars.binary_search(var).is_err());
        let values = numbers.map(|var| (&model.variables[var], &solution.values[var]));
        let text = |&var: &VarId| {
            model.variables[var]
                .name
                .clone()
                .zip(model.texts.of(var, &solution.values[var]))
        };
        let mut defined = Cow::Borrowed(&solution.values);
        if !model.capacities.is_empty() {
            model.evaluate_definitions(defined.to_mut());
        }
        Self {
            objectives: objectives.collect(),
            values: values
                .filter_map(|(variable, value)| Some((variable.name.clone()?, export(value))))
                .collect(),
            allocations: model
                .maps
                .ids()
                .map(|map| Allocation::new(model, map, &solution, &defined))
                .collect(),
            texts: model.texts.vars.iter().filter_map(text).collect(),
            rows: Vec::new(),
            model: Solved {
                inner: model.clone(),
                built: *built,
            },
            exact: solution,
        }
    }

    pub(crate) fn of_script(
        objectives: &[Exact],
        all: Vec<(String, Result<Exact, String>)>,
    ) -> Self {
        let mut values = Vec::new();
        let mut texts = Vec::new();
        for (name, value) in all {
            match value {
                Ok(number) => values.push((name.into(), export(&number))),
                Err(text) => texts.push((name.into(), text)),
            }
        }
        let objectives = objectives.iter().map(export).collect();
        let exact = longeron_kernel::Solution {
            values: Default::default(),
            evidence: Vec::new(),
        };
        Self {
            objectives,
            values,
            allocations: Vec::new(),
            texts,
            rows: Vec::new(),
            exact,
            model: Solved::default(),
        }
    }

    /// The value of each objective, the most important first.
    pub fn objectives(&self) -> &[Rational] {
        &self.objectives
    }

    /// Every declared unknown number under its name or access path, in the model's order.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&str, &Rational)> + Clone {
        self.values.iter().map(|(name, value)| (&**name, value))
    }

    /// One of the [`values`](Self::values). It takes a pass over them.
    pub fn value(&self, name: &str) -> Option<&Rational> {
        self.values()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value)
    }

    /// Every declared unknown string, likewise.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = (&str, &str)> + Clone {
        self.texts.iter().map(|(name, text)| (&**name, &**text))
    }

    /// The rows that the requirements found in their tables, in the order of the requirements.
    pub fn rows(&self) -> &[ChosenRow] {
        &self.rows
    }

    /// One for each `map` statement, in the model's order.
    pub fn allocations(&self) -> &[Allocation] {
        &self.allocations
    }
}
