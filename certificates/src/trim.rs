//! Finds the steps that the conclusion rests on, and gives them their indices in the certificate.

use std::io;

use longeron_kernel::proof::Step;
use rustc_hash::FxHashMap;

use crate::equations::Equations;
use crate::log::Names;
use crate::record::{Id, Kind, Record};
use crate::spool::{Direction, Spool};

const UNUSED: Id = 0;
/// The ending cites it.
const USED_AT_THE_END: Id = Id::MAX;

/// An index, and whether the constraint there is the negation of the step's `≤` form.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place(u32);

impl Place {
    pub fn new(index: u32, negated: bool) -> Self {
        Self(index << 1 | u32::from(negated))
    }

    pub fn index(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

/// All by id.
pub(crate) struct Numbering {
    premises: Id,
    conclusion: Id,
    last_uses: Vec<Id>,
    places: Vec<Place>,
    /// The cores that are needed, and the position of each among them.
    cores: Vec<u32>,
    core_positions: FxHashMap<u32, usize>,
    pub equations: Equations,
}

impl Numbering {
    pub fn new(
        names: &Names,
        spool: &Spool,
        equations: Equations,
        conclusion: Option<Step>,
    ) -> io::Result<Self> {
        let last_uses = vec![UNUSED; names.len()];
        let places = vec![Place::default(); names.len()];
        let mut numbering = Self {
            premises: names.premises(),
            conclusion: conclusion.map_or(0, |step| step.0 as Id),
            last_uses,
            places,
            cores: Vec::new(),
            core_positions: FxHashMap::default(),
            equations,
        };
        if let Some(step) = conclusion {
            numbering.last_uses[step.0 as usize] = USED_AT_THE_END;
            spool.read(Direction::Backwards, |bytes| {
                numbering.visit(Record::new(bytes));
                Ok(())
            })?;
        }
        Ok(numbering)
    }

    fn visit(&mut self, mut record: Record) {
        // Steps that round rely on a declared integer without citing it.
        let declares = matches!(record.kind, Kind::Integer | Kind::Floor | Kind::Ceiling);
        if declares && record.id < self.conclusion {
            self.last_uses[record.id as usize] = record.id;
        }
        if !self.is_used(record.id) {
            return;
        }
        self.place(record.id, Place::new(0, record.shape.is_negated_row()));
        for cited in record.cites().chain(record.name()) {
            let last_use = &mut self.last_uses[cited as usize];
            *last_use = record.id.max(*last_use);
        }
        self.equations.note_used(&record);
        if record.kind == Kind::Cover {
            let core = record.rest.word();
            self.core_positions.entry(core).or_insert_with(|| {
                self.cores.push(core);
                self.cores.len() - 1
            });
        }
    }

    pub fn is_used(&self, id: Id) -> bool {
        self.last_uses[id as usize] != UNUSED
    }

    pub fn place(&mut self, id: Id, place: Place) {
        self.places[id as usize] = place;
    }

    /// Numbers the used steps from `first`, and returns the index after the last.
    pub fn number_derivations(&mut self, first: u32) -> u32 {
        let mut next = first;
        for (place, _) in self
            .places
            .iter_mut()
            .zip(&self.last_uses)
            .skip(self.premises as usize)
            .filter(|entry| *entry.1 != UNUSED)
        {
            *place = Place::new(next, place.is_negated());
            next += 1;
        }
        next
    }

    pub fn place_of(&self, id: Id) -> Place {
        self.places[id as usize]
    }

    /// The index of the last step that cites it, or -1.
    pub fn last_use(&self, id: Id) -> i64 {
        self.places
            .get(self.last_uses[id as usize] as usize)
            .map_or(-1, |place| place.index().into())
    }

    pub fn cores(&self) -> &[u32] {
        &self.cores
    }

    pub fn core_position(&self, core: u32) -> usize {
        self.core_positions[&core]
    }
}
