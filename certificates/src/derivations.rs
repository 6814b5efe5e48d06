//! The forward pass: reads the used records in order, and prints batches of them in parallel.

use std::io;

use longeron_model::Rational;
use rayon::prelude::*;

use crate::output::{Output, compress};
use crate::record::{Record, frame};
use crate::spool::{Direction, Spool};
use crate::step::Printer;
use crate::trim::Numbering;

const BATCH: usize = 1 << 18;
const BATCHES_A_THREAD: usize = 8;

pub(crate) fn write(
    spool: &Spool,
    numbering: &Numbering,
    unit: &Rational,
    objective: &str,
    threads: usize,
    output: &mut Output,
) -> io::Result<()> {
    let threads = threads.min(1 + spool.len() as usize / BATCH);
    let pool = (threads > 1)
        .then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build())
        .transpose()
        .map_err(io::Error::other)?;
    let compressed = output.is_compressed();
    let print = |mut batch: &[u8]| {
        let mut printer = Printer::new(numbering, unit, objective, 3 * batch.len());
        while !batch.is_empty() {
            printer.print(Record::new(batch));
            batch = &batch[frame(batch).1..];
        }
        if compressed {
            compress(&printer.into_text())
        } else {
            Ok(printer.into_text())
        }
    };
    let mut flush = |batches: &[Vec<u8>]| {
        let texts: Vec<_> = match &pool {
            Some(pool) => pool.install(|| batches.par_iter().map(|batch| print(batch)).collect()),
            None => batches.iter().map(|batch| print(batch)).collect(),
        };
        texts
            .into_iter()
            .try_for_each(|text| text.map(|text| output.write_encoded(&text)))
    };
    let mut batches = Vec::new();
    let mut batch = Vec::new();
    spool.read(Direction::Forwards, |bytes| {
        if numbering.is_used(frame(bytes).0) {
            batch.extend_from_slice(bytes);
        }
        if batch.len() >= BATCH {
            batches.push(std::mem::replace(&mut batch, Vec::with_capacity(2 * BATCH)));
        }
        if batches.len() == BATCHES_A_THREAD * threads {
            flush(&std::mem::take(&mut batches))
        } else {
            Ok(())
        }
    })?;
    batches.push(batch);
    flush(&batches)
}
