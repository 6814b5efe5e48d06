//! Between the saved forms and the public parts of the live ones. Types with private parts convert
//! themselves.

use std::sync::Arc;

use longeron_model::{
    self as model, Evidence, Index, Linear, Lit, Model, Objective, Rational, Sense, VarId, VarKind,
    Variable,
};

use super::{Bound, Closure, ModelRow, Program, Solution, Terms};
use crate::Stop;
use crate::bound::{self, SignedVar};
use crate::exact::{Incumbent, Verification, Verifier};
use crate::proof::{self, Step};
use crate::theory::Candidate;

pub fn save_terms(terms: &[(VarId, Rational)]) -> Terms {
    terms
        .iter()
        .map(|(var, value)| (var.index() as u32, value.clone()))
        .collect()
}

pub fn restore_terms(terms: &Terms) -> Vec<(VarId, Rational)> {
    terms
        .iter()
        .map(|(var, value)| (VarId::new(*var as usize), value.clone()))
        .collect()
}

impl bound::Bound {
    /// It must be an integer's.
    pub fn save(self) -> Bound {
        (self.signed_var.index() as u32, self.value as i64)
    }

    pub fn restore((signed_var, value): Bound) -> Self {
        Self::at_least(SignedVar::new(signed_var as usize), value as f64)
    }
}

impl proof::Closure {
    pub fn save(&self) -> Closure {
        (self.bound.clone(), self.step.0)
    }

    pub fn restore((bound, step): &Closure) -> Self {
        Self {
            bound: bound.clone(),
            step: Step(*step),
        }
    }
}

impl Solution {
    pub fn save(incumbent: &Incumbent) -> Arc<Self> {
        let crate::Solution { values, evidence } = &**incumbent.solution();
        Arc::new(Self {
            values: values.as_slice().to_vec(),
            evidence: evidence.iter().map(Evidence::save).collect(),
        })
    }

    /// A stored solution is verified like any other. Its evidence makes that quick, so no stop
    /// interrupts it.
    pub fn verify(&self, verifier: &Verifier) -> Option<Incumbent> {
        const EFFORT: u64 = 10_000_000_000;
        // The stored form names no atom: it has one entry for each theory.
        let hints = verifier
            .theories
            .iter()
            .zip(&self.evidence)
            .filter_map(|(theory, stored)| Some(Evidence::restore(theory.atom()?, stored)))
            .collect();
        let candidate = Candidate {
            values: self.values.clone().into(),
            hints,
        };
        let stop = Stop::default();
        let fits = self.values.len() == verifier.model.variables.len();
        match fits.then(|| {
            Verifier {
                stop: &stop,
                ..*verifier
            }
            .verify_as_given(candidate, None, EFFORT)
        })? {
            Verification::Accepted(incumbent) => Some(incumbent),
            _ => None,
        }
    }
}

impl ModelRow {
    pub fn save(row: &model::Row) -> Self {
        let indicator = row
            .indicator
            .map(|indicator| (indicator.var.index() as u32, indicator.positive));
        Self {
            terms: save_terms(&row.terms),
            range: [row.lower.clone(), row.upper.clone()],
            indicator,
        }
    }

    pub fn restore(&self) -> model::Row {
        let indicator = self.indicator.map(|(var, positive)| Lit {
            var: VarId::new(var as usize),
            positive,
        });
        let [lower, upper] = self.range.clone();
        model::Row {
            terms: restore_terms(&self.terms),
            lower,
            upper,
            indicator,
            origin: None,
        }
    }
}

impl Program {
    pub fn save(model: &Model) -> Self {
        let variables = model.variables.iter();
        let objective = &model.objectives[0].expression;
        Self {
            variables: variables
                .map(|it| (it.is_integer(), [it.lower.clone(), it.upper.clone()]))
                .collect(),
            rows: model.rows().iter().map(ModelRow::save).collect(),
            costs: save_terms(&objective.terms),
            constant: objective.constant.clone(),
        }
    }

    pub fn restore(&self) -> Model {
        let mut model = Model::default();
        for (is_integer, [lower, upper]) in self.variables.iter().cloned() {
            let kind = if is_integer {
                VarKind::Integer
            } else {
                VarKind::Continuous
            };
            model.variables.push(Variable {
                kind,
                lower,
                upper,
                name: None,
            });
        }
        for row in self.rows.iter() {
            model.add_row(row.restore());
        }
        let expression = Linear {
            terms: restore_terms(&self.costs),
            constant: self.constant.clone(),
        };
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression,
        });
        model
    }
}
