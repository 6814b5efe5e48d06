//! The buffers of a batch of one width, and the dispatches that work on them.

use longeron_lp_kernels::restarts::STRIDE;
use wgpu::{BindGroup, Buffer, CommandEncoder, ComputePass, ComputePipeline};

use crate::kernels::{GROUP, Kernels, Plane, RECORD, SUMS, TILE};
use crate::matrix::{Band, Side};
use crate::{Context, Error, Precision};

/// The most workgroups of a band that measure, each of which leaves its sums in a slot.
const MAX_SLOTS: usize = 512;
/// The words between two ticks. No adapter aligns uniforms more coarsely.
const TICK: usize = 64;
/// The planes of the primal side and of the dual.
pub const PRIMAL_PLANES: usize = 6;
pub const DUAL_PLANES: usize = 4;

/// A band, ready to dispatch.
struct Launch {
    data: BindGroup,
    groups: usize,
}

pub struct Batch<'a> {
    context: &'a Context,
    kernels: &'a Kernels,
    pub width: usize,
    /// By side.
    pub planes: [Buffer; 2],
    pub lengths: [usize; 2],
    pub lanes: Buffer,
    sums: Buffer,
    /// For the primal side, and in all.
    slots: [usize; 2],
    ticks: BindGroup,
    pieces: [Vec<Launch>; 2],
    lines: [Vec<Launch>; 2],
}

fn ticks(context: &Context, kernels: &Kernels) -> BindGroup {
    let mut words = vec![0; 4 * STRIDE as usize * TICK];
    for (at, tick) in (0..).zip(words.chunks_mut(TICK)) {
        tick[0] = at / 4;
        tick[1] = at % 4;
    }
    let buffer = context.uniform(&words);
    let binding = wgpu::BufferBinding {
        buffer: &buffer,
        offset: 0,
        size: wgpu::BufferSize::new(16),
    };
    let entries = [wgpu::BindGroupEntry {
        binding: 0,
        resource: wgpu::BindingResource::Buffer(binding),
    }];
    context
        .device
        .create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &kernels.tick,
            entries: &entries,
        })
}

impl<'a> Batch<'a> {
    /// `width` is a power of two.
    pub fn new(
        context: &'a Context,
        sides: &[Side; 2],
        precision: Precision,
        width: usize,
    ) -> Result<Self, Error> {
        let kernels = context.kernels(precision);
        let lengths = [sides[1].operand, sides[0].operand];
        let numbers = |count: usize| context.storage(count * precision.size());
        let groups = |band: &Band| {
            (band.lines * width.min(TILE))
                .div_ceil(GROUP)
                .min(context.caps.groups)
        };
        let slots = sides.each_ref().map(|side| {
            side.lines
                .iter()
                .map(|band| groups(band).min(MAX_SLOTS))
                .sum::<usize>()
        });
        let slots = [slots[0], slots[0] + slots[1]];
        let mut batch = Self {
            context,
            kernels,
            width,
            planes: [
                numbers(PRIMAL_PLANES * lengths[0] * width)?,
                numbers(DUAL_PLANES * lengths[1] * width)?,
            ],
            lengths,
            lanes: numbers(RECORD * (width + 1))?,
            sums: numbers(SUMS * slots[1] * width)?,
            slots,
            ticks: ticks(context, kernels),
            pieces: Default::default(),
            lines: Default::default(),
        };
        let mut slot = 0;
        for (at, side) in sides.iter().enumerate() {
            let launch = |band, slot| Launch {
                data: batch.bind(side, at, band, slot),
                groups: groups(band),
            };
            let pieces = side.pieces.iter().map(|band| launch(band, 0)).collect();
            let mut lines = Vec::new();
            for band in &side.lines {
                lines.push(launch(band, slot));
                slot += groups(band).min(MAX_SLOTS);
            }
            batch.pieces[at] = pieces;
            batch.lines[at] = lines;
        }
        context.check().map(|()| batch)
    }

    fn bind(&self, side: &Side, at: usize, band: &Band, slot: usize) -> BindGroup {
        let own = self.lengths[at];
        let other = self.lengths[1 - at];
        let [primal, all] = self.slots;
        let shape = [
            at,
            self.width,
            side.order.len(),
            own,
            other,
            band.first,
            band.lines,
            slot,
            primal,
            all,
            0,
            0,
        ];
        let shape = self.context.uniform(&shape.map(|word| word as u32));
        let own = &self.planes[at];
        let other = &self.planes[1 - at];
        let buffers = [
            &shape,
            &band.indices,
            &band.values,
            &side.base,
            own,
            other,
            &self.lanes,
            &self.sums,
        ];
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let layout = &self.kernels.data;
        self.context
            .device
            .create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries: &entries,
            })
    }

    fn tick(&self, pass: &mut ComputePass, iteration: u64, plane: Plane) {
        pass.set_bind_group(
            1,
            &self.ticks,
            &[((4 * iteration as usize + plane as usize) * 4 * TICK) as u32],
        );
    }

    fn run(
        &self,
        pass: &mut ComputePass,
        kernel: &ComputePipeline,
        launches: &[Launch],
        most_groups: usize,
    ) {
        for launch in launches {
            pass.set_pipeline(kernel);
            pass.set_bind_group(0, &launch.data, &[]);
            pass.dispatch_workgroups(
                launch.groups.min(most_groups) as u32,
                self.width.div_ceil(TILE) as u32,
                1,
            );
        }
    }

    /// Gives every LP the start and bounds in the sides' bases, and then its own bounds from
    /// `changes`.
    pub fn begin(&self, commands: &mut CommandEncoder, primal: &Side, changes: &[Band]) {
        let pass = &mut commands.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        self.tick(pass, 0, Plane::Now);
        for lines in &self.lines {
            self.run(pass, &self.kernels.spread, lines, usize::MAX);
        }
        pass.set_pipeline(&self.kernels.vary);
        for band in changes {
            pass.set_bind_group(0, &self.bind(primal, 0, band, 0), &[]);
            pass.dispatch_workgroups(
                band.lines.div_ceil(GROUP).min(self.context.caps.groups) as u32,
                1,
                1,
            );
        }
    }

    pub fn stride(&self, commands: &mut CommandEncoder) {
        let pass = &mut commands.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        for iteration in 0..STRIDE {
            for (side, operand) in [Plane::Now, Plane::Reflected].into_iter().enumerate() {
                self.tick(pass, iteration, operand);
                self.run(pass, &self.kernels.gather, &self.pieces[side], usize::MAX);
                self.run(pass, &self.kernels.sweep, &self.lines[side], usize::MAX);
            }
            if iteration == 0 || iteration == STRIDE - 1 {
                self.look(pass, iteration);
            }
        }
        for lines in &self.lines {
            self.run(pass, &self.kernels.restart, lines, usize::MAX);
        }
    }

    fn look(&self, pass: &mut ComputePass, iteration: u64) {
        self.tick(pass, iteration, Plane::Stepped);
        for side in 0..2 {
            self.run(pass, &self.kernels.gather, &self.pieces[side], usize::MAX);
            self.run(pass, &self.kernels.measure, &self.lines[side], MAX_SLOTS);
        }
        // It reads only what every band's bindings have in common.
        pass.set_pipeline(&self.kernels.decide);
        pass.dispatch_workgroups(self.width as u32, 1, 1);
    }
}
