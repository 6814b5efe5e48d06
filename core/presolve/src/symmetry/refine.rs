//! Colour refinement: variables that have differently coloured neighbourhoods get different
//! colours. It uses hashes, and only proposes.

use longeron_kernel::symmetry::{Colours, Graph, Set};
use rustc_hash::FxHashSet;

pub(super) fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ 0x2545_F491_4F6C_DD1D)
        * u128::from(b.wrapping_mul(0xD134_2543_DE82_EF95) ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

fn classes(colours: &Colours) -> usize {
    colours.iter().collect::<FxHashSet<_>>().len()
}

/// Splits colours by their neighbourhoods until that changes nothing. `None` if the work runs out
/// first.
pub(super) fn refine(graph: &Graph, mut colours: Colours, work: &mut usize) -> Option<Colours> {
    let mut count = classes(&colours);
    while count < colours.len() {
        *work = work.checked_sub(graph.edges + 4 * colours.len())?;
        let mut next: Colours = colours.iter().map(|&colour| mix(colour, 1)).collect();
        for Set { colour, members } in graph.sets() {
            let hash = members.iter().fold(mix(*colour, 2), |sum, &(var, edge)| {
                sum.wrapping_add(mix(colours[var], edge))
            });
            for &(var, edge) in members {
                next[var] = next[var].wrapping_add(mix(hash, edge));
            }
        }
        colours = next;
        let before = std::mem::replace(&mut count, classes(&colours));
        if count == before {
            break;
        }
    }
    Some(colours)
}
