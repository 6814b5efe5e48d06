//! Items that must each go to one of some hosts, as the rows have it.
//!
//! An *item* is a row `Σ x ≥ 1` over 0-1 variables, its *cells*. A *load* is a row `Σ a·x ≤ b` over
//! cells of different items, with any other term at its least, and loads that share cells make up a
//! *host*. A host has a *switch* if a literal with a cost must hold for any of its cells to be 1.
//!
//! Give each item a weight, and let `K` limit the weight that a host can take. The hosts in use must
//! take it all, so `Σ K·switch ≥ Σ weight`. With a load's sizes for weights that is the volume bound.
//! With the prices of the configuration LP (Gilmore and Gomory, 1961) it is that LP's bound.

mod knapsack;
mod limits;

use std::sync::Arc;

use longeron_model::IndexVec;

pub use knapsack::{Knapsack, Maximum, Priced};
pub use limits::{HostLimit, Question};

use super::{Goal, Row, is_binary};
use crate::bound::{Side, SignedVar, Var};
use crate::problem::Problem;

/// With all numbers below this, sums of floats are exact and products fit in 128 bits.
const LARGEST: f64 = (1_u64 << 40) as f64;

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub item: usize,
    pub var: Var,
}

#[derive(Debug)]
struct Load {
    row: Arc<Row>,
    side: Side,
    /// By item.
    sizes: Vec<(usize, u64)>,
    capacity: u64,
    switch: Option<SignedVar>,
}

#[derive(Debug, Default)]
pub struct Host {
    /// By item.
    cells: Vec<Cell>,
    /// The longest first.
    loads: Vec<Load>,
    switch: Option<SignedVar>,
}

#[derive(Debug)]
pub struct Packing {
    items: Vec<(Arc<Row>, Side)>,
    /// By item: whether all of its cells are on hosts. Another must have no weight.
    is_confined: Vec<bool>,
    hosts: Vec<Host>,
}

impl Host {
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    pub fn switch(&self) -> Option<SignedVar> {
        self.switch
    }

    /// The sizes by item of each load, the longest first.
    pub fn sizes(&self) -> impl Iterator<Item = &[(usize, u64)]> {
        self.loads.iter().map(|load| &load.sizes[..])
    }

    fn cell(&self, item: usize) -> Option<Cell> {
        let position = self.cells.binary_search_by_key(&item, |cell| cell.item);
        position.ok().map(|position| self.cells[position])
    }

    fn find_switch(&mut self) {
        let Some(switch) = self.loads.iter().find_map(|load| load.switch) else {
            return;
        };
        let switched = self.loads.iter().filter(|load| load.switch == Some(switch));
        let mut items: Vec<_> = switched
            .flat_map(|load| &load.sizes)
            .map(|size| size.0)
            .collect();
        items.sort_unstable();
        items.dedup();
        self.switch = (items.len() == self.cells.len()).then_some(switch);
    }
}

struct Finder<'a> {
    problem: &'a Problem,
    bounds: IndexVec<SignedVar, f64>,
    is_costly: IndexVec<SignedVar, bool>,
    item_of: IndexVec<Var, Option<usize>>,
}

