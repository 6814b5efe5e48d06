//! From a reduced program to a model.
//!
//! The columns that are gone are left out, and the others renumbered. If plug-ins know the numbers,
//! a column that is gone leaves a *vacancy* instead: an integer that is 0, and in no row.

use longeron_kernel::Side;
use longeron_kernel::proof::{Frame, Step, Steps};
use longeron_model::{
    self as model, IndexVec, Linear, Lit, Model, Objective, Rational, Sense, VarId, VarKind,
    Variable,
};

use super::derive::Rounding;
use super::postsolve::{Postsolve, Undo, Values};
use super::program::{Column, Kind, LineId, Program, Range};

pub struct Reduced {
    /// It has one objective, to be minimised.
    pub model: Model,
    pub implied: Vec<bool>,
    pub vacancies: usize,
    pub postsolve: Postsolve,
    pub frame: Option<Frame>,
}

impl Column {
    fn is_gone(&self) -> bool {
        !self.is_frozen && !self.is_open()
    }

    fn to_variable(&self) -> Variable {
        let Range { lower, upper } = self.range.clone();
        let kind = if self.is_integer() {
            VarKind::Integer
        } else {
            VarKind::Continuous
        };
        Variable {
            kind,
            lower,
            upper,
            name: None,
        }
    }
}

impl Program {
    pub fn finish(mut self) -> Reduced {
        for id in self.lines.ids() {
            self.drop_fixed_terms(id);
            if self.is_proving() {
                self.settle_scale(id);
            }
        }
        let is_frozen: IndexVec<VarId, bool> =
            self.columns.iter().map(|column| column.is_frozen).collect();
        self.restate_link(|var| is_frozen[var]);
        let fixed = self.take_out_fixed_columns();
        let (gone, mut kept): (Vec<_>, Vec<_>) = self
            .columns
            .ids()
            .partition(|&var| self.columns[var].is_gone());
        if self.keeps_numbers {
            self.vacate(&gone, &fixed);
            kept = self.columns.ids().collect();
        }

        let columns = || kept.iter().map(|&var| &self.columns[var]);
        let mut model = Model::default();
        model.variables = columns().map(Column::to_variable).collect();
        let costs = model
            .variables
            .ids()
            .zip(columns().map(|column| column.cost.clone()));
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression: Linear {
                terms: costs.filter(|(_, cost)| !cost.is_zero()).collect(),
                constant: self.offset.clone(),
            },
        });
        let implied = columns()
            .map(|column| column.kind == Kind::Implied)
            .collect();
        let steps = Steps {
            bounds: columns().map(|column| column.steps).collect(),
            rows: self.move_rows_to(&mut model, &kept),
        };
        let mut frame = self.prover.map(|prover| prover.frame);
        if let Some(frame) = &mut frame {
            frame.select(&kept);
            *frame.steps_mut() = steps;
        }
        Reduced {
            frame,
            model,
            implied,
            vacancies: kept.len() + gone.len() - self.columns.len(),
            postsolve: Postsolve {
                kept,
                fixed,
                undo: self.undo,
            },
        }
    }

    /// Scales a row to coprime integers, with steps that claim just that.
    fn settle_scale(&mut self, id: LineId) {
        let line = &mut self.lines[id];
        let unit = Rational::common_unit(line.terms.iter().map(|term| &term.1));
        line.scale_down(&unit);
        let is_stated = |side: Side| {
            line.range.end(side).is_none() || line.facts[side as usize].scale == Rational::ONE
        };
        if !Side::BOTH.into_iter().all(is_stated) {
            let before = self.sides(id);
            self.rederive(id, &before, Rounding::None);
        }
    }

    /// Adds their costs to the offset, and gives their values. Other columns get 0.
    fn take_out_fixed_columns(&mut self) -> Values {
        let mut fixed = Values::filled(self.columns.len(), Rational::ZERO);
        for (var, column) in self.columns.enumerate() {
            if !column.is_frozen
                && !column.is_eliminated
                && let Some(value) = column.range.point()
            {
                self.offset += &column.cost * value;
                fixed[var] = value.clone();
            }
        }
        fixed
    }

    fn vacate(&mut self, gone: &[VarId], fixed: &Values) {
        let step = match &mut self.prover {
            Some(prover) => prover.frame.vacate(gone),
            None => Step::default(),
        };
        for &var in gone {
            let column = &mut self.columns[var];
            column.range = Range::at(Rational::ZERO);
            column.steps = [step; 2];
            column.cost = Rational::ZERO;
            column.kind = Kind::Integer;
            if !fixed[var].is_zero() {
                self.undo.push(Undo::assign(var, fixed[var].clone()));
            }
        }
    }

    /// Gives their steps. The model has a variable for each of the kept columns.
    fn move_rows_to(&mut self, model: &mut Model, kept: &[VarId]) -> Vec<[Step; 2]> {
        let mut places = IndexVec::filled(self.columns.len(), None);
        for (place, &var) in model.variables.ids().zip(kept) {
            places[var] = Some(place);
        }
        let place = |var: VarId| places[var].expect("rows hold only kept variables");
        let lines = std::mem::take(&mut self.lines)
            .into_vec()
            .into_iter()
            .filter(|line| line.range != Range::default());
        let plain = lines.map(|line| {
            let row = model::Row {
                terms: line.terms,
                lower: line.range.lower,
                upper: line.range.upper,
                indicator: None,
                origin: None,
            };
            (row, line.facts.map(|fact| fact.step))
        });
        let guarded = self
            .indicator_rows
            .drain(..)
            .map(|guarded| (guarded.row, guarded.steps));
        let mut steps = Vec::new();
        for (mut row, sides) in plain.chain(guarded) {
            steps.push(sides);
            for term in row.terms.iter_mut() {
                term.0 = place(term.0);
            }
            model.add_row(model::Row {
                indicator: row.indicator.map(|indicator| Lit {
                    var: place(indicator.var),
                    ..indicator
                }),
                origin: None,
                ..row
            });
        }
        steps
    }
}
