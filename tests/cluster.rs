//! Real MPI ranks and real Slurm jobs, on this machine's loopback interface. `.ci/run` sets both
//! up.

#[path = "command_line/long.rs"]
mod long;

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use long::{knapsacks, wait_until};
use serde_json::Value;

const LONGERON: &str = env!("CARGO_BIN_EXE_longeron");
const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn succeed(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(
        status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&stderr)
    );
    String::from_utf8(stdout).unwrap()
}

fn solve(ranks: usize, model: &Path) -> Command {
    let mut command = Command::new(if ranks > 1 { "mpirun" } else { LONGERON });
    if ranks > 1 {
        command.args([
            "--allow-run-as-root",
            "--oversubscribe",
            "--bind-to",
            "none",
            "--mca",
            "pml",
            "ob1",
        ]);
        command.args([
            "--mca",
            "btl",
            "self,vader",
            "--mca",
            "oob_tcp_if_include",
            "lo",
            "-n",
            &ranks.to_string(),
            LONGERON,
        ]);
    }
    command
        .arg("solve")
        .arg(model)
        .args(["--json", "--threads", "1"]);
    command
}

fn result(command: &mut Command) -> Value {
    serde_json::from_str(&succeed(command)).unwrap()
}

#[test]
fn two_and_four_ranks_give_the_optimum_of_one() {
    let folder = tempfile::tempdir().unwrap();
    for model in [
        knapsacks(folder.path(), 32),
        Path::new(ROOT).join("tests/stored/costs.imt"),
    ] {
        let alone = result(&mut solve(1, &model));
        for ranks in [2, 4] {
            let shared = result(&mut solve(ranks, &model));
            assert_eq!(
                (&shared["status"], &shared["objective"]),
                (&"optimal".into(), &alone["objective"])
            );
            assert!(shared["stats"]["loans"].as_u64().unwrap() > 0, "{shared}");
        }
    }
}

#[test]
fn ranks_resume_a_checkpoint_and_refuse_to_be_deterministic() {
    let folder = tempfile::tempdir().unwrap();
    let model = knapsacks(folder.path(), 34);
    let state = folder.path().join("state");
    let stopped = result(
        solve(3, &model)
            .arg("--checkpoint")
            .arg(&state)
            .args(["--time-limit", "1"]),
    );
    let resumed = result(solve(2, &model).arg("--checkpoint").arg(&state));
    assert_eq!(
        (&resumed["status"], &resumed["objective"]),
        (
            &"optimal".into(),
            &result(&mut solve(1, &model))["objective"]
        )
    );
    assert!(resumed["stats"]["nodes"].as_u64() >= stopped["stats"]["nodes"].as_u64());
    let refusal = solve(2, &model).arg("--deterministic").output().unwrap();
    assert!(
        !refusal.status.success()
            && String::from_utf8_lossy(&refusal.stderr).contains("no deterministic mode")
    );
}

#[test]
fn ranks_write_one_proof() {
    let folder = tempfile::tempdir().unwrap();
    let models = [
        knapsacks(folder.path(), 32),
        Path::new(ROOT).join("tests/stored/costs.imt"),
    ];
    for (model, format) in models.iter().zip(["vipr", "longeron"]) {
        let shared = result(solve(3, model).args(["--verify", "--certificate-format", format]));
        assert_eq!(
            (&shared["status"], &shared["verified"]),
            (&"optimal".into(), &true.into())
        );
        assert!(shared["stats"]["loans"].as_u64().unwrap() > 0, "{shared}");
    }
}

/// Returns the job's id.
fn submit(folder: &Path, flags: &[&str], script: &str, arguments: &[&str]) -> String {
    assert!(
        std::env::var_os("SLURM_CONF").is_some(),
        "set SLURM_CONF to a cluster for tests, as `.ci/slurm` starts"
    );
    let mut sbatch = Command::new("sbatch");
    sbatch
        .current_dir(folder)
        .env("LONGERON", LONGERON)
        .arg("--parsable")
        .args(flags);
    succeed(
        sbatch
            .arg(Path::new(ROOT).join("examples/slurm").join(script))
            .args(arguments),
    )
    .trim()
    .to_owned()
}

fn await_end(job: &str) {
    wait_until(|| {
        std::thread::sleep(std::time::Duration::from_millis(300));
        succeed(Command::new("squeue").args(["--noheader", "--jobs", job])).is_empty()
    });
}

#[test]
fn an_array_gives_each_model_one_result() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("my models")).unwrap();
    for items in 10..17 {
        knapsacks(&folder.path().join("my models"), items);
    }
    for tasks in ["--array=0,2", "--array=0-2"] {
        await_end(&submit(
            folder.path(),
            &[tasks],
            "array.sbatch",
            &["3", "my models", "results", "--time-limit", "60"],
        ));
    }
    let shards = fs::read_dir(folder.path().join("results"))
        .unwrap()
        .map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap());
    let mut lines: Vec<Value> = shards
        .collect::<String>()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    lines.sort_by_key(|line| line["file"].to_string());
    let expected = (10..17).map(|items| format!("my models/knapsacks{items}.lp"));
    assert!(
        lines
            .iter()
            .map(|line| line["file"].as_str().unwrap())
            .eq(expected)
    );
    assert!(lines.iter().all(|line| line["status"] == "optimal"));
}

#[test]
fn a_signalled_job_requeues_itself_and_finishes() {
    let folder = tempfile::tempdir().unwrap();
    let model = knapsacks(folder.path(), 36);
    let job = submit(
        folder.path(),
        &[],
        "long.sbatch",
        &[
            model.to_str().unwrap(),
            "run",
            "--checkpoint-interval",
            "0.1",
        ],
    );
    wait_until(|| folder.path().join("run.checkpoint").exists());
    succeed(Command::new("scancel").args(["--batch", "--signal", "USR1", &job]));
    await_end(&job);
    assert!(succeed(Command::new("scontrol").args(["show", "job", &job])).contains("Restarts=1"));
    let finished: Value =
        serde_json::from_str(&fs::read_to_string(folder.path().join("run.json")).unwrap()).unwrap();
    assert_eq!(
        (&finished["status"], &finished["objective"]),
        (
            &"optimal".into(),
            &result(&mut solve(1, &model))["objective"]
        )
    );
    assert!(finished["stats"]["resumed_seconds"].as_f64().unwrap() > 0.0);
}
