//! One call of `solve`: the device, the checkpoint, the certificate and the other ranks around its
//! searches.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use longeron_certificates::Writer;
use longeron_frontends::{self as frontends, Instances};
use longeron_gpu::Gpu;
use longeron_kernel::Stop;
use longeron_model::Lit;
use longeron_solver::{Checkpointer, Cluster, Settings, Solver, State};
use longeron_theories::Standard;

use crate::checkpoint::Checkpoint;
use crate::theory::Plugin;
use crate::verify::{Claim, Destination};
use crate::{Model, Options, Outcome, Progress, ReadError, SolveError, Statistics};

/// How far past the time limit the writing of a certificate is planned to run.
const OVERRUN: Duration = Duration::from_millis(500);

pub(crate) struct Run<'a> {
    options: &'a Options,
    pub settings: Settings,
    /// Of the model as it was read, if a checkpoint or another rank needs it.
    fingerprint: u128,
    gpu: Option<Arc<Gpu>>,
    checkpoint: Option<Arc<Checkpoint>>,
    /// From the checkpoint: the time worked, and the proof so far, until the first search takes it.
    resumed: Duration,
    proof: Option<Arc<Vec<u8>>>,
    has_spool: bool,
    /// Of the latest search, until it takes the place of the earlier file.
    certificate: Option<Arc<Writer>>,
    /// Why the latest search has no certificate, if the options allow that.
    certificate_failure: Option<SolveError>,
    destination: Option<Destination>,
    /// The latest search's answer, until it has been verified.
    claim: Option<Claim>,
    /// Whether the latest search's answer has been.
    pub is_verified: bool,
}

impl<'a> Run<'a> {
    pub fn new(options: &'a Options, fingerprint: u128) -> Result<Self, SolveError> {
        let mut settings = options.settings();
        let gpu = options.device.open(options.adapter.as_deref())?;
        (settings.cluster, settings.device) =
            (options.cluster.clone(), gpu.clone().map(|gpu| gpu as _));
        let (checkpoint, resumed, proof, has_spool) = Default::default();
        Ok(Self {
            options,
            settings,
            fingerprint,
            gpu,
            checkpoint,
            resumed,
            proof,
            has_spool,
            certificate: None,
            certificate_failure: None,
            destination: Destination::new(options)?,
            claim: None,
            is_verified: false,
        })
    }

    pub fn solve(
        model: &Model,
        options: &'a Options,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<Outcome, SolveError> {
        let _dismissal = options
            .cluster
            .as_deref()
            .filter(|cluster| cluster.is_leader())
            .map(Dismissal);
        if options.cluster.is_some() && options.deterministic {
            return Err(SolveError::Unsupported(
                "a search on several ranks has no deterministic mode".into(),
            ));
        } else if options.is_certifying() && !options.theories.is_empty() {
            return Err(SolveError::Unsupported(
                "a certificate cannot cover a theory of the user's".into(),
            ));
        }
        model.inputs.protect(options)?;
        let is_shared = options.checkpoint.is_some() || options.cluster.is_some();
        let mut run = Self::new(
            options,
            if is_shared {
                model.inner.fingerprint()
            } else {
                0
            },
        )?;
        let mut outcome = match options
            .cluster
            .as_deref()
            .filter(|cluster| !cluster.is_leader())
        {
            Some(cluster) => run.help(model, cluster)?,
            None => match run.resume(model)? {
                Some(model) => {
                    let mut solver = Solver::new(model.inner.clone());
                    let stop = run.settings.stop.clone();
                    let (_, outcome) = model
                        .refine(&stop, &mut |model| run.search(&mut solver, model, progress))?;
                    outcome
                }
                None => Outcome::default(),
            },
        };
        run.commit_certificate()?;
        run.annotate(&mut outcome.statistics, &mut outcome.warnings);
        outcome.write_failures = run.write_failures();
        outcome.verified = run.is_verified;
        Ok(outcome)
    }

    pub fn write_failures(&self) -> Vec<String> {
        self.certificate_failure
            .iter()
            .map(SolveError::to_string)
            .collect()
    }

    pub fn annotate(&self, statistics: &mut Statistics, warnings: &mut Vec<String>) {
        statistics.resumed = self.resumed;
        warnings.extend(self.options.warnings.iter().cloned());
        warnings.extend(
            self.checkpoint
                .as_ref()
                .and_then(|checkpoint| checkpoint.warning()),
        );
        if let Some(gpu) = &self.gpu {
            statistics.note_usage(gpu.usage());
            warnings.extend(
                gpu.failure()
                    .map(|failure| format!("{failure}; going on without it")),
            );
        }
    }

