//! One worker's log: names each step and appends its record to the spool.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use dashu_int::UBig;
use longeron_kernel::Side;
use longeron_kernel::proof::{Claim, Log, Premise, Rule, Signed, Step};
use longeron_kernel::theory::Lemma;
use longeron_model::{
    Index, Job, Model, Rational, Reason, ScheduleWitness, TimingRule, Witness, lock,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::extended;
use crate::record::{Encoder, Id, Kind, Shape};
use crate::spool::Spool;

const BLOCK: usize = 1 << 18;
/// VIPR's reference checker numbers steps in 31 bits.
const MAX_STEPS: u64 = 1 << 31;
const SHARDS: usize = 64;

type Assumptions = FxHashMap<(Signed, i64), Step>;

/// The ids that all logs agree on.
#[derive(Debug)]
pub(crate) struct Names {
    vars: AtomicUsize,
    rows: AtomicUsize,
    objectives: usize,
    next: AtomicU64,
    assumptions: Vec<Mutex<Assumptions>>,
    cores: Mutex<FxHashMap<Arc<[Job]>, u32>>,
}

/// What a checkpoint holds of them.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedNames {
    next: u64,
    /// A variable, whether it is negated, its least value, and the step.
    assumptions: Vec<(u32, bool, i64, u64)>,
    /// Periods and costs, with the core's number.
    cores: Vec<(Vec<(u64, u64)>, u32)>,
}

impl Names {
    pub fn save(&self) -> SavedNames {
        let mut assumptions = Vec::new();
        for shard in &self.assumptions {
            assumptions.extend(
                lock(shard)
                    .iter()
                    .map(|((it, value), step)| (it.var.index() as u32, it.negated, *value, step.0)),
            );
        }
        let jobs = |core: &[Job]| core.iter().map(|job| (job.period, job.cost)).collect();
        let cores = lock(&self.cores)
            .iter()
            .map(|(core, &number)| (jobs(core), number))
            .collect();
        SavedNames {
            next: self.next.load(Ordering::Relaxed),
            assumptions,
            cores,
        }
    }

    pub fn restore(&self, saved: SavedNames) {
        self.next
            .fetch_max(saved.next.min(MAX_STEPS), Ordering::Relaxed);
        for (var, negated, value, step) in saved.assumptions {
            let variable = Signed {
                var: Index::new(var as usize),
                negated,
            };
            lock(&self.assumptions[var as usize % SHARDS]).insert((variable, value), Step(step));
        }
        let jobs = |core: Vec<_>| {
            core.into_iter()
                .map(|(period, cost)| Job { period, cost })
                .collect()
        };
        lock(&self.cores).extend(
            saved
                .cores
                .into_iter()
                .map(|(core, number)| (jobs(core), number)),
        );
    }

    pub fn new(model: &Model) -> Self {
        let vars = model.variables.len();
        let rows = model.rows().len();
        let objectives = model.objectives.len();
        let assumptions = (0..SHARDS).map(|_| Mutex::default()).collect();
        let names = Self {
            vars: vars.into(),
            rows: rows.into(),
            objectives,
            next: 0.into(),
            assumptions,
            cores: Mutex::default(),
        };
        names.clear();
        names
    }

    /// For another model with the same objectives, before it has any step of this run.
    pub fn resize(&self, model: &Model) {
        self.vars.store(model.variables.len(), Ordering::Relaxed);
        self.rows.store(model.rows().len(), Ordering::Relaxed);
        self.next
            .fetch_max(self.premises().into(), Ordering::Relaxed);
    }

    fn vars(&self) -> usize {
        self.vars.load(Ordering::Relaxed)
    }

    pub fn clear(&self) {
        self.next.store(self.premises().into(), Ordering::Relaxed);
        for shard in self.assumptions.iter() {
            lock(shard).clear();
        }
    }

    pub fn premise(&self, premise: Premise) -> Id {
        (match premise {
            Premise::Cutoff => 0,
            Premise::Optimum(objective) => 1 + objective,
            Premise::Bound(var, side) => 1 + self.objectives + 2 * var.index() + side as usize,
            Premise::Row(row, side) => {
                1 + self.objectives + 2 * (self.vars() + row.index()) + side as usize
            }
        }) as Id
    }

    pub fn premises(&self) -> Id {
        (1 + self.objectives + 2 * (self.vars() + self.rows.load(Ordering::Relaxed))) as Id
    }

    pub fn len(&self) -> usize {
        self.next.load(Ordering::Relaxed) as usize
    }

