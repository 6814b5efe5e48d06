//! A float that threads share.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Debug, Default)]
pub struct AtomicFloat(AtomicU64);

impl AtomicFloat {
    pub fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    pub fn load(&self, ordering: Ordering) -> f64 {
        f64::from_bits(self.0.load(ordering))
    }

    pub fn store(&self, value: f64, ordering: Ordering) {
        self.0.store(value.to_bits(), ordering);
    }

    /// Takes the maximum, and says whether that changed it.
    pub fn raise(&self, value: f64) -> bool {
        let higher = |bits: u64| (value > f64::from_bits(bits)).then_some(value.to_bits());
        self.0
            .fetch_update(Ordering::SeqCst, Ordering::SeqCst, higher)
            .is_ok()
    }
}
