//! The hardware that a search can use.

use std::num::NonZeroUsize;
use std::sync::Arc;

use longeron_gpu::{self as gpu, Gpu, Kind};

use crate::{Quota, SolveError};

/// Where first-order LP methods run. The answer is exact on each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU, if the model is large or the search long, and a short calibration shows that
    /// it pays.
    #[default]
    Auto,
    /// Never a GPU.
    Cpu,
    /// Any adapter, a software one too. It is an error if there is none.
    Gpu,
}

impl Device {
    pub(crate) fn open(self, adapter: Option<&str>) -> Result<Option<Arc<Gpu>>, SolveError> {
        let gpu = match (self, adapter) {
            (Self::Cpu, _) => return Ok(None),
            (Self::Auto, None) => Ok(Gpu::automatic()),
            _ => Gpu::open(adapter, self == Self::Gpu),
        };
        gpu.map(|gpu| Some(Arc::new(gpu)))
            .map_err(|error| SolveError::Device(error.to_string()))
    }
}

/// What this process can compute on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Machine {
    /// The threads that a search has by default.
    pub cores: NonZeroUsize,
    /// The widest vector instructions that the kernels use here, such as `AVX2`.
    pub vectors: &'static str,
    /// In the order that numbers them, from 0.
    pub adapters: Vec<Adapter>,
}

/// A GPU, or its emulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// As its driver gives it.
    pub name: String,
    /// The graphics interface, such as `vulkan`.
    pub backend: &'static str,
    /// Whether it is an emulation on the processor.
    pub is_software: bool,
    /// Whether it computes in double precision too.
    pub has_f64: bool,
    /// Whether it is the one that [`Device::Auto`] tries.
    pub is_automatic: bool,
}

impl Machine {
    /// Loads the GPU drivers, which may take a second.
    pub fn detect() -> Self {
        let all = gpu::adapters();
        let automatic = gpu::automatic(&all);
        let describe = |(at, adapter): (usize, gpu::Adapter)| Adapter {
            name: adapter.name,
            backend: adapter.backend,
            is_software: adapter.kind == Kind::Software,
            has_f64: adapter.has_f64,
            is_automatic: automatic == Some(at),
        };
        let vectors = longeron_lp_kernels::simd::instruction_set();
        Self {
            cores: Quota::detect().cores,
            vectors,
            adapters: all.into_iter().enumerate().map(describe).collect(),
        }
    }
}
