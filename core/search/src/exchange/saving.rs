//! From a running search to its saved form, and back.

use std::sync::Arc;

use longeron_kernel::bound::SignedVar;
use longeron_kernel::engine::{Learned, Refuted};
use longeron_kernel::exact::Row;
use longeron_kernel::problem::Problem;
use longeron_kernel::saved::{self, Ground, Knowledge, Search};
use longeron_model::Index;
use longeron_techniques::Technique;

use super::{Event, Message, Root, Shared, lock};
use crate::tree::{NodeQueue, OpenNode, Rows, Tree};
use crate::{SearchInput, Snapshot};

const MAX_GLUE_FOR_TREE: u32 = 3;
/// More observations than this would make a pseudocost slow to follow the search.
const MAX_OBSERVATIONS: u32 = 16;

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

impl<'a> Shared<'a> {
    /// A tree that is on loan keeps the numbers of its nodes, by which its lender knows them.
    pub fn restore(
        input: SearchInput<'a>,
        saved: &Search,
        is_on_loan: bool,
    ) -> (Self, Vec<NodeQueue>) {
        let Search {
            ground,
            knowledge,
            frontier,
        } = saved;
        let mut rows = Rows::default();
        let (tree, queues) = Tree::restore(
            &input,
            frontier,
            &rows.restore(&frontier.rows, input.integer),
            is_on_loan,
        );
        let shared = Self::with_tree(input, tree);
        let source = input.verifier(input.options.stop);
        let mut problem = Problem::restore(ground, &source);
        let parameters = input.options.parameters;
        if parameters.is_on(Technique::VariableUpperBounds) {
            problem.restore_upper_bounds(&source, &mut input.proof());
        }
        shared.apply(Event::Prepared(problem));
        lock(&shared.journal).ground = Some(ground.clone());
        if let Some((cuts, point)) = &ground.root {
            let cuts = rows.restore(cuts, input.integer).into();
            shared.tell_all(Message::Root(Arc::new(Root {
                cuts,
                duals: None,
                point: point.clone().into(),
            })));
        }
        for row in rows.restore(&knowledge.lemmas, input.integer) {
            shared.tell_all(Message::Lemma(row));
        }
        shared.deliver(knowledge, &mut rows);
        match frontier.refutation {
            Some(step) => shared.apply(Event::Refutation(Refuted::restore(step))),
            None if frontier.leaves.is_empty() => shared.apply(Event::Exhausted),
            None => {}
        }
        (shared, queues)
    }

    /// Puts all but the lemmas in the mailboxes.
    pub(super) fn deliver(&self, knowledge: &Knowledge, rows: &mut Rows) {
        self.tell_all(Message::Cuts(
            rows.restore(&knowledge.cuts, self.input.integer).into(),
        ));
        let gains = knowledge
            .pseudocosts
            .iter()
            .flat_map(|&(signed_var, gain, count)| {
                std::iter::repeat_n(
                    (SignedVar::new(signed_var as usize), gain),
                    count.min(MAX_OBSERVATIONS) as usize,
                )
            });
        self.tell_all(Message::Gains(gains.collect()));
        for nogood in &knowledge.nogoods {
            // The tree's engines are slowed by all but the best, so the rest are for the CDCL
            // workers.
            let message = Message::Nogood(Arc::new(Learned::restore(nogood)));
            for mailboxes in &self.mailboxes {
                let tree = (nogood.glue <= MAX_GLUE_FOR_TREE).then_some(&mailboxes.tree);
                for mailbox in tree.into_iter().chain(&mailboxes.cdcl) {
                    mailbox.put(&message);
                }
            }
        }
    }

    pub fn tell_all(&self, message: Message) {
        self.apply(Event::Message {
            sender: None,
            message,
        });
    }

    /// `None` until the root is done. A search that has not got that far is begun again.
    pub fn ground(&self) -> Option<Arc<Ground>> {
        let mut journal = lock(&self.journal);
        if journal.ground.is_none() && (journal.root.is_some() || self.tree.has_branched()) {
            let root = journal.root.as_ref();
            let root = root.map(|root| {
                (
                    root.cuts.iter().map(|cut| cut.save()).collect(),
                    root.point.as_slice().to_vec(),
                )
            });
            journal.ground = Some(Arc::new(Ground {
                root,
                ..self.problem.get()?.save()
            }));
        }
        journal.ground.clone()
    }

    /// Knows the root's cuts, so that those which come back from another rank keep their addresses.
    pub fn known_rows(&self) -> Rows {
        let mut rows = Rows::default();
        if let Some(root) = &lock(&self.journal).root {
            for cut in root.cuts.iter() {
                rows.adopt(cut);
            }
        }
        rows
    }

    /// From this position in the journal on.
    pub fn lemmas_since(&self, first: usize) -> Vec<saved::Row> {
        lock(&self.journal).lemmas[first..]
            .iter()
            .map(|row| row.save())
            .collect()
    }

    pub fn parked_nodes(&self) -> Vec<OpenNode> {
        let checks: Vec<_> = std::iter::from_fn(|| self.checks.steal().success()).collect();
        let parked = checks
            .iter()
            .filter_map(|check| check.parked.clone())
            .collect();
        for check in checks {
            self.checks.push(check);
        }
        parked
    }

    /// No worker may be working.
    pub fn save(&self, snapshot: Snapshot) -> Option<Search> {
        let ground = self.ground()?;
        let refutation = self.results().refutation.map(|refuted| refuted.step().0);
        let mut nodes = snapshot.nodes;
        nodes.extend(self.parked_nodes());
        Some(Search {
            ground,
            knowledge: Knowledge {
                lemmas: self.lemmas_since(0),
                ..Knowledge::merge(snapshot.knowledge)
            },
            frontier: saved::Frontier {
                refutation,
                ..self.tree.save(nodes)
            },
        })
    }
}
