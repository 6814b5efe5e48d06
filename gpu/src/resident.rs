//! Solving a batch: one upload, submissions until every LP has ended, and one download.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use longeron_lp_kernels::restarts::STRIDE;
use longeron_lp_kernels::{Effort, Estimate, Pdhg, Point, Variant};

use crate::batch::{Batch, DUAL_PLANES, PRIMAL_PLANES};
use crate::kernels::{Field, Plane, RECORD, Setting};
use crate::matrix::{Band, Side};
use crate::{Context, Error, Precision};

const WIDEST: usize = 1024;
/// Single precision counts exactly up to here.
const MAX_ITERATIONS: u64 = 1 << 24;
/// The device works on one submission while the host reads the last and writes the next.
const IN_FLIGHT: usize = 2;
/// Submissions grow to about this long. A longer one would delay an interruption, and a display on
/// the same GPU.
const SUBMISSION: Duration = Duration::from_millis(20);

/// A matrix on the GPU.
pub struct OnGpu<'a> {
    context: &'a Context,
    pdhg: &'a Pdhg,
    precision: Precision,
    sides: [Side; 2],
    width: usize,
    /// Of the widths used so far.
    batches: Vec<Batch<'a>>,
}

impl<'a> OnGpu<'a> {
    /// The problem must have a row and a column.
    pub fn new(context: &'a Context, pdhg: &'a Pdhg, precision: Precision) -> Result<Self, Error> {
        let sides = Side::both(context, &pdhg.problem, precision)?;
        let per_lane = precision.size()
            * (PRIMAL_PLANES * sides[1].operand).max(DUAL_PLANES * sides[0].operand);
        let size = pdhg.problem.rows.size() + sides[0].operand + sides[1].operand;
        let width = (context.caps.work / size)
            .max(1)
            .min(context.caps.buffer / per_lane)
            .min(context.caps.groups);
        let width = 1 << width.min(WIDEST).checked_ilog2().ok_or(Error::TooLarge)?;
        Ok(Self {
            context,
            pdhg,
            precision,
            sides,
            width,
            batches: Vec::new(),
        })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn solve(
        &mut self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Result<Vec<Estimate>, Error> {
        self.upload_start(start);
        let mut estimates = Vec::new();
        for group in variants.chunks(self.width) {
            let width = group.len().next_power_of_two();
            let known = self.batches.iter().position(|batch| batch.width == width);
            let batch = match known {
                Some(at) => self.batches.swap_remove(at),
                None => Batch::new(self.context, &self.sides, self.precision, width)?,
            };
            self.context.count_batch();
            let lanes = self.iterate(&batch, group, effort)?;
            estimates.extend(self.download(&batch, &lanes[RECORD..RECORD * (1 + group.len())])?);
            self.batches.push(batch);
        }
        Ok(estimates)
    }

    fn upload_start(&self, start: Option<&Point>) {
        let problem = &self.pdhg.problem;
        let vectors = [
            (start.map(|start| &start.primal), &problem.col_units),
            (start.map(|start| &start.duals), &problem.dual_units),
        ];
        for (side, (values, units)) in self.sides.iter().zip(vectors) {
            let scaled = |&variable: &u32| {
                values.map_or(0.0, |values| {
                    values[variable as usize] / units[variable as usize]
                })
            };
            let bytes = self
                .precision
                .encode(side.order.variables.iter().map(scaled));
            self.context.upload(&side.base, 3 * bytes.len(), &bytes);
        }
    }

    /// The bounds in which the variants differ, in as many buffers as they need.
    fn upload_changes(&self, variants: &[Variant]) -> Result<Vec<Band>, Error> {
        let mut indices = Vec::new();
        let mut values = Vec::new();
        for (lane, variant) in (0..).zip(variants) {
            for &(col, lower, upper) in variant {
                indices.extend([self.sides[0].order.places[col.index()], lane]);
                values.extend(
                    [lower, upper].map(|bound| bound / self.pdhg.problem.col_units[col.index()]),
                );
            }
        }
        let most = self.context.caps.buffer / 16 * 2;
        let upload = |(indices, values): (&[u32], &[f64])| {
            Ok(Band {
                first: 0,
                lines: indices.len() / 2,
                indices: self.context.storage_with(bytemuck::cast_slice(indices))?,
                values: self
                    .context
                    .storage_with(&self.precision.encode(values.iter().copied()))?,
            })
        };
        indices
            .chunks(most)
            .zip(values.chunks(most))
            .map(upload)
            .collect()
    }

    fn first_lanes(&self, width: usize, used: usize, effort: &Effort) -> Vec<f64> {
        let problem = &self.pdhg.problem;
        let mut lanes = vec![0.0; RECORD * (1 + width)];
        lanes[Setting::Step as usize] = self.pdhg.step;
        lanes[Setting::Tolerance as usize] = if effort.tolerance > 0.0 {
            effort.tolerance.max(self.precision.floor())
        } else {
            0.0
        };
        lanes[Setting::Limit as usize] = effort.limit / problem.objective_unit;
        lanes[Setting::CostSize as usize] = problem
            .costs
            .iter()
            .map(|cost| (cost * cost).min(1e4))
            .sum();
        lanes[Setting::MostIterations as usize] = effort.iterations.min(MAX_ITERATIONS) as f64;
        for lane in lanes.chunks_mut(RECORD).skip(1).take(used) {
            lane[Field::IsRunning as usize] = 1.0;
            lane[Field::Weight as usize] = 1.0;
        }
        lanes
    }

    /// Returns the buffer `lanes` as it is at the end.
    fn iterate(
        &self,
        batch: &Batch,
        variants: &[Variant],
        effort: &Effort,
    ) -> Result<Vec<f64>, Error> {
        let context = self.context;
        let bytes = self
            .precision
            .encode(self.first_lanes(batch.width, variants.len(), effort));
        context.upload(&batch.lanes, 0, &bytes);
        let mut first = Some(context.encoder());
        first.iter_mut().try_for_each(|commands| {
            self.upload_changes(variants)
                .map(|changes| batch.begin(commands, &self.sides[0], &changes))
        })?;
        let mut left = effort.iterations.clamp(1, MAX_ITERATIONS).div_ceil(STRIDE);
        let mut strides = 1;
        let mut in_flight = VecDeque::new();
        let mut lanes = Vec::new();
        loop {
            let began = Instant::now();
            while left > 0 && in_flight.len() < IN_FLIGHT {
                let mut commands = first.take().unwrap_or_else(|| context.encoder());
                for _ in 0..strides.min(left) {
                    batch.stride(&mut commands);
                }
                left -= strides.min(left);
                in_flight.push_back(context.submit(commands, &batch.lanes, 0, bytes.len()));
            }
            let Some(download) = in_flight.pop_front() else {
                return Ok(lanes);
            };
            lanes = context.receive(download, self.precision)?;
            if (effort.interrupted)()
                || lanes
                    .chunks(RECORD)
                    .skip(1)
                    .all(|lane| lane[Field::IsRunning as usize] == 0.0)
            {
                left = 0;
            }
            strides += u64::from(began.elapsed() < SUBMISSION / 2);
        }
    }

    fn download(&self, batch: &Batch, lanes: &[f64]) -> Result<Vec<Estimate>, Error> {
        let context = self.context;
        let problem = &self.pdhg.problem;
        let row = batch.width * self.precision.size();
        let [primal, dual] = [0, 1].map(|side| {
            let at = Plane::Stepped as usize * batch.lengths[side];
            let count = self.sides[side].order.len();
            context.submit(
                context.encoder(),
                &batch.planes[side],
                at * row,
                count * row,
            )
        });
        let planes = [
            context.receive(primal, self.precision)?,
            context.receive(dual, self.precision)?,
        ];
        let estimate = |(lane, fields): (usize, &[f64])| {
            let [primal, duals] = [0, 1].map(|side| {
                let plane = &planes[side];
                self.sides[side]
                    .order
                    .places
                    .iter()
                    .map(move |&place| plane[place as usize * batch.width + lane])
            });
            Estimate {
                point: problem.unscaled(primal, duals),
                objective: fields[Field::Objective as usize] * problem.objective_unit,
                bound: fields[Field::Bound as usize] * problem.objective_unit,
                error: fields[Field::Error as usize],
                iterations: fields[Field::Iterations as usize] as u64,
            }
        };
        Ok(lanes.chunks(RECORD).enumerate().map(estimate).collect())
    }
}
