//! Small platforms with requirements on their timetable, and what those mean, found by laying out
//! every run. No formula of the solver's is used.

use fastrand::Rng;

/// A multiple of every period.
const FRAME: i64 = 24;
const PERIODS: [&[i64]; 4] = [&[4, 8], &[6, 12], &[4, 6, 12], &[8, 12]];
pub const MAX_X: i64 = 2;

#[derive(Debug)]
pub struct Task {
    pub period: i64,
    /// By host.
    pub costs: Vec<i64>,
}

#[derive(Debug)]
pub struct Host {
    pub gap: i64,
    pub tick: i64,
    pub rack: i64,
}

#[derive(Clone, Debug)]
pub enum Term {
    Offset(usize),
    Cost(usize),
    /// The offset and the cost.
    End(usize),
    /// With this delay, plus the unknown `x` if the flag says so.
    Wait(usize, usize, i64, bool),
    Latency(Vec<usize>, i64, bool),
    Slack,
    /// The difference between two tasks' racks.
    Racks(usize, usize),
}

#[derive(Clone, Debug)]
pub enum Requirement {
    AtMost(Term, i64),
    AtLeast(Term, i64),
    Equal(Term, i64),
    On(usize, usize),
    Not(Box<Self>),
    Either(Box<[Self; 2]>),
}

#[derive(Debug)]
pub struct Platform {
    pub tasks: Vec<Task>,
    pub hosts: Vec<Host>,
    /// The timetable has this many of the first hosts.
    pub timed_hosts: usize,
    pub requirements: Vec<Requirement>,
    /// Each is minimised after multiplying it by its sign.
    pub objectives: Vec<(i64, Term)>,
}

#[derive(Clone, Debug, Default)]
pub struct Design {
    pub hosts: Vec<usize>,
    pub offsets: Vec<i64>,
    pub x: i64,
}

impl Platform {
    pub fn draw(rng: &mut Rng) -> Self {
        let host_count = rng.usize(1..=3);
        let periods = rng.choice(PERIODS).unwrap();
        let task = |rng: &mut Rng, least: i64| {
            let usual = rng.i64(1..=2);
            let period = *rng.choice(periods).unwrap();
            let cost = |_| {
                if rng.u8(..3) > 0 {
                    usual
                } else {
                    rng.i64(least..=4)
                }
            };
            Task {
                period,
                costs: (0..host_count).map(cost).collect(),
            }
        };
        let count = rng.usize(2..=if host_count < 3 { 4 } else { 3 });
        let tasks = (0..count)
            .map(|position| task(rng, i64::from(position == 0)))
            .collect();
        let host = |_| Host {
            gap: i64::from(rng.u8(..4) == 0),
            tick: if rng.u8(..4) == 0 { rng.i64(2..=3) } else { 1 },
            rack: rng.i64(0..=1),
        };
        let mut platform = Self {
            tasks,
            hosts: (0..host_count).map(host).collect(),
            timed_hosts: host_count - usize::from(host_count > 1 && rng.u8(..5) == 0),
            requirements: Vec::new(),
            objectives: Vec::new(),
        };
        platform.requirements = (0..rng.usize(..=4))
            .map(|_| platform.draw_requirement(rng))
            .collect();
        let objective_count = rng.choice([0, 1, 1, 1, 2]).unwrap();
        let objective = |_| (rng.choice([1, 1, -1]).unwrap(), platform.draw_term(rng));
        platform.objectives = (0..objective_count).map(objective).collect();
        platform
    }

    fn draw_term(&self, rng: &mut Rng) -> Term {
        let mut task = {
            let mut rng = rng.fork();
            move || rng.usize(..self.tasks.len())
        };
        let (delay, varies) = (rng.i64(-1..=3), rng.u8(..4) == 0);
        match rng.u8(..10) {
            0 => Term::Offset(task()),
            1 => Term::Cost(task()),
            2 => Term::End(task()),
            3 => Term::Racks(task(), task()),
            4 | 5 if self.timed_hosts == self.hosts.len() => Term::Slack,
            6 | 7 => Term::Wait(task(), task(), delay, varies),
            _ => Term::Latency(
                (0..rng.usize(1..=4)).map(|_| task()).collect(),
                delay,
                varies,
            ),
        }
    }

    /// Its number is one that some design gives its term, so that it is seldom trivial.
    fn draw_requirement(&self, rng: &mut Rng) -> Requirement {
        let term = self.draw_term(rng);
        let value = self.value(&term, &self.draw_design(rng));
        let value = if matches!(term, Term::Slack) {
            50 * rng.i64(0..=3)
        } else {
            value
        };
        match rng.u8(..10) {
            0 => Requirement::Equal(term, value),
            1 | 2 => Requirement::AtLeast(term, value),
            3 => Requirement::On(rng.usize(..self.tasks.len()), rng.usize(..self.hosts.len())),
            4 => Requirement::Not(Box::new(self.draw_requirement(rng))),
            5 => Requirement::Either(Box::new([(); 2].map(|()| self.draw_requirement(rng)))),
            _ => Requirement::AtMost(term, value - rng.i64(0..=1)),
        }
    }

    pub fn draw_design(&self, rng: &mut Rng) -> Design {
        Design {
            hosts: self
                .tasks
                .iter()
                .map(|_| rng.usize(..self.hosts.len()))
                .collect(),
            offsets: self
                .tasks
                .iter()
                .map(|task| rng.i64(0..task.period))
                .collect(),
            x: rng.i64(0..=MAX_X),
        }
    }

