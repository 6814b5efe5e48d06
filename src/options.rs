//! What a caller may choose about a search.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_solver::Settings;
use longeron_techniques::Parameters;

use crate::number::import;
use crate::{Cancellation, Cluster, Device, Quota, Rational, Start, theory};

/// How a linear program, or the relaxation at the root of a search, is first solved. The answer is
/// exact with each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpMethod {
    /// The simplex method, in a race with the others if it does not finish soon.
    #[default]
    Auto,
    /// The dual simplex method.
    Simplex,
    /// An interior-point method, and crossover.
    Barrier,
    /// A first-order method, and crossover.
    Pdhg,
}

/// The rules that a certificate may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CertificateFormat {
    /// VIPR 1.0, which other checkers read too, with rules for theories only if the model has any.
    /// The techniques that choose among equally good solutions are off, since VIPR cannot say that.
    #[default]
    Vipr,
    /// VIPR with Longeron's rules, which cover every technique.
    Longeron,
}

/// How to solve. By default: within the process's [`Quota`] of cores and memory, with seed 0, until
/// the answer is proved.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    threads: Option<NonZeroUsize>,
    time_limit: Option<Duration>,
    seed: u64,
    pub(crate) parameters: Parameters,
    /// About the options themselves.
    pub(crate) warnings: Vec<String>,
    lp_method: LpMethod,
    pub(crate) device: Device,
    pub(crate) adapter: Option<String>,
    duals: bool,
    gap: Rational,
    pub(crate) deterministic: bool,
    pub(crate) theories: Vec<theory::Shared>,
    memory_limit: Option<u64>,
    pub(crate) start: Option<Start>,
    cancellation: Cancellation,
    pub(crate) certificate: Option<PathBuf>,
    certificate_format: Option<CertificateFormat>,
    pub(crate) verify: bool,
    pub(crate) checkpoint: Option<PathBuf>,
    checkpoint_interval: Option<Duration>,
    survives_write_failures: bool,
    pub(crate) cluster: Option<Arc<longeron_solver::Cluster>>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// No more than this many threads are ever busy.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Stops with the best answer so far, this long after the call that solves.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self {
            time_limit: Some(limit),
            ..self
        }
    }

    /// Seeds the search's random choices. It may change which optimal solution is found, never the
    /// optimum.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops with [`Status::Feasible`](crate::Status::Feasible) once the bound is within this share
    /// of the magnitude of the best solution's objective. The default, 0, asks for a proof.
    pub fn gap(self, gap: Rational) -> Self {
        Self { gap, ..self }
    }

    /// Makes the outcome depend only on the model, the seed and the number of threads, whatever
    /// else the machine is doing. That excludes times, and a search that a limit or a cancellation
    /// stops.
    pub fn deterministic(self, deterministic: bool) -> Self {
        Self {
            deterministic,
            ..self
        }
    }

    /// Limits the resident memory of the whole process, in bytes. A search that nears it goes depth
    /// first, and one that reaches it stops with the best answer so far.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self {
            memory_limit: Some(bytes),
            ..self
        }
    }

    /// Begins from these values, as far as they lead to a solution. A design that no longer holds
    /// is repaired first, by moving few of its items, and a host keeps its timetable where that is
    /// still valid.
    pub fn start(self, start: Start) -> Self {
        Self {
            start: Some(start),
            ..self
        }
    }

    /// Picks the floating-point method for the first LP.
    pub fn lp_method(self, lp_method: LpMethod) -> Self {
        Self { lp_method, ..self }
    }

    /// Picks where first-order LP methods run.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Picks a GPU by its position in [`Machine::adapters`](crate::Machine::adapters), or by a part
    /// of its name.
    pub fn adapter(self, adapter: impl Into<String>) -> Self {
        Self {
            adapter: Some(adapter.into()),
            ..self
        }
    }

    /// Asks for [`Outcome::duals`](crate::Outcome::duals). A model gets them if it is a linear
    /// program: at most one objective, and only rows and bounds over real unknowns.
    pub fn duals(self, duals: bool) -> Self {
        Self { duals, ..self }
    }

    /// Stops with the best answer so far once this takes effect.
    pub fn cancellation(self, cancellation: Cancellation) -> Self {
        Self {
            cancellation,
            ..self
        }
    }

    /// Writes a proof of the outcome to this file, compressed if its name ends in `.gz`.
    /// [`Model::check`] verifies it.
    ///
    /// The search leaves time to write it before the time limit. An existing file is replaced only
    /// by a whole proof.
    ///
    /// [`Model::check`]: crate::Model::check
    pub fn certificate(self, path: impl Into<PathBuf>) -> Self {
        Self {
            certificate: Some(path.into()),
            ..self
        }
    }

    /// Picks the certificate's format. The default is [`CertificateFormat::Vipr`], or
    /// [`CertificateFormat::Longeron`] for one that is written only to [`verify`](Self::verify).
    pub fn certificate_format(self, format: CertificateFormat) -> Self {
        Self {
            certificate_format: Some(format),
            ..self
        }
    }

    /// Has the checker confirm the status, the solution and the bound before they are returned, and
    /// sets [`Outcome::verified`](crate::Outcome::verified). If it does not, the call fails with
    /// [`SolveError::Unverified`](crate::SolveError::Unverified).
    ///
    /// Without a [`certificate`](Self::certificate), the proof goes to the system's temporary
    /// folder, and is removed. The check follows the search, and no limit cuts it short.
    pub fn verify(self, verify: bool) -> Self {
        Self { verify, ..self }
    }

    /// Resumes the search that this file holds, if it exists, and stores the search there at
    /// intervals and at its end.
    ///
    /// A file that is damaged or of another model is an error. A failure to write is a warning, and
    /// leaves the last checkpoint as it was. With a certificate, the proof so far is kept beside
    /// it, with `.spool` added to the name.
    pub fn checkpoint(self, path: impl Into<PathBuf>) -> Self {
        Self {
            checkpoint: Some(path.into()),
            ..self
        }
    }

    /// The time from the end of one checkpoint to the start of the next. The default is a minute.
    pub fn checkpoint_interval(self, interval: Duration) -> Self {
        Self {
            checkpoint_interval: Some(interval),
            ..self
        }
    }

    /// Goes on to the answer if the certificate cannot be written, as on a full disk, and says so
    /// in [`Outcome::write_failures`](crate::Outcome::write_failures). By default that is an error,
    /// and ends the search.
    pub fn survive_write_failures(self, survives_write_failures: bool) -> Self {
        Self {
            survives_write_failures,
            ..self
        }
    }

    /// Shares the search with the cluster's other ranks. It excludes the deterministic mode. Rank 0
    /// writes the certificate, and all ranks must ask for the same kind.
    pub fn cluster(self, cluster: &Cluster) -> Self {
        Self {
            cluster: Some(cluster.inner.clone()),
            ..self
        }
    }

    /// Adds a requirement that is decided by code. It excludes a certificate.
    pub fn theory(mut self, theory: impl theory::Theory + 'static) -> Self {
        self.theories.push(theory::Shared(Arc::new(theory)));
        self
    }

    pub(crate) fn is_certifying(&self) -> bool {
        self.certificate.is_some() || self.verify
    }

    /// An answer that cannot be verified is none.
    pub(crate) fn can_lose_certificate(&self) -> bool {
        self.survives_write_failures && !self.verify
    }

    pub(crate) fn format(&self) -> longeron_certificates::Format {
        match self.certificate_format {
            Some(CertificateFormat::Vipr) => longeron_certificates::Format::Vipr,
            None if self.certificate.is_some() => longeron_certificates::Format::Vipr,
            Some(CertificateFormat::Longeron) | None => longeron_certificates::Format::Longeron,
        }
    }

    pub(crate) fn interval(&self) -> Duration {
        self.checkpoint_interval.unwrap_or(Duration::from_secs(60))
    }

    /// Starts the time limit's clock.
    pub(crate) fn settings(&self) -> Settings {
        let quota = Quota::detect();
        let threads = self.threads.unwrap_or(quota.cores).get();
        let deadline = self
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        let lp_method = match self.lp_method {
            LpMethod::Auto => longeron_solver::LpMethod::Auto,
            LpMethod::Simplex => longeron_solver::LpMethod::Simplex,
            LpMethod::Barrier => longeron_solver::LpMethod::Barrier,
            LpMethod::Pdhg => longeron_solver::LpMethod::Pdhg,
        };
        Settings {
            threads,
            seed: self.seed,
            parameters: self.parameters,
            lp_method,
            duals: self.duals,
            gap: import(&self.gap),
            deterministic: self.deterministic,
            memory_limit: self.memory_limit.or(quota.memory),
            stop: self.cancellation.0.child(deadline),
            ..Settings::default()
        }
    }
}
