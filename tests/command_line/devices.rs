//! `devices`, `--device` and `--adapter`.

use std::process::{Command, Output};

use crate::{MPS, answer, feed, report, solve, spawn};

#[test]
fn the_listed_adapter_solves_an_lp() {
    let machine = report(feed(spawn(&["devices", "--json"]), ""));
    assert!(machine["cores"].as_u64().unwrap() > 0);
    assert!(answer(feed(spawn(&["devices"]), "")).contains(machine["vectors"].as_str().unwrap()));
    let text = "maximize\n x + y + z\nsubject to\n a: 3 x + y + 2 z <= 2\n b: x + 3 y + z <= 2\n c: 2 x + y + 5 z <= 3\nend\n";
    let flags = [
        "--json",
        "--lp",
        "pdhg",
        "--device",
        "gpu",
        "--adapter",
        "0",
    ];
    let output = solve(text, "lp", &flags);
    if machine["adapters"][0].is_null() {
        assert!(
            std::env::var_os("LONGERON_REQUIRE_GPU").is_none(),
            "there is no GPU adapter"
        );
        assert_eq!(output.status.code(), Some(3));
    } else {
        let on_gpu = report(output);
        let on_cpu = report(solve(text, "lp", &["--json"]));
        assert_eq!(on_gpu["objective"], on_cpu["objective"]);
        assert_eq!(
            (
                &on_gpu["stats"]["gpu_batches"],
                &on_cpu["stats"]["gpu_batches"]
            ),
            (&1.into(), &0.into())
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_a_driver_only_a_required_gpu_fails() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.mps"), MPS).unwrap();
    let run = |arguments: &[&str]| -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_longeron"));
        command.envs(["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "none.json")));
        command
            .current_dir(&folder)
            .args(arguments)
            .output()
            .unwrap()
    };
    assert!(answer(run(&["devices"])).contains("no hardware GPU"));
    assert_eq!(
        report(run(&["solve", "model.mps", "--json", "--lp", "pdhg"]))["objective"],
        "10/3"
    );
    let refusal = run(&["solve", "model.mps", "--device", "gpu"]);
    assert_eq!(refusal.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("no GPU adapter was found"));
}
