//! `batch` and `compare`.

use std::fs;

use super::*;

fn run(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_longeron"))
        .current_dir(folder)
        .args(arguments)
        .output()
        .unwrap()
}

fn models() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("models/deep")).unwrap();
    let files = [
        ("models/a.mps", MPS),
        ("models/broken.lp", "max\n x +* y\nend\n"),
        ("models/deep/platform.IMT", PLATFORM),
        ("models/endless.mps", &endless()),
        ("models/notes.txt", "no model"),
        ("=sum(1),<b>.mps", MPS),
    ];
    for (name, text) in files.iter() {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn lines(text: &str) -> Vec<Value> {
    let mut lines: Vec<Value> = text
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    lines.sort_by_key(|line| line["file"].to_string());
    lines
}

#[test]
fn every_model_gets_one_line_and_a_bad_one_costs_only_its_own() {
    let folder = models();
    fs::write(
        folder.path().join("models/list"),
        "# mine\r\na.mps\r\n\r\nmissing.mps\r\n",
    )
    .unwrap();
    let output = run(
        folder.path(),
        &[
            "batch",
            "models",
            "--list",
            "models/list",
            "--jobs",
            "2",
            "--time-limit",
            "1",
        ],
    );
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("5 models: 2 solved, 1 stopped, 2 failed")
    );
    let lines = lines(&answer(output));
    let statuses: Vec<_> = lines
        .iter()
        .map(|line| {
            line["status"]
                .as_str()
                .unwrap()
                .replace("unknown", "feasible")
        })
        .collect();
    assert_eq!(
        statuses,
        ["optimal", "error", "satisfied", "feasible", "error"]
    );
    assert!(
        lines[0]["values"]["x"] == "10/3"
            && lines[1]["error"].as_str().unwrap().contains("broken.lp:2")
    );
    assert!(
        complaint(run(
            folder.path(),
            &["batch", "models", "--", "--gap", "wide"]
        ))
        .contains("--gap")
    );
}

#[test]
fn shards_cover_the_models_once_and_a_rerun_does_only_what_is_missing() {
    let folder = models();
    for (name, shards) in [
        ("all.jsonl", ["0/3", "1/3", "2/3"]),
        ("all.csv", ["1/3", "2/3", "3/3"]),
    ] {
        let batch = |more: &[&str]| {
            let arguments = [
                "batch",
                "models",
                "=sum(1),<b>.mps",
                "--time-limit",
                "0.5",
                "--output",
                name,
            ];
            assert_eq!(answer(run(folder.path(), &[&arguments, more].concat())), "");
            fs::read_to_string(folder.path().join(name)).unwrap()
        };
        let [.., whole] = shards.map(|shard| batch(&["--shard", shard]));
        assert_eq!(whole.lines().count(), 5 + usize::from(name == "all.csv"));
        assert_eq!(batch(&[]), whole);
        fs::write(folder.path().join(name), &whole[..whole.len() - 9]).unwrap();
        let mended = batch(&[]);
        assert!(
            mended.lines().count() == whole.lines().count()
                && mended.lines().take(4).eq(whole.lines().take(4))
        );
        assert!(
            name != "all.csv"
                || whole.contains("\"'=sum(1),<b>.mps\",optimal,3.333333333,")
                    && whole.contains(",'10/3")
        );
    }
    fs::rename(folder.path().join("all.csv"), folder.path().join("<b>.csv")).unwrap();
    let comparison = answer(run(
        folder.path(),
        &["compare", "all.jsonl", "<b>.csv", "--plot", "profile.svg"],
    ));
    assert!(comparison.contains("3 solved by both"), "{comparison}");
    assert!(
        fs::read_to_string(folder.path().join("profile.svg"))
            .unwrap()
            .contains(">&lt;b&gt;.csv</text>")
    );
    assert!(
        complaint(run(
            folder.path(),
            &["batch", "models", "--output", "models/notes.txt"]
        ))
        .contains("line 1")
    );
    assert_eq!(
        fs::read_to_string(folder.path().join("models/notes.txt")).unwrap(),
        "no model"
    );
}

#[test]
fn known_answers_are_confirmed_or_contradicted() {
    let folder = models();
    let cases = [
        ("=opt= a 3.3333333", "ok"),
        ("=opt= a 3.4", "mismatch"),
        ("=inf= a", "mismatch"),
        ("=unbd= a", "mismatch"),
        ("=unkn= a", "open"),
    ];
    for (known, verdict) in cases {
        fs::write(
            folder.path().join("known.solu"),
            format!("=best= other 7\n{known}\n"),
        )
        .unwrap();
        let output = run(
            folder.path(),
            &["batch", "models/a.mps", "--solu", "known.solu"],
        );
        assert_eq!(output.status.code(), Some((verdict == "mismatch").into()));
        assert_eq!(
            lines(&String::from_utf8_lossy(&output.stdout))[0]["verdict"],
            verdict
        );
    }
    let line = answer(run(folder.path(), &["batch", "models/a.mps"]));
    fs::write(folder.path().join("first.jsonl"), &line).unwrap();
    fs::write(
        folder.path().join("second.jsonl"),
        line.replace("10/3", "11/3"),
    )
    .unwrap();
    assert_eq!(
        run(folder.path(), &["compare", "first.jsonl", "second.jsonl"])
            .status
            .code(),
        Some(1)
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_crash_is_one_line_and_an_interruption_none() {
    let folder = models();
    let [model, other] =
        ["models/endless.mps", "models/a.mps"].map(|name| folder.path().join(name));
    for (signal, statuses) in [("-KILL", &["optimal", "error"][..]), ("-TERM", &[])] {
        let batch = spawn(&[
            "batch",
            model.to_str().unwrap(),
            other.to_str().unwrap(),
            "--jobs",
            "1",
        ]);
        let is_child = |entry: &fs::DirEntry| {
            fs::read_to_string(entry.path().join("status"))
                .is_ok_and(|it| it.contains(&format!("PPid:\t{}\n", batch.id())))
        };
        let mut child = None;
        super::long::wait_until(|| {
            child = fs::read_dir("/proc").unwrap().flatten().find(is_child);
            child.is_some()
        });
        let target = if signal == "-KILL" {
            child.unwrap().file_name().into_string().unwrap()
        } else {
            batch.id().to_string()
        };
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {target}")])
                .status()
                .unwrap()
                .success()
        );
        let lines = lines(&answer(feed(batch, "")));
        assert_eq!(
            lines
                .iter()
                .map(|line| line["status"].as_str().unwrap())
                .collect::<Vec<_>>(),
            statuses
        );
    }
}
