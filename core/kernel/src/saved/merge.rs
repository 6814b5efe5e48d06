//! What several workers or searches have learned, as one.

use rustc_hash::FxHashSet;

use super::Knowledge;

/// Beside those of one member.
const MAX_NOGOODS: usize = 20_000;
const MAX_LEMMAS: usize = 20_000;

impl Knowledge {
    /// Workers share their cuts and pseudocosts, so one part's are enough. If there are too many
    /// lemmas, the earlier parts' are kept.
    pub fn merge(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut all = Self::default();
        for part in parts {
            all.lemmas.extend(part.lemmas);
            all.nogoods.extend(part.nogoods);
            if (part.pseudocosts.len(), part.cuts.len()) > (all.pseudocosts.len(), all.cuts.len()) {
                all.cuts = part.cuts;
                all.pseudocosts = part.pseudocosts;
            }
        }
        let mut seen = FxHashSet::default();
        all.lemmas.retain(|lemma| seen.insert(lemma.clone()));
        all.lemmas.truncate(MAX_LEMMAS);

        let mut seen = FxHashSet::default();
        all.nogoods.retain_mut(|nogood| {
            nogood.members.sort_unstable();
            seen.insert(nogood.members.clone())
        });
        all.nogoods
            .sort_by_key(|nogood| (nogood.members.len() > 1, nogood.glue, nogood.members.len()));
        let units = all.nogoods.partition_point(|it| it.members.len() <= 1);
        all.nogoods.truncate(units + MAX_NOGOODS);
        all
    }
}
