//! Parts of a program that share no row. Searching them together multiplies their trees, so the
//! solver may search them one by one, and fix each at its optimum.

use disjoint::DisjointSet;
use longeron_kernel::Side;
use longeron_kernel::proof::{AtMost, Fact, Known, Step};
use longeron_model::{Index, Rational, VarId};

use super::derive::Prover;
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
        if let Some(prover) = &self.prover {
            let costs = self.costs_of(vars);
            // A proof can only assume a cutoff on integers, and a linear program needs none.
            let is_integer = |var: &VarId| self.columns[*var].is_integer();
            if !costs.iter().all(|term| is_integer(&vars[term.0.index()]))
                && vars.iter().any(is_integer)
            {
                return None;
            }
            part.prover = Some(Prover::new(prover.frame.of_part(vars, costs)));
        }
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
            part.add_line(&terms, line.range.clone(), line.facts.clone());
        }
        Some(part)
    }

    /// By position among the variables.
    fn costs_of(&self, vars: &[VarId]) -> Vec<(VarId, Rational)> {
        let costs = vars
            .iter()
            .map(|&var| self.columns[var].cost.clone())
            .enumerate();
        costs
            .filter(|(_, cost)| !cost.is_zero())
            .map(|(at, cost)| (VarId::new(at), cost))
            .collect()
    }

    /// `values` are an optimum of the component's [`part`](Self::part), and `step` proves that. The
    /// proof then needs no more of the component than its least cost.
    pub fn fix_component(
        &mut self,
        Component { vars, lines }: &Component,
        values: &Values,
        step: Step,
    ) {
        let costs = self.costs_of(vars);
        let optimum: Rational = costs.iter().map(|(at, cost)| cost * &values[*at]).sum();
        let costs: Vec<_> = costs
            .into_iter()
            .map(|(at, cost)| (vars[at.index()], cost))
            .collect();
        let claim = AtMost::side(&costs, Side::Lower, &optimum);
        let fact = Fact {
            step,
            scale: claim.scale(),
        };
        if !costs.is_empty() {
            self.note_cost_change(Known { claim, fact }, Rational::ONE);
        }
        self.offset += optimum;
        for &id in lines {
            self.remove_line(id);
        }
        for (&var, value) in vars.iter().zip(values.iter()) {
            self.columns[var].cost = Rational::ZERO;
            self.set_range(var, Range::at(value.clone()));
        }
    }
}
