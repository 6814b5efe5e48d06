//! Assumptions as the first decisions. What is learned below them names them where it needs them,
//! so it holds whatever is assumed next.

use longeron_kernel::bound::Bound;
use longeron_kernel::engine::Engine;

pub(super) struct Assumptions<'a> {
    all: &'a [Bound],
    /// How many of the first are known to hold, and a level at which they all do.
    held: usize,
    level: usize,
}

impl<'a> Assumptions<'a> {
    pub fn new(all: &'a [Bound]) -> Self {
        Self {
            all,
            held: 0,
            level: 0,
        }
    }

    /// The first that does not hold.
    pub fn next_open(&mut self, engine: &Engine) -> Option<Bound> {
        while let Some(&assumption) = self.all.get(self.held) {
            if !engine.holds(assumption) {
                return Some(assumption);
            }
            self.held += 1;
            self.level = engine.level();
        }
        None
    }

    pub fn backtrack(&mut self, level: usize) {
        if level < self.level {
            self.held = 0;
            self.level = 0;
        }
    }
}
