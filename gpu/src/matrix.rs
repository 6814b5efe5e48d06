//! The problem on the device: what every batch over it shares.

use longeron_lp_kernels::{Equilibrated, Lists};
use wgpu::Buffer;

use crate::layout::{self, Order, Sliced};
use crate::{Context, Error, Precision};

pub struct Band {
    pub first: usize,
    pub lines: usize,
    pub indices: Buffer,
    pub values: Buffer,
}

/// The columns, with the primal variables, or the rows, with the dual ones.
pub struct Side {
    pub order: Order,
    pub pieces: Vec<Band>,
    pub lines: Vec<Band>,
    /// The length of the other side's vectors, with the room for this side's pieces.
    pub operand: usize,
    /// Four vectors: the lower and upper bounds, the costs, and a batch's start.
    pub base: Buffer,
}

impl Side {
    /// The primal side, and the dual.
    pub fn both(
        context: &Context,
        problem: &Equilibrated,
        precision: Precision,
    ) -> Result<[Self; 2], Error> {
        let cols = Order::new(&problem.columns);
        let rows = Order::new(&problem.rows);
        let slice = |lists: &Lists, own, other| {
            Sliced::new(lists, own, other, context.caps.buffer / precision.size())
        };
        let sliced = [
            slice(&problem.columns, &cols, &rows),
            slice(&problem.rows, &rows, &cols),
        ];
        Ok([
            Self::new(
                context,
                precision,
                cols,
                &sliced[0],
                &problem.col_bounds,
                &problem.costs,
            )?,
            Self::new(
                context,
                precision,
                rows,
                &sliced[1],
                &problem.row_bounds,
                &[],
            )?,
        ])
    }

    fn new(
        context: &Context,
        precision: Precision,
        order: Order,
        sliced: &Sliced,
        bounds: &[(f64, f64)],
        costs: &[f64],
    ) -> Result<Self, Error> {
        let upload = |band: &layout::Band| {
            let indices = context.storage_with(bytemuck::cast_slice(&band.indices))?;
            let values = context.storage_with(&precision.encode(band.values.iter().copied()))?;
            Ok(Band {
                first: band.first,
                lines: band.lines,
                indices,
                values,
            })
        };
        let variables = || order.variables.iter().map(|&variable| variable as usize);
        let base = (variables().map(|variable| bounds[variable].0))
            .chain(variables().map(|variable| bounds[variable].1))
            .chain(variables().map(|variable| costs.get(variable).copied().unwrap_or(0.0)))
            .chain(variables().map(|_| 0.0));
        Ok(Self {
            pieces: sliced
                .pieces
                .iter()
                .map(upload)
                .collect::<Result<_, Error>>()?,
            lines: sliced
                .lines
                .iter()
                .map(upload)
                .collect::<Result<_, Error>>()?,
            operand: sliced.operand,
            base: context.storage_with(&precision.encode(base))?,
            order,
        })
    }
}