    /// The cores with these numbers, in that order.
    pub fn cores(&self, wanted: &[u32]) -> Vec<Arc<[Job]>> {
        let cores = lock(&self.cores);
        let by_number: FxHashMap<_, _> =
            cores.iter().map(|(core, number)| (number, core)).collect();
        wanted
            .iter()
            .map(|number| by_number[number].clone())
            .collect()
    }
}

pub(crate) struct SpoolLog {
    names: Arc<Names>,
    spool: Arc<Spool>,
    bytes: Vec<u8>,
    number: usize,
    assumptions: Assumptions,
}

/// `None` if the checker has no rule for it.
fn kind(rule: &Rule) -> Option<Kind> {
    Some(match rule {
        Rule::Assume => Kind::Assume,
        Rule::Combine { round: false, .. } => Kind::Combine,
        Rule::Combine { round: true, .. } => Kind::Round,
        Rule::Split(_) => Kind::Split,
        Rule::Indicator(..) => Kind::Indicator,
        Rule::Strict(_) => Kind::Strict,
        Rule::Lemma(lemma) => theory_kind(&lemma.witness)?,
        Rule::Deduced(witness, _) => theory_kind(witness)?,
        Rule::Extended(rule) => extended::kind(rule),
    })
}

fn theory_kind(witness: &Witness) -> Option<Kind> {
    Some(match witness {
        Witness::Schedule(witness) => match witness.inequality.reason {
            Reason::Clique => Kind::Clique,
            Reason::Window { .. } => Kind::Window,
            Reason::Cover { .. } => Kind::Cover,
        },
        Witness::Members(_) => Kind::Member,
        Witness::Distinct(_) => Kind::Distinct,
        Witness::Congruence => Kind::Congruence,
        Witness::Timing(_, TimingRule::Cycle) => Kind::Cycle,
        Witness::Timing(_, TimingRule::Packing) => Kind::Packing,
        Witness::Timing(_, TimingRule::Slack) => Kind::Slack,
        Witness::Trusted => return None,
    })
}

fn shape(claim: &Claim, kind: Kind) -> Shape {
    match claim {
        Claim::Absurd => Shape::Absurd,
        // A split on the zero form has no first term to tell its cases apart. One of them is false.
        Claim::Row([], limit) if kind == Kind::Assume && limit.is_negative() => Shape::AtLeast,
        Claim::Row(terms, _) if terms.first().is_some_and(|term| term.0.negated) => Shape::AtLeast,
        Claim::Row(..) => Shape::AtMost,
        Claim::Objective(_) => Shape::Objective,
        Claim::Named {
            is_negated: true, ..
        } => Shape::NamedAtLeast,
        Claim::Named { .. } => Shape::NamedAtMost,
    }
}

impl SpoolLog {
    pub fn new(names: Arc<Names>, spool: Arc<Spool>) -> Self {
        Self {
            names,
            bytes: Vec::new(),
            number: spool.begin_log(),
            spool,
            assumptions: Assumptions::default(),
        }
    }

    fn encode(&mut self, id: Id, claim: Claim, rule: Rule) -> Option<()> {
        let kind = kind(&rule)?;
        let shape = shape(&claim, kind);
        let bytes = &mut self.bytes;
        let cite = |step: &Step| step.0 as Id;
        let citing =
            |bytes, steps: &[Step]| Encoder::new(bytes, id, kind, shape, steps.iter().map(cite));
        let mut record = match rule {
            Rule::Combine { parts, .. } => {
                let steps = parts.iter().map(|part| cite(&part.0));
                Encoder::new(bytes, id, kind, shape, steps)
            }
            Rule::Split([a, b]) => citing(bytes, &[a.proof, a.assumption, b.proof, b.assumption]),
            Rule::Indicator(_, _, step) | Rule::Strict(step) => citing(bytes, &[step]),
            Rule::Deduced(_, steps) => citing(bytes, steps),
            Rule::Assume | Rule::Lemma(..) => citing(bytes, &[]),
            Rule::Extended(rule) => citing(bytes, extended::cited(&rule)),
        };
        // The core comes first, where trimming finds it without reading the claim.
        if let Rule::Lemma(lemma) = rule
            && let Witness::Schedule(witness) = &lemma.witness
            && let Reason::Cover { core, .. } = &witness.inequality.reason
        {
            let mut cores = lock(&self.names.cores);
            let fresh = cores.len() as u32;
            record.word(*cores.entry(core.clone()).or_insert(fresh));
        }
        encode_claim(&mut record, claim);
        encode_arguments(&mut record, rule)?;
        record.finish()
    }
}

