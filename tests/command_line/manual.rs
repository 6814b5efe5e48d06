//! `completions` and `man`.

use std::fs;

use super::*;

#[test]
fn each_shell_completes_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        let script = answer(feed(spawn(&["completions", shell]), ""));
        assert!(
            ["solve", "explain", "time-limit", "certificate"]
                .iter()
                .all(|word| script.contains(word)),
            "{shell}"
        );
    }
    assert!(complaint(feed(spawn(&["completions", "dos"]), "")).contains("bash"));
}

#[test]
fn each_command_has_a_man_page() {
    let folder = tempfile::tempdir().unwrap();
    let pages = folder.path().join("man/man1");
    answer(feed(spawn(&["man", pages.to_str().unwrap()]), ""));
    let page = |name: &str| fs::read_to_string(pages.join(name)).unwrap();
    assert!(page("longeron.1").contains("longeron\\-solve(1)"));
    assert!(page("longeron-solve.1").contains("time\\-limit"));
    let file = pages.join("longeron.1");
    assert!(complaint(feed(spawn(&["man", file.to_str().unwrap()]), "")).contains("longeron.1"));
}
