//! What shows that an assignment satisfies an atom, and its form in checkpoints.

use crate::{AtomId, IndexVec, Schedule, ScheduleId, TaskId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The variables' values are enough.
    Values,
    Timetable(Timetable),
}

/// Offsets for the tasks of one `sched` atom.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timetable {
    pub schedule: ScheduleId,
    /// A hint may lack some. A solution has all, with 0 for a task that runs on no host.
    pub offsets: IndexVec<TaskId, Option<u64>>,
}

impl Timetable {
    /// With every task at the offset 0.
    pub fn zeroed(id: ScheduleId, schedule: &Schedule) -> Self {
        Self {
            schedule: id,
            offsets: IndexVec::filled(schedule.tasks.len(), Some(0)),
        }
    }

    /// The offsets of these tasks, if all have one.
    pub fn offsets_of(&self, tasks: &[TaskId]) -> Option<Vec<u64>> {
        tasks.iter().map(|&task| *self.offsets.get(task)?).collect()
    }

    /// Every task's offset, as files state it.
    pub fn all_offsets(&self) -> impl ExactSizeIterator<Item = u64> {
        self.offsets.iter().map(|offset| offset.unwrap_or(0))
    }

    /// Those among some evidence, in the order of their schedules.
    pub fn among(evidence: &[Evidence]) -> Vec<&Self> {
        let mut timetables: Vec<_> = evidence.iter().filter_map(Evidence::timetable).collect();
        timetables.sort_by_key(|timetable| timetable.schedule);
        timetables
    }
}

impl Evidence {
    pub fn atom(&self) -> Option<AtomId> {
        match self {
            Self::Values => None,
            Self::Timetable(timetable) => Some(AtomId::Schedule(timetable.schedule)),
        }
    }

    pub fn timetable(&self) -> Option<&Timetable> {
        match self {
            Self::Values => None,
            Self::Timetable(timetable) => Some(timetable),
        }
    }

    /// The stored form of a solution's evidence, which leaves out its atom.
    pub fn save(&self) -> Vec<i64> {
        match self {
            Self::Values => Vec::new(),
            // An offset is below its period, which is at most 2^62.
            Self::Timetable(timetable) => timetable
                .all_offsets()
                .map(|offset| offset as i64)
                .collect(),
        }
    }

    /// Any numbers will do, since the result is only a hint.
    pub fn restore(atom: AtomId, stored: &[i64]) -> Self {
        match atom {
            AtomId::Schedule(schedule) => Self::Timetable(Timetable {
                schedule,
                offsets: stored
                    .iter()
                    .map(|&offset| u64::try_from(offset).ok())
                    .collect(),
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Index;

    #[test]
    fn evidence_keeps_its_stored_form_and_is_found_by_its_atom() {
        let [first, second] = [0, 1].map(|position| AtomId::Schedule(ScheduleId::new(position)));
        let evidence = [
            Evidence::restore(second, &[3, 0, 1 << 61]),
            Evidence::Values,
            Evidence::restore(first, &[5]),
        ];
        assert_eq!(
            evidence.each_ref().map(Evidence::atom),
            [Some(second), None, Some(first)]
        );
        assert_eq!(
            evidence.each_ref().map(Evidence::save),
            [vec![3, 0, 1 << 61], vec![], vec![5]]
        );
        let timetables = Timetable::among(&evidence);
        assert_eq!(timetables[0].all_offsets().collect::<Vec<_>>(), [5]);
        assert_eq!(timetables.len(), 2);
    }
}
