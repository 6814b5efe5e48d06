//! No output overwrites an input or another output, and none is lost with another.
#![cfg(target_os = "linux")]

mod arinc;
mod clashes;
mod failures;
mod filling;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use super::*;

const MODEL: &str = r#"entity cab { id: string; ram: int };
entity app { id: string; period: int; cost: int; ram: int };
var cabs = load cab "cabs.csv";
var apps = load app "apps.csv";
map m apps cabs [ram] [ram];
sched(m, apps, cabs);
"#;
const APPS: &str = "id,period,cost,ram,owner\nnav,100,20,6,team1\nfuel,200,30,6,team2\n";
const CABS: &str = "id,ram\nleft,10\nright,10\n";
const SCRIPT: &str = "(declare-const x Int) (assert (< 0 x 1)) (check-sat)";

struct Project(tempfile::TempDir);

struct Ran {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Project {
    fn new() -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        for (name, text) in [
            ("m.imt", MODEL),
            ("apps.csv", APPS),
            ("cabs.csv", CABS),
            ("m.mps", MPS),
            ("s.smt2", SCRIPT),
        ] {
            project.write(name, text);
        }
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A line for the shell, in the project's folder.
    fn run(&self, line: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!(r#"longeron() {{ "$0" "$@"; }}; {line}"#),
            env!("CARGO_BIN_EXE_longeron"),
        ]);
        let output = shell
            .current_dir(&self.0)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            code: output.status.code().unwrap(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    fn expect(&self, code: i32, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, code, "{line}\n{}{}", ran.stdout, ran.stderr);
        ran
    }

    /// Every file with its contents.
    fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut files = BTreeMap::new();
        let mut folders = vec![self.0.path().to_owned()];
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
                if entry.file_type().unwrap().is_dir() {
                    folders.push(entry.path());
                } else {
                    files.insert(entry.path(), fs::read(entry.path()).unwrap_or_default());
                }
            }
        }
        files
    }

    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        let before = self.contents();
        let ran = self.expect(2, line);
        assert!(
            ran.stdout.is_empty() && ran.stderr.contains(cause),
            "{line}\n{}",
            ran.stderr
        );
        assert!(self.contents() == before, "{line}");
    }
}
