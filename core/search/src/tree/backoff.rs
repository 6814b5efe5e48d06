//! Back-off for conflict analysis. In an LP tree most nogoods are too long to keep, so each failure
//! skips one more conflict than the last, and each success halves that number.

const MAX_SKIP: u32 = 30;

#[derive(Debug, Default)]
pub(super) struct AnalysisBackoff {
    conflicts_to_skip: u32,
    next_skip: u32,
}

impl AnalysisBackoff {
    pub fn is_due(&self) -> bool {
        self.conflicts_to_skip == 0
    }

    pub fn note_conflict(&mut self, has_nogood: bool) {
        if has_nogood {
            self.next_skip /= 2;
        } else if self.conflicts_to_skip > 0 {
            self.conflicts_to_skip -= 1;
        } else {
            self.conflicts_to_skip = self.next_skip;
            self.next_skip = (self.next_skip + 1).min(MAX_SKIP);
        }
    }
}
