//! Writes a model for another solver. Theories are expanded eagerly, and the result has the same
//! optimum.

mod lp;
mod mps;
mod plain;
mod schedules;
mod smt;
mod tables;
mod timings;

use std::io::{self, Write};

use longeron_model::{Atom, Model};

use plain::Plain;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Mps,
    Lp,
    Smt2,
}

#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    /// Nothing has been written.
    #[error("{0}")]
    Inexpressible(&'static str),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub fn write(model: &Model, target: Target, output: &mut dyn Write) -> Result<(), ExportError> {
    for atom in model.atoms() {
        match atom {
            // These are expanded below.
            Atom::Schedule(..) | Atom::Timing(..) | Atom::Membership(_) | Atom::Distinct(_) => {}
            Atom::Congruence(_) => {
                return Err(ExportError::Inexpressible(
                    "uninterpreted functions have no expansion as rows",
                ));
            }
        }
    }
    let mut model = schedules::expanded(model)?;
    timings::expand(&mut model)?;
    tables::expand(&mut model)?;
    Ok(match target {
        Target::Mps => mps::write(&Plain::new(model)?, output),
        Target::Lp => lp::write(&Plain::new(model)?, output),
        Target::Smt2 => smt::write(&model, output),
    }?)
}
