//! Writes the search's proof as a VIPR certificate, or its extension; `docs/certificates.md` has
//! the format.
//!
//! VIPR wants the solution first, the steps counted and numbered in order, and each step's last
//! use. None of that is known until the search ends. So workers stream compact records to a spool
//! on disk, and two passes follow: backwards to find the steps that the conclusion needs, and
//! forwards to print those.
//!
//! This crate is internal to Longeron and changes without notice. The `longeron` crate is the
//! public API.

mod derivations;
mod ending;
mod equations;
mod extended;
mod header;
mod log;
mod output;
mod record;
mod spool;
mod step;
mod tables;
mod trim;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use longeron_kernel::proof::{Conclusion, Dialect, Log, Observer, StoredStage, TableReduction};
use longeron_model::{Model, Rational, lock};
use serde::{Deserialize, Serialize};

use crate::equations::Equations;
use crate::log::{Names, SavedNames, SpoolLog};
use crate::output::Output;
use crate::spool::{Block, Spool};

/// Spool bytes that one thread turns into a certificate in a second, with room for a slow disk.
const PLAIN_RATE: f64 = 100e6;
const COMPRESSED_RATE: f64 = 30e6;
/// Numbers of the model that are written in a second.
const NUMBER_RATE: f64 = 10e6;

fn time_to_write(model: &Model) -> Duration {
    let in_rows: usize = model.rows().iter().map(|row| 3 + 2 * row.terms.len()).sum();
    Duration::from_secs_f64((in_rows + 12 * model.variables.len()) as f64 / NUMBER_RATE)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    /// With no more of the extension than the model needs.
    #[default]
    Vipr,
    /// With the redundancy rules.
    Longeron,
}

impl Format {
    pub fn dialect(self) -> Dialect {
        match self {
            Self::Vipr => Dialect::Linear,
            Self::Longeron => Dialect::Redundant,
        }
    }
}

/// Observes one solve. The file appears, whole, only at [`Writer::finish`].
#[derive(Debug)]
pub struct Writer {
    format: Format,
    stage: Mutex<Option<StoredStage>>,
    tables: Mutex<Option<TableReduction>>,
    /// About how long the model itself takes to write.
    time_for_model: Duration,
    names: Arc<Names>,
    spool: Arc<Spool>,
    is_durable: bool,
    /// Whether the model needs nothing of the extension.
    is_plain: bool,
    threads: usize,
    rate: f64,
    progress: Mutex<Progress>,
}

#[derive(Debug)]
struct Progress {
    output: Option<Output>,
    /// Of the objectives proved so far, as each one's `OBJ` has it.
    optima: Vec<Rational>,
}

/// What a checkpoint holds of a writer.
#[derive(Serialize, Deserialize)]
struct Saved {
    names: SavedNames,
    spool: spool::Saved,
    /// The certificates of the earlier objectives, as the file has them, and their optima.
    written: Vec<Block>,
    is_compressed: bool,
    optima: Vec<Rational>,
}

/// It follows [`Saved`] from version 2 of checkpoints on.
#[derive(Default, Serialize, Deserialize)]
struct SavedStage {
    format: Format,
    stage: Option<StoredStage>,
}

impl Writer {
    /// A path that ends in `.gz` is compressed. The spool is an unnamed file beside it, unless
    /// there is a `durable` one for checkpoints to refer to.
    pub fn create(
        path: &Path,
        model: &Model,
        format: Format,
        threads: usize,
        durable: Option<File>,
    ) -> io::Result<Self> {
        let output = Output::create(path)?;
        let is_durable = durable.is_some();
        Ok(Self {
            format,
            stage: Mutex::default(),
            tables: Mutex::default(),
            time_for_model: time_to_write(model),
            names: Arc::new(Names::new(model)),
            spool: Arc::new(Spool::new(
                durable.map_or_else(|| output.scratch_file(), Ok)?,
                is_durable,
            )?),
            is_durable,
            is_plain: format == Format::Vipr && !header::needs_extension(model),
            threads,
            rate: if output.is_compressed() {
                COMPRESSED_RATE
            } else {
                PLAIN_RATE
            },
            progress: Mutex::new(Progress {
                output: Some(output),
                optima: Vec::new(),
            }),
        })
    }

    /// Goes on from what [`Observer::save`] gave, with the same durable spool.
    pub fn resume(&self, saved: &[u8]) -> io::Result<()> {
        let Progress {
            output: Some(output),
            optima,
        } = &mut *lock(&self.progress)
        else {
            return Ok(());
        };
        let (saved, rest): (Saved, _) =
            postcard::take_from_bytes(saved).map_err(io::Error::other)?;
        let SavedStage { format, stage } = match rest {
            [] => SavedStage::default(),
            _ => postcard::from_bytes(rest).map_err(io::Error::other)?,
        };
        if format != self.format {
            return Err(io::Error::other(
                "its certificate was begun in another format",
            ));
        }
        *lock(&self.stage) = stage;
        if !saved.written.is_empty() && saved.is_compressed != output.is_compressed() {
            return Err(io::Error::other(
                "its certificate was begun with another kind of compression",
            ));
        }
        self.spool.restore(saved.spool, &saved.written)?;
        self.names.restore(saved.names);
        let mut bytes = Vec::new();
        for block in &saved.written {
            self.spool.load(block, &mut bytes)?;
            output.write_encoded(&bytes);
        }
        output.copied = saved.written;
        *optima = saved.optima;
        Ok(())
    }

