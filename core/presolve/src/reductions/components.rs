//! Parts of a program that share no row. Searching them together multiplies their trees, so the
//! solver may search them one by one, and fix each at its optimum.

use disjoint::DisjointSet;
use longeron_model::{Index, VarId};

use super::program::{Column, LineId, Program, Range};
use crate::reductions::Values;

#[derive(Clone, Default)]
pub struct Component {
    vars: Vec<VarId>,
    lines: Vec<LineId>,
}

impl Program {
    /// From the smallest to the largest.
    pub fn components(&mut self) -> Vec<Component> {
        let mut sets = DisjointSet::with_len(self.columns.len());
        for id in self.lines.ids() {
            self.drop_fixed_terms(id);
            for pair in self.lines[id].terms.windows(2) {
                sets.join(pair[0].0.index(), pair[1].0.index());
            }
        }
        let sets = sets.sets();
        let mut set_of = vec![0; self.columns.len()];
        for (set, members) in sets.iter().enumerate() {
            for &member in members {
                set_of[member] = set;
            }
        }
        let mut components = vec![Component::default(); sets.len()];
        for var in self
            .columns
            .ids()
            .filter(|&var| !self.columns[var].is_eliminated)
        {
            components[set_of[var.index()]].vars.push(var);
        }
        for (id, line) in self.lines.enumerate() {
            if let Some((var, _)) = line.terms.first() {
                components[set_of[var.index()]].lines.push(id);
            }
        }
        components.retain(|component| !component.lines.is_empty());
        components.sort_by_key(|component| component.vars.len());
        components
    }

    /// The component as a program of its own. `None` if an indicator may tie it to others.
    pub fn part(&self, Component { vars, lines }: &Component) -> Option<Self> {
        if vars.iter().any(|&var| self.columns[var].is_frozen) {
            return None;
        }
        let mut part = Self::default();
        for &var in vars {
            part.columns.push(Column {
                lines: Vec::new(),
                ..self.columns[var].clone()
            });
        }
        let place = |var: &VarId| {
            VarId::new(
                vars.binary_search(var)
                    .expect("a component has its rows' variables"),
            )
        };
        for line in lines.iter().map(|&id| &self.lines[id]) {
            let terms: Vec<_> = line
                .terms
                .iter()
                .map(|(var, coefficient)| (place(var), coefficient.clone()))
                .collect();
            part.add_line(&terms, line.range.clone());
        }
        Some(part)
    }

    /// `values` are an optimum of the component's [`part`](Self::part).
    pub fn fix_component(&mut self, component: &Component, values: &Values) {
        for (&var, value) in component.vars.iter().zip(values.iter()) {
            self.set_range(
                var,
                Range {
                    lower: Some(value.clone()),
                    upper: Some(value.clone()),
                },
            );
        }
    }
}
