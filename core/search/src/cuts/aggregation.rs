//! Combinations for mixed-integer rounding: a tight row, and then those that cancel its freest
//! continuous variable.

use longeron_kernel::exact::LpRowId;
use longeron_techniques::Technique;

use super::Proposal;
use super::mir::Rounder;
use super::snapshot::{LpSnapshot, Sums};

const LONGEST_PATH: usize = 6;

pub(super) fn separate(
    snapshot: &LpSnapshot,
    starts: &[LpRowId],
    work: usize,
    rounder: &mut Rounder,
) -> Vec<Proposal> {
    let mut proposals = Vec::new();
    let mut sum = Sums::new(snapshot.point.len());
    for &start in starts {
        let mut path = vec![(start, 1.0 / snapshot.rows[start].scale())];
        while rounder.work < work {
            let (at, multiplier) = path[path.len() - 1];
            sum.add_row(&snapshot.rows[at], multiplier);
            let found = rounder
                .propose(&path, Technique::AggregationCuts)
                .map(|proposal| proposals.push(proposal))
                .is_some();
            let free = sum.entries().filter(|&(var, coefficient)| {
                !snapshot.root.integer()[var]
                    && coefficient.abs() > 1e-9
                    && snapshot.freedom(var) > 1e-6
            });
            let steps = free.filter_map(|(var, coefficient)| {
                let &(at, own) = snapshot.columns[var]
                    .iter()
                    .find(|entry| path.iter().all(|step| step.0 != entry.0))?;
                let size = (coefficient / own).abs() * snapshot.rows[at].scale();
                (1e-5..1e5).contains(&size).then(|| {
                    (
                        snapshot.freedom(var) * coefficient.abs(),
                        at,
                        -coefficient / own,
                    )
                })
            });
            match steps.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, at, multiplier))
                    if path.len() < LONGEST_PATH && (!found || path.len() < 3) =>
                {
                    path.push((at, multiplier))
                }
                _ => break,
            }
        }
        sum.take();
    }
    proposals
}

/// The rows worth starting from.
pub(super) fn starts(snapshot: &LpSnapshot) -> Vec<LpRowId> {
    let is_promising = |&at: &LpRowId| {
        let row = &snapshot.rows[at];
        let is_inside = |var| snapshot.distance_to_bounds(var) > 1e-6;
        let is_plain = row.is_integral() && row.scale() == 1.0;
        !is_plain
            && row.terms().len() > 2
            && snapshot.is_tight(at)
            && row
                .terms()
                .iter()
                .any(|term| is_inside(term.signed_var.var()))
    };
    snapshot.own_rows().filter(is_promising).collect()
}
