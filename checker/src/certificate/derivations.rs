//! Streams `DER` through the rules in batches.
//!
//! A step's rule needs only the claims of the steps that it cites, not their verdicts. So a batch
//! is parsed in parallel, entered in order, and checked in parallel, while the next one is read.
//! The first failure is reported.

use std::io::{self, BufRead};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::Rejection;
use super::claim::{Claim, Relation};
use super::constraint::{Constraint, Sense};
use super::ledger::Ledger;
use super::problem::Problem;
use super::redundancy::Witness;
use super::rules::{Rules, Scratch};
use super::step::{Id, Step};
use super::text::{Cause, Line, Source, Words, quoted};

const BYTES_A_THREAD: usize = 1 << 19;

#[derive(Default)]
struct Batch {
    text: Vec<u8>,
    /// Each with its number in the file.
    lines: Vec<(u64, Range<usize>)>,
}

impl Batch {
    fn read(source: &mut Source<impl BufRead>, most: usize) -> io::Result<Self> {
        let mut batch = Self::default();
        while batch.lines.len() < most
            && batch.text.len() < BYTES_A_THREAD * rayon::current_num_threads()
        {
            let start = batch.text.len();
            let Some(number) = source.append_line(&mut batch.text)? else {
                break;
            };
            batch.lines.push((number, start..batch.text.len()));
        }
        Ok(batch)
    }

    fn line(&self, position: usize) -> Line<'_> {
        Line(&self.text[self.lines[position].1.clone()])
    }

    /// `scratches` has one for each thread.
    fn check(
        &self,
        problem: &Problem,
        claim: &Claim,
        ledger: &mut Ledger,
        witness: &mut Witness,
        scratches: &[Mutex<Option<Scratch>>],
    ) -> Result<(), Rejection> {
        let first = ledger.len();
        let id = |position: usize| (first + position) as Id;
        let parse = |position| Step::parse(self.line(position), id(position), problem);
        let steps: Vec<_> = (0..self.lines.len()).into_par_iter().map(parse).collect();
        let mut entered = Vec::with_capacity(steps.len());
        let malformed = steps.into_iter().try_for_each(|step| {
            let rule = ledger.enter(step?)?;
            witness.follow(&rule, problem, claim, ledger)?;
            entered.push(rule);
            Ok(())
        });
        let count = entered.len();
        let unsound = entered
            .into_par_iter()
            .enumerate()
            .find_map_first(|(position, rule)| {
                let mut scratch = scratches[rayon::current_thread_index().unwrap_or(0)]
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner);
                let scratch = scratch.get_or_insert_with(|| Scratch::new(problem.width()));
                let rules = Rules {
                    problem,
                    claim,
                    ledger,
                    witness,
                    id: id(position),
                };
                Some((
                    position,
                    rules
                        .check(rules.ledger.constraint(id(position)), &rule, scratch)
                        .err()?,
                ))
            });
        ledger.sweep();
        let Some((position, cause)) = unsound.or(malformed.err().map(|cause| (count, cause)))
        else {
            return Ok(());
        };
        let name = quoted(self.line(position).next_word().unwrap_or_default());
        Err(Rejection::Step {
            line: self.lines[position].0,
            index: id(position),
            name,
            cause,
        })
    }
}

pub(super) fn check(
    source: &mut Source<impl BufRead + Send>,
    mut problem: Problem,
    claim: &Claim,
) -> Result<(), Rejection> {
    let last_uses = read_last_uses(source, &problem).map_err(|cause| source.fault(cause))?;
    let mut ledger = Ledger::new(std::mem::take(&mut problem.constraints), last_uses);
    let mut witness = Witness::new(&problem);
    let mut remaining: usize = source
        .expect("DER")
        .and_then(|()| source.unsigned())
        .map_err(|cause| source.fault(cause))?;
    if !source.is_line_finished() || remaining.saturating_add(ledger.len()) > Id::MAX as usize {
        return Err(source.fault("`DER` must end its line with a count below 2^32"));
    }
    let scratches: Vec<_> = (0..rayon::current_num_threads())
        .map(|_| Mutex::new(None))
        .collect();
    let mut batch = Batch::read(source, remaining)?;
    while !batch.lines.is_empty() {
        remaining -= batch.lines.len();
        let (verdict, next) = rayon::join(
            || batch.check(&problem, claim, &mut ledger, &mut witness, &scratches),
            || Batch::read(source, remaining),
        );
        verdict?;
        batch = next?;
    }
    if remaining > 0 {
        return Err(source.fault(format!("the file ends {remaining} derivations too soon")));
    }
    conclude(&problem, claim, &ledger).map_err(|cause| source.fault(cause))
}

fn read_last_uses(words: &mut impl Words, problem: &Problem) -> Result<Vec<Option<Id>>, Cause> {
    if !problem.has_level {
        return Ok(Vec::new());
    }
    words.expect("USE")?;
    problem
        .constraints
        .iter()
        .map(|_| words.optional())
        .collect()
}

fn conclude(problem: &Problem, claim: &Claim, ledger: &Ledger) -> Result<(), Cause> {
    let low = match &claim.relation {
        Relation::Unbounded | Relation::Range { low: None } => return Ok(()),
        Relation::Range { low } => low.clone(),
        Relation::Infeasible => None,
    };
    let last = ledger.len().checked_sub(1).ok_or("nothing is derived")? as Id;
    if let Some(open) = ledger.assumptions(last).first() {
        return Err(format!("the last step still rests on assumption {open}"));
    }
    let last = ledger.constraint(last);
    match low {
        Some(low) => last.dominates(&Constraint::new(problem.level.clone(), Sense::AtLeast, low)),
        None if last.is_absurd() => Ok(()),
        None => Err("is not absurd".to_owned()),
    }
    .map_err(|cause| format!("the claim does not follow: the last step {cause}"))
}
