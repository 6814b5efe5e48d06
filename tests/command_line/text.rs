//! The order and the length of the text that `solve` prints.

use std::path::Path;

use crate::{PLATFORM, answer, solve, solve_file};

/// Of a result that is cut, with its verdict and its last line.
const MAX_LINES: usize = 60;

fn without_work(text: &str) -> Vec<&str> {
    let lines = text.lines();
    lines.filter(|line| !line.starts_with("work ")).collect()
}

#[test]
fn a_small_result_leads_with_its_status_and_is_whole() {
    let flags = ["--deterministic", "--threads", "1", "--full"];
    let brief = answer(solve(PLATFORM, "imt", &flags[..3]));
    let full = answer(solve(PLATFORM, "imt", &flags));
    assert!(brief.starts_with("status     satisfied\n"), "{brief}");
    assert_eq!(without_work(&brief), without_work(&full));
}

#[test]
fn a_large_design_has_its_timetables_only_on_request() {
    let model = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/avionics/model.imt");
    let brief = answer(solve_file(&model, &[]));
    assert!(brief.lines().count() <= MAX_LINES, "{brief}");
    assert!(brief.contains("Loads m") && !brief.contains("Timetable"));
    assert!(brief.ends_with("14 timetables. Add --full to see everything.\n"));

    let full = answer(solve_file(&model, &["--full"]));
    assert_eq!(full.matches("Timetable t on").count(), 14);
    assert!(!full.contains("Left out"));
}

#[test]
fn every_value_is_shown_or_counted() {
    let model: String = (0..200)
        .map(|index| format!("var x{index}: bounded 1 to 1;"))
        .collect();
    let brief = answer(solve(&model, "imt", &[]));
    assert_eq!(brief.matches("\n  x").count(), 30, "{brief}");
    assert!(brief.contains("the first 30 of 200") && brief.contains("Left out: 170 values."));

    let full = answer(solve(&model, "imt", &["--full"]));
    assert_eq!(full.matches("\n  x").count(), 200);
}

#[test]
fn a_host_is_shown_with_all_of_its_items_or_not_at_all() {
    let brief = answer(solve(r#"map m (1 to 3000) ["only"] [] [];"#, "imt", &[]));
    assert!(brief.lines().count() <= MAX_LINES, "{brief}");
    assert!(brief.contains("Left out: the items of 1 host."), "{brief}");
}
