//! The values of flags, from their text.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

/// Far above any machine's cores, and low enough that a slip of the finger cannot exhaust the
/// system's threads.
const MAX_THREADS: usize = 4096;

/// Shard N is shard 0, so that both ways of counting cover every model once.
pub fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    let numbers = numbers.filter(|&(index, count): &(usize, usize)| index <= count && count > 0);
    numbers
        .map(|(index, count)| (index % count, count))
        .ok_or("expected a shard and the number of shards, as in 3/16")
}

pub fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text
        .parse()
        .ok()
        .filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS);
    threads.ok_or_else(|| format!("expected a whole number from 1 to {MAX_THREADS}"))
}

pub fn named_file(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts = text
        .split_once('=')
        .filter(|(name, file)| !name.is_empty() && !file.is_empty());
    parts
        .map(|(name, file)| (name.to_owned(), file.into()))
        .ok_or("expected a table's name and a file, as in picks=picks.csv")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|&seconds| seconds >= 0.0)
        .ok_or("expected a number of seconds, 0 or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// The units are powers of 1024, as Slurm has them.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(
        text.find(|character: char| character.is_alphabetic())
            .unwrap_or(text.len()),
    );
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T"].iter().position(|prefix| {
        unit.strip_prefix(prefix)
            .is_some_and(|rest| matches!(rest, "" | "B" | "IB"))
    });
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024_f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= f64::from(1 << 20))
        .map(|bytes| bytes as u64)
        .ok_or("expected a size of at least 1M, such as 500M or 8GB")
}

pub fn fraction(text: &str) -> Result<longeron::Rational, &'static str> {
    let value = text
        .parse()
        .ok()
        .filter(|&value: &f64| value >= 0.0)
        .and_then(longeron::Rational::from_float);
    value.ok_or("expected a fraction, 0 or more, such as 0.01")
}
