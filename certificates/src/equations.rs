//! Keeps the certificate from rounding an equation.
//!
//! The search reads an equation as two inequalities, and may round either. VIPR has it as one
//! constraint, takes a combination of equations for an equation, and rounds only inequalities. So
//! such a step also cites the tautology `0 ≤ 0`, which changes no number and makes the combination
//! an inequality in the direction of the claim.

use longeron_kernel::Side;
use longeron_kernel::proof::Premise;
use longeron_model::Model;

use crate::log::Names;
use crate::record::{Kind, Record};

pub(crate) struct Equations {
    /// By the id of a premise: whether it is a side of an equation.
    is_side: Vec<bool>,
    needs_tautology: bool,
    /// Its index, once it is stated.
    tautology: Option<u32>,
}

impl Equations {
    pub fn new(model: &Model, names: &Names) -> Self {
        let mut is_side = vec![false; names.premises() as usize];
        for (id, _) in model
            .rows()
            .enumerate()
            .filter(|(_, row)| row.lower == row.upper)
        {
            for side in [Side::Lower, Side::Upper] {
                is_side[names.premise(Premise::Row(id, side)) as usize] = true;
            }
        }
        Self {
            is_side,
            needs_tautology: false,
            tautology: None,
        }
    }

    /// Only premises can be equations, because every derived claim is an inequality.
    fn are_rounded_by(&self, record: &Record) -> bool {
        record.kind == Kind::Round
            && record
                .cites()
                .all(|id| self.is_side.get(id as usize) == Some(&true))
    }

    /// Takes in a step that the certificate will have.
    pub fn note_used(&mut self, record: &Record) {
        self.needs_tautology |= self.are_rounded_by(record);
    }

    /// The line that derives the tautology at this index, if some step needs it.
    pub fn state_tautology(&mut self, index: u32) -> Option<String> {
        if !self.needs_tautology {
            return None;
        }
        self.tautology = Some(index);
        Some("zero L 0 0 { lin 0 } -1\n".to_owned())
    }

    /// The index of the tautology, if this step must cite it.
    pub fn tautology_for(&self, record: &Record) -> Option<u32> {
        self.tautology.filter(|_| self.are_rounded_by(record))
    }
}
