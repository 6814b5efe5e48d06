//! Restarted Halpern PDHG on a GPU, for one LP or a batch that shares a matrix.
//!
//! The iteration is that of `longeron_lp_kernels::Pdhg`, step for step. The matrix and the iterates
//! stay on the device, which also measures the errors, restarts and ends each LP. The host only
//! keeps its queue full.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod adapters;
mod batch;
mod context;
mod device;
mod kernels;
mod layout;
mod matrix;
mod numbers;
mod resident;

pub use adapters::{Adapter, Kind, adapters, automatic};
pub use context::{Caps, Context, Usage};
pub use device::{Gpu, rate};
pub use numbers::Precision;
pub use resident::OnGpu;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("no GPU adapter was found; it needs a Vulkan, Metal or Direct3D 12 driver")]
    NoAdapter,
    #[error("no GPU adapter has the number or name `{0}`; `longeron devices` lists them")]
    NoSuchAdapter(String),
    #[error("the GPU cannot be opened: {0}")]
    Refused(String),
    #[error("the model is too large for the GPU's buffers")]
    TooLarge,
    #[error("the GPU is out of memory")]
    OutOfMemory,
    #[error("the GPU was lost: {0}")]
    Lost(String),
}
