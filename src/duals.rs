//! The exact multipliers of a linear program.

use std::collections::HashMap;

use longeron_kernel::Multipliers;
use longeron_model::{Index, Model};

use crate::Rational;
use crate::number::export;

/// The multipliers that prove a linear program's answer. Those that are zero are left out.
///
/// A row goes by its name or, without one, as `line N`. Repeats get ` #2`, ` #3` and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Duals {
    /// The objective is `Σ dual · row + Σ reduced cost · unknown`, plus its constant. So each
    /// multiplier is the rate at which the optimum changes with the side or bound that is tight.
    #[non_exhaustive]
    Optimal {
        /// The dual of each row.
        rows: Vec<(String, Rational)>,
        /// By unknown.
        reduced_costs: Vec<(String, Rational)>,
    },
    /// A Farkas ray. A positive multiplier takes its row's lower side, a negative one the upper.
    /// The sum of those sides exceeds all that the sum of the rows can reach within the unknowns'
    /// bounds.
    #[non_exhaustive]
    Infeasible {
        /// The multiplier of each row.
        rows: Vec<(String, Rational)>,
    },
}

impl Duals {
    pub(crate) fn new(model: &Model, multipliers: &Multipliers) -> Self {
        let mut seen = HashMap::new();
        let row_names = model.rows().iter().map(|row| {
            let name = row.origin.map(|origin| &model.origins[origin]).map_or(
                "auxiliary".to_owned(),
                |origin| match &origin.location {
                    Some(location) if origin.label.is_empty() => format!("line {}", location.line),
                    _ => origin.label.to_string(),
                },
            );
            let count = seen
                .entry(name.clone())
                .and_modify(|count| *count += 1)
                .or_insert(1_usize);
            if *count == 1 {
                name
            } else {
                format!("{name} #{count}")
            }
        });
        let rows = nonzero(row_names, &multipliers.rows);
        let Some(reduced_costs) = &multipliers.reduced_costs else {
            return Self::Infeasible { rows };
        };
        let names = (model.variables.enumerate()).map(|(id, variable)| {
            variable
                .name
                .as_deref()
                .map_or_else(|| format!("auxiliary #{}", id.index()), String::from)
        });
        Self::Optimal {
            rows,
            reduced_costs: nonzero(names, reduced_costs),
        }
    }
}

fn nonzero(
    names: impl Iterator<Item = String>,
    values: &[longeron_model::Rational],
) -> Vec<(String, Rational)> {
    names
        .zip(values)
        .filter(|(_, value)| !value.is_zero())
        .map(|(name, value)| (name, export(value)))
        .collect()
}
