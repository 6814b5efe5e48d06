//! The order of decisions: a heap of variables by how much they took part in recent conflicts
//! (VSIDS).

use longeron_kernel::bound::Var;
use longeron_model::IndexVec;

const GROWTH: f64 = 1.0 / 0.95;

#[derive(Debug)]
pub(super) struct Order {
    scores: IndexVec<Var, f64>,
    bump: f64,
    heap: Vec<Var>,
    places: IndexVec<Var, Option<u32>>,
}

impl Order {
    pub fn new(scores: IndexVec<Var, f64>) -> Self {
        let mut order = Self {
            places: IndexVec::filled(scores.len(), None),
            scores,
            bump: 1.0,
            heap: Vec::new(),
        };
        for var in order.scores.ids() {
            order.insert(var);
        }
        order
    }

    /// The scores, as shares of the next reward.
    pub fn activities(&self) -> Vec<f64> {
        self.scores.iter().map(|score| score / self.bump).collect()
    }

    pub fn insert(&mut self, var: Var) {
        if self.places[var].is_none() {
            self.heap.push(var);
            self.sift_up(var, self.heap.len() - 1);
        }
    }

    pub fn first(&self) -> Option<Var> {
        self.heap.first().copied()
    }

    pub fn remove_first(&mut self) {
        let first = self.heap.swap_remove(0);
        self.places[first] = None;
        let Some(&var) = self.heap.first() else {
            return;
        };
        let mut place = 0;
        loop {
            let mut child = 2 * place + 1;
            if child + 1 < self.heap.len()
                && self.scores[self.heap[child + 1]] > self.scores[self.heap[child]]
            {
                child += 1;
            }
            if child >= self.heap.len() || self.scores[self.heap[child]] <= self.scores[var] {
                return self.put(var, place);
            }
            self.put(self.heap[child], place);
            place = child;
        }
    }

    /// Rewards the variables of one conflict.
    pub fn reward(&mut self, vars: &[Var]) {
        for &var in vars {
            self.scores[var] += self.bump;
            if let Some(place) = self.places[var] {
                self.sift_up(var, place as usize);
            }
        }
        self.bump *= GROWTH;
        if self.bump > 1e100 {
            for score in self.scores.iter_mut() {
                *score /= self.bump;
            }
            self.bump = 1.0;
        }
    }

    fn sift_up(&mut self, var: Var, mut place: usize) {
        while place > 0 && self.scores[self.heap[(place - 1) / 2]] < self.scores[var] {
            self.put(self.heap[(place - 1) / 2], place);
            place = (place - 1) / 2;
        }
        self.put(var, place);
    }

    fn put(&mut self, var: Var, place: usize) {
        self.heap[place] = var;
        self.places[var] = Some(place as u32);
    }
}