fn encode_claim(record: &mut Encoder, claim: Claim) {
    match claim {
        Claim::Absurd => {}
        Claim::Objective(bound) => record.rational(bound),
        Claim::Named { name, limit, .. } => {
            record.word(name.0 as Id);
            record.rational(limit);
        }
        Claim::Row(terms, limit) => {
            record.rational(limit);
            record.word(terms.len() as u32);
            for (variable, coefficient) in terms {
                record.word(2 * variable.var.index() as u32 + u32::from(variable.negated));
                record.magnitude(coefficient);
            }
        }
    }
}

fn encode_arguments(record: &mut Encoder, rule: Rule) -> Option<()> {
    match rule {
        Rule::Assume | Rule::Split(_) | Rule::Strict(_) => {}
        Rule::Extended(rule) => extended::encode_arguments(record, rule),
        Rule::Combine { parts, divisor, .. } => {
            record.rational(divisor);
            for (_, multiplier) in parts {
                record.magnitude(multiplier);
            }
        }
        Rule::Indicator(row, side, _) => {
            record.word(2 * row.index() as u32 + u32::from(side == Side::Lower))
        }
        Rule::Lemma(lemma) => encode_witness(record, &lemma.witness, Some(lemma))?,
        Rule::Deduced(witness, _) => encode_witness(record, witness, None)?,
    }
    Some(())
}

fn encode_witness(record: &mut Encoder, witness: &Witness, lemma: Option<&Lemma>) -> Option<()> {
    match witness {
        // The checker's rules for schedules cite no steps, so they cannot state a deduction.
        Witness::Schedule(witness) => encode_schedule(record, witness, lemma?),
        Witness::Members(atoms) => encode_atoms(record, atoms),
        Witness::Distinct(atom) => encode_atoms(record, &[*atom]),
        Witness::Congruence => {}
        Witness::Timing(timing, _) => record.word(timing.index() as u32),
        Witness::Trusted => return None,
    }
    Some(())
}

fn encode_atoms(record: &mut Encoder, atoms: &[usize]) {
    record.word(atoms.len() as u32);
    for &atom in atoms {
        record.word(atom as u32);
    }
}

fn encode_schedule(record: &mut Encoder, witness: &ScheduleWitness, lemma: &Lemma) {
    record.word(witness.schedule.index() as u32);
    record.word(witness.host.index() as u32);
    match &witness.inequality.reason {
        Reason::Clique => {}
        Reason::Window { length } => record.magnitude(&UBig::from(*length)),
        Reason::Cover { buckets, .. } => {
            record.word(buckets.len() as u32);
            let mut by_variable: Vec<_> =
                lemma.terms.iter().map(|term| term.0).zip(buckets).collect();
            by_variable.sort_unstable();
            for (_, bucket) in by_variable {
                record.word(bucket.map_or(0, |job| job as u32 + 1));
            }
        }
    }
}

impl Log for SpoolLog {
    fn premise(&mut self, premise: Premise) -> Step {
        Step(self.names.premise(premise).into())
    }

    fn assume(&mut self, variable: Signed, value: i64) -> Step {
        if let Some(&step) = self.assumptions.get(&(variable, value)) {
            return step;
        }
        let opposite = [(
            Signed {
                negated: !variable.negated,
                ..variable
            },
            UBig::ONE,
        )];
        let names = self.names.clone();
        let step = *lock(&names.assumptions[variable.var.index() % SHARDS])
            .entry((variable, value))
            .or_insert_with(|| {
                self.derive(Claim::Row(&opposite, &Rational::from(-value)), Rule::Assume)
            });
        self.assumptions.insert((variable, value), step);
        step
    }

    fn derive(&mut self, claim: Claim<'_>, rule: Rule<'_>) -> Step {
        let place = self.reserve(1);
        self.derive_at(place, claim, rule);
        place
    }

    fn reserve(&mut self, count: u64) -> Step {
        // Whatever passed a step to this thread also ordered its increment before this one.
        Step(self.names.next.fetch_add(count, Ordering::Relaxed))
    }

    fn derive_at(&mut self, Step(id): Step, claim: Claim<'_>, rule: Rule<'_>) {
        if id >= MAX_STEPS {
            self.spool
                .note(Err(io::Error::other("the proof has more than 2^31 steps")));
        } else if self.encode(id as Id, claim, rule).is_none() {
            self.spool.note(Err(io::Error::other(
                "the proof has a step that certificates cannot express",
            )));
        }
        if self.bytes.len() >= BLOCK {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if !self.bytes.is_empty() && !self.spool.has_failed() {
            self.spool.extend_log(self.number, &self.bytes);
        }
        self.bytes.clear();
    }
}

impl Drop for SpoolLog {
    fn drop(&mut self) {
        self.flush();
    }
}
