//! Looks for interchangeable variables, by individualisation and refinement. The kernel's
//! [`symmetry`](longeron_kernel::symmetry) module checks what is found, and says why they may be
//! ordered. Missing a symmetry only loses rows.

mod refine;

use longeron_kernel::Stop;
use longeron_kernel::bound::Var;
use longeron_kernel::exact::Verifier;
use longeron_kernel::problem::Problem;
use longeron_kernel::symmetry::{Colours, Graph, Order, Symmetry};
use longeron_model::{Index, IndexVec};

use refine::{mix, refine};

/// Work is counted in edges read.
const BASE_WORK: usize = 3_000_000;
const WORK_PER_EDGE: usize = 150;
const MAX_WORK: usize = 40_000_000;
/// A class is given up after this many members in a row have no symmetry from the leader.
const MAX_MISSES: usize = 3;

struct Finder<'a> {
    graph: Graph,
    work_left: usize,
    stop: &'a Stop,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Coloured {
    colour: u64,
    var: Var,
}

/// `problem` is the one that `source` states, before any probing.
pub fn order(problem: &Problem, source: &Verifier) -> Order {
    let mut order = Order::default();
    let edges: usize = problem.rows.iter().map(|row| row.terms().len()).sum();
    if edges >= MAX_WORK / 20 {
        return order;
    }
    let Some(graph) = Graph::new(source) else {
        return order;
    };
    // An auxiliary variable only follows the decisions, so its order would prune little.
    let mut may_lead = problem.integer().clone();
    for definition in &source.model.definitions {
        may_lead[Var::new(definition.var.index())] = false;
    }
    let work_left = (BASE_WORK + WORK_PER_EDGE * graph.edges).min(MAX_WORK);
    Finder {
        graph,
        work_left,
        stop: source.stop,
    }
    .descend(problem, &may_lead, &mut order);
    order
}

fn sorted(colours: &Colours) -> Vec<Coloured> {
    let mut sorted: Vec<_> = colours
        .enumerate()
        .map(|(var, &colour)| Coloured { colour, var })
        .collect();
    sorted.sort_unstable();
    sorted
}

/// The colours that several variables have.
fn shared_classes(sorted: &[Coloured]) -> impl Iterator<Item = &[Coloured]> {
    sorted
        .chunk_by(|a, b| a.colour == b.colour)
        .filter(|class| class.len() > 1)
}

impl Finder<'_> {
    /// It ends with `None` when no class or no work is left.
    fn descend(
        &mut self,
        problem: &Problem,
        may_lead: &IndexVec<Var, bool>,
        order: &mut Order,
    ) -> Option<()> {
        let mut colours = refine(
            &self.graph,
            self.graph.colours().clone(),
            &mut self.work_left,
        )?;
        let mut weights = IndexVec::filled(colours.len(), 0.0);
        for row in &problem.rows {
            for term in row.terms() {
                weights[term.signed_var.var()] += term.coefficient / row.scale();
            }
        }
        let merit = |class: &[Coloured]| weights[class[0].var] * (class.len() as f64).sqrt();
        loop {
            let by_colour = sorted(&colours);
            let eligible = shared_classes(&by_colour).filter(|class| may_lead[class[0].var]);
            let class = eligible.max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
            let leader = class[0].var;
            let led = self.single_out(&colours, leader)?;
            let mut orbit = order.lead(leader, colours.len());
            let mut misses = 0;
            for other in &class[1..] {
                if misses == MAX_MISSES || orbit.contains(other.var) {
                    continue;
                }
                let theirs = self.single_out(&colours, other.var);
                let symmetry = theirs.and_then(|theirs| self.match_up(led.clone(), theirs));
                misses = match symmetry {
                    Some(symmetry) if orbit.add(&symmetry) => 0,
                    _ => misses + 1,
                };
            }
            orbit.finish();
            colours = led;
        }
    }

    fn single_out(&mut self, colours: &Colours, var: Var) -> Option<Colours> {
        let work_left = self.work_left.checked_sub(20 * colours.len())?;
        if self.stop.is_due() {
            return None;
        }
        self.work_left = work_left;
        let mut colours = colours.clone();
        colours[var] = mix(colours[var], 3);
        refine(&self.graph, colours, &mut self.work_left)
    }

    /// A symmetry that takes the first colouring to the second. Classes are paired off in order,
    /// which usually works. If it does not, one more variable is singled out on each side.
    fn match_up(&mut self, mut ours: Colours, mut theirs: Colours) -> Option<Symmetry> {
        loop {
            let from = sorted(&ours);
            let to = sorted(&theirs);
            if from.iter().zip(&to).any(|(a, b)| a.colour != b.colour) {
                return None;
            }
            let is_moved = |entry: &&Coloured| ours[entry.var] != theirs[entry.var];
            let mut image: IndexVec<Var, Var> = ours.ids().collect();
            for (source, target) in from.iter().filter(is_moved).zip(to.iter().filter(is_moved)) {
                image[source.var] = target.var;
            }
            self.work_left = self.work_left.checked_sub(self.graph.edges)?;
            if let Some(symmetry) = self.graph.verify(&image) {
                return Some(symmetry);
            }
            let open = || shared_classes(&from).flatten().map(|entry| entry.var);
            let var = open()
                .find(|&var| image[var] != var)
                .or_else(|| open().next())?;
            ours = self.single_out(&ours, var)?;
            theirs = self.single_out(&theirs, image[var])?;
        }
    }
}
