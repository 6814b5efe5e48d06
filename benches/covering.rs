//! The random covering problems that the benchmarks of the LP kernels share.

use fastrand::Rng;
use longeron_lp_kernels::{Col, Lp};
use longeron_model::{Index, Linear, Model, Objective, Row, Sense, VarId, Variable};

/// Minimises the cost of columns in `[0, 1]` that cover each row once. A column covers a few rows
/// near its own place.
pub struct Covering {
    costs: Vec<u32>,
    rows: Vec<Vec<usize>>,
}

impl Covering {
    pub fn new(rows: usize, cols: usize, height: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        let mut covering = Self {
            costs: (0..cols).map(|_| rng.u32(20..40)).collect(),
            rows: vec![Vec::new(); rows],
        };
        for col in 0..cols {
            for offset in rng.choose_multiple(0..60, height) {
                covering.rows[(col * rows / cols + offset) % rows].push(col);
            }
        }
        covering
    }

    pub fn lp(&self) -> Lp {
        let mut lp = Lp::default();
        for &cost in self.costs.iter() {
            lp.add_col(cost.into(), 0.0, 1.0);
        }
        for cols in self.rows.iter() {
            lp.add_row(
                1.0,
                f64::INFINITY,
                cols.iter().map(|&col| (Col::new(col), 1.0)),
            );
        }
        lp
    }

    pub fn model(&self) -> Model {
        let mut model = Model::default();
        let terms = self
            .costs
            .iter()
            .map(|&cost| (model.variables.push(Variable::binary()), cost.into()))
            .collect();
        model.objectives.push(Objective {
            sense: Sense::Minimise,
            expression: Linear {
                terms,
                constant: 0.into(),
            },
        });
        for cols in &self.rows {
            let terms = cols
                .iter()
                .map(|&col| (VarId::new(col), 1.into()))
                .collect();
            model.add_row(Row {
                terms,
                lower: Some(1.into()),
                upper: None,
                indicator: None,
                origin: None,
            });
        }
        model
    }
}
