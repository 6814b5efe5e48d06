//! Where PDHG runs. A device holds one matrix and solves batches of LPs over it.
//!
//! Nothing that a device returns is trusted, so it may compute in any precision, and it may be lost
//! at any time.

use crate::{Effort, Estimate, Pdhg, Point, Variant};

/// What a matrix is loaded for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// One LP, as accurately as the device can.
    Root,
    /// Many LPs, roughly.
    Batches,
}

pub trait Device: std::fmt::Debug + Send + Sync {
    /// Whether the user insists on it. Otherwise it is not even opened for a small problem or a
    /// short search.
    fn is_required(&self) -> bool;

    /// `None` if it cannot take the problem, or would not pay. It tells the user what they need to
    /// know of that.
    fn load<'a>(&'a self, pdhg: &'a Pdhg, purpose: Purpose) -> Option<Box<dyn Resident + 'a>>;
}

/// A matrix on a device.
pub trait Resident {
    /// The most LPs that iterate together. A larger batch is split.
    fn width(&self) -> usize;

    /// One estimate for each variant, or `None` if the device has failed.
    fn solve(
        &mut self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Option<Vec<Estimate>>;
}

/// The processor's vector units.
#[derive(Clone, Copy, Debug)]
pub struct Processor;

impl Device for Processor {
    fn is_required(&self) -> bool {
        true
    }

    fn load<'a>(&'a self, pdhg: &'a Pdhg, _: Purpose) -> Option<Box<dyn Resident + 'a>> {
        Some(Box::new(pdhg))
    }
}

impl Resident for &Pdhg {
    fn width(&self) -> usize {
        crate::pdhg::WIDTH
    }

    fn solve(
        &mut self,
        variants: &[Variant],
        start: Option<&Point>,
        effort: &Effort,
    ) -> Option<Vec<Estimate>> {
        Some(self.solve_batch(variants, start, effort))
    }
}
