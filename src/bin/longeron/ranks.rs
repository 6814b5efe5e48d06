//! Whether this process is one of several ranks.

use std::env;

use longeron::{Cluster, ClusterError};

use crate::Failure;
use crate::arguments::Mpi;

/// Open MPI's launcher and the PMI ones give the count. `srun` with PMIx gives only a rank, and
/// Slurm the count.
fn is_launched() -> bool {
    let is_many =
        |name| env::var(name).is_ok_and(|count| count.parse().is_ok_and(|count: usize| count > 1));
    is_many("OMPI_COMM_WORLD_SIZE")
        || is_many("PMI_SIZE")
        || (env::var_os("PMIX_RANK").is_some() && is_many("SLURM_STEP_NUM_TASKS"))
}

pub fn join(wish: Mpi) -> Result<Option<Cluster>, Failure> {
    if wish == Mpi::Off || (wish == Mpi::Auto && !is_launched()) {
        return Ok(None);
    }
    Cluster::join().map(Some).map_err(|error| match error {
        ClusterError::NotBuilt => Failure::Input(format!(
            "error: {error}, or give each process its own work with --mpi off"
        )),
        error => Failure::Fault(error.to_string()),
    })
}