    /// `None` on a stop.
    fn with_instances(&self, model: &Model, comments: &str) -> Result<Option<Model>, SolveError> {
        match model.with_instances(Instances::from_comments(comments), &self.settings.stop) {
            Err(frontends::ReadError::Interrupted) => Ok(None),
            result => result
                .map(Some)
                .map_err(|error| SolveError::Model(ReadError::new(error))),
        }
    }

    /// The model with the instances that the checkpoint's search had.
    fn resume(&mut self, model: &Model) -> Result<Option<Model>, SolveError> {
        let Some(path) = &self.options.checkpoint else {
            return Ok(Some(model.clone()));
        };
        let checkpoint = Arc::new(Checkpoint::new(path, self.fingerprint, self.options));
        // A search that was stored before maps were narrowed knows the model by its whole ones.
        let is_alias = |fingerprint| {
            let whole = model.with_whole_maps(&Stop::default());
            whole.is_ok_and(|whole| whole.inner.fingerprint() == fingerprint)
        };
        let (instances, state) = checkpoint.load(is_alias)?.unzip();
        let state: State = state.unwrap_or_default();
        self.resumed = Duration::from_secs_f64(state.seconds);
        self.proof = state.proof.clone();
        self.has_spool = self.proof.is_some();
        self.settings.checkpointer = Some(Arc::new(Checkpointer::new(
            state,
            checkpoint.clone(),
            self.options.interval(),
        )));
        self.checkpoint = Some(checkpoint);
        match instances {
            Some(instances) => self.with_instances(model, &instances),
            None => Ok(Some(model.clone())),
        }
    }

    fn help(&mut self, model: &Model, cluster: &Cluster) -> Result<Outcome, SolveError> {
        // The format decides how the tables are reduced, in which the ranks must agree.
        if self.options.is_certifying() {
            self.settings.leader_dialect = Some(self.options.format().dialect());
        }
        while let Some(description) = cluster.next_model() {
            let Some(instances) = description.strip_prefix(&self.fingerprint.to_le_bytes()) else {
                return Err(SolveError::Unsupported(format!(
                    "rank {} has read another model than rank 0",
                    cluster.rank()
                )));
            };
            if let Some(model) = self.with_instances(model, &String::from_utf8_lossy(instances))? {
                self.search_model(
                    &mut Solver::new(model.inner),
                    &[],
                    self.settings.clone(),
                    None,
                )?;
            }
        }
        Ok(Outcome::default())
    }

    fn unwritable(&self, cause: std::io::Error) -> SolveError {
        SolveError::Certificate {
            path: self
                .destination
                .as_ref()
                .map(|it| it.path.clone())
                .unwrap_or_default(),
            cause: Arc::new(cause),
        }
    }

    fn lose_certificate(&mut self, failure: SolveError) -> Result<(), SolveError> {
        if !self.options.can_lose_certificate() {
            return Err(failure);
        }
        self.certificate_failure = Some(failure);
        Ok(())
    }

    fn commit_certificate(&mut self) -> Result<(), SolveError> {
        if let Some(Err(cause)) = self.certificate.take().map(|writer| writer.finish()) {
            return self.lose_certificate(self.unwritable(cause));
        }
        if let (Some(claim), Some(destination)) = (self.claim.take(), &self.destination) {
            claim.verify(&destination.path, self.settings.threads)?;
            self.is_verified = true;
        }
        Ok(())
    }

    /// Drops the certificate of the search before, which was of a relaxation.
    fn begin_certificate(
        &mut self,
        model: &longeron_model::Model,
        instances: &str,
    ) -> Result<(), SolveError> {
        self.certificate = None;
        self.certificate_failure = None;
        self.is_verified = false;
        // A stored search cannot go on without its proof.
        let is_resuming = self.proof.is_some();
        match self.writer(model, instances) {
            Ok(writer) => self.certificate = writer,
            Err(failure) if is_resuming => return Err(failure),
            Err(failure) => self.lose_certificate(failure)?,
        }
        Ok(())
    }

    fn writer(
        &mut self,
        model: &longeron_model::Model,
        instances: &str,
    ) -> Result<Option<Arc<Writer>>, SolveError> {
        let Some(Destination { path, .. }) = &self.destination else {
            return Ok(None);
        };
        let is_fresh = !std::mem::replace(&mut self.has_spool, true);
        let spool = self
            .checkpoint
            .as_ref()
            .map(|checkpoint| checkpoint.spool(is_fresh))
            .transpose()?;
        let writer = Writer::create(
            path,
            model,
            self.options.format(),
            self.settings.threads,
            spool,
        )
        .map_err(|it| self.unwritable(it))?;
        writer
            .prefix(instances)
            .map_err(|cause| self.unwritable(cause))?;
        if let Some((checkpoint, proof)) = self.checkpoint.as_ref().zip(self.proof.take()) {
            writer
                .resume(&proof)
                .map_err(|cause| checkpoint.refusal(cause))?;
        }
        Ok(Some(Arc::new(writer)))
    }

