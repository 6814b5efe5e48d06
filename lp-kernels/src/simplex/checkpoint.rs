//! Saving and restoring a solver's state by plain copies, for strong branching and dives.

use super::Simplex;
use super::state::State;

/// The bounds, basis, values, weights and factors of a [`Simplex`]. Its buffers are reused.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    state: State,
    cost_edits: u64,
    bound: Option<f64>,
}

impl Simplex {
    pub fn checkpoint(&mut self, checkpoint: &mut Checkpoint) {
        self.prepare_factors();
        // Otherwise every solve from here would soon factorise for itself.
        if self.refactorisation_trigger() > 0.5
            || self.state.drift > 0.5 * super::refresh::MAX_DRIFT
        {
            self.refresh();
        }
        checkpoint.state.clone_from(&self.state);
        checkpoint.cost_edits = self.cost_edits;
        checkpoint.bound = self.answer.bound;
    }

    /// Goes back to a checkpoint, with its primal and dual values. Costs stay as they are now.
    ///
    /// # Panics
    /// If the number of rows has changed since. The rows must be the same ones.
    pub fn restore(&mut self, checkpoint: &Checkpoint) {
        assert_eq!(
            checkpoint.state.position.len(),
            self.variables(),
            "the rows changed since the checkpoint"
        );
        self.state.clone_from(&checkpoint.state);
        self.state.stale.costs |= checkpoint.cost_edits != self.cost_edits;
        self.matrix.partition(&self.state.position);
        self.debug_assert_basis();
        self.answer.bound = checkpoint.bound;
        self.publish();
    }
}
