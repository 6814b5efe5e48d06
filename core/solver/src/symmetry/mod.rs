//! Finds interchangeable variables, and orders them by Schreier-Sims cuts (Liberti and Ostrowski, 2014).
//!
//! Pick a *leader*, and find its orbit under symmetries that fix all earlier leaders. Some such symmetry brings the
//! orbit's largest value to the leader, in any solution, and keeps the earlier orbits as sets. So `leader ≥ follower` may
//! be required for the whole orbit. Missing a symmetry only loses rows, provided that the later symmetries keep the
//! earlier orbits, which is checked.

use longeron_model::{Index, IndexVec};

use longeron_kernel::symmetry::{Colours, Graph, Order, mix};

use crate::Stop;
use crate::runtime::WorkerContext;
use longeron_kernel::bound::Var;
use longeron_kernel::problem::Problem;
use longeron_kernel::union_find::UnionFind;

/// In edges read: in all, and for each edge of the graph.
const WORK: [usize; 2] = [3_000_000, 150];
const MOST_WORK: usize = 40_000_000;
/// A class is given up after this many members in a row have no symmetry from the leader.
const MOST_MISSES: usize = 3;

struct Finder<'a> {
    graph: Graph,
    order: Order,
    work: usize,
    stop: &'a Stop,
}

pub(crate) fn order(problem: &Problem, context: &WorkerContext) -> Order {
    let stop = context.stop();
    let edges: usize = problem.rows.iter().map(|row| row.terms().len()).sum();
    let Some(graph) = (edges < MOST_WORK / 20).then(|| Graph::new(problem, &context.verifier())).flatten() else {
        return Order::default();
    };
    let mut finder =
        Finder { work: (WORK[0] + WORK[1] * graph.edges).min(MOST_WORK), graph, order: Order::default(), stop };
    // An auxiliary variable only follows the decisions, so its order would prune little.
    let mut may_lead = problem.integer().clone();
    context.model.definitions.iter().for_each(|definition| may_lead[Var::new(definition.var.index())] = false);
    finder.descend(problem, &may_lead);
    finder.order
}

fn sorted(colours: &Colours) -> Vec<(u64, Var)> {
    let mut sorted: Vec<_> = colours.enumerate().map(|(var, &colour)| (colour, var)).collect();
    sorted.sort_unstable();
    sorted
}

impl Finder<'_> {
    /// It ends with `None` when no class or no work is left.
    fn descend(&mut self, problem: &Problem, may_lead: &IndexVec<Var, bool>) -> Option<()> {
        let index = Var::index;
        let mut colours = self.graph.refine(self.graph.colours.clone(), &mut self.work)?;
        let mut weights = IndexVec::filled(colours.len(), 0.0);
        problem.rows.iter().for_each(|row| {
            row.terms().iter().for_each(|term| weights[term.signed_var.var()] += term.coefficient / row.scale())
        });
        loop {
            let (by_colour, is_eligible) =
                (sorted(&colours), |class: &&[(u64, Var)]| class.len() > 1 && may_lead[class[0].1]);
            let merit = |class: &[(u64, Var)]| weights[class[0].1] * (class.len() as f64).sqrt();
            let class = by_colour
                .chunk_by(|a, b| a.0 == b.0)
                .filter(is_eligible)
                .max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
            let leader = class[0].1;
            let (led, mut orbits, mut misses) = (self.single_out(&colours, leader)?, UnionFind::new(colours.len()), 0);
            for &(_, other) in &class[1..] {
                if misses < MOST_MISSES && orbits.find(index(other)) != orbits.find(index(leader)) {
                    let image = self.single_out(&colours, other).and_then(|theirs| self.match_up(led.clone(), theirs));
                    let image = image.filter(|image| self.keeps_order(image));
                    misses = if image.is_some() { 0 } else { misses + 1 };
                    image
                        .iter()
                        .flat_map(|image| image.enumerate())
                        .for_each(|(var, &to)| orbits.join(index(var), index(to)));
                }
            }
            let followers = class[1..].iter().filter(|other| orbits.find(index(other.1)) == orbits.find(index(leader)));
            self.order.0.extend(followers.map(|other| (leader, other.1)));
            colours = led;
        }
    }

    fn single_out(&mut self, colours: &Colours, var: Var) -> Option<Colours> {
        self.work = self.work.checked_sub(20 * colours.len()).filter(|_| !self.stop.is_due())?;
        let mut colours = colours.clone();
        colours[var] = mix(colours[var], 3);
        self.graph.refine(colours, &mut self.work)
    }

    /// A symmetry that takes the first colouring to the second. Classes are paired off in order, which usually works.
    /// If it does not, one more variable is singled out on each side.
    fn match_up(&mut self, mut ours: Colours, mut theirs: Colours) -> Option<IndexVec<Var, Var>> {
        loop {
            let (from, to) = (sorted(&ours), sorted(&theirs));
            from.iter().zip(&to).all(|(a, b)| a.0 == b.0).then_some(())?;
            let mut image: IndexVec<Var, Var> = ours.ids().collect();
            let moved = |sorted: &[(u64, Var)]| {
                sorted.iter().map(|entry| entry.1).filter(|&var| ours[var] != theirs[var]).collect::<Vec<_>>()
            };
            moved(&from).into_iter().zip(moved(&to)).for_each(|(var, to)| image[var] = to);
            self.work = self.work.checked_sub(self.graph.edges)?;
            if self.graph.is_symmetry(&image) {
                return Some(image);
            }
            let open =
                || from.chunk_by(|a, b| a.0 == b.0).filter(|class| class.len() > 1).flatten().map(|entry| entry.1);
            let var = open().find(|&var| image[var] != var).or_else(|| open().next())?;
            (ours, theirs) = (self.single_out(&ours, var)?, self.single_out(&theirs, image[var])?);
        }
    }

    /// Whether it fixes each leader, and maps its followers among themselves.
    fn keeps_order(&self, image: &IndexVec<Var, Var>) -> bool {
        let keeps = |pairs: &[(Var, Var)]| {
            pairs.iter().all(|&(leader, follower)| {
                image[leader] == leader && pairs.binary_search(&(leader, image[follower])).is_ok()
            })
        };
        self.order.0.chunk_by(|a, b| a.0 == b.0).all(keeps)
    }
}
