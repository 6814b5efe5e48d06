use std::collections::BTreeSet;

use fastrand::Rng;
use longeron_kernel::theory::Domains;
use longeron_model::{Index, MapId, OriginId, Reason, Task};
use num_integer::gcd;

use super::budget::Budget;

use super::testing::{HARMONIC, MIXED, fits_by_brute_force, never_overlap, random_jobs};
use super::*;

const HOSTS: usize = 2;

/// Its variables are the odd ones, so that they are neither first nor contiguous.
fn schedule(jobs: &[Job], hosts: usize) -> Schedule {
    Schedule {
        map: MapId::new(0),
        tasks: jobs
            .iter()
            .zip(0..)
            .map(|(job, item)| Task {
                item,
                period: job.period,
                cost: job.cost,
            })
            .collect(),
        hosts: (0..hosts).collect(),
        placed: (0..jobs.len() * hosts)
            .map(|cell| VarId::new(2 * cell + 1))
            .collect(),
        closed: None,
        implied_by: None,
        origin: OriginId::new(0),
    }
}

fn values<T: Clone>(
    schedule: &Schedule,
    zero: T,
    value: impl Fn(usize, usize) -> T,
) -> IndexVec<VarId, T> {
    let mut values = IndexVec::filled(2 * schedule.placed.len() + 1, zero);
    for task in schedule.tasks.ids() {
        for host in schedule.hosts.ids() {
            values[schedule.var(task, host)] = value(task.index(), host.index());
        }
    }
    values
}

/// A task whose home is past the last host is on none.
fn check(theory: &Scheduling, homes: &[usize], hint: Option<&Evidence>, work: u64) -> Verdict {
    let values = values(theory.schedule, Rational::ZERO, |task, host| {
        Rational::new((homes[task] == host).into(), 1)
    });
    theory.check(
        &values,
        hint,
        Effort {
            work,
            stop: &Stop::default(),
        },
    )
}

fn new_theory(schedule: &Schedule) -> Scheduling<'_> {
    Scheduling::new(ScheduleId::new(0), schedule, &Parameters::default())
}

fn hint_of(offsets: &[i64]) -> Evidence {
    Evidence::restore(AtomId::Schedule(ScheduleId::new(0)), offsets)
}

fn witness(lemma: &Lemma) -> &ScheduleWitness {
    let Witness::Schedule(witness) = &lemma.witness else {
        panic!("{lemma:?} is of another theory")
    };
    witness
}

/// Judges lemmas both by brute force over the sets of tasks that fit and by the rules of their
/// witnesses.
struct Auditor {
    jobs: Vec<Job>,
    /// By set of tasks, as bits.
    fits: Vec<bool>,
}

impl Auditor {
    fn new(random: &mut Rng, round: usize) -> Self {
        let jobs = random_jobs(random, [HARMONIC, MIXED][round % 2], 8);
        let mut fits: Vec<bool> = Vec::new();
        for set in 0..1usize << jobs.len() {
            let members = || (0..jobs.len()).filter(move |task| set >> task & 1 == 1);
            let subset: Vec<Job> = members().map(|task| jobs[task]).collect();
            fits.push(members().all(|task| fits[set ^ 1 << task]) && fits_by_brute_force(&subset));
        }
        Self { jobs, fits }
    }

    fn fit(&self, homes: &[usize], host: usize) -> bool {
        self.fits[(0..homes.len())
            .filter(|&task| homes[task] == host)
            .map(|task| 1 << task)
            .sum::<usize>()]
    }

