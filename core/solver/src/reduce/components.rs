//! Parts of a program that share no row. Searching them together multiplies their trees, so all but the largest are
//! solved first, as far as a modest effort goes, and fixed at their optima.

use longeron_model::{Index, IndexVec, Rational, VarId};

use super::program::{Column, LineId, Program, Range};
use super::{Feasible, Infeasible, Job, Termination, optimise};
use crate::{Settings, Statistics};
use longeron_kernel::union_find::UnionFind;

/// In all, and for one component.
const WORK: [u64; 2] = [2_000_000_000, 400_000_000];

#[derive(Clone, Default)]
struct Component {
    vars: Vec<VarId>,
    lines: Vec<LineId>,
}

impl Program {
    fn components(&mut self) -> Vec<Component> {
        let mut sets = UnionFind::new(self.columns.len());
        for id in self.lines.ids() {
            self.drop_fixed_terms(id);
            self.lines[id].terms.windows(2).for_each(|pair| sets.join(pair[0].0.index(), pair[1].0.index()));
        }
        let mut components = vec![Component::default(); self.columns.len()];
        for var in self.columns.ids().filter(|&var| !self.columns[var].is_eliminated) {
            components[sets.find(var.index())].vars.push(var);
        }
        for (id, line) in self.lines.enumerate() {
            line.terms.first().inspect(|term| components[sets.find(term.0.index())].lines.push(id));
        }
        components.retain(|component| !component.lines.is_empty());
        components.sort_by_key(|component| component.vars.len());
        components
    }

    pub(super) fn solve_components(&mut self, settings: &Settings) -> Feasible {
        let mut components = self.components();
        components.pop();
        let (allowance, mut places) =
            (settings.stop.with_budget(WORK[0]), IndexVec::filled(self.columns.len(), VarId::new(0)));
        for Component { vars, lines } in components {
            if allowance.is_due() || vars.iter().any(|&var| self.columns[var].is_frozen) {
                continue;
            }
            let mut part = Self::default();
            vars.iter().for_each(|&var| {
                places[var] = part.columns.push(Column { lines: Vec::new(), ..self.columns[var].clone() })
            });
            for line in lines.iter().map(|&id| &self.lines[id]) {
                part.add_line(
                    &line
                        .terms
                        .iter()
                        .map(|(var, coefficient)| (places[*var], coefficient.clone()))
                        .collect::<Vec<_>>(),
                    line.range.clone(),
                );
            }
            let job = Job {
                settings: &settings.nested(allowance.with_budget(WORK[1])),
                known: None,
                has_unbounded_integers: false,
            };
            let result = optimise(part, job, &mut Statistics::default(), &mut |_| {});
            if result.termination == Termination::Complete {
                let at = |value: &Rational| Range { lower: Some(value.clone()), upper: Some(value.clone()) };
                vars.iter()
                    .zip(result.best.ok_or(Infeasible)?.iter())
                    .for_each(|(&var, value)| self.set_range(var, at(value)));
            }
        }
        self.reduce_rows(&settings.stop)
    }
}
