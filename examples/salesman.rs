//! A travelling salesman, with subtours eliminated by a theory of the user's.
//!
//! ```sh
//! cargo run --release --example salesman -- 40
//! ```
//!
//! The model only says that each city has two roads. The theory adds that a proper subset of the
//! cities contains fewer roads than cities: for whole tours, at fractional points, and as soon as
//! fixed roads close a short circle.

use std::error::Error;

use longeron::Options;
use longeron::build::{Builder, Expr};
use longeron::theory::{Bound, Context, Cut, Judgement, Propagator, Theory, Unknown};

#[derive(Clone)]
struct Tour {
    cities: usize,
    roads: Vec<(usize, usize)>,
}

impl Tour {
    /// For each city, the least one that these roads connect it to.
    fn islands(&self, roads: impl Iterator<Item = Unknown>) -> Vec<usize> {
        let mut islands: Vec<_> = (0..self.cities).collect();
        for (a, b) in roads.map(|road| self.roads[road]) {
            let kept = islands[a].min(islands[b]);
            let gone = islands[a].max(islands[b]);
            for island in islands.iter_mut().filter(|island| **island == gone) {
                *island = kept;
            }
        }
        islands
    }

    /// One for each island, unless there is only one.
    fn cuts(&self, is_used: impl Fn(Unknown) -> bool) -> Vec<Cut> {
        let islands = self.islands((0..self.roads.len()).filter(|&road| is_used(road)));
        let cut = |island: usize| {
            let inside = self
                .roads
                .iter()
                .enumerate()
                .filter(|(_, (a, b))| islands[*a] == island && islands[*b] == island);
            let size = islands.iter().filter(|&&it| it == island).count();
            (1..self.cities)
                .contains(&size)
                .then(|| Cut::at_most(inside.map(|(road, _)| (road, 1)), size as i64 - 1))
        };
        (0..self.cities).filter_map(cut).collect()
    }
}

impl Theory for Tour {
    fn unknowns(&self) -> Vec<String> {
        self.roads
            .iter()
            .map(|(a, b)| format!("road_{a}_{b}"))
            .collect()
    }

    fn check(&self, values: &[i64]) -> Judgement {
        let cuts = self.cuts(|road| values[road] == 1);
        if cuts.is_empty() {
            Judgement::Accept
        } else {
            Judgement::Reject(cuts)
        }
    }

    fn separate(&self, point: &[f64]) -> Vec<Cut> {
        self.cuts(|road| point[road] > 1e-6)
    }

    fn propagator(&self) -> Option<Box<dyn Propagator + '_>> {
        Some(Box::new(Paths {
            tour: self,
            taken: Vec::new(),
            levels: Vec::new(),
        }))
    }
}

struct Paths<'a> {
    tour: &'a Tour,
    taken: Vec<Unknown>,
    levels: Vec<usize>,
}

impl Propagator for Paths<'_> {
    fn push(&mut self) {
        self.levels.push(self.taken.len());
    }

    fn pop(&mut self, levels: usize) {
        self.taken
            .truncate(self.levels.split_off(self.levels.len() - levels)[0]);
    }

    fn fixed(&mut self, road: Unknown, value: i64, context: &mut Context) {
        if value == 0 {
            return;
        }
        let islands = self.tour.islands(self.taken.iter().copied());
        let (a, b) = self.tour.roads[road];
        self.taken.push(road);
        let circle = self
            .taken
            .iter()
            .filter(|&&it| islands[self.tour.roads[it].0] == islands[a]);
        let causes: Vec<_> = circle.map(|&it| Bound::AtLeast(it, 1)).collect();
        if islands[a] == islands[b] && islands.iter().any(|&island| island != islands[a]) {
            context.conflict(&causes);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let cities = std::env::args()
        .nth(1)
        .map_or(Ok(30), |text| text.parse())?;
    let mut rng = fastrand::Rng::with_seed(1);
    let places: Vec<_> = (0..cities)
        .map(|_| (1000.0 * rng.f64(), 1000.0 * rng.f64()))
        .collect();
    let tour = Tour {
        cities,
        roads: (0..cities)
            .flat_map(|b| (0..b).map(move |a| (a, b)))
            .collect(),
    };
    let mut builder = Builder::new();
    let roads: Vec<_> = tour
        .unknowns()
        .into_iter()
        .map(|name| builder.boolean(name))
        .zip(tour.roads.clone())
        .collect();
    let length = |(a, b): (usize, usize)| {
        f64::hypot(places[a].0 - places[b].0, places[a].1 - places[b].1).round() as i64
    };
    builder.minimise(
        roads
            .iter()
            .map(|&(used, ends)| length(ends) * used)
            .sum::<Expr>(),
    );
    for city in 0..cities {
        let own = roads.iter().filter(|(_, (a, b))| *a == city || *b == city);
        builder.require(own.map(|&(used, _)| used).sum::<Expr>().equals(2));
    }

    let outcome = builder.build()?.solve(&Options::new().theory(tour))?;
    let roads = outcome
        .solution
        .iter()
        .flat_map(|solution| solution.values())
        .filter(|(_, value)| **value != Default::default());
    println!(
        "{}",
        roads.map(|(name, _)| name).collect::<Vec<_>>().join(" ")
    );
    println!(
        "{}: {}",
        outcome.status,
        outcome.objective().ok_or("there is no tour")?
    );
    Ok(())
}