    /// Returns the kind.
    fn audit(&self, schedule: &Schedule, lemma: &Lemma) -> &'static str {
        let ScheduleWitness {
            host, inequality, ..
        } = witness(lemma);
        let Inequality {
            terms,
            upper,
            reason,
        } = &**inequality;
        assert!(
            terms
                .iter()
                .map(|&(task, weight)| (schedule.var(task, *host), weight))
                .eq(lemma.terms.clone())
        );
        assert!(*upper == lemma.upper && terms.iter().all(|term| term.1 > 0));
        assert_eq!(
            terms
                .iter()
                .map(|term| term.0)
                .collect::<BTreeSet<_>>()
                .len(),
            terms.len()
        );
        for set in (0..self.fits.len()).filter(|&set| self.fits[set]) {
            assert!(
                inequality.excess(|task| (set >> task.index() & 1) as f64) <= 0.0,
                "{:?}: {inequality:?}",
                self.jobs
            );
        }
        let terms: Vec<(Job, i64)> = terms
            .iter()
            .map(|&(task, weight)| (self.jobs[task.index()], weight))
            .collect();
        let (kind, holds) = match reason {
            Reason::Clique => ("clique", is_clique(&terms, *upper)),
            Reason::Window { length } => ("window", is_window(&terms, *upper, *length)),
            Reason::Cover { core, buckets } => ("cover", is_cover(&terms, *upper, core, buckets)),
        };
        assert!(holds, "{:?}: {inequality:?}", self.jobs);
        kind
    }
}

fn is_clique(terms: &[(Job, i64)], most: i64) -> bool {
    terms
        .iter()
        .enumerate()
        .all(|(at, (a, weight))| *weight <= most && terms[..at].iter().all(|(b, _)| a.clashes(*b)))
}

fn is_window(terms: &[(Job, i64)], upper: i64, length: u64) -> bool {
    let is_inner = |job: Job| length.is_multiple_of(job.period);
    let share = |job: Job| {
        Rational::new(job.cost as i64, gcd(job.period, length) as i64).min(Rational::ONE)
    };
    terms.iter().all(|&(job, weight)| {
        let smaller = terms
            .iter()
            .filter(|(other, _)| !is_inner(*other) && share(*other) <= share(job));
        Rational::new(
            if is_inner(job) {
                weight
            } else {
                smaller.map(|term| term.1).sum()
            },
            upper,
        ) <= share(job)
    })
}

fn is_cover(terms: &[(Job, i64)], upper: i64, core: &[Job], buckets: &[Option<usize>]) -> bool {
    let most = upper.checked_div(core.len() as i64 - 1).unwrap_or(i64::MAX);
    let members = |slot| {
        terms
            .iter()
            .zip(buckets)
            .filter(move |(_, bucket)| **bucket == slot)
            .map(|(&term, _)| term)
    };
    !fits_by_brute_force(core)
        && terms.len() == buckets.len()
        && members(None)
            .all(|(spare, weight)| weight <= most && core.iter().all(|&job| spare.dominates(job)))
        && core.iter().enumerate().all(|(slot, &job)| {
            let bucket: Vec<(Job, i64)> = members(Some(slot)).collect();
            bucket.iter().all(|(task, _)| task.dominates(job))
                && (bucket.iter().map(|term| term.1).sum::<i64>() <= most
                    || is_clique(&bucket, most))
        })
}

fn random_homes(random: &mut Rng) -> Vec<usize> {
    (0..8)
        .map(|_| [0, 0, 0, 0, 1, HOSTS][random.usize(..6)])
        .collect()
}

