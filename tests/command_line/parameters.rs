//! `--set`, `longeron parameters` and `--verbose`.

use serde_json::Value;

use crate::{answer, complaint, feed, report, solve, spawn};

const TRIANGLES: &str = "max\n 3 a + 4 b + 5 c + 4 d + 3 e\nst\n a + b <= 1\n b + c <= 1\n c + d <= 1\n d + e <= 1\n \
                         e + a <= 1\nbinary\n a b c d e\nend\n";

fn parameters() -> Vec<Value> {
    let list = report(feed(spawn(&["parameters", "--json"]), ""));
    list["parameters"].as_array().unwrap().clone()
}

#[test]
fn every_listed_parameter_can_be_set_and_no_switch_changes_the_answer() {
    let table = answer(feed(spawn(&["parameters"]), ""));
    assert_eq!(table.lines().count(), parameters().len());
    for value_of_switches in ["on", "off"] {
        let mut flags = vec!["--json".to_owned()];
        for parameter in parameters() {
            let is_switch = parameter["allowed"] == "on or off";
            let value = if is_switch {
                value_of_switches
            } else {
                parameter["default"].as_str().unwrap()
            };
            flags.push(format!(
                "--set={}={value}",
                parameter["name"].as_str().unwrap()
            ));
        }
        let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
        assert_eq!(report(solve(TRIANGLES, "lp", &flags))["objective"], "8");
    }
}

#[test]
fn a_released_name_is_still_accepted() {
    for name in include_str!("../snapshots/parameters.txt").lines() {
        let error = longeron::Options::new().parameter(name, "1").err();
        assert!(error.is_none(), "{error:?}");
    }
    let released: Vec<_> = include_str!("../snapshots/parameters.txt")
        .lines()
        .collect();
    for parameter in parameters() {
        assert!(
            released.contains(&parameter["name"].as_str().unwrap()),
            "add {parameter} to the snapshot"
        );
    }
}

#[test]
fn a_bad_setting_is_refused_with_its_cause() {
    for (setting, cause) in [
        ("symetry=off", "no parameter `symetry`"),
        ("lns=maybe", "on or off"),
        ("lns", "NAME=VALUE"),
    ] {
        assert!(
            complaint(solve(TRIANGLES, "lp", &["--set", setting])).contains(cause),
            "{setting}"
        );
    }
}

#[test]
fn verbose_shows_what_ran_and_leaves_the_answer_alone() {
    let trace = |flags: &[&str]| {
        let output = solve(
            TRIANGLES,
            "lp",
            &[
                &["--verbose", "--json", "--threads", "1", "--deterministic"],
                flags,
            ]
            .concat(),
        );
        assert_eq!(
            serde_json::from_slice::<Value>(&output.stdout).unwrap()["objective"],
            "8"
        );
        String::from_utf8(output.stderr).unwrap()
    };
    let default = trace(&[]);
    assert!(
        default.contains("presolve: ") && default.contains("dual_fixing"),
        "{default}"
    );
    let plain = trace(&[
        "--set=presolve=off",
        "--set=probing=off",
        "--set=cdcl=off",
        "--set=feasibility_jump=off",
    ]);
    assert!(
        plain.contains("root round 1: bound") && plain.contains("gomory_cuts"),
        "{plain}"
    );
    assert!(
        !plain.contains("presolve") && !plain.contains("dual_fixing"),
        "{plain}"
    );
}
