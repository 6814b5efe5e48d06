//! An error in an operand does not count if another operand is known to settle the connective.
//!
//! A lookup never computes the rows that an equation rules out, wherever that equation stands. Only
//! long lists are looked up, so without this rule a list's length would decide whether a model is
//! accepted.

use super::Flattener;
use super::formula::Polarity;
use crate::ReadError;
use crate::imt::context::Result;
use crate::imt::syntax::{Expr, Op};

impl<'a> Flattener<'a> {
    pub(super) fn is_excusable(&self, error: &ReadError) -> bool {
        matches!(error, ReadError::Invalid(_)) && !self.blocks.is_trial
    }

    /// Gives back the error of the operand at `failed`, unless another is known to have the truth
    /// value `positive`.
    pub(super) fn excuse(
        &mut self,
        error: ReadError,
        args: &'a [Expr],
        failed: usize,
        (positive, polarity): (bool, Polarity),
    ) -> Result<()> {
        if !self.is_excusable(&error) {
            return Err(error);
        }
        // With a polarity, an earlier operand may have been left open although its rows settle it.
        // One that makes unknowns cannot be computed twice.
        let can_repeat =
            |arg: &&Expr| !arg.any(&mut |expr| matches!(expr.op, Op::Fresh | Op::Load(..)));
        let earlier = args[..failed]
            .iter()
            .filter(|_| polarity.is_some())
            .filter(can_repeat);
        let was_excusing = std::mem::replace(&mut self.is_excusing, true);
        let mut result = Err(error);
        for arg in earlier.chain(&args[failed + 1..]) {
            result = match self.disjuncts(arg, (positive, None), &mut Vec::new()) {
                Ok(true) => Ok(()),
                Err(ReadError::Interrupted) => Err(ReadError::Interrupted),
                Ok(false) | Err(ReadError::Invalid(_)) => continue,
            };
            break;
        }
        self.is_excusing = was_excusing;
        result
    }
}
