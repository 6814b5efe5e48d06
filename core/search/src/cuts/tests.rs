use longeron_model::{Index, IndexVec, Model, Rational, VarId};
use longeron_techniques::{Parameters, Technique, Usages};

use super::{Breadth, separate};
use crate::testing::{at_root, packing};

const SEPARATORS: [Technique; 5] = [
    Technique::GomoryCuts,
    Technique::AggregationCuts,
    Technique::CoverCuts,
    Technique::CliqueCuts,
    Technique::ImpliedBoundCuts,
];

/// How many cuts a round finds. Each must remove the LP's point, and no solution.
fn count_cuts(model: &Model, parameters: &Parameters) -> usize {
    at_root(model, parameters, |node| {
        let breadth = Breadth {
            tableau_rows: 10,
            aggregations: 10,
            cuts: 10,
        };
        let mut usages = Usages::default();
        let cuts = separate(
            node,
            breadth,
            None,
            &mut fastrand::Rng::with_seed(0),
            &mut usages,
        );
        assert!(cuts.iter().all(|cut| cut.violation(node.lp.point()) > 0.0));
        for bits in 0..1 << model.variables.len() {
            let point: IndexVec<VarId, Rational> = model
                .variables
                .ids()
                .map(|var| (bits >> var.index() & 1 == 1).into())
                .collect();
            if model.violations(&point).next().is_none() {
                assert!(cuts.iter().all(|cut| cut.to_model().holds(&point)));
            }
        }
        assert!(
            usages
                .used()
                .all(|(technique, _)| parameters.is_on(technique))
        );
        assert_eq!(
            usages.used().map(|(_, usage)| usage.successes).sum::<u64>(),
            cuts.len() as u64
        );
        cuts.len()
    })
}

#[test]
fn each_separator_cuts_on_its_own_and_none_when_it_is_off() {
    let triangle = packing(
        &[1, 1, 1],
        &[(&[1, 1, 0], 1), (&[0, 1, 1], 1), (&[1, 0, 1], 1)],
    );
    let knapsack = packing(&[9, 8, 7, 3], &[(&[5, 5, 6, 3], 13)]);
    let cases = [
        (Technique::GomoryCuts, &triangle),
        (Technique::CliqueCuts, &triangle),
        (Technique::AggregationCuts, &knapsack),
        (Technique::CoverCuts, &knapsack),
    ];
    for (technique, model) in cases {
        let mut parameters = Parameters::default().without(&SEPARATORS);
        assert_eq!(count_cuts(model, &parameters), 0);
        parameters.switch(technique, true);
        assert!(count_cuts(model, &parameters) > 0, "{technique:?}");
    }
}