#[test]
fn verdicts_and_cuts_agree_with_brute_force() {
    let mut random = Rng::with_seed(1);
    let stop = Stop::default();
    let mut seen = BTreeSet::new();
    for round in 0..300 {
        let auditor = Auditor::new(&mut random, round);
        let schedule = schedule(&auditor.jobs, HOSTS);
        let theory = new_theory(&schedule);
        seen.extend(
            theory
                .initial_lemmas(&stop)
                .iter()
                .map(|lemma| ("initial", auditor.audit(&schedule, lemma))),
        );
        let mut hint = None;
        for _ in 0..12 {
            let homes = random_homes(&mut random);
            let work = if random.bool() {
                u64::MAX
            } else {
                1000 * random.u64(..30)
            };
            match check(&theory, &homes, hint.as_ref(), work) {
                Verdict::Consistent(evidence) => {
                    for host in 0..HOSTS {
                        let here = (0..8).filter(|&task| homes[task] == host);
                        let (jobs, offsets): (Vec<_>, Vec<_>) = here
                            .map(|task| (auditor.jobs[task], evidence.save()[task] as u64))
                            .unzip();
                        assert!(never_overlap(&jobs, &offsets));
                    }
                    assert!((0..8).all(|task| homes[task] < HOSTS || evidence.save()[task] == 0));
                    assert!(matches!(
                        check(&theory, &homes, Some(&evidence), 0),
                        Verdict::Consistent(_)
                    ));
                    hint = Some(evidence);
                }
                Verdict::Refuted(lemmas) => {
                    assert!(!lemmas.is_empty());
                    for lemma in &lemmas {
                        seen.insert(("check", auditor.audit(&schedule, lemma)));
                        let ScheduleWitness {
                            host, inequality, ..
                        } = witness(lemma);
                        assert!(
                            inequality
                                .excess(|task| f64::from(homes[task.index()] == host.index()))
                                > 0.0
                        );
                    }
                }
                Verdict::Undecided => assert!(work < u64::MAX),
                Verdict::Inconsistent => panic!("a schedule always has a lemma"),
            }
            let noise: Vec<f64> = (0..8).map(|_| random.f64().powi(3)).collect();
            let point = values(&schedule, 0.0, |task, host| {
                if homes[task] == host {
                    1.0 - noise[task]
                } else {
                    noise[task]
                }
            });
            for lemma in theory.separate(
                &point,
                Effort {
                    work: 10_000_000,
                    stop: &stop,
                },
            ) {
                seen.insert(("separate", auditor.audit(&schedule, &lemma)));
                assert!(
                    witness(&lemma)
                        .inequality
                        .excess(|task| point[schedule.var(task, witness(&lemma).host)])
                        > 0.0
                );
            }
        }
    }
    assert_eq!(seen.len(), 8, "{seen:?}");
}

#[test]
fn a_switch_removes_its_own_cuts_and_changes_no_verdict() {
    let switches = [
        Technique::SchedulingUtilisation,
        Technique::SchedulingCliques,
        Technique::SchedulingWindows,
    ];
    let technique_of = |lemma: &Lemma| match witness(lemma).inequality.reason {
        Reason::Window { length: 0 } => Some(Technique::SchedulingUtilisation),
        Reason::Clique => Some(Technique::SchedulingCliques),
        Reason::Window { .. } => Some(Technique::SchedulingWindows),
        // A task that fits nowhere is always barred up front, by a cover.
        Reason::Cover { .. } => None,
    };
    let mut random = Rng::with_seed(5);
    let stop = Stop::default();
    let mut seen = BTreeSet::new();
    for round in 0..150 {
        let auditor = Auditor::new(&mut random, round);
        let schedule = schedule(&auditor.jobs, HOSTS);
        for off in switches {
            let parameters = Parameters::default().without(&[off]);
            let theory = Scheduling::new(ScheduleId::new(0), &schedule, &parameters);
            let homes = random_homes(&mut random);
            let fits = (0..HOSTS).all(|host| auditor.fit(&homes, host));
            match check(&theory, &homes, None, u64::MAX) {
                Verdict::Consistent(_) => assert!(fits),
                Verdict::Refuted(_) => assert!(!fits),
                Verdict::Inconsistent | Verdict::Undecided => panic!("no verdict with a reason"),
            }
            let point = values(&schedule, 0.0, |task, host| f64::from(homes[task] == host));
            let mut lemmas = theory.separate(
                &point,
                Effort {
                    work: 10_000_000,
                    stop: &stop,
                },
            );
            lemmas.extend(theory.initial_lemmas(&stop));
            for lemma in &lemmas {
                auditor.audit(&schedule, lemma);
                assert_ne!(technique_of(lemma), Some(off));
                seen.extend(technique_of(lemma).map(|used| (off.name(), used.name())));
            }
            assert_eq!(theory.take_usages()[off].calls, 0);
        }
    }
    assert_eq!(seen.len(), 3 * 2, "{seen:?}");
}

