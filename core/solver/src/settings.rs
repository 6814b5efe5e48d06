//! What a caller may choose about a search.

use std::sync::{Arc, Mutex};

use longeron_kernel::Stop;
use longeron_kernel::proof::{Dialect, Observer, Stage};
use longeron_lp_kernels::Device;
use longeron_model::{IndexVec, Rational, VarId};
use longeron_search::{SearchOptions, Visit};
use longeron_techniques::Parameters;

use crate::{Checkpointer, Cluster, LpMethod};

#[derive(Clone, Debug)]
pub struct Settings {
    /// At least 1. No more threads than this are ever busy.
    pub threads: usize,
    pub seed: u64,
    pub parameters: Parameters,
    /// For a pure LP, and for the root of a search.
    pub lp_method: LpMethod,
    /// Runs PDHG beside the workers.
    pub device: Option<Arc<dyn Device>>,
    /// Whether a pure LP's outcome has its multipliers.
    pub duals: bool,
    /// The search may stop once the bound is within this share of the incumbent's magnitude.
    pub gap: Rational,
    /// Whether the outcome must depend only on the model and these settings, unless it is stopped
    /// from outside.
    pub deterministic: bool,
    /// On the process's resident bytes.
    pub memory_limit: Option<u64>,
    /// Values to begin with, for any of the variables.
    pub start: Arc<[(VarId, Rational)]>,
    /// By variable, or shorter: the values that the CDCL worker tries first.
    pub phases: Arc<[f64]>,
    /// Whether to end, with no proof, at a solution near an infimum that a strict inequality leaves
    /// unattained.
    pub stops_at_infimum: bool,
    /// Carries the time limit and the user's interrupt.
    pub stop: Stop,
    /// A known optimal solution. The search panics at the first cut, lemma, learned nogood or prune
    /// that removes it before an equally good one is found. Reductions that choose among optimal
    /// solutions are off.
    pub debug_solution: Option<IndexVec<VarId, Rational>>,
    pub observer: Option<Arc<dyn Observer>>,
    /// For a helper rank: that of the leader's observer, which decides what may be reduced.
    pub leader_dialect: Option<Dialect>,
    /// Stores the search from time to time and at its end, and may hold one to resume.
    pub checkpointer: Option<Arc<Checkpointer>>,
    /// Other processes that share the search. It excludes the deterministic mode.
    pub cluster: Option<Arc<Cluster>>,
    /// Receives the visits of the last search tree.
    pub recorder: Option<Arc<Mutex<Vec<Visit>>>>,
    /// For a search inside another's worker: it runs on the calling thread.
    pub is_nested: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            threads: 1,
            seed: 0,
            parameters: Parameters::default(),
            lp_method: LpMethod::Auto,
            device: None,
            duals: false,
            gap: Rational::ZERO,
            deterministic: false,
            memory_limit: None,
            start: Arc::default(),
            phases: Arc::default(),
            stops_at_infimum: false,
            stop: Stop::default(),
            debug_solution: None,
            observer: None,
            leader_dialect: None,
            checkpointer: None,
            cluster: None,
            recorder: None,
            is_nested: false,
        }
    }
}

impl Settings {
    /// For a search inside one that has these settings.
    pub(crate) fn nested(&self, stop: Stop) -> Self {
        let parameters = self.parameters.for_sub_search();
        Self {
            seed: self.seed,
            parameters,
            deterministic: true,
            stop,
            is_nested: true,
            ..Self::default()
        }
    }

    pub(crate) fn with_parameters(&self, parameters: Parameters) -> Self {
        Self {
            parameters,
            ..self.clone()
        }
    }

    /// The caller's parameters, less the techniques that a proof rules out.
    pub fn allowed_parameters(&self) -> Parameters {
        let dialect = self.observer.as_ref().map(|observer| observer.dialect());
        match dialect.or(self.leader_dialect) {
            _ if self.debug_solution.is_some() => self.parameters.for_direct_proof(),
            Some(Dialect::Direct) => self.parameters.for_direct_proof(),
            Some(Dialect::Linear) => self.parameters.for_linear_proof(),
            Some(Dialect::Redundant) | None => self.parameters,
        }
    }

    pub(crate) fn with_stage(&self, stage: Option<&Arc<Stage>>) -> Self {
        Self {
            observer: stage
                .map(|stage| stage.clone() as _)
                .or_else(|| self.observer.clone()),
            ..self.clone()
        }
    }

    pub(crate) fn search_options(&self) -> SearchOptions<'_> {
        SearchOptions {
            parameters: &self.parameters,
            threads: self.threads.max(1),
            seed: self.seed,
            deterministic: self.deterministic,
            lp_method: self.lp_method,
            device: self.device.as_deref(),
            stop: &self.stop,
            phases: &self.phases,
            stops_at_infimum: self.stops_at_infimum,
            is_saved: self.checkpointer.is_some() || self.cluster.is_some(),
            is_traced: !self.is_nested,
            objective_factor: 1.0,
            observer: self.observer.as_ref(),
            debug_solution: self.debug_solution.as_ref(),
            recorder: self.recorder.as_deref(),
            sub_search: self,
        }
    }

    /// Every log must have been flushed.
    pub(crate) fn saved_proof(&self) -> Option<Arc<Vec<u8>>> {
        self.observer
            .as_ref()
            .map(|observer| Arc::new(observer.save()))
    }

    /// Whether someone else follows the search, and knows only the model: a proof, a checkpoint or
    /// another rank.
    pub(crate) fn is_tied_to_model(&self) -> bool {
        self.needs_proof() || self.checkpointer.is_some() || self.cluster.is_some()
    }

    /// Whether every step must be accounted for.
    pub fn needs_proof(&self) -> bool {
        self.observer.is_some() || self.debug_solution.is_some()
    }
}
