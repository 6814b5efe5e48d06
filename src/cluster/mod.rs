//! One search in several processes.

#[cfg(feature = "mpi")]
mod mpi;

use std::sync::Arc;

/// This process's place among those that an MPI launcher started. Dropping it waits for the others
/// to drop theirs.
///
/// Every rank reads the same model and solves it with
/// [`Options::cluster`](crate::Options::cluster). The outcome is rank 0's; the others get the
/// default one.
#[derive(Debug)]
pub struct Cluster {
    pub(crate) inner: Arc<longeron_solver::Cluster>,
    #[cfg(feature = "mpi")]
    _postman: mpi::Postman,
}

/// Why a process is not part of a [`Cluster`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ClusterError {
    /// The crate's feature `mpi` is off.
    #[error("this build has no MPI; build with `--features mpi`")]
    NotBuilt,
    /// A process can join only once, and MPI must allow threads.
    #[error("MPI could not be started")]
    NotStarted,
}

impl Cluster {
    /// Starts MPI. Every rank must call it.
    pub fn join() -> Result<Self, ClusterError> {
        #[cfg(feature = "mpi")]
        return mpi::start()
            .map(|(link, _postman)| Self {
                inner: Arc::new(longeron_solver::Cluster::new(Box::new(link))),
                _postman,
            })
            .ok_or(ClusterError::NotStarted);
        #[cfg(not(feature = "mpi"))]
        Err(ClusterError::NotBuilt)
    }

    /// From 0.
    pub fn rank(&self) -> usize {
        self.inner.rank()
    }
}

/// Helpers that wait for a model which the leader never came to solve must be let go.
impl Drop for Cluster {
    fn drop(&mut self) {
        if self.inner.is_leader() {
            self.inner.announce(None);
        }
    }
}