    fn search(
        &mut self,
        solver: &mut Solver,
        model: &Model,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<Outcome, SolveError> {
        let instances = model
            .program
            .as_ref()
            .map(|program| program.instances())
            .filter(|&it| *it != Instances::default());
        let instances = instances.map(Instances::to_comments).unwrap_or_default();
        if let Some(cluster) = &self.options.cluster {
            cluster.announce(Some(
                [&self.fingerprint.to_le_bytes(), instances.as_bytes()].concat(),
            ));
        }
        solver.restate(model.inner.clone());
        let outcome = self.search_round(
            solver,
            &[],
            self.settings.clone(),
            Some(&instances),
            progress,
        )?;
        Ok(Outcome::new(model, outcome))
    }

    /// `comments` say how the model was made, for a certificate and a checkpoint. Without them
    /// there is neither.
    pub fn search_model(
        &mut self,
        solver: &mut Solver,
        assumptions: &[Lit],
        settings: Settings,
        comments: Option<&str>,
    ) -> Result<longeron_solver::Outcome, SolveError> {
        let outcome = self.search_round(solver, assumptions, settings, comments, &mut |_| {})?;
        self.commit_certificate()?;
        Ok(outcome)
    }

    /// Leaves the certificate uncommitted, so that a relaxation's never replaces an earlier proof
    /// of the whole model.
    fn search_round(
        &mut self,
        solver: &mut Solver,
        assumptions: &[Lit],
        settings: Settings,
        comments: Option<&str>,
        progress: &mut dyn FnMut(&Progress),
    ) -> Result<longeron_solver::Outcome, SolveError> {
        let model = &solver.model().clone();
        if let Some(comments) = comments {
            self.begin_certificate(model, comments)?;
        }
        let writer = self.certificate.clone();
        if let Some((checkpoint, comments)) = self.checkpoint.as_ref().zip(comments) {
            checkpoint.begin_round(comments.to_owned(), writer.clone());
        }
        let start = self.options.start.as_ref();
        let observer = writer
            .clone()
            .map(|writer| writer as _)
            .or(settings.observer);
        let settings = Settings {
            observer,
            start: start.map(|start| start.values(model)).unwrap_or_default(),
            ..settings
        };
        let plugins = self
            .options
            .theories
            .iter()
            .map(|theory| Plugin::new(&*theory.0, model));
        let plugins: Vec<_> = plugins.collect::<Result<_, _>>()?;
        let own: Vec<_> = plugins.iter().map(|plugin| plugin as _).collect();
        let theories = Standard {
            start: start.map(|start| &*start.assignment),
            own: &own,
        };
        let mut report = |snapshot: &longeron_solver::Progress| {
            let is_lost = writer.as_ref().is_some_and(|writer| writer.has_failed());
            let must_stop = match &writer {
                Some(_) if is_lost => !self.options.can_lose_certificate(),
                Some(writer) => needs_the_time_left(writer, settings.stop.deadline()),
                None => false,
            };
            if must_stop {
                settings.stop.request();
            }
            // A relaxation's solution may be none of the model's.
            let mut snapshot = Progress {
                incumbent: snapshot.incumbent.filter(|_| !model.is_partial),
                ..Progress::new(snapshot)
            };
            self.annotate(&mut snapshot.statistics, &mut snapshot.warnings);
            if is_lost && !must_stop {
                snapshot
                    .warnings
                    .push("the certificate cannot be written; going on without it".to_owned());
            }
            progress(&snapshot);
        };
        // A panic ends the run, so nobody sees the solver half changed.
        let work = || solver.solve(assumptions, &theories, &settings, &mut report);
        let outcome =
            panic::catch_unwind(AssertUnwindSafe(work)).map_err(SolveError::from_panic)?;
        if self.options.verify && writer.is_some() {
            self.claim = Some(Claim {
                model: model.clone(),
                outcome: outcome.clone(),
            });
        }
        Ok(outcome)
    }
}

/// Lets the helpers go, however the leader's call ends.
struct Dismissal<'a>(&'a Cluster);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.announce(None);
    }
}

fn needs_the_time_left(writer: &Writer, deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() + writer.time_to_finish() > deadline + OVERRUN)
}
