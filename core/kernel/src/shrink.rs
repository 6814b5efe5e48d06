//! Shrinks a *core*: a set of members that cannot hold together, of which any superset cannot
//! either.
//!
//! Members are left out in runs, which grow while the rest still conflicts and halve when it does
//! not. So `k` needed members among `n` take about `k·log(n/k)` tests. The set is only ever
//! replaced by one that a test has refuted, so it is a core whenever the work stops.

/// What a test says of some members.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trial {
    Conflict,
    /// Even those that are marked, by position, conflict.
    ConflictAmong(Vec<bool>),
    Consistent,
    /// The test ran out of effort.
    Undecided,
    /// There are to be no more tests.
    Stop,
}

#[derive(Clone, Copy, Debug)]
struct Member<T> {
    item: T,
    /// Whether the others are known to be consistent without it.
    is_needed: bool,
}

#[derive(Clone, Debug)]
pub struct Core<T> {
    members: Vec<Member<T>>,
}

impl<T: Copy> Core<T> {
    /// The items must conflict. The earlier ones are the first to go.
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        let member = |item| Member {
            item,
            is_needed: false,
        };
        Self {
            members: items.into_iter().map(member).collect(),
        }
    }

    /// In their first order.
    pub fn items(&self) -> Vec<T> {
        self.members.iter().map(|member| member.item).collect()
    }

    pub fn is_minimal(&self) -> bool {
        self.members.iter().all(|member| member.is_needed)
    }

    /// Tries to do without each member that is not yet known to be needed. A second call takes up
    /// those whose tests were undecided.
    pub fn shrink(&mut self, mut test: impl FnMut(&[T]) -> Trial) {
        let mut start = 0;
        let mut run = self.members.len().div_ceil(4);
        while start < self.members.len() {
            if self.members[start].is_needed {
                start += 1;
                continue;
            }
            let ahead = self.members[start..].iter().take(run);
            run = ahead.take_while(|member| !member.is_needed).count();
            let mut rest = self.items();
            rest.drain(start..start + run);
            match test(&rest) {
                Trial::Conflict => {
                    self.members.drain(start..start + run);
                    run += run.div_ceil(2);
                }
                Trial::ConflictAmong(is_kept) => {
                    assert_eq!(is_kept.len(), rest.len());
                    self.members.drain(start..start + run);
                    start = is_kept[..start].iter().filter(|&&kept| kept).count();
                    let mut is_kept = is_kept.into_iter();
                    self.members.retain(|_| is_kept.next() == Some(true));
                }
                Trial::Consistent | Trial::Undecided if run > 1 => run /= 2,
                Trial::Consistent => self.members[start].is_needed = true,
                Trial::Undecided => start += 1,
                Trial::Stop => return,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first of the conflicts that the items contain.
    fn conflict_in<'a>(items: &[u32], conflicts: &'a [Vec<u32>]) -> Option<&'a Vec<u32>> {
        let is_inside = |conflict: &&Vec<u32>| conflict.iter().all(|it| items.contains(it));
        conflicts.iter().find(is_inside)
    }

    #[test]
    fn every_stage_conflicts_and_the_last_is_minimal() {
        for seed in 0..500 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let count = rng.u32(1..40);
            let conflicts: Vec<Vec<u32>> = (0..rng.usize(1..4))
                .map(|_| (0..rng.usize(..6)).map(|_| rng.u32(..count)).collect())
                .collect();
            let mut core = Core::new(0..count);
            while !core.is_minimal() {
                core.shrink(
                    |items| match (rng.u8(..12), conflict_in(items, &conflicts)) {
                        (0, _) => Trial::Stop,
                        (1, _) => Trial::Undecided,
                        (_, None) => Trial::Consistent,
                        (2..=4, Some(conflict)) => Trial::ConflictAmong(
                            items.iter().map(|it| conflict.contains(it)).collect(),
                        ),
                        (_, Some(_)) => Trial::Conflict,
                    },
                );
                assert!(conflict_in(&core.items(), &conflicts).is_some());
            }
            for at in 0..core.items().len() {
                let mut fewer = core.items();
                fewer.remove(at);
                assert!(conflict_in(&fewer, &conflicts).is_none(), "seed {seed}");
            }
        }
    }

    #[test]
    fn a_few_members_among_many_take_few_tests() {
        let conflicts = [vec![17, 5000, 9000]];
        let mut core = Core::new(0..10_000);
        let mut tests = 0;
        core.shrink(|items| {
            tests += 1;
            match conflict_in(items, &conflicts) {
                Some(_) => Trial::Conflict,
                None => Trial::Consistent,
            }
        });
        assert_eq!(core.items(), conflicts[0]);
        assert!(tests < 200, "{tests}");
    }
}
