//! A quick, graded measure of how far one processor's jobs are from having a timetable.
//!
//! The *overflow* is the total time by which a packing heuristic has to shorten jobs to fit them
//! all. Zero comes with a timetable. A positive value proves nothing, but it falls as a processor
//! nears feasibility, which gives local search a slope where a verdict would give it a plateau.

mod folded;
mod tree;

use folded::Folded;
use tree::Tree;

pub use longeron_model::Job;

/// The packers take jobs of positive cost by rising period, and within a period by falling cost.
pub fn packing_order(job: &Job) -> (u64, std::cmp::Reverse<u64>) {
    (job.period, std::cmp::Reverse(job.cost))
}

/// Scratch space. Results depend on the jobs alone, so they can be cached, and a timetable can be
/// had again.
#[derive(Default)]
pub struct Packer {
    tree: Tree,
    folded: Folded,
}

impl Packer {
    /// By best fit.
    pub fn overflow(&mut self, jobs: &[Job]) -> u64 {
        if is_harmonic(jobs) {
            self.tree.best_fit(jobs)
        } else {
            self.folded.pack(jobs, 0)
        }
    }

    /// Whether a short search finds the timetable that best fit missed.
    pub fn fits_on_retry(&mut self, jobs: &[Job]) -> bool {
        if is_harmonic(jobs) {
            self.tree.search(jobs)
        } else {
            self.folded.search(jobs)
        }
    }

    /// The jobs' offsets, if they fit at once or on retry.
    pub fn timetable(&mut self, jobs: &[Job]) -> Option<Vec<u64>> {
        let fits = self.overflow(jobs) == 0 || self.fits_on_retry(jobs);
        fits.then(|| {
            if is_harmonic(jobs) {
                self.tree.offsets(jobs)
            } else {
                self.folded.offsets().to_vec()
            }
        })
    }
}

pub fn is_harmonic(jobs: &[Job]) -> bool {
    jobs.windows(2)
        .all(|pair| pair[0].period == pair[1].period || pair[1].period % pair[0].period == 0)
}