    pub fn cost(&self, task: usize, design: &Design) -> i64 {
        let host = design.hosts[task];
        if host < self.timed_hosts {
            self.tasks[task].costs[host]
        } else {
            0
        }
    }

    fn starts_at(&self, task: usize, design: &Design, time: i64) -> bool {
        (time - design.offsets[task]).rem_euclid(self.tasks[task].period) == 0
    }

    fn starts(&self, task: usize, design: &Design) -> impl Iterator<Item = i64> {
        (design.offsets[task]..FRAME).step_by(self.tasks[task].period as usize)
    }

    /// Whether the last task that the design has so far is on a tick and in nobody's way.
    fn last_fits(&self, design: &Design) -> bool {
        let last = design.hosts.len() - 1;
        let host = design.hosts[last];
        let Host { gap, tick, .. } = self.hosts[host];
        let mut is_busy = [false; FRAME as usize];
        let running =
            (0..=last).filter(|&task| design.hosts[task] == host && self.cost(task, design) > 0);
        let mut moments = running.flat_map(|task| {
            let length = self.cost(task, design) + gap;
            self.starts(task, design)
                .flat_map(move |start| start..start + length)
        });
        (host >= self.timed_hosts || design.offsets[last] % tick == 0)
            && moments
                .all(|moment| !std::mem::replace(&mut is_busy[(moment % FRAME) as usize], true))
    }

    fn wait(&self, [earlier, later]: [usize; 2], delay: i64, design: &Design) -> i64 {
        let after = |start: i64| {
            let end = start + self.cost(earlier, design);
            (delay..)
                .find(|wait| self.starts_at(later, design, end + wait))
                .unwrap()
        };
        self.starts(earlier, design).map(after).max().unwrap()
    }

    /// The time by which a running task's cost could grow.
    pub fn spare(&self, task: usize, design: &Design) -> i64 {
        let host = design.hosts[task];
        let is_mate = |&other: &usize| design.hosts[other] == host && self.cost(other, design) > 0;
        let is_taken = |time: i64| {
            (0..self.tasks.len())
                .filter(is_mate)
                .any(|mate| self.starts_at(mate, design, time))
        };
        let room = |start: i64| (1..).find(|room| is_taken(start + room)).unwrap();
        self.starts(task, design).map(room).min().unwrap()
            - self.hosts[host].gap
            - self.cost(task, design)
    }

    pub fn value(&self, term: &Term, design: &Design) -> i64 {
        match *term {
            Term::Offset(task) => design.offsets[task],
            Term::Cost(task) => self.cost(task, design),
            Term::End(task) => design.offsets[task] + self.cost(task, design),
            Term::Wait(earlier, later, delay, varies) => self.wait(
                [earlier, later],
                delay + i64::from(varies) * design.x,
                design,
            ),
            Term::Latency(ref chain, delay, varies) => {
                let delay = delay + i64::from(varies) * design.x;
                let hop = |pair: &[usize]| {
                    let is_apart = design.hosts[pair[0]] != design.hosts[pair[1]];
                    self.wait([pair[0], pair[1]], i64::from(is_apart) * delay, design)
                };
                chain
                    .iter()
                    .map(|&task| self.cost(task, design))
                    .chain(chain.windows(2).map(hop))
                    .sum()
            }
            Term::Slack => {
                let running = (0..self.tasks.len()).filter(|&task| self.cost(task, design) > 0);
                running
                    .map(|task| 100 * self.spare(task, design) / self.cost(task, design))
                    .min()
                    .unwrap()
            }
            Term::Racks(a, b) => {
                self.hosts[design.hosts[a]].rack - self.hosts[design.hosts[b]].rack
            }
        }
    }

    fn holds(&self, requirement: &Requirement, design: &Design) -> bool {
        match requirement {
            Requirement::AtMost(term, limit) => self.value(term, design) <= *limit,
            Requirement::AtLeast(term, limit) => self.value(term, design) >= *limit,
            Requirement::Equal(term, value) => self.value(term, design) == *value,
            Requirement::On(task, host) => design.hosts[*task] == *host,
            Requirement::Not(inner) => !self.holds(inner, design),
            Requirement::Either(both) => both.iter().any(|one| self.holds(one, design)),
        }
    }

    pub fn admits(&self, design: &Design) -> bool {
        let first = |count: usize| Design {
            hosts: design.hosts[..count].to_vec(),
            ..design.clone()
        };
        (1..=self.tasks.len()).all(|count| self.last_fits(&first(count)))
            && self
                .requirements
                .iter()
                .all(|requirement| self.holds(requirement, design))
    }

    /// The objectives, each with its sign.
    pub fn score(&self, design: &Design) -> Vec<i64> {
        self.objectives
            .iter()
            .map(|(sign, term)| sign * self.value(term, design))
            .collect()
    }

    pub fn solutions(&self) -> Vec<Design> {
        let mut all = Vec::new();
        self.extend(&mut Design::default(), &mut all);
        all
    }

    fn extend(&self, design: &mut Design, all: &mut Vec<Design>) {
        let Some(next) = self.tasks.get(design.hosts.len()) else {
            for x in 0..=MAX_X {
                design.x = x;
                if self
                    .requirements
                    .iter()
                    .all(|requirement| self.holds(requirement, design))
                {
                    all.push(design.clone());
                }
            }
            return;
        };
        for host in 0..self.hosts.len() {
            for offset in 0..next.period {
                design.hosts.push(host);
                design.offsets.push(offset);
                if self.last_fits(design) {
                    self.extend(design, all);
                }
                design.hosts.pop();
                design.offsets.pop();
            }
        }
    }
}
