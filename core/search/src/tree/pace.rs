//! Leaving the LP out, where a theory says how to branch and the LP prunes nothing.
//!
//! On data, a node costs its propagation a few microseconds and its LP several times that. So each
//! LP that fails to prune lengthens the run of nodes that do without, and each that prunes shortens
//! it. During long runs the search goes depth first and learns nothing: conflicts about single rows
//! do not recur.

const LONGEST_RUN: u32 = 500;
const LONG_RUN: u32 = 20;

#[derive(Debug, Default)]
pub(super) struct Pace {
    run: u32,
    left: u32,
}

impl Pace {
    pub fn note_prune(&mut self) {
        self.run /= 4;
        self.left = 0;
    }

    /// For a node whose LP was solved, only for a theory to branch.
    pub fn note_wasted_lp(&mut self) {
        self.run = (self.run + 1 + self.run / 8).min(LONGEST_RUN);
        self.left = self.run / 2;
    }

    /// Counts a node, and says whether it may do without its LP.
    pub fn skip_lp(&mut self) -> bool {
        let may_skip = self.left > 0;
        self.left = self.left.saturating_sub(1);
        may_skip
    }

    pub fn is_blind(&self) -> bool {
        self.run >= LONG_RUN
    }
}