#[test]
fn statistics_count_the_lemmas_of_forks_and_propagators_once() {
    let job = Job { period: 4, cost: 3 };
    let schedule = schedule(&[job, job], HOSTS);
    let theory = new_theory(&schedule);
    let fork = theory.fork().unwrap();
    let effort = Effort {
        work: 10_000,
        stop: &Stop::default(),
    };
    let is_first = |host: usize| f64::from(host == 0);
    let cuts = fork.separate(&values(&schedule, 0.0, |_, host| is_first(host)), effort);
    let bounds = Bounds(values(&schedule, (0.0, 0.0), |_, host| {
        (is_first(host), is_first(host))
    }));
    let mut conflicts = Vec::new();
    fork.propagator()
        .unwrap()
        .propagate(&bounds, &[], &mut conflicts);
    assert_eq!((cuts.len(), conflicts.len()), (2, 1));

    let usages = theory.take_usages();
    assert_eq!(usages[Technique::SchedulingUtilisation].successes, 1);
    assert_eq!(usages[Technique::SchedulingCliques].successes, 1);
    assert_eq!(usages[Technique::SchedulingCliques].calls, HOSTS as u64);
    assert_eq!(usages[Technique::SchedulingPropagation].successes, 1);
    assert_eq!(theory.take_usages().used().count(), 0);
}

struct Bounds(IndexVec<VarId, (f64, f64)>);

impl Domains for Bounds {
    fn level(&self) -> usize {
        0
    }

    fn lower(&self, var: VarId) -> f64 {
        self.0[var].0
    }

    fn upper(&self, var: VarId) -> f64 {
        self.0[var].1
    }
}

/// Walks at random, backtracking without notice.
#[test]
fn the_propagator_finds_every_conflict_and_only_lemmas_that_act() {
    let mut random = Rng::with_seed(2);
    let mut barring = 0;
    for round in 0..300 {
        let auditor = Auditor::new(&mut random, round);
        let schedule = schedule(&auditor.jobs, HOSTS);
        let theory = new_theory(&schedule);
        let mut propagator = theory.propagator().unwrap();
        let mut homes = vec![HOSTS; 8];
        for _ in 0..40 {
            let task = random.usize(..8);
            let host = random.usize(..4) / 3;
            homes[task] = host;
            let bounds = Bounds(values(&schedule, (1.0, 1.0), |task, host| {
                (
                    f64::from(homes[task] == host),
                    f64::from(homes[task] == host || homes[task] == HOSTS),
                )
            }));
            let mut lemmas = Vec::new();
            propagator.propagate(
                &bounds,
                &[
                    VarId::new(0),
                    schedule.var(TaskId::new(task), HostId::new(host)),
                    VarId::new(2),
                ],
                &mut lemmas,
            );
            let mut conflict = false;
            for lemma in &lemmas {
                auditor.audit(&schedule, lemma);
                let excess = witness(lemma)
                    .inequality
                    .excess(|task| bounds.lower(schedule.var(task, HostId::new(host))));
                let bars = |&(var, weight): &(VarId, i64)| {
                    bounds.0[var] == (0.0, 1.0) && excess + weight as f64 > 0.0
                };
                assert!(
                    witness(lemma).host.index() == host
                        && (excess > 0.0 || lemma.terms.iter().any(bars))
                );
                conflict |= excess > 0.0;
                barring += usize::from(excess <= 0.0);
            }
            assert_eq!(
                conflict,
                !auditor.fit(&homes, host),
                "{:?} at {homes:?}",
                auditor.jobs
            );
            if conflict {
                homes[task] = HOSTS;
                homes[random.usize(..8)] = HOSTS;
            }
        }
    }
    assert!(barring > 100, "{barring}");
}

