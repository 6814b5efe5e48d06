//! `--checkpoint`, against kills, signals, full disks and the wrong files.

use std::fs;
use std::time::Duration;

use super::long::{knapsacks, wait_until};
use super::*;

const INTERVAL: f64 = 0.04;

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Also says how often the file has changed by then.
fn await_checkpoints(child: &mut Child, path: &Path, count: usize) -> usize {
    let mut last = fs::read(path).ok();
    let mut seen = 0;
    wait_until(|| {
        let now = fs::read(path).ok();
        seen += usize::from(now != std::mem::replace(&mut last, now.clone()));
        seen >= count || child.try_wait().unwrap().is_some()
    });
    seen
}

#[test]
fn twenty_kills_lose_only_the_unfinished_intervals() {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let model = knapsacks(folder.path(), 34);
    let [checkpoint, proof] = ["state", "proof"].map(|name| folder.path().join(name));
    let expected = report(solve_file(&model, &["--json"]));
    for extra in [&[][..], &["--certificate", text(&proof)]] {
        let interval = INTERVAL.to_string();
        let flags = [
            &[
                "--json",
                "--checkpoint",
                text(&checkpoint),
                "--checkpoint-interval",
                &interval,
            ],
            extra,
        ]
        .concat();
        let mut finished_intervals = 0;
        for _ in 0..20 {
            let threads = rng.usize(1..4).to_string();
            let mut child =
                spawn(&[&["solve", text(&model), "--threads", &threads], &flags[..]].concat());
            let seen = await_checkpoints(&mut child, &checkpoint, rng.usize(..3));
            std::thread::sleep(Duration::from_secs_f64(INTERVAL * rng.f64()));
            child.kill().unwrap();
            // A run that ends by itself also stores its search before an interval is over.
            let ending = child.wait().unwrap();
            assert!(ending.success() || ending.code().is_none());
            finished_intervals += seen.saturating_sub(1);
        }
        let result = report(solve_file(&model, &flags));
        assert_eq!(
            (&result["status"], &result["objective"]),
            (&expected["status"], &expected["objective"])
        );
        assert!(
            result["stats"]["resumed_seconds"].as_f64().unwrap()
                >= INTERVAL * finished_intervals as f64
        );
        assert_eq!(
            report(solve_file(&model, &flags))["stats"]["nodes"],
            result["stats"]["nodes"]
        );
        fs::remove_file(&checkpoint).unwrap();
    }
    assert!(answer(feed(spawn(&["check", text(&model), text(&proof)]), "")).contains("optimal"));
}

#[cfg(unix)]
#[test]
fn each_signal_stores_the_search_and_a_full_disk_keeps_it() {
    let folder = tempfile::tempdir().unwrap();
    let model = knapsacks(folder.path(), 150);
    let checkpoint = folder.path().join("state");
    let arguments = [
        "solve",
        text(&model),
        "--json",
        "--checkpoint",
        text(&checkpoint),
        "--checkpoint-interval",
        "0.2",
    ];
    let mut nodes = 0;
    for signal in ["-TERM", "-USR1", "-INT"] {
        let mut child = spawn(&arguments);
        await_checkpoints(&mut child, &checkpoint, 1);
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        let stopped = report(feed(child, ""));
        assert!(
            stopped["status"] == "feasible" && stopped["stats"]["nodes"].as_u64().unwrap() >= nodes
        );
        nodes = stopped["stats"]["nodes"].as_u64().unwrap();

        // Files may not grow beyond one block, so every write fails half way, as on a full disk.
        let before = fs::read(&checkpoint).unwrap();
        let mut full = Command::new("sh");
        full.args([
            "-c",
            r#"trap "" XFSZ; ulimit -f 1; exec "$0" "$@" --time-limit 0.5"#,
            env!("CARGO_BIN_EXE_longeron"),
        ]);
        let output = full.args(arguments).output().unwrap();
        assert!(
            String::from_utf8_lossy(&output.stderr)
                .contains("warning: cannot write the checkpoint")
        );
        assert!(report(output)["stats"]["nodes"].as_u64().unwrap() >= nodes);
        assert!(
            fs::read(&checkpoint).unwrap() == before && fs::read_dir(&folder).unwrap().count() == 2
        );
    }
}

#[test]
fn a_wrong_file_is_refused_by_name_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [model, other] = [20, 21].map(|items| knapsacks(folder.path(), items));
    let [checkpoint, proof] = ["state", "proof"].map(|name| folder.path().join(name));
    let flags = [
        "--checkpoint",
        text(&checkpoint),
        "--certificate",
        text(&proof),
    ];
    answer(solve_file(&model, &flags));
    let good = fs::read(&checkpoint).unwrap();
    let spool = folder.path().join("state.spool");
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    let refuse = |bytes: &[u8], model: &Path, flags: &[&str], cause: &str| {
        fs::write(&checkpoint, bytes).unwrap();
        let message = complaint(solve_file(model, flags));
        assert!(
            message.contains(text(&checkpoint)) && message.contains(cause),
            "{message}"
        );
        assert_eq!(fs::read(&checkpoint).unwrap(), bytes);
    };
    for bytes in [
        &flipped[..],
        &good[..good.len() - 1],
        &good[..22],
        b"",
        b"my notes\n",
    ] {
        refuse(bytes, &model, &flags, "damaged");
    }
    refuse(&good, &other, &flags, "another model");
    refuse(&good, &model, &flags[..2], "begun with a certificate");
    fs::write(&spool, &fs::read(&spool).unwrap()[1..]).unwrap();
    refuse(&good, &model, &flags, "the proof so far is damaged");
}

#[test]
fn stored_checkpoints_of_every_version_resume() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored");
    for (model, checkpoint, format) in [
        ("knapsacks.lp", "knapsacks.1.checkpoint", None),
        ("costs.imt", "costs.1.checkpoint", Some("vipr")),
        ("knapsacks.lp", "knapsacks.2.checkpoint", Some("longeron")),
    ] {
        let is_certified = format.is_some();
        let folder = tempfile::tempdir().unwrap();
        let model = stored.join(model);
        for suffix in ["", ".spool"]
            .into_iter()
            .take(1 + usize::from(is_certified))
        {
            fs::copy(
                stored.join(format!("{checkpoint}{suffix}")),
                folder.path().join(format!("state{suffix}")),
            )
            .unwrap();
        }
        let [state, proof] = ["state", "proof"].map(|name| folder.path().join(name));
        let flags = [
            "--json",
            "--checkpoint",
            text(&state),
            "--certificate",
            text(&proof),
            "--certificate-format",
            format.unwrap_or_default(),
        ];
        let flags = &flags[..if is_certified { 7 } else { 3 }];
        let result = report(solve_file(&model, flags));
        assert!(
            result["status"] == "optimal"
                && result["stats"]["resumed_seconds"].as_f64().unwrap() > 0.0
        );
        assert_eq!(
            result["objective"],
            report(solve_file(&model, &["--json"]))["objective"]
        );
        assert!(
            !is_certified
                || feed(spawn(&["check", text(&model), text(&proof)]), "")
                    .status
                    .success()
        );
    }
}
