//! Items on hosts, as plain rows in several wordings, against a dynamic program over subsets.

use std::cell::Cell;
use std::time::Instant;

use fastrand::Rng;
use longeron_certificates::Format;
use longeron_kernel::Stop;
use longeron_model::{Model, Rational, Sense, VarId, Variable};
use longeron_solver::{Settings, Status};
use longeron_techniques::{Parameters, Technique};

use crate::certificate::solve_and_check_in;
use crate::generate::{objective, row, terms};
use crate::harness::{PATIENCE, THREADS, for_seeds, random_switches};

const RESOURCES: usize = 2;

#[derive(Debug)]
struct Instance {
    sizes: Vec<[i64; RESOURCES]>,
    /// Each with its cost.
    hosts: Vec<([i64; RESOURCES], i64)>,
    apart: Vec<[usize; 2]>,
}

impl Instance {
    fn draw(rng: &mut Rng) -> Self {
        let items = rng.usize(5..=9);
        let kinds = [(); 2].map(|()| ([(); RESOURCES].map(|()| rng.i64(18..=24)), rng.i64(1..=3)));
        let count = rng.usize(1..=2);
        let pair = |rng: &mut Rng| [rng.usize(..items / 2), rng.usize(items / 2..items)];
        Self {
            sizes: (0..items)
                .map(|_| [(); RESOURCES].map(|()| rng.i64(3..=13)))
                .collect(),
            hosts: (0..rng.usize(3..=6))
                .map(|_| kinds[rng.usize(..count)])
                .collect(),
            apart: (0..rng.usize(..3)).map(|_| pair(rng)).collect(),
        }
    }

    fn fits(&self, set: usize, capacities: [i64; RESOURCES]) -> bool {
        let has = |item: usize| set >> item & 1 == 1;
        let load = |resource: usize| -> i64 {
            (0..self.sizes.len())
                .filter(|&item| has(item))
                .map(|item| self.sizes[item][resource])
                .sum()
        };
        (0..RESOURCES).all(|resource| load(resource) <= capacities[resource])
            && self.apart.iter().all(|pair| !pair.iter().copied().all(has))
    }

    fn optimum(&self) -> Option<i64> {
        let sets = 1 << self.sizes.len();
        let mut costs: Vec<Option<i64>> = vec![None; sets];
        costs[0] = Some(0);
        for &(capacities, cost) in &self.hosts {
            let feasible: Vec<_> = (1..sets)
                .filter(|&set| self.fits(set, capacities))
                .collect();
            for set in (1..sets).rev() {
                let parts = feasible.iter().filter(|&&part| part & set == part);
                let with_host = parts.filter_map(|part| Some(costs[set ^ part]? + cost));
                costs[set] = with_host.chain(costs[set]).min();
            }
        }
        costs[sets - 1]
    }

    /// A host's use is said by its cells one by one, by a big M, in its first load, or by a variable
    /// that is 1 if it is empty.
    fn model(&self, wording: u8) -> Model {
        let mut model = Model::default();
        let items = self.sizes.len();
        let mut binaries = |count: usize| -> Vec<VarId> {
            (0..count)
                .map(|_| model.variables.push(Variable::binary()))
                .collect()
        };
        let cells: Vec<_> = self.hosts.iter().map(|_| binaries(items)).collect();
        let flags = binaries(self.hosts.len());
        for item in 0..items {
            model.add_row(row(
                Some(1),
                cells.iter().map(|host| (host[item], 1)),
                Some(1),
            ));
        }
        let mut costs = Vec::new();
        let mut constant = 0;
        for ((cells, &flag), &(capacities, cost)) in cells.iter().zip(&flags).zip(&self.hosts) {
            let load = |resource: usize| {
                cells
                    .iter()
                    .zip(&self.sizes)
                    .map(move |(&cell, sizes)| (cell, sizes[resource]))
            };
            let count = || cells.iter().map(|&cell| (cell, 1));
            for (resource, &capacity) in capacities.iter().enumerate() {
                model.add_row(row(None, load(resource), Some(capacity)));
            }
            for pair in &self.apart {
                model.add_row(row(None, pair.map(|item| (cells[item], 1)), Some(1)));
            }
            let ties = match wording {
                0 => cells
                    .iter()
                    .map(|&cell| row(None, [(cell, 1), (flag, -1)], Some(0)))
                    .collect(),
                1 => vec![row(None, count().chain([(flag, -1000)]), Some(0))],
                2 => vec![row(None, load(0).chain([(flag, -capacities[0])]), Some(0))],
                _ => vec![row(None, count().chain([(flag, 50)]), Some(50))],
            };
            for tie in ties {
                model.add_row(tie);
            }
            costs.push((flag, if wording < 3 { cost } else { -cost }));
            constant += if wording < 3 { 0 } else { cost };
        }
        model
            .objectives
            .push(objective(Sense::Minimise, terms(costs), constant.into()));
        model
    }
}

#[test]
fn packings_have_their_optima_in_every_wording() {
    let uses = [Technique::VolumeBound, Technique::Configurations].map(|it| (it, Cell::new(0)));
    for_seeds(60, |rng| {
        let instance = Instance::draw(rng);
        let optimum = instance.optimum().map(Rational::from);
        let status = if optimum.is_some() {
            Status::Optimal
        } else {
            Status::Infeasible
        };
        let model = instance.model(rng.u8(..4));
        let settings = Settings {
            threads: rng.choice(THREADS).unwrap(),
            seed: rng.u64(..),
            deterministic: rng.bool(),
            parameters: Parameters::default().without(&random_switches(rng)),
            stop: Stop::default().child(Some(Instant::now() + PATIENCE)),
            ..Settings::default()
        };
        let plain = longeron_solver::solve(&model, &Default::default(), &settings, &mut |_| {});
        let certified = [Format::Vipr, Format::Longeron]
            .map(|format| solve_and_check_in(format, &model, &settings).0);
        for outcome in [plain].into_iter().chain(certified) {
            assert_eq!(
                (outcome.status, &outcome.bound),
                (status, &optimum),
                "{instance:?}"
            );
            for (technique, count) in &uses {
                count.set(count.get() + outcome.statistics.techniques[*technique].calls);
            }
        }
    });
    assert!(uses.iter().all(|(_, count)| count.get() > 0), "{uses:?}");
}

/// No three of these items share a host, which neither their volume nor a pair of them says.
#[test]
fn configurations_prove_what_volume_does_not() {
    let instance = Instance {
        sizes: (0..25).map(|item| [34 + item % 9, 34 + item % 7]).collect(),
        hosts: vec![([100; RESOURCES], 1); 16],
        apart: Vec::new(),
    };
    // Cuts would find the count too.
    let mut parameters = Parameters::default().without(&[Technique::NodeCuts]);
    parameters.root_cut_rounds = 0;
    let settings = Settings {
        deterministic: true,
        parameters,
        stop: Stop::default().child(Some(Instant::now() + PATIENCE)),
        ..Settings::default()
    };
    for format in [Format::Vipr, Format::Longeron] {
        let (outcome, _) = solve_and_check_in(format, &instance.model(0), &settings);
        assert_eq!(
            (outcome.status, outcome.bound),
            (Status::Optimal, Some(13.into()))
        );
    }
}
