//! Sets of a schedule's tasks, as bits.

use longeron_model::{Index, TaskId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct TaskSet(Box<[u64]>);

impl TaskSet {
    pub fn of(universe: usize, tasks: impl IntoIterator<Item = TaskId>) -> Self {
        let mut set = Self(vec![0; universe.div_ceil(64)].into());
        tasks.into_iter().for_each(|task| set.insert(task));
        set
    }

    #[inline]
    pub fn contains(&self, task: TaskId) -> bool {
        self.0[task.index() / 64] >> (task.index() % 64) & 1 == 1
    }

    pub fn insert(&mut self, task: TaskId) {
        self.0[task.index() / 64] |= 1 << (task.index() % 64);
    }

    pub fn remove(&mut self, task: TaskId) {
        self.0[task.index() / 64] &= !(1 << (task.index() % 64));
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word &= other);
    }

    pub fn subtract(&mut self, other: &Self) {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word &= !other);
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether the two have at least `count` tasks in common. Clearing bits beats counting them
    /// when so few are set.
    #[inline]
    pub fn shares(&self, other: &Self, mut count: usize) -> bool {
        for (a, b) in self.0.iter().zip(&other.0) {
            if count == 0 {
                break;
            }
            let mut common = a & b;
            while common != 0 && count > 0 {
                common &= common - 1;
                count -= 1;
            }
        }
        count == 0
    }

    /// In rising order.
    pub fn iter(&self) -> impl Iterator<Item = TaskId> + '_ {
        self.0.iter().enumerate().flat_map(|(at, &word)| {
            let suffixes =
                std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            suffixes
                .take_while(|&word| word != 0)
                .map(move |word| TaskId::new(at * 64 + word.trailing_zeros() as usize))
        })
    }
}
