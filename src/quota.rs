//! What this process may use: by its affinity mask, its control group, its Slurm job and its MPI
//! launcher.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// A search stops this long before its job ends, or this share of the time left if that is less.
const DELTA: (Duration, u32) = (Duration::from_secs(30), 10);

/// The limits that the system sets. The first two are the defaults of [`Options`](crate::Options).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quota {
    /// The cores.
    pub cores: NonZeroUsize,
    /// The bytes of memory, if there is a limit.
    pub memory: Option<u64>,
    /// In a Slurm job with a time limit: when to stop, so as to write the results before its end.
    pub deadline: Option<Instant>,
}

type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;
type Files<'a> = &'a dyn Fn(&Path) -> Option<String>;

impl Quota {
    /// Reads the environment and a few small files.
    pub fn detect() -> Self {
        // This heeds the affinity mask and the control group's share of the processors.
        let available = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Self::from(available, &|name| std::env::var(name).ok(), &|path| {
            std::fs::read_to_string(path).ok()
        })
    }

    fn from(available: usize, variable: Variables, file: Files) -> Self {
        // Slurm writes lists as `2(x3),1`, and the first number is enough.
        let number = |name: &str| {
            let text = variable(name)?;
            text.split(['(', ','])
                .next()?
                .trim()
                .parse::<u64>()
                .ok()
                .filter(|&number| number > 0)
        };
        let siblings = [
            "OMPI_COMM_WORLD_LOCAL_SIZE",
            "MPI_LOCALNRANKS",
            "SLURM_STEP_TASKS_PER_NODE",
        ];
        let siblings = siblings.into_iter().find_map(number).unwrap_or(1);
        let processors = || {
            file(Path::new("/proc/cpuinfo")).map(|text| {
                text.lines()
                    .filter(|line| line.starts_with("processor"))
                    .count() as u64
            })
        };
        let on_node = number("SLURM_CPUS_ON_NODE").or_else(|| (siblings > 1).then(processors)?);
        let allotted = number("SLURM_CPUS_PER_TASK").or(on_node.map(|cores| cores / siblings));
        let cores = allotted.map_or(available, |allotted| available.min(allotted as usize));

        let per_cpu = number("SLURM_MEM_PER_CPU")
            .map(|each| each.saturating_mul(on_node.unwrap_or(cores as u64)));
        let of_job = number("SLURM_MEM_PER_NODE")
            .or(per_cpu)
            .map(|megabytes| megabytes.saturating_mul(1 << 20));
        let memory = of_job
            .into_iter()
            .chain(group_memory(file))
            .min()
            .map(|bytes| bytes / siblings);

        let end = number("SLURM_JOB_END_TIME")
            .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
        let left = end.and_then(|end| end.duration_since(SystemTime::now()).ok());
        let deadline =
            left.and_then(|left| Instant::now().checked_add(left - DELTA.0.min(left / DELTA.1)));
        Self {
            cores: NonZeroUsize::new(cores).unwrap_or(NonZeroUsize::MIN),
            memory,
            deadline,
        }
    }
}

/// The least limit of the control group and its ancestors, in either version. "No limit" is `max`,
/// or nearly 2^63.
fn group_memory(file: Files) -> Option<u64> {
    let groups = file(Path::new("/proc/self/cgroup"))?;
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, name) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            _ if controllers.split(',').any(|it| it == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let folders = Path::new(group.trim_start_matches('/'))
            .ancestors()
            .map(|group| Path::new(mount).join(group));
        folders
            .filter_map(|folder| file(&folder.join(name))?.trim().parse::<u64>().ok())
            .min()
    };
    groups
        .lines()
        .filter_map(limit)
        .min()
        .filter(|&bytes| bytes < 1 << 62)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quota(settings: &[(&str, &str)]) -> Quota {
        let find = |name: &str| {
            settings
                .iter()
                .find(|entry| entry.0 == name)
                .map(|entry| entry.1.to_owned())
        };
        Quota::from(64, &find, &|path| find(&path.to_str()?.replace('\\', "/")))
    }

    #[test]
    fn cores_fit_the_allocation() {
        let cores = |settings| quota(settings).cores.get();
        assert_eq!(cores(&[]), 64);
        assert_eq!(
            cores(&[("SLURM_CPUS_PER_TASK", "6"), ("SLURM_CPUS_ON_NODE", "12")]),
            6
        );
        assert_eq!(cores(&[("SLURM_CPUS_PER_TASK", "600")]), 64);
        assert_eq!(
            cores(&[
                ("SLURM_CPUS_PER_TASK", "many"),
                ("SLURM_CPUS_ON_NODE", "12")
            ]),
            12
        );
        assert_eq!(
            cores(&[
                ("SLURM_CPUS_ON_NODE", "12"),
                ("SLURM_STEP_TASKS_PER_NODE", "4(x2),3")
            ]),
            3
        );
        assert_eq!(
            cores(&[
                ("OMPI_COMM_WORLD_LOCAL_SIZE", "4"),
                ("/proc/cpuinfo", "processor: 0\nprocessor: 1")
            ]),
            1
        );
    }

    #[test]
    fn memory_is_the_least_limit() {
        let memory = |settings: &[_]| quota(settings).memory;
        let second = [
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("/sys/fs/cgroup/job/memory.max", "5000000\n"),
            ("SLURM_MEM_PER_NODE", "2"),
        ];
        assert_eq!(
            [2, 3, 4].map(|count| memory(&second[..count])),
            [None, Some(5_000_000), Some(2 << 20)]
        );
        let first = |limit| {
            [
                ("/proc/self/cgroup", "5:cpu:/a\n4:memory:/b\n"),
                ("/sys/fs/cgroup/memory/memory.limit_in_bytes", limit),
            ]
        };
        assert_eq!(
            ["7", "9223372036854771712"].map(|limit| memory(&first(limit))),
            [Some(7), None]
        );
        assert_eq!(
            memory(&[("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "3")]),
            Some(300 << 20)
        );
    }

    #[test]
    fn the_deadline_comes_before_the_jobs_end() {
        let end = (UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600).to_string();
        let left = quota(&[("SLURM_JOB_END_TIME", &end)]).deadline.unwrap() - Instant::now();
        assert!((3000..=3570).contains(&left.as_secs()));
        assert_eq!(quota(&[("SLURM_JOB_END_TIME", "1000")]).deadline, None);
    }
}
