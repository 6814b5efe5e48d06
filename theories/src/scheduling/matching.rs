//! Bipartite matching by augmenting paths. It compares sets of jobs in the hardness order.

/// Gives slots distinct members. The caller says which member suits which slot.
pub(super) struct Matching<Member> {
    members: Vec<Option<Member>>,
    visited: Vec<bool>,
    size: usize,
}

impl<Member> Default for Matching<Member> {
    fn default() -> Self {
        Self {
            members: Vec::new(),
            visited: Vec::new(),
            size: 0,
        }
    }
}

impl<Member: Copy> Matching<Member> {
    pub fn reset(&mut self, slots: usize) {
        self.members.clear();
        self.members.resize(slots, None);
        self.visited.resize(slots, false);
        self.size = 0;
    }

    /// By slot.
    pub fn members(&self) -> &[Option<Member>] {
        &self.members
    }

    pub fn vacancies(&self) -> usize {
        self.members.len() - self.size
    }

    /// Seats a new member if moving others makes room. Nobody loses a seat, so members offered best
    /// first give the best matching.
    pub fn offer(&mut self, member: Member, suits: &impl Fn(Member, usize) -> bool) -> bool {
        self.visited.fill(false);
        let seated = self.seat(member, suits);
        self.size += usize::from(seated);
        seated
    }

    fn seat(&mut self, member: Member, suits: &impl Fn(Member, usize) -> bool) -> bool {
        let mut slots = 0..self.members.len();
        let vacant = slots
            .clone()
            .find(|&slot| self.members[slot].is_none() && suits(member, slot));
        let slot = vacant.or_else(|| {
            slots.find(|&slot| {
                suits(member, slot)
                    && !std::mem::replace(&mut self.visited[slot], true)
                    && self.members[slot].is_some_and(|sitting| self.seat(sitting, suits))
            })
        });
        slot.inspect(|&slot| self.members[slot] = Some(member))
            .is_some()
    }

    /// The slots that can be left as the only vacancy, each with a seating that does so.
    pub fn possible_vacancies(
        &self,
        suits: &impl Fn(Member, usize) -> bool,
    ) -> Vec<(usize, Vec<Option<Member>>)> {
        let vacant = self.members.iter().position(Option::is_none);
        let mut found: Vec<_> = vacant
            .map(|slot| (slot, self.members.clone()))
            .into_iter()
            .collect();
        let mut next = 0;
        while next < found.len() {
            let vacant = found[next].0;
            for (slot, &member) in self.members.iter().enumerate() {
                if member.is_some_and(|member| suits(member, vacant))
                    && found.iter().all(|&(seen, _)| seen != slot)
                {
                    let mut seating = found[next].1.clone();
                    seating.swap(slot, vacant);
                    found.push((slot, seating));
                }
            }
            next += 1;
        }
        found
    }
}
