//! Finds the forms of a problem. Rows share one if their terms are equal up to sign, and a single
//! term with coefficient 1 is its column's own form.

use std::sync::Arc;

use longeron_kernel::bound::{Side, Var};
use longeron_kernel::engine::Engine;
use longeron_kernel::exact::{Goal, Row};
use longeron_lp_kernels::{self as lp, Col, Lp, Simplex};
use longeron_model::{Index, IndexVec};
use rustc_hash::FxHashMap;

use super::{Form, FormId, Forms, Limit, SIGNS, is_binary};

const FIRST_GAP: f64 = 1e-3;

#[derive(Default)]
struct Builder {
    vars: Vec<Var>,
    cols: FxHashMap<Var, Col>,
    rows: FxHashMap<Vec<(Col, u64)>, lp::Row>,
}

impl Builder {
    /// A column or a row, and the end that the row's upper side limits.
    fn form(&mut self, row: &Row, delta: Option<Var>) -> (lp::Variable, usize) {
        let mut terms: Vec<_> = row
            .signed_terms()
            .filter(|term| Some(term.0) != delta)
            .collect();
        terms.sort_unstable_by_key(|term| term.0);
        let end = usize::from(terms.first().is_some_and(|term| term.1 < 0.0));
        let mut col = |var: Var| {
            *self.cols.entry(var).or_insert_with(|| {
                self.vars.push(var);
                Col::new(self.vars.len() - 1)
            })
        };
        let key: Vec<_> = terms
            .iter()
            .map(|&(var, value)| (col(var), (SIGNS[end] * value).to_bits()))
            .collect();
        let fresh = lp::Row::new(self.rows.len());
        match key[..] {
            [(col, one)] if one == 1.0_f64.to_bits() => (lp::Variable::Col(col), end),
            _ => (
                lp::Variable::Row(*self.rows.entry(key).or_insert(fresh)),
                end,
            ),
        }
    }
}

impl Forms {
    /// At the root. Rows over 0-1 variables alone are left to propagation.
    pub fn new(engine: &Engine, goal: &Goal) -> Self {
        let problem = engine.problem();
        let mut builder = Builder::default();
        let is_wanted = |row: &&Arc<Row>| {
            !row.is_opaque()
                && row
                    .terms()
                    .iter()
                    .any(|it| !is_binary(engine, it.signed_var.var()))
        };
        let rows: Vec<_> = problem
            .rows
            .iter()
            .filter(is_wanted)
            .map(|row| (row, builder.form(row, problem.delta())))
            .collect();
        let objective = Some(goal.row())
            .filter(is_wanted)
            .map(|row| builder.form(row, None));
        let Builder {
            vars, rows: keys, ..
        } = builder;
        let id = |variable| FormId::of(variable, vars.len());
        let mut forms: IndexVec<FormId, Form> = (0..vars.len() + keys.len())
            .map(|_| Form::default())
            .collect();
        for col in 0..vars.len() {
            forms[FormId::new(col)].terms = vec![(Col::new(col), 1.0)];
        }
        for (key, row) in keys {
            forms[id(lp::Variable::Row(row))].terms = key
                .into_iter()
                .map(|(col, bits)| (col, f64::from_bits(bits)))
                .collect();
        }
        let mut lp = Lp::default();
        let mut cols = IndexVec::filled(problem.vars().len(), None);
        for &var in vars.iter() {
            let col = lp.add_col(0.0, f64::NEG_INFINITY, f64::INFINITY);
            cols[var] = Some(id(lp::Variable::Col(col)));
        }
        for form in forms.iter().skip(vars.len()) {
            _ = lp.add_row(f64::NEG_INFINITY, f64::INFINITY, form.terms.iter().copied())
        }
        let rows: Vec<_> = rows
            .into_iter()
            .map(|(row, (form, end))| (row, id(form), end))
            .collect();
        let mut made = Self {
            simplex: Simplex::new(&lp),
            objective: objective.map(|(form, end)| (id(form), end)),
            by_guard: IndexVec::filled(engine.bounds().len(), Vec::new()),
            limits: IndexVec::default(),
            seen: engine.length(),
            undo: Vec::new(),
            stale: Vec::new(),
            violated_from: Some(0),
            gap: FIRST_GAP,
            vars,
            cols,
            forms,
        };
        for (row, form, end) in rows {
            let is_strict = row
                .terms()
                .iter()
                .any(|term| Some(term.signed_var.var()) == problem.delta());
            for side in Side::BOTH
                .into_iter()
                .filter(|&side| row.float_limit(side).is_finite())
            {
                let limit = Limit {
                    row: row.clone(),
                    side,
                    form,
                    end: end ^ side as usize,
                    value: row.float_limit(side),
                    is_strict,
                };
                let id = made.limits.push(limit);
                match row
                    .indicator()
                    .filter(|&indicator| !engine.holds(indicator))
                {
                    Some(indicator) => made.by_guard[indicator.signed_var].push(id),
                    None => made.activate(id, 0),
                }
            }
        }
        for form in made.forms.ids() {
            made.mark_stale(form);
        }
        made
    }
}
