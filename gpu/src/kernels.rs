//! Compiles the shaders for one precision. The constants that they share with the host are declared
//! once, here.

use longeron_lp_kernels::restarts::{ARTIFICIAL, NECESSARY, STRIDE, SUFFICIENT};
use wgpu::{BindGroupLayout, BindingType, BufferBindingType, ComputePipeline};

use crate::Precision;
use crate::layout::SLICE;
use crate::numbers::ENDLESS;

/// The threads of a workgroup, and the most LPs that they span.
pub const GROUP: usize = 128;
pub const TILE: usize = 64;
/// The sums that each side contributes to an LP's errors.
pub const SUMS: usize = 6;

/// The vectors of a side, in the order in which its buffer holds them. Only the primal side has
/// bounds for each LP.
#[derive(Clone, Copy, Debug)]
pub enum Plane {
    Now,
    Anchor,
    Stepped,
    Reflected,
    Lower,
    Upper,
}

/// The numbers of a batch, at the head of the buffer `lanes`.
#[derive(Clone, Copy, Debug)]
pub enum Setting {
    Step,
    Tolerance,
    Limit,
    CostSize,
    MostIterations,
}

/// The numbers of each LP, which follow them.
#[derive(Clone, Copy, Debug)]
pub enum Field {
    IsRunning,
    Weight,
    SinceRestart,
    Iterations,
    FirstResidual,
    LastResidual,
    Objective,
    Bound,
    Error,
}

/// The room for the settings, and for each LP's fields.
pub const RECORD: usize = 12;

#[derive(Debug)]
pub struct Kernels {
    pub data: BindGroupLayout,
    pub tick: BindGroupLayout,
    pub spread: ComputePipeline,
    pub vary: ComputePipeline,
    pub gather: ComputePipeline,
    pub sweep: ComputePipeline,
    pub measure: ComputePipeline,
    pub decide: ComputePipeline,
    pub restart: ComputePipeline,
}

fn source(precision: Precision) -> String {
    use {Field::*, Plane::*, Setting::*};
    let mut text = String::from(match precision {
        Precision::Single => "alias real = f32;\n",
        Precision::Double => "enable wgpu_f64;\nalias real = f64;\n",
    });
    let sizes = [
        ("GROUP", GROUP),
        ("TILE", TILE),
        ("SUMS", SUMS),
        ("SLICE", SLICE),
        ("RECORD", RECORD),
    ];
    let planes =
        [Now, Anchor, Stepped, Reflected, Lower, Upper].map(|it| (format!("{it:?}"), it as usize));
    let settings = [Step, Tolerance, Limit, CostSize, MostIterations]
        .map(|it| (format!("{it:?}"), it as usize));
    let fields = [
        IsRunning,
        Weight,
        SinceRestart,
        Iterations,
        FirstResidual,
        LastResidual,
        Objective,
        Bound,
        Error,
    ]
    .map(|it| (format!("{it:?}"), it as usize));
    let named = sizes
        .into_iter()
        .chain([("STRIDE", STRIDE as usize)])
        .map(|(name, value)| (name.to_owned(), value));
    for (name, value) in named.chain(planes).chain(settings).chain(fields) {
        text += &format!("const {name} = {value}u;\n");
    }
    let shares = [
        ("SUFFICIENT", SUFFICIENT),
        ("NECESSARY", NECESSARY),
        ("ARTIFICIAL", ARTIFICIAL),
        ("ENDLESS", ENDLESS),
    ];
    for (name, value) in shares {
        text += &format!("const {name}: real = {value:e};\n");
    }
    text + include_str!("shaders/common.wgsl")
        + include_str!("shaders/iterate.wgsl")
        + include_str!("shaders/look.wgsl")
}

fn layout(
    device: &wgpu::Device,
    types: &[BufferBindingType],
    has_dynamic_offset: bool,
) -> BindGroupLayout {
    let entry = |(binding, &ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: BindingType::Buffer {
            ty,
            has_dynamic_offset,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(types).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}

impl Kernels {
    pub fn new(device: &wgpu::Device, precision: Precision) -> Self {
        let [read, write] = [true, false].map(|read_only| BufferBindingType::Storage { read_only });
        let data = layout(
            device,
            &[
                BufferBindingType::Uniform,
                read,
                read,
                read,
                write,
                write,
                write,
                write,
            ],
            false,
        );
        let tick = layout(device, &[BufferBindingType::Uniform], true);
        let source = wgpu::ShaderSource::Wgsl(source(precision).into());
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("pdhg"),
            source,
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&data), Some(&tick)],
            ..wgpu::PipelineLayoutDescriptor::default()
        });
        let kernel = |name| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(name),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(name),
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        };
        let [spread, vary, gather, sweep, measure, decide, restart] = [
            "spread", "vary", "gather", "sweep", "measure", "decide", "restart",
        ]
        .map(kernel);
        Self {
            data,
            tick,
            spread,
            vary,
            gather,
            sweep,
            measure,
            decide,
            restart,
        }
    }
}