impl Finder<'_> {
    fn is_binary(&self, var: Var) -> bool {
        is_binary(&self.bounds, self.problem.integer(), var)
    }

    /// Equations come first, since a clause over their variables would pass for an item.
    fn sides(&self) -> impl Iterator<Item = (&Arc<Row>, Side)> {
        let plain = |is_equation: bool| {
            self.problem.rows.iter().filter(move |row| {
                let (lower, upper) = row.range();
                row.indicator().is_none()
                    && row.scale() < LARGEST
                    && (lower == upper) == is_equation
            })
        };
        let sides = plain(true)
            .chain(plain(false))
            .flat_map(|row| Side::BOTH.map(|side| (row, side)));
        sides.filter(|(row, side)| row.float_limit(*side).abs() < LARGEST)
    }

    /// The cells, if the side says that one of them holds and no other item has any.
    fn as_item(&self, row: &Row, side: Side) -> Option<Vec<Var>> {
        if row.scale() != 1.0 || row.float_limit(side) != -1.0 {
            return None;
        }
        let mut cells = Vec::new();
        for (signed_var, _) in row.inequality(side, -1.0).signed_vars() {
            let var = signed_var.var();
            if !signed_var.is_negated() || self.item_of[var].is_some() {
                return None;
            }
            if self.is_binary(var) {
                cells.push(var);
            } else if self.bounds[signed_var] != 0.0 {
                return None;
            }
        }
        (cells.len() >= 2).then_some(cells)
    }

    fn as_load(&self, row: &Arc<Row>, side: Side) -> Option<(Load, Vec<Cell>)> {
        let mut capacity = row.limit(side)?.exact.to_i64()? as f64;
        let mut cells = Vec::new();
        let mut largest_cost = None;
        for (signed_var, size) in row.inequality(side, capacity).signed_vars() {
            let var = signed_var.var();
            match self.item_of[var] {
                Some(_) if signed_var.is_negated() => return None,
                Some(item) => cells.push((Cell { item, var }, size as u64)),
                None => {
                    let least = self.bounds[signed_var];
                    capacity -= size * least;
                    if least.fract() != 0.0 || capacity.abs() >= LARGEST {
                        return None;
                    }
                    if self.is_binary(var) && self.is_costly[-signed_var] {
                        largest_cost = largest_cost.or(Some((-signed_var, size)));
                    }
                }
            }
        }
        cells.sort_unstable_by_key(|(cell, _)| cell.item);
        let has_repeat = cells
            .windows(2)
            .any(|pair| pair[0].0.item == pair[1].0.item);
        if cells.is_empty() || has_repeat || capacity < 0.0 {
            return None;
        }
        let load = Load {
            row: row.clone(),
            side,
            sizes: cells
                .iter()
                .map(|(cell, size)| (cell.item, *size))
                .collect(),
            capacity: capacity as u64,
            switch: largest_cost
                .filter(|&(_, size)| size >= capacity)
                .map(|(switch, _)| switch),
        };
        Some((load, cells.into_iter().map(|(cell, _)| cell).collect()))
    }

    /// A load that would join two hosts, or give one two cells of an item, is left out.
    fn hosts(&self) -> (Vec<Host>, IndexVec<Var, Option<usize>>) {
        let mut loads: Vec<_> = self
            .sides()
            .filter_map(|(row, side)| self.as_load(row, side))
            .collect();
        loads.sort_by_key(|(_, cells)| std::cmp::Reverse(cells.len()));
        let mut hosts: Vec<Host> = Vec::new();
        let mut host_of = IndexVec::filled(self.item_of.len(), None);
        for (load, cells) in loads {
            let at = match cells.iter().find_map(|cell| host_of[cell.var]) {
                Some(at) => at,
                None if cells.len() > 2 => {
                    hosts.push(Host::default());
                    hosts.len() - 1
                }
                None => continue,
            };
            let host = &mut hosts[at];
            let fits = |cell: &Cell| {
                host_of[cell.var].map_or_else(|| host.cell(cell.item).is_none(), |own| own == at)
            };
            if cells.iter().all(fits) {
                let count = host.cells.len();
                host.cells.extend(
                    cells
                        .into_iter()
                        .filter(|cell| host_of[cell.var].replace(at).is_none()),
                );
                if host.cells.len() > count {
                    host.cells.sort_by_key(|cell| cell.item);
                }
                host.loads.push(load);
            }
        }
        (hosts, host_of)
    }
}

impl Packing {
    /// `None` if no item is confined to hosts.
    pub fn find(problem: &Problem, goal: &Goal) -> Option<Self> {
        let bounds = problem.float_bounds();
        let mut is_costly = IndexVec::filled(bounds.len(), false);
        for term in goal.row().terms() {
            is_costly[term.signed_var] = true;
        }
        let mut finder = Finder {
            problem,
            item_of: IndexVec::filled(problem.vars().len(), None),
            bounds,
            is_costly,
        };
        let mut items = Vec::new();
        let sides: Vec<_> = finder
            .sides()
            .map(|(row, side)| (row.clone(), side))
            .collect();
        for (row, side) in sides {
            if let Some(cells) = finder.as_item(&row, side) {
                for var in cells {
                    finder.item_of[var] = Some(items.len());
                }
                items.push((row, side));
            }
        }
        if items.is_empty() {
            return None;
        }
        let (mut hosts, host_of) = finder.hosts();
        for host in &mut hosts {
            host.find_switch();
        }
        let mut is_confined = vec![true; items.len()];
        for (item, host) in finder.item_of.iter().zip(host_of.iter()) {
            if let (Some(item), None) = (item, host) {
                is_confined[*item] = false;
            }
        }
        is_confined.contains(&true).then_some(Self {
            items,
            is_confined,
            hosts,
        })
    }

    /// By item: whether it may have a weight.
    pub fn confined_items(&self) -> &[bool] {
        &self.is_confined
    }

    pub fn hosts(&self) -> &[Host] {
        &self.hosts
    }
}
