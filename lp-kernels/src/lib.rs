//! Linear programming in floating point. Its answers are proposals, which the exact layer proves or
//! discards.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

/// Declares a struct whose `clone_from` reuses the buffers of its fields, which the derived one
/// does not.
macro_rules! reusable {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($(#[$doc:meta])* $fvis:vis $field:ident: $type:ty,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Default)]
        $vis struct $name { $($(#[$doc])* $fvis $field: $type,)* }

        impl Clone for $name {
            fn clone(&self) -> Self {
                Self { $($field: Clone::clone(&self.$field),)* }
            }

            fn clone_from(&mut self, source: &Self) {
                $(self.$field.clone_from(&source.$field);)*
            }
        }
    };
}

mod barrier;
mod basis;
mod cold;
mod device;
mod equilibrate;
mod lp;
mod lu;
mod pdhg;
mod presolve;
pub mod simd;
mod simplex;
mod sparse;

pub use basis::{Basis, Position};
pub use cold::{Method, Plan, Start, solve_cold};
pub use device::{Device, Processor, Purpose, Resident};
pub use equilibrate::{Equilibrated, Point};
pub use lp::{Col, Lp, Row, Variable};
pub use pdhg::{Effort, Estimate, Pdhg, Variant, restarts};
pub use simplex::{Checkpoint, Limits, Simplex, Status};
pub use sparse::Lists;
