//! Data-driven branching. A variable that several groups share goes first, since fixing it narrows
//! them all. Otherwise one group is narrowed down to its row before the next, the one that weighs
//! most in the objective first. A split is at the LP's value for a variable with a cost, and
//! otherwise at the median of the candidates.

use std::cmp::Reverse;

use longeron_kernel::theory::{Domains, Limit};
use longeron_model::{IndexVec, Model, VarId};
use rustc_hash::FxHashMap;

use super::group::Group;
use super::propagator::{Narrower, range};
use super::rounded;

/// With more candidates than this, the median is that of the column's range alone.
const MAX_COUNTED: usize = 256;

pub(super) struct Strategy {
    order: Vec<usize>,
    weights: IndexVec<VarId, Weight>,
}

/// What depends on a variable.
#[derive(Clone, Copy, Default)]
struct Weight {
    groups: u32,
    /// The sum of its coefficients' magnitudes in the objectives.
    cost: f64,
    rows: u32,
}

impl Strategy {
    pub fn new(model: &Model, groups: &[Group]) -> Self {
        let mut weights = IndexVec::filled(model.variables.len(), Weight::default());
        for &var in groups.iter().flat_map(|group| &group.vars) {
            weights[var].groups += 1;
        }
        for objective in &model.objectives {
            for (var, cost) in &objective.expression.terms {
                weights[*var].cost += cost.to_f64().abs();
            }
        }
        for (var, _) in model.rows().iter().flat_map(|row| &row.terms) {
            weights[*var].rows += 1;
        }
        let stake = |group: &Group| {
            group
                .vars
                .iter()
                .zip(&group.data.extents)
                .map(|(&var, extent)| weights[var].cost * (extent.1 - extent.0) as f64)
                .sum::<f64>()
        };
        let mut order: Vec<_> = (0..groups.len()).collect();
        order.sort_by(|&a, &b| {
            stake(&groups[b]).total_cmp(&stake(&groups[a])).then(
                groups[a]
                    .data
                    .table
                    .rows()
                    .cmp(&groups[b].data.table.rows()),
            )
        });
        Self { order, weights }
    }
}

impl Narrower<'_> {
    pub(super) fn split(&mut self, domains: &dyn Domains, point: Option<&[f64]>) -> Option<Limit> {
        let theory = self.theory;
        let in_group = theory
            .strategy
            .order
            .iter()
            .find_map(|&at| self.split_group(at, domains, point));
        in_group.or_else(|| {
            theory
                .model
                .distincts
                .iter()
                .find_map(|atom| part(&atom.vars, domains, point?))
        })
    }

    fn split_group(
        &mut self,
        at: usize,
        domains: &dyn Domains,
        point: Option<&[f64]>,
    ) -> Option<Limit> {
        let group = &self.theory.groups[at];
        let weights = &self.theory.strategy.weights;
        if group.indicator.is_some_and(|indicator| {
            point.map_or(domains.lower(indicator) < 1.0, |point| {
                rounded(point, indicator) < 1
            })
        }) {
            return None;
        }
        if let Some(point) = point {
            let cells: Vec<_> = group
                .vars
                .iter()
                .map(|&var| (rounded(point, var), rounded(point, var)))
                .collect();
            group.data.within(&cells).next().is_none().then_some(())?;
        }
        if let Some(indicator) = group
            .indicator
            .filter(|&indicator| domains.lower(indicator) < domains.upper(indicator))
        {
            return Some(Limit::at_least(indicator, 1));
        }
        self.load(group, domains);
        let ranges = &self.ranges;
        let merit = |&column: &usize| {
            let Weight { groups, cost, rows } = weights[group.vars[column]];
            (
                groups,
                (cost * (ranges[column].1 as f64 - ranges[column].0 as f64)).to_bits(),
                rows,
                Reverse(column),
            )
        };
        let column = (0..ranges.len())
            .filter(|&column| ranges[column].0 < ranges[column].1)
            .max_by_key(merit)?;
        let var = group.vars[column];
        let (lower, upper) = ranges[column];
        let wanted = point.map(|point| rounded(point, var));
        let last_below = wanted.filter(|_| weights[var].cost > 0.0).or_else(|| {
            let candidates = self.memories[at].candidates(&group.data, ranges);
            if candidates.len() > MAX_COUNTED {
                let rows = group.data.slice(column, (lower, upper));
                return Some(group.data.cell(rows[(rows.len() - 1) / 2], column));
            }
            let mut cells: Vec<_> = candidates
                .iter()
                .filter(|&&row| group.data.is_inside(row, ranges))
                .map(|&row| group.data.cell(row, column))
                .collect();
            let middle = cells.len().checked_sub(1)? / 2;
            Some(*cells.select_nth_unstable(middle).1)
        });
        let last_below = last_below?.clamp(lower, upper - 1);
        Some(if wanted.is_some_and(|wanted| wanted > last_below) {
            Limit::at_least(var, last_below + 1)
        } else {
            Limit::at_most(var, last_below)
        })
    }
}

/// Takes one of two variables that are equal at the point towards being fixed there.
fn part(vars: &[VarId], domains: &dyn Domains, point: &[f64]) -> Option<Limit> {
    let mut owners = FxHashMap::default();
    let pairs = vars
        .iter()
        .filter_map(|&var| Some([owners.insert(rounded(point, var), var)?, var]));
    pairs.flatten().find_map(|var| {
        let (lower, upper) = range(domains, var);
        let value = rounded(point, var);
        let is_open =
            lower < upper && (lower..=upper).contains(&value) && value.unsigned_abs() < 1 << 51;
        is_open.then(|| {
            if value > lower {
                Limit::at_least(var, value)
            } else {
                Limit::at_most(var, value)
            }
        })
    })
}
