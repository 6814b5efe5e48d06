//! The `longeron` program as a user meets it: output, exit codes and errors.

mod batch;
mod check;
mod checkpoint;
mod devices;
mod explain;
mod formats;
mod handover;
mod limits;
mod long;
mod manual;
mod optima;
mod outputs;
mod parameters;
mod reading;
#[cfg(unix)]
mod samples;
mod scripts;
mod solve;
mod tables;
mod text;
mod timetables;
mod verdicts;
mod verify;

use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

const MPS: &str = "\
OBJSENSE MAX
ROWS
 N gain
 L room
COLUMNS
 x gain 1 room 0.3
 y gain -1 room 1
RHS
 rhs room 1
ENDATA
";

const PLATFORM: &str = r#"
entity task { name: string; period: int; cost: int; memory: int };
entity cabinet { name: string; memory: int };
var tasks = [task{"fast"; 4; 2; 3}; task{"slow"; 8; 2; 4}; task{"odd"; 5; 1; 9}];
var cabinets = [cabinet{"left"; 8}; cabinet{"right"; 20}];
map m tasks cabinets [memory] [memory];
sched(m, tasks, cabinets);
"#;

fn spawn(arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_longeron"));
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn feed(mut child: Child, input: &str) -> Output {
    // A command that is refused may have ended without reading.
    if let Err(error) = child.stdin.take().unwrap().write_all(input.as_bytes()) {
        assert_eq!(error.kind(), std::io::ErrorKind::BrokenPipe);
    }
    child.wait_with_output().unwrap()
}

fn solve(text: &str, format: &str, flags: &[&str]) -> Output {
    feed(
        spawn(&[&["solve", "-", "--format", format], flags].concat()),
        text,
    )
}

fn solve_file(path: &Path, flags: &[&str]) -> Output {
    feed(
        spawn(&[&["solve", path.to_str().unwrap()], flags].concat()),
        "",
    )
}

fn answer(output: Output) -> String {
    assert_eq!(
        output.status.code(),
        Some(0),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

fn report(output: Output) -> Value {
    serde_json::from_str(&answer(output)).unwrap()
}

fn complaint(output: Output) -> String {
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(2), &[][..])
    );
    String::from_utf8(output.stderr).unwrap()
}

/// A market split with slack: solutions are everywhere, and a proof is out of any solver's reach.
fn endless() -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let each_row = |line: &dyn Fn(usize) -> String| (0..12).map(line).collect::<String>();
    let mut text = format!(
        "ROWS\n N slack\n{}COLUMNS\n",
        each_row(&|row| format!(" E r{row}\n"))
    );
    text += &each_row(&|row| format!(" s{row} slack 1 r{row} 1\n"));
    text += " m 'MARKER' 'INTORG'\n";
    for (column, row) in (0..110).flat_map(|column| (0..12).map(move |row| (column, row))) {
        writeln!(text, " x{column} r{row} {}", rng.u32(..100)).unwrap();
    }
    format!(
        "{text}RHS\n{}ENDATA\n",
        each_row(&|row| format!(" rhs r{row} 2720\n"))
    )
}
