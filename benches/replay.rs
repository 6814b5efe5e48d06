//! Simulates the speed-up on more cores than the machine has, by replaying the tree of a search on
//! one thread.
//!
//! ```sh
//! cargo run --release -p longeron-benches --bin replay -- SECONDS MODEL...
//! ```
//!
//! A node lasts until the next one began, so it includes the heuristics' turns, which every worker
//! takes in the same proportion. It is ready once its parent is done. A core takes the child of its
//! own nodes that was visited first, or plunges where the recorded search did. With none left it
//! steals another core's earliest, and pays [`HANDOVER`]. The root, and everything outside the last
//! tree, counts as serial. The tree is taken to stay the same, which a real parallel search does
//! not promise, and the cores to share no memory bandwidth.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::error::Error;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use longeron_kernel::Stop;
use longeron_solver::{Settings, Visit};

const CORES: [usize; 3] = [2, 16, 64];
/// Replaying decisions and factorising a basis, as a multiple of the mean node's time.
const HANDOVER: f64 = 1.0;

/// Nodes are numbered in the order of their first visits, so the root is 0.
#[derive(Default)]
struct Node {
    time: Duration,
    children: Vec<usize>,
}

fn tree(visits: &[Visit]) -> Vec<Node> {
    let mut nodes = Vec::<Node>::new();
    let mut numbers = HashMap::new();
    for (visit, next) in visits.iter().zip(visits.iter().skip(1)) {
        let number = *numbers.entry(visit.node).or_insert(nodes.len());
        if number == nodes.len() {
            let parent = visit
                .parent
                .and_then(|parent| numbers.get(&parent))
                .copied()
                .unwrap_or(0);
            if let Some(parent) = nodes.get_mut(parent) {
                parent.children.push(number);
            }
            nodes.push(Node::default());
        }
        nodes[number].time += next.began - visit.began;
    }
    nodes
}

fn makespan(nodes: &[Node], cores: usize, handover: Duration) -> Duration {
    let mut queues = vec![BTreeSet::new(); cores];
    let mut idle = (1..cores).collect::<Vec<_>>();
    let mut running = BinaryHeap::from([Reverse((nodes[0].time, 0, 0))]);
    let mut now = Duration::ZERO;
    while let Some(Reverse((time, core, node))) = running.pop() {
        now = time;
        queues[core].extend(nodes[node].children.iter().copied());
        match queues[core]
            .take(&(node + 1))
            .or_else(|| queues[core].pop_first())
        {
            Some(next) => running.push(Reverse((now + nodes[next].time, core, next))),
            None => idle.push(core),
        }
        while let Some(&thief) = idle.last()
            && let Some(queue) = queues
                .iter_mut()
                .filter(|queue| !queue.is_empty())
                .min_by_key(|it| it.first().copied())
            && let Some(next) = queue.pop_first()
        {
            idle.pop();
            running.push(Reverse((now + handover + nodes[next].time, thief, next)));
        }
    }
    now
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let limit = Duration::try_from_secs_f64(
        arguments
            .next()
            .ok_or("usage: replay SECONDS MODEL...")?
            .parse()?,
    )?;
    println!("Simulated speed-ups on {CORES:?} cores");
    for file in arguments {
        let model = longeron_frontends::read_file(Path::new(&file), &|| false)?.model;
        let recorder = Arc::new(Mutex::new(Vec::new()));
        let start = Instant::now();
        let stop = Stop::default().child(start.checked_add(limit));
        let settings = Settings {
            recorder: Some(recorder.clone()),
            stop,
            ..Settings::default()
        };
        let outcome = longeron_solver::solve(
            &model,
            &longeron_theories::plugins(&model, &settings.parameters),
            &settings,
            &mut |_| {},
        );
        let total = start.elapsed();
        let nodes = tree(&recorder.lock().map_err(|_| "the search failed")?);
        if nodes.is_empty() {
            println!("{file}: no tree");
            continue;
        }
        let in_tree = makespan(&nodes, 1, Duration::ZERO);
        let handover = in_tree.mul_f64(HANDOVER / nodes.len() as f64);
        let speedup = |cores| {
            total
                .div_duration_f64(total.saturating_sub(in_tree) + makespan(&nodes, cores, handover))
        };
        let speedups = CORES
            .map(|cores| format!("{:.1}", speedup(cores)))
            .join(", ");
        let share = in_tree.div_duration_f64(total);
        println!(
            "{file}: {:?}, {} nodes, {share:.2} of {total:.1?} in the tree: {speedups}",
            outcome.status,
            nodes.len()
        );
    }
    Ok(())
}
