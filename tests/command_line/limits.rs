//! `--gap`, `--memory-limit` and `--start`.

use std::fs;

use super::*;

#[test]
fn a_gap_ends_an_endless_search() {
    let shifted = endless().replace("RHS\n", "RHS\n rhs slack -1000000\n");
    let result = report(solve(&shifted, "mps", &["--json", "--gap", "0.05"]));
    let [objective, bound] =
        ["objective", "bound"].map(|key| result[key].as_str().unwrap().parse::<f64>().unwrap());
    assert!(
        result["status"] == "feasible"
            && bound < objective
            && objective - bound <= 0.05 * objective,
        "{result}"
    );
    assert!(complaint(solve("", "mps", &["--gap", "-1"])).contains("0 or more"));
}

#[test]
fn a_memory_limit_ends_it_with_an_answer() {
    let result = report(solve(
        &endless(),
        "mps",
        &["--json", "--memory-limit", "1MiB"],
    ));
    assert!(
        result["status"] == "feasible" || result["status"] == "unknown",
        "{result}"
    );
    assert!(complaint(solve("", "mps", &["--memory-limit", "8 apples"])).contains("500M"));
}

#[test]
fn a_partial_start_is_completed_and_a_broken_one_reported() {
    let folder = tempfile::tempdir().unwrap();
    let model = "max\nobj: 0 a\nst\n a + b + c + d = 2\n a + b <= 1\nbin\n a b c d\nend\n";
    let path = folder.path().join("start.sol");
    let run = |start: &str| {
        fs::write(&path, start).unwrap();
        solve(model, "lp", &["--json", "--start", path.to_str().unwrap()])
    };
    for (given, name) in [("b 1\nc 0\nstranger 4\n", "b"), ("a 0.9999999\nc 0\n", "a")] {
        let output = run(given);
        assert!(output.stderr.is_empty());
        let values = &report(output)["values"];
        assert!(values[name] == "1" && values["d"] == "1", "{values}");
    }
    let output = run("a 1\nb 1\n");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("the start did not lead to a solution")
    );
    assert_eq!(report(output)["status"], "optimal");
}
