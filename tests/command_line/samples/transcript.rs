//! Commands with their output, as a page shows them.
//!
//! `...` stands for any text, of any number of lines. Times and counts of work differ from run to
//! run, so lines of progress are dropped, and numbers are not compared in the `work` line and the
//! lines of `--verbose`.

use super::shell::{Ran, Shell};

pub fn replay(shell: &mut Shell, transcript: &str) -> Result<(), String> {
    let steps = transcript
        .strip_prefix("$ ")
        .ok_or("a transcript begins with `$ `")?;
    for step in steps.split("\n$ ") {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        let Ran { code, printed } = shell.run(command);
        if code != Some(exit_code_of(shown)) || !agrees(shown, &printed) {
            return Err(format!("`{command}` exited with {code:?}:\n{printed}"));
        }
    }
    Ok(())
}

fn exit_code_of(shown: &str) -> i32 {
    if shown.starts_with("error:") {
        2
    } else if shown.starts_with("invalid:") {
        1
    } else {
        0
    }
}

fn agrees(shown: &str, printed: &str) -> bool {
    let shown = without_work(shown);
    let printed = without_work(printed);
    let parts: Vec<_> = shown.split("...").collect();
    let [first, middle @ .., last] = &parts[..] else {
        return shown == printed;
    };
    let mut rest = printed.strip_prefix(first);
    for part in middle {
        rest = rest.and_then(|rest| Some(rest.split_once(part)?.1));
    }
    rest.is_some_and(|rest| rest.ends_with(last))
}

fn without_work(text: &str) -> String {
    let lines = text.trim_end().lines().filter(|line| !is_progress(line));
    let lines = lines.map(|line| {
        if line.starts_with("work ") || begins_with_seconds(line) {
            let words = line.split_whitespace();
            let words = words.filter(|word| !word.contains(|it: char| it.is_ascii_digit()));
            words.collect::<Vec<_>>().join(" ")
        } else {
            line.to_owned()
        }
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn is_progress(line: &str) -> bool {
    line.contains("incumbent") && line.contains("nodes")
}

fn begins_with_seconds(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or("");
    first
        .strip_suffix('s')
        .is_some_and(|seconds| seconds.parse::<f64>().is_ok())
}

#[test]
fn only_work_and_what_is_elided_may_differ() {
    let printed = "objective  2\nwork  0.31 s, nodes 7\n\nValues\n  x  1\n";
    assert!(agrees("objective  2\nwork  0.02 s, nodes 0\n...", printed));
    assert!(agrees("...\nValues\n  x  ...", printed));
    assert!(!agrees("objective  3\n...", printed));
    assert!(!agrees("objective  2", printed));
    assert!(!agrees("...\nValues\n...objective...", printed));
    assert!(!agrees("...\n  x  2", printed));
    assert!(!agrees("", printed));
}
