//! Files that invite a misreading: each is read as its author meant, or gets a message that names
//! the cause.

mod csv;
mod lp;
mod mps;
mod opb;

use super::*;

const FLAGS: [&str; 6] = ["--json", "--quiet", "--device", "cpu", "--threads", "1"];

/// `result` is the optimum or the status. An empty `warning` demands that there be none.
#[track_caller]
fn assert_outcome(output: Output, result: &str, warning: &str, input: &str) {
    let warnings = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{input}\n{warnings}");
    let report = report(output);
    assert_eq!(
        report["objective"].as_str().or(report["status"].as_str()),
        Some(result),
        "{input}\n{warnings}"
    );
    assert!(
        warnings.contains(warning) && warnings.is_empty() == warning.is_empty(),
        "{input}\n{warnings}"
    );
}

#[track_caller]
fn assert_read(text: &str, format: &str, result: &str, warning: &str) {
    assert_outcome(solve(text, format, &FLAGS), result, warning, text);
}

#[track_caller]
fn assert_refused(text: &str, format: &str, cause: &str) {
    let output = solve(text, format, &FLAGS);
    assert_eq!(output.status.code(), Some(2), "{text}");
    let message = complaint(output);
    assert!(
        message.contains(cause) && message.contains("<stdin>:"),
        "{text}\n{message}"
    );
}
