//! Where a theory, which all workers call at once, keeps the statistics of its techniques.

use std::sync::{Arc, Mutex, MutexGuard};

use longeron_model::lock;
use longeron_techniques::{Technique, Usage, Usages};

/// Clones share their totals. Each addition takes a lock, so frequent calls are summed first.
#[derive(Clone, Default)]
pub(crate) struct Recorder(Arc<Mutex<Usages>>);

impl Recorder {
    pub fn add(&self, technique: Technique, usage: Usage) {
        self.totals()[technique] += usage;
    }

    pub fn add_all(&self, usages: Usages) {
        *self.totals() += usages;
    }

    pub fn take(&self) -> Usages {
        std::mem::take(&mut self.totals())
    }

    fn totals(&self) -> MutexGuard<'_, Usages> {
        lock(&self.0)
    }
}
