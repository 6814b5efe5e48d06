use longeron_kernel::bound::{Bound, Var};
use longeron_model::Index;
use longeron_techniques::{Parameters, Technique, Usages};

use super::Brancher;
use crate::testing::{at_root, packing};

/// The variable chosen among two triangles of conflicts, where every value is a half. The second is
/// worth far more.
fn chosen(parameters: &Parameters, prepare: impl FnOnce(&mut Brancher)) -> usize {
    let pairs = [[0, 1], [1, 2], [0, 2], [3, 4], [4, 5], [3, 5]];
    let weights = pairs.map(|pair| {
        (0..6)
            .map(|at| pair.contains(&at).into())
            .collect::<Vec<i64>>()
    });
    let model = packing(
        &[1, 1, 1, 50, 50, 50],
        &weights.each_ref().map(|weights| (&weights[..], 1)),
    );
    at_root(&model, parameters, |node| {
        let value = node.lp.value();
        let mut brancher = Brancher::new(6);
        prepare(&mut brancher);
        let branch = brancher
            .choose(node, value, &mut Usages::default(), |_| {})
            .unwrap();
        assert_eq!(branch.value, Some(0.5));
        assert_eq!(node.lp.value(), value, "the LP is left as it was");
        branch.first.signed_var.var().index()
    })
}

#[test]
fn strong_branching_finds_the_variable_that_moves_the_bound() {
    assert!(chosen(&Parameters::default(), |_| {}) >= 3);
    assert_eq!(
        chosen(
            &Parameters::default().without(&[Technique::StrongBranching]),
            |_| {}
        ),
        0
    );
}

#[test]
fn conflicts_decide_where_pseudocosts_say_nothing() {
    let parameters = Parameters::default().without(&[Technique::StrongBranching]);
    assert_eq!(
        chosen(&parameters, |brancher| brancher
            .note_conflict(&[Bound::at_least(Var::new(2), 1.0)])),
        2
    );
}
