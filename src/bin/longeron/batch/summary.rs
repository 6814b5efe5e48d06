//! Counts and means of a batch's results.

use longeron::printable;

use super::results::Record;

const SECONDS_SHIFT: f64 = 1.0;
const NODES_SHIFT: f64 = 100.0;

/// The shift keeps the smallest values from deciding a geometric mean.
fn shifted_mean(values: impl Iterator<Item = f64>, shift: f64) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| {
        (sum + (value / shift).ln_1p(), count + 1.0)
    });
    if count > 0.0 {
        shift * (sum / count).exp_m1()
    } else {
        0.0
    }
}

/// An unsolved model counts with the time that it took, and an error not at all.
pub fn mean_seconds(records: &[&Record]) -> f64 {
    shifted_mean(
        records
            .iter()
            .filter(|it| it.status != "error")
            .map(|it| it.seconds),
        SECONDS_SHIFT,
    )
}

pub fn describe(records: &[&Record]) -> String {
    let count =
        |is_counted: fn(&Record) -> bool| records.iter().filter(|it| is_counted(it)).count();
    let solved = count(Record::is_solved);
    let errors = count(|it| it.status == "error");
    let nodes = shifted_mean(
        records
            .iter()
            .filter(|it| it.status != "error")
            .map(|it| it.nodes as f64),
        NODES_SHIFT,
    );
    let mut text = format!(
        "{} models: {solved} solved, {} stopped, {errors} failed; shifted geometric means {:.2} s and {nodes:.0} nodes",
        records.len(),
        records.len() - solved - errors,
        mean_seconds(records),
    );
    for record in records.iter().filter(|record| record.is_mismatch()) {
        text += &format!("\nmismatch: {}", printable(&record.file));
    }
    text
}
