//! Simulates the speed-up on more cores than the machine has, by replaying the tree of a search on one thread.
//!
//! ```sh
//! cargo run --release -p longeron-benches --bin replay -- SECONDS MODEL...
//! ```
//!
//! Each node takes its recorded time, and is ready once its parent is done. A core plunges where the recorded search
//! did. Otherwise it takes the ready node that was visited first, and pays [`HANDOVER`]. Everything outside the last
//! tree counts as serial. The tree is taken to stay the same, which a real parallel search does not promise, and the
//! cores to share no memory bandwidth.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::error::Error;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use longeron_core::{Settings, Stop, Visit};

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
    let (mut nodes, mut numbers) = (Vec::<Node>::new(), HashMap::new());
    for visit in visits {
        let number = *numbers.entry(visit.node).or_insert(nodes.len());
        if number == nodes.len() {
            let parent = visit.parent.and_then(|parent| numbers.get(&parent)).copied().unwrap_or(0);
            nodes.get_mut(parent).into_iter().for_each(|parent| parent.children.push(number));
            nodes.push(Node::default());
        }
        nodes[number].time += visit.time;
    }
    nodes
}

fn makespan(nodes: &[Node], cores: usize, handover: Duration) -> Duration {
    let (mut ready, mut running, mut now) = (BTreeSet::from([0]), BinaryHeap::new(), Duration::ZERO);
    loop {
        while running.len() < cores
            && let Some(next) = ready.pop_first()
        {
            running.push(Reverse((now + nodes[next].time + handover, next)));
        }
        let Some(Reverse((time, node))) = running.pop() else { return now };
        now = time;
        let mut children = nodes[node].children.iter().copied().peekable();
        running.extend(children.next_if_eq(&(node + 1)).map(|child| Reverse((now + nodes[child].time, child))));
        ready.extend(children);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let limit = Duration::try_from_secs_f64(arguments.next().ok_or("usage: replay SECONDS MODEL...")?.parse()?)?;
    println!("Simulated speed-ups on {CORES:?} cores");
    for file in arguments {
        let model = longeron_frontends::read_file(Path::new(&file), &|| false)?.model;
        let (recorder, start) = (Arc::new(Mutex::new(Vec::new())), Instant::now());
        let stop = Stop::default().child(start.checked_add(limit));
        let settings = Settings { recorder: Some(recorder.clone()), stop, ..Settings::default() };
        let outcome = longeron_core::solve(&model, &longeron_theories::plugins(&model), &settings, &mut |_| {});
        let (total, nodes) = (start.elapsed(), tree(&recorder.lock().map_err(|_| "the search failed")?));
        if nodes.is_empty() {
            println!("{file}: no tree");
            continue;
        }
        let in_tree = makespan(&nodes, 1, Duration::ZERO);
        let handover = in_tree.mul_f64(HANDOVER / nodes.len() as f64);
        let speedup = |cores| total.div_duration_f64(total.saturating_sub(in_tree) + makespan(&nodes, cores, handover));
        let speedups = CORES.map(|cores| format!("{:.1}", speedup(cores))).join(", ");
        let share = in_tree.div_duration_f64(total);
        println!(
            "{file}: {:?}, {} nodes, {share:.2} of {total:.1?} in the tree: {speedups}",
            outcome.status,
            nodes.len()
        );
    }
    Ok(())
}