    /// Puts the durable spool on the disk, which must happen before a checkpoint refers to it.
    pub fn sync(&self) -> io::Result<()> {
        if self.has_failed() {
            Err(io::Error::other("the proof could not be written"))
        } else {
            self.spool.sync()
        }
    }

    /// Lines to stand before the certificate. Each must start with `%`.
    pub fn prefix(&self, comments: &str) -> io::Result<()> {
        let comments = if self.is_plain {
            header::spaced(comments)
        } else {
            comments.to_owned()
        };
        match &mut lock(&self.progress).output {
            Some(output) => output.write_text(&mut comments.into_bytes()),
            None => Ok(()),
        }
    }

    /// About how long the certificate would take to write if the search stopped now.
    pub fn time_to_finish(&self) -> Duration {
        self.time_for_model
            + Duration::from_secs_f64(
                self.spool.len() as f64 / self.rate / (self.threads as f64).sqrt().min(3.0),
            )
    }

    /// Whether there will be no certificate, however the search goes on.
    pub fn has_failed(&self) -> bool {
        self.spool.has_failed()
    }

    pub fn finish(&self) -> io::Result<()> {
        self.spool.take_error().map_or(Ok(()), Err)?;
        lock(&self.progress)
            .output
            .take()
            .map_or(Ok(()), Output::commit)
    }

    fn write(&self, conclusion: &Conclusion) -> io::Result<()> {
        let Progress {
            output: Some(output),
            optima,
        } = &mut *lock(&self.progress)
        else {
            return Ok(());
        };
        let is_last = conclusion.objective + 1 >= conclusion.model.objectives.len();
        output.copy_to = (self.is_durable && !is_last).then(|| self.spool.clone());
        let mut ending = ending::Ending::new(conclusion, self.format);
        let equations = Equations::new(conclusion.model, &self.names);
        let mut numbering =
            trim::Numbering::new(&self.names, &self.spool, equations, ending.cites())?;
        let constraints =
            header::number_constraints(conclusion.model, optima.len(), &self.names, &mut numbering);
        let mut opening = ending.opening(constraints, &self.names, &mut numbering);
        opening.extend(
            numbering
                .equations
                .state_tautology(constraints + opening.len() as u32),
        );
        let end = numbering.number_derivations(constraints + opening.len() as u32);
        let closing = ending.closing(end, &numbering);

        let mut text = Vec::new();
        if conclusion.objective == 0
            && let Some(reduction) = &*lock(&self.tables)
        {
            tables::write(reduction, &mut text)?;
        }
        header::write_problem(
            conclusion,
            self.format,
            optima,
            constraints,
            &mut text,
            &mut |text| output.write_text(text),
        )?;
        let count = (end - constraints) as usize + closing.len();
        header::write_claim(
            conclusion,
            self.format,
            &ending,
            &self.names.cores(numbering.cores()),
            &mut text,
        )?;
        if self.format == Format::Longeron {
            header::write_last_uses(
                conclusion.model,
                optima.len(),
                &self.names,
                &numbering,
                &mut text,
            )?;
        }
        writeln!(text, "DER {count}")?;
        for line in opening.iter() {
            text.extend(line.bytes());
        }
        output.write_text(&mut text)?;
        derivations::write(
            &self.spool,
            &numbering,
            &conclusion.unit.abs(),
            &ending.objective,
            self.threads,
            output,
        )?;
        output.write_text(&mut closing.concat().into_bytes())?;
        optima.extend(
            conclusion
                .best
                .map(|(_, value)| value * conclusion.unit.abs()),
        );
        Ok(())
    }
}

impl Observer for Writer {
    fn dialect(&self) -> Dialect {
        self.format.dialect()
    }

    fn reduce_tables(&self, model: &Model, reduction: TableReduction) {
        self.names.resize(model);
        *lock(&self.tables) = Some(reduction);
    }

    fn log(self: Arc<Self>) -> Box<dyn Log> {
        Box::new(SpoolLog::new(self.names.clone(), self.spool.clone()))
    }

    fn remember(&self, stage: StoredStage) {
        *lock(&self.stage) = Some(stage);
    }

    fn recall(&self) -> Option<StoredStage> {
        lock(&self.stage).take()
    }

    fn save(&self) -> Vec<u8> {
        let Progress { output, optima } = &*lock(&self.progress);
        let (written, is_compressed) = output
            .as_ref()
            .map(|it| (it.copied.clone(), it.is_compressed()))
            .unwrap_or_default();
        let saved = Saved {
            names: self.names.save(),
            spool: self.spool.save(),
            written,
            is_compressed,
            optima: optima.clone(),
        };
        postcard::to_stdvec(&(
            saved,
            SavedStage {
                format: self.format,
                stage: self.recall(),
            },
        ))
        .expect("it has only plain data")
    }

    fn conclude(&self, conclusion: Conclusion<'_>) {
        if !self.has_failed() {
            self.spool.note(self.write(&conclusion));
        }
        self.spool.clear();
        self.names.clear();
    }
}
