//! Sets of a schedule's tasks, as bits.

use fixedbitset::FixedBitSet;
use longeron_model::{Index, TaskId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct TaskSet(FixedBitSet);

impl TaskSet {
    pub fn of(universe: usize, tasks: impl IntoIterator<Item = TaskId>) -> Self {
        let mut set = Self(FixedBitSet::with_capacity(universe));
        for task in tasks {
            set.insert(task);
        }
        set
    }

    #[inline]
    pub fn contains(&self, task: TaskId) -> bool {
        self.0.contains(task.index())
    }

    pub fn insert(&mut self, task: TaskId) {
        self.0.insert(task.index());
    }

    pub fn remove(&mut self, task: TaskId) {
        self.0.remove(task.index());
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0.intersect_with(&other.0);
    }

    pub fn subtract(&mut self, other: &Self) {
        self.0.difference_with(&other.0);
    }

    pub fn len(&self) -> usize {
        self.0.count_ones(..)
    }

    /// Whether the two have at least `count` tasks in common. Clearing bits beats counting them
    /// when so few are set.
    #[inline]
    pub fn shares(&self, other: &Self, mut count: usize) -> bool {
        for (a, b) in self.0.as_slice().iter().zip(other.0.as_slice()) {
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
        self.0.ones().map(TaskId::new)
    }
}
