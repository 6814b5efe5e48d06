//! A reader's shell, in a temporary folder that has a copy of `examples/`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, iter};

use tempfile::TempDir;

pub struct Shell {
    home: TempDir,
    folder: PathBuf,
    commands_run: usize,
}

pub struct Ran {
    pub code: Option<i32>,
    /// Standard output and standard error, in the order in which a terminal would show them.
    pub printed: String,
}

impl Shell {
    pub fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        let examples = Path::new(super::ROOT).join("examples");
        let copy = Command::new("cp")
            .arg("-R")
            .args([examples.as_path(), home.path()])
            .status();
        assert!(copy.unwrap().success());
        Self {
            folder: home.path().to_owned(),
            home,
            commands_run: 0,
        }
    }

    pub fn commands_run(&self) -> usize {
        self.commands_run
    }

    pub fn save(&self, name: &str, text: &str) -> Result<(), String> {
        let path = self.folder.join(name);
        match fs::read_to_string(&path) {
            Ok(existing) if existing == text => Ok(()),
            Ok(existing) => Err(format!("{name} holds something else:\n{existing}")),
            Err(_) => fs::write(path, text).map_err(|error| error.to_string()),
        }
    }

    pub fn succeed(&mut self, line: &str) -> Result<(), String> {
        let Ran { code, printed } = self.run(line);
        if code == Some(0) {
            Ok(())
        } else {
            Err(format!("`{line}` exited with {code:?}:\n{printed}"))
        }
    }

    /// Each line has a process of its own, so the folder is carried from one to the next.
    pub fn run(&mut self, line: &str) -> Ran {
        let program = Path::new(env!("CARGO_BIN_EXE_longeron"));
        let inherited = env::var_os("PATH").unwrap();
        let path = iter::once(program.with_file_name("")).chain(env::split_paths(&inherited));
        let output = Command::new("sh")
            .arg("-c")
            .arg(format!("exec 2>&1\n{line}"))
            .current_dir(&self.folder)
            .env("HOME", self.home.path())
            .env("PATH", env::join_paths(path).unwrap())
            // With one thread by default, a model with several solutions always gets the same.
            .env("SLURM_CPUS_PER_TASK", "1")
            .stdin(Stdio::null())
            .output()
            .unwrap();
        self.commands_run += 1;
        if let Some(folder) = line.strip_prefix("cd ") {
            self.folder.push(folder);
        }
        Ran {
            code: output.status.code(),
            printed: String::from_utf8_lossy(&output.stdout).into_owned(),
        }
    }
}
