//! An error in an operand does not count if another operand is known to settle the connective.
//!
//! A lookup never computes the rows that an equation rules out, wherever that equation stands. Only
//! long lists are looked up, so without this rule a list's length would decide whether a model is
//! accepted.

use super::Flattener;
use super::formula::Polarity;
use crate::ReadError;
use crate::imt::context::Result;
use crate::imt::syntax::Expr;

#[derive(Default)]
pub struct Excuses {
    /// Whether an error is waiting to see if another operand makes it irrelevant.
    is_searching: bool,
    /// Whether an error only means that the rows of a query have to be written out.
    is_on_trial: bool,
}

impl Excuses {
    pub fn is_searching(&self) -> bool {
        self.is_searching
    }

    pub fn may_excuse(&self, error: &ReadError) -> bool {
        matches!(error, ReadError::Invalid(_)) && !self.is_on_trial
    }
}

impl<'a> Flattener<'a> {
    /// Runs `work` without excusing its errors, because the caller has another way to go on.
    pub(super) fn on_trial<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let was_on_trial = std::mem::replace(&mut self.excuses.is_on_trial, true);
        let result = work(self);
        self.excuses.is_on_trial = was_on_trial;
        result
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
        if !self.excuses.may_excuse(&error) {
            return Err(error);
        }
        // With a polarity, an earlier operand may have been left open although its rows settle it.
        // One that makes unknowns cannot be computed twice.
        let can_repeat = |arg: &&Expr| !arg.makes_unknowns();
        let earlier = args[..failed]
            .iter()
            .filter(|_| polarity.is_some())
            .filter(can_repeat);
        let was_searching = std::mem::replace(&mut self.excuses.is_searching, true);
        let mut result = Err(error);
        for arg in earlier.chain(&args[failed + 1..]) {
            result = match self.disjuncts(arg, (positive, None), &mut Vec::new()) {
                Ok(true) => Ok(()),
                Err(ReadError::Interrupted) => Err(ReadError::Interrupted),
                Ok(false) | Err(ReadError::Invalid(_)) => continue,
            };
            break;
        }
        self.excuses.is_searching = was_searching;
        result
    }
}
