//! A start, however wrong, changes no answer.

use longeron_model::Assignment;
use longeron_solver::{Settings, Status};

use crate::harness::for_seeds;
use crate::oracle::{self, Answer};
use crate::schedules::{UNRELATED, draw, exhaust, verify};

#[test]
fn any_start_leads_to_the_optimum() {
    for_seeds(60, |rng| {
        let model = draw(rng, UNRELATED);
        let mut start = Assignment::default();
        let map = &model.maps.as_slice()[0];
        for item in map
            .items
            .iter()
            .filter(|item| *item != "t1")
            .map(String::as_str)
            .chain(["gone"])
        {
            start
                .hosts
                .entry("m".into())
                .or_default()
                .insert(item.into(), rng.choice(&map.hosts).unwrap().clone());
            start
                .offsets
                .entry("m".into())
                .or_default()
                .insert(item.into(), rng.u64(..8));
        }
        let baseline = longeron_theories::Baseline::new(&model, &start);
        let mut plugins = longeron_theories::plugins(&model, &Default::default());
        plugins.repair = baseline
            .as_ref()
            .map(|baseline| baseline.repair(&Default::default()));
        let settings = Settings {
            threads: rng.usize(1..=3),
            deterministic: rng.bool(),
            ..Settings::default()
        };
        let outcome = longeron_solver::solve(&model, &plugins, &settings, &mut |_| {});
        let Answer::Best(best) = exhaust(&model) else {
            return assert_eq!(outcome.status, Status::Infeasible);
        };
        let solution = outcome.solution.unwrap();
        verify(&model, &solution);
        assert!(outcome.used_start && oracle::is_feasible(&model, &solution.values));
        assert_eq!(
            oracle::objectives(&model, &solution.values),
            oracle::objectives(&model, &best)
        );
    });
}
