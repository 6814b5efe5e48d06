//! The volume bound: each resource's sizes as the items' weights.
//!
//! Rows are scaled one by one, and no host need have all items. So a resource begins as one load of
//! the largest host, and takes the sizes that it lacks from other hosts' loads that agree with it.

use std::sync::Arc;

use longeron_kernel::exact::{Host, HostLimit, Packing};
use longeron_kernel::problem::Problem;
use longeron_kernel::proof::Proof;

use super::floor::Floor;

/// The loads of a host that are looked at.
const MAX_LOADS: usize = 12;
/// Of the largest weight.
const RESOLUTION: f64 = (1_u32 << 31) as f64;

/// The factor that takes these sizes to the weights, if it is the same for all that have one.
fn factor(sizes: &[(usize, u64)], weights: &[f64]) -> Option<f64> {
    let known = sizes.iter().filter(|(item, _)| weights[*item] > 0.0);
    let mut factors = known.map(|&(item, size)| weights[item] / size as f64);
    let first = factors.next()?;
    factors
        .all(|factor| (factor / first - 1.0).abs() < 1e-9)
        .then_some(first)
}

fn resource(packing: &Packing, first: &[(usize, u64)]) -> Arc<[u32]> {
    let mut weights = vec![0.0; packing.confined_items().len()];
    for &(item, size) in first {
        weights[item] = size as f64;
    }
    for host in packing.hosts() {
        let mut loads = host.sizes().take(MAX_LOADS);
        if let Some((sizes, factor)) =
            loads.find_map(|sizes| Some((sizes, factor(sizes, &weights)?)))
        {
            for &(item, size) in sizes {
                weights[item] = factor * size as f64;
            }
        }
    }
    // Small whole sizes stay as they are, so that a volume that just fills some hosts rounds well.
    let largest = weights.iter().copied().fold(1.0, f64::max);
    let are_whole = largest <= RESOLUTION
        && weights
            .iter()
            .all(|weight| (weight - weight.round()).abs() < 1e-6);
    let scale = if are_whole { 1.0 } else { RESOLUTION / largest };
    let weights = weights.iter().zip(packing.confined_items());
    weights
        .map(|(weight, &is_confined)| {
            if is_confined {
                (weight * scale).round() as u32
            } else {
                0
            }
        })
        .collect()
}

fn resources(packing: &Packing) -> impl Iterator<Item = Arc<[u32]>> {
    let largest = packing.hosts().iter().max_by_key(|host| host.cells().len());
    let loads = largest.into_iter().flat_map(Host::sizes).take(MAX_LOADS);
    loads
        .filter(|sizes| sizes.len() > 2)
        .map(|sizes| resource(packing, sizes))
}

fn limits(
    packing: &Packing,
    weights: &Arc<[u32]>,
    problem: &Problem,
    proof: &mut Proof,
) -> Option<Vec<HostLimit>> {
    (0..packing.hosts().len())
        .map(|host| packing.limit_by_load(host, weights, MAX_LOADS, problem, proof))
        .collect()
}

/// Says how many resources raised the bound.
pub(super) fn raise(packing: &Packing, problem: &Problem, floor: &mut Floor) -> usize {
    let mut raised = 0;
    for weights in resources(packing) {
        if let Some(limits) = limits(packing, &weights, problem, floor.proof()) {
            let row = packing.total(&limits, problem, floor.proof());
            raised += usize::from(floor.raise_by(row));
        }
    }
    raised
}

/// About how many of the largest hosts the scarcest resource fills.
pub(super) fn fewest_hosts(packing: &Packing, problem: &Problem) -> f64 {
    let needed = resources(packing).filter_map(|weights| {
        let limits = limits(packing, &weights, problem, &mut Proof::default())?;
        let largest = limits.iter().map(HostLimit::limit).max()?.to_f64();
        Some(weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / largest)
    });
    needed.fold(0.0, f64::max)
}