#[test]
fn cores_are_minimal_and_dominated() {
    let mut random = Rng::with_seed(3);
    let stop = Stop::default();
    let mut eased = 0;
    for round in 0..1000 {
        let mut jobs = random_jobs(&mut random, [HARMONIC, MIXED][round % 2], 8);
        jobs.sort_unstable();
        if fits_by_brute_force(&jobs) {
            continue;
        }
        let budget = &mut Budget::new(Effort {
            work: u64::MAX,
            stop: &stop,
        });
        let members = shrink::Shrinker::new(&jobs, u64::MAX, budget).core(&jobs);
        let core: Vec<Job> = members.iter().map(|member| member.0).collect();
        assert!(
            !fits_by_brute_force(&core) && members.iter().all(|&(job, at)| jobs[at].dominates(job))
        );
        assert!(
            (0..core.len()).all(|at| fits_by_brute_force(&[&core[..at], &core[at + 1..]].concat())),
            "{core:?}"
        );
        eased += members.iter().filter(|&&(job, at)| jobs[at] != job).count();
    }
    assert!(eased > 100, "{eased}");
}

#[test]
fn every_clashing_pair_is_in_an_initial_clique() {
    let mut random = Rng::with_seed(4);
    let draw = |_| Job {
        period: MIXED[random.usize(..MIXED.len())],
        cost: random.u64(..=8),
    };
    let jobs: Vec<Job> = (0..100).map(draw).collect();
    let schedule = schedule(&jobs, 1);
    let mut covered = BTreeSet::new();
    for lemma in new_theory(&schedule).initial_lemmas(&Stop::default()) {
        let Inequality {
            terms,
            reason: Reason::Clique,
            ..
        } = &*witness(&lemma).inequality
        else {
            continue;
        };
        covered.extend(terms.iter().flat_map(|a| {
            terms
                .iter()
                .filter(|b| b.0 < a.0)
                .map(|b| (a.0.index(), b.0.index()))
        }));
    }
    let pairs = (0..100).flat_map(|a| (0..a).map(move |b| (a, b)));
    assert!(pairs.filter(|&(a, b)| jobs[a].clashes(jobs[b])).eq(covered));
}

/// The utilisation row is rounded and misses an overload of one tick, which the check must still
/// refute.
#[test]
fn huge_periods_round_rows_down() {
    let period = (1 << 61) - 1;
    let jobs = [period / 3, period / 3, period / 3 + 2, 1].map(|cost| Job { period, cost });
    let schedule = schedule(&jobs, 1);
    let theory = new_theory(&schedule);
    let row = theory.windows[0].row(None);
    assert!(is_window(
        &row.terms
            .iter()
            .map(|&(task, weight)| (jobs[task.index()], weight))
            .collect::<Vec<_>>(),
        row.upper,
        0
    ));
    assert!(matches!(
        check(&theory, &[0, 0, 1, 0], None, 1000),
        Verdict::Consistent(_)
    ));
    let Verdict::Refuted(lemmas) = check(&theory, &[0; 4], None, 1000) else {
        panic!("overloaded")
    };
    assert_eq!((lemmas[0].terms.len(), lemmas[0].upper), (3, 2));
}

#[test]
fn bad_hints_are_ignored() {
    let schedule = schedule(&[Job { period: 4, cost: 2 }, Job { period: 8, cost: 2 }], 1);
    let theory = new_theory(&schedule);
    for hint in [
        vec![],
        vec![0],
        vec![0, 0],
        vec![-4, 2],
        vec![0, 10],
        vec![i64::MAX, i64::MIN],
    ] {
        let verdict = check(&theory, &[0, 0], Some(&hint_of(&hint)), 1000);
        assert!(matches!(verdict, Verdict::Consistent(found) if found == hint_of(&[0, 2])));
    }
    let verdict = check(&theory, &[0, 0], Some(&hint_of(&[1, 7])), 0);
    assert!(matches!(verdict, Verdict::Consistent(found) if found == hint_of(&[1, 7])));
}

#[test]
fn schedules_without_tasks_or_hosts_are_consistent() {
    for (tasks, hosts) in [(0, 0), (0, 2), (2, 0)] {
        let schedule = schedule(&vec![Job { period: 4, cost: 3 }; tasks], hosts);
        let theory = new_theory(&schedule);
        assert!(theory.initial_lemmas(&Stop::default()).is_empty());
        assert!(
            matches!(check(&theory, &[0, 0], None, 0), Verdict::Consistent(found) if found == hint_of(&vec![0; tasks]))
        );
    }
}
