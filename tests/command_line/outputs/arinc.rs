//! The folder of ARINC 653 modules, over several runs.

use super::*;

const SOLVE: &str = "longeron solve m.imt --arinc653 out --time-unit 1ms";

#[test]
fn modules_of_other_runs_are_named_and_kept() {
    let project = Project::new();
    project.expect(0, SOLVE);
    project.write("out/notes.xml", "<notes/>");
    assert!(!project.expect(0, SOLVE).stderr.contains("warning"));
    project.write("cabs.csv", CABS.replace("right", "spare"));
    let warnings = project.expect(0, SOLVE).stderr;
    assert!(
        warnings.contains("right.xml") && warnings.matches("warning").count() == 1,
        "{warnings}"
    );

    project.write("cabs.csv", "id,ram\nleft,10\n");
    let before = project.contents();
    let warnings = project.expect(0, SOLVE).stderr;
    assert!(
        ["left.xml", "right.xml", "spare.xml"]
            .iter()
            .all(|name| warnings.contains(name)),
        "{warnings}"
    );
    assert!(project.contents() == before);
}

#[test]
fn an_empty_hosts_module_is_removed_only_if_nobody_has_edited_it() {
    for is_edited in [false, true] {
        let project = Project::new();
        project.expect(0, SOLVE);
        if is_edited {
            project.write(
                "out/right.xml",
                project
                    .read("out/right.xml")
                    .replace(r#""PLACEHOLDER""#, r#""main""#),
            );
        }
        project.write("cabs.csv", "id,ram\nleft,20\nright,0\n");
        assert_eq!(
            project.expect(0, SOLVE).stderr.contains("right.xml"),
            is_edited
        );
        assert_eq!(project.path("out/right.xml").exists(), is_edited);
    }
}

#[test]
fn a_module_is_no_other_file() {
    let project = Project::new();
    project.refuses(
        &format!("{SOLVE} --report out/left.xml"),
        "the ARINC 653 module of `left`",
    );
    project.expect(0, "ln -s ../apps.csv out/left.xml");
    project.refuses(SOLVE, "a table");
    project.expect(0, "ln -sf right.xml out/left.xml");
    project.refuses(SOLVE, "both the ARINC 653 module of `left` and");
    project.expect(0, "cp m.imt left.xml; rm -r out");
    project.refuses(
        "longeron solve left.xml --format imt --arinc653 .",
        "the model",
    );
    project.expect(0, &format!("{SOLVE} --report out/report.xml"));
}

#[test]
fn timetables_that_would_share_a_name_get_a_file_each_and_a_warning() {
    let project = Project::new();
    project.write("cabs.csv", "id,ram\na b,10\nA/b,10\n");
    assert!(
        project
            .expect(0, SOLVE)
            .stderr
            .contains("`A/b` has no file name to itself")
    );
    assert!(
        project.read("out/a_b.xml").contains(r#""a b""#)
            && project.read("out/A_b~2.xml").contains(r#""A/b""#)
    );

    project.write("cabs.csv", "id,ram\nleft,20\n");
    project.write(
        "m.imt",
        MODEL.replace(
            "sched(m, apps, cabs);",
            "sched(m, [apps[0]], cabs); sched(m, [apps[1]], cabs);",
        ),
    );
    assert!(
        project
            .expect(0, SOLVE)
            .stderr
            .contains("`left` has more than one `sched`")
    );
    assert!(
        project.read("out/left.xml").contains("nav")
            && project.read("out/left~2.xml").contains("fuel")
    );
}

#[test]
fn a_module_that_cannot_be_written_costs_no_other() {
    let project = Project::new();
    project.expect(0, "mkdir -p out/left.xml");
    assert!(project.expect(3, SOLVE).stdout.contains("satisfied"));
    assert!(project.read("out/right.xml").contains("Module_Schedule"));
}
