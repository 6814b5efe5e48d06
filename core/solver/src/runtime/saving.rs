//! From a running search to its saved form, and back.

use std::sync::Arc;
use std::time::Duration;

use longeron_kernel::bound::SignedVar;
use longeron_kernel::engine::{Learned, Refuted};
use longeron_kernel::exact::Row;
use longeron_kernel::problem::Problem;
use longeron_kernel::saved::{self, Ground, Knowledge, Search};
use longeron_model::Index;
use rustc_hash::FxHashSet;

use super::safepoint::Snapshot;
use super::{Event, Message, Root, SearchInput, Shared, lock};
use crate::Checkpointer;
use crate::tree::{NodeQueue, OpenNode, Rows, Tree};

const MOST_NOGOODS: usize = 20_000;
/// More observations than this would make a pseudocost slow to follow the search.
const MOST_OBSERVATIONS: u32 = 16;

/// What was broadcast, while it may have to be saved.
#[derive(Default)]
pub(crate) struct Journal {
    pub lemmas: Vec<Arc<Row>>,
    pub root: Option<Arc<Root>>,
    ground: Option<Arc<Ground>>,
}

impl Journal {
    pub fn note(&mut self, message: &Message) {
        match message {
            Message::Lemma(row) => self.lemmas.push(row.clone()),
            Message::Root(root) => self.root = Some(root.clone()),
            Message::Cuts(_) | Message::Nogood(_) | Message::Gains(_) => {}
        }
    }
}

/// Workers share their cuts and pseudocosts, so one's are enough.
fn merge(parts: Vec<Knowledge>) -> Knowledge {
    let mut all = Knowledge::default();
    for part in parts {
        all.nogoods.extend(part.nogoods);
        if (part.pseudocosts.len(), part.cuts.len()) > (all.pseudocosts.len(), all.cuts.len()) {
            (all.cuts, all.pseudocosts) = (part.cuts, part.pseudocosts);
        }
    }
    let mut seen = FxHashSet::default();
    all.nogoods.retain_mut(|nogood| {
        nogood.members.sort_unstable();
        seen.insert(nogood.members.clone())
    });
    all.nogoods.sort_by_key(|nogood| (nogood.members.len() > 1, nogood.glue, nogood.members.len()));
    all.nogoods.truncate(all.nogoods.partition_point(|nogood| nogood.members.len() == 1) + MOST_NOGOODS);
    all
}

impl<'a> Shared<'a> {
    pub fn restore(input: SearchInput<'a>, saved: &Search) -> (Self, Vec<NodeQueue>) {
        let (mut rows, Search { ground, knowledge, frontier }) = (Rows::default(), saved);
        let (tree, queues) = Tree::restore(&input, frontier, &rows.restore(&frontier.rows, input.integer));
        let shared = Self::new(input, tree);
        shared.apply(Event::Prepared(Problem::restore(
            ground,
            &input.verifier(&input.settings.stop),
            &mut input.proof(),
        )));
        lock(&shared.journal).ground = Some(ground.clone());
        if let Some((cuts, point)) = &ground.root {
            let cuts = rows.restore(cuts, input.integer).into();
            shared.tell_all(Message::Root(Arc::new(Root { cuts, duals: None, point: point.clone().into() })));
        }
        rows.restore(&knowledge.lemmas, input.integer).into_iter().for_each(|row| shared.tell_all(Message::Lemma(row)));
        shared.tell_all(Message::Cuts(rows.restore(&knowledge.cuts, input.integer).into()));
        let gains = knowledge.pseudocosts.iter().flat_map(|&(signed_var, gain, count)| {
            std::iter::repeat_n((SignedVar::new(signed_var as usize), gain), count.min(MOST_OBSERVATIONS) as usize)
        });
        shared.tell_all(Message::Gains(gains.collect()));
        for nogood in &knowledge.nogoods {
            // The tree's engines are slowed by all but the best, so the rest are for the CDCL workers.
            let (message, skipped) =
                (Message::Nogood(Arc::new(Learned::restore(nogood))), usize::from(nogood.glue > 3));
            shared
                .mailboxes
                .iter()
                .flat_map(|own| &own[skipped..])
                .for_each(|mailbox| _ = mailbox.0.send(message.clone()));
        }
        match frontier.refutation {
            Some(step) => shared.apply(Event::Refutation(Refuted::restore(step))),
            None if frontier.leaves.is_empty() => shared.apply(Event::Exhausted),
            None => {}
        }
        (shared, queues)
    }

    pub fn tell_all(&self, message: Message) {
        self.apply(Event::Message(usize::MAX, message));
    }

    /// `None` until the root is done. A search that has not got that far is begun again.
    pub fn ground(&self) -> Option<Arc<Ground>> {
        let mut journal = lock(&self.journal);
        if journal.ground.is_none() && (journal.root.is_some() || self.tree.has_branched()) {
            let root = journal.root.as_ref();
            let root =
                root.map(|root| (root.cuts.iter().map(|cut| cut.save()).collect(), root.point.as_slice().to_vec()));
            journal.ground = Some(Arc::new(Ground { root, ..self.problem()?.save() }));
        }
        journal.ground.clone()
    }

    /// From this position in the journal on.
    pub fn lemmas_since(&self, first: usize) -> Vec<saved::Row> {
        lock(&self.journal).lemmas[first..].iter().map(|row| row.save()).collect()
    }

    pub(super) fn parked_nodes(&self) -> Vec<OpenNode> {
        let checks: Vec<_> = std::iter::from_fn(|| self.checks.steal().success()).collect();
        let parked = checks.iter().filter_map(|check| check.parked.clone()).collect();
        checks.into_iter().for_each(|check| self.checks.push(check));
        parked
    }

    /// No worker may be working.
    pub fn save(&self, Snapshot { mut nodes, knowledge }: Snapshot) -> Option<Search> {
        let (ground, refutation) = (self.ground()?, self.results().refutation.map(|refuted| refuted.step().0));
        nodes.extend(self.parked_nodes());
        Some(Search {
            ground,
            knowledge: Knowledge { lemmas: self.lemmas_since(0), ..merge(knowledge) },
            frontier: saved::Frontier { refutation, ..self.tree.save(nodes) },
        })
    }

    /// Brings the checkpointer up to date. Without snapshots it keeps its tree, which a better solution leaves valid.
    pub(super) fn note(&self, checkpointer: &Checkpointer, snapshot: Option<Snapshot>) {
        let search = snapshot.and_then(|snapshot| self.save(snapshot));
        let (mut state, best) = (checkpointer.state(), self.best());
        if let Some(search) = search {
            (state.search, state.proof) = (Some(Arc::new(search)), self.settings.saved_proof());
        }
        (state.best, state.counts) = (best.as_deref().map(saved::Solution::save), self.total().save());
    }

    /// `lent` gives the nodes that other ranks have. `patience` grows whenever it was not enough.
    pub(super) fn checkpoint(
        &self,
        checkpointer: &Checkpointer,
        patience: &mut Duration,
        lent: impl FnOnce() -> Vec<OpenNode>,
    ) {
        let at_rest = |mut snapshot: Snapshot| {
            snapshot.nodes.extend(lent());
            self.note(checkpointer, Some(snapshot));
        };
        let has_tree = self.ground().is_some();
        if !has_tree || self.safepoint.take(self.threads(), *patience, self.stop(), at_rest).is_none() {
            *patience *= 1 + u32::from(has_tree);
            self.note(checkpointer, None);
        }
        checkpointer.store();
    }
}
