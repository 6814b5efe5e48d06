//! Outputs that are refused before the search.

use longeron::{Model, Options, Script, SolveError, Start};

use super::*;

const FLAGS: [&str; 5] = [
    "--solution ",
    "--certificate ",
    "--checkpoint ",
    "--report ",
    "--table cabs=",
];

#[test]
fn no_output_is_an_input_under_any_name() {
    let project = Project::new();
    project.expect(
        0,
        "longeron solve m.imt --solution start.sol; mkdir sub; ln -s .. sub/up",
    );
    for (input, role) in [
        ("m.imt", "the model"),
        ("apps.csv", "a table that the model"),
        ("start.sol", "the start"),
    ] {
        project.expect(0, &format!("ln -f {input} hard; ln -sf {input} soft"));
        for flag in FLAGS {
            for name in [
                input,
                &format!("sub/../{input}"),
                &format!("$PWD/sub/up/{input}"),
                "hard",
                "soft",
            ] {
                project.refuses(
                    &format!("longeron solve m.imt --start start.sol {flag}{name}"),
                    role,
                );
            }
        }
    }
    project.refuses("longeron solve s.smt2 --certificate ./s.smt2", "the model");
    project.refuses(
        "longeron solve - --format mps --solution m.mps < m.mps",
        "standard input",
    );
    project.refuses(
        "cat m.imt | longeron solve - --format imt --report apps.csv",
        "a table",
    );
    project.write(
        "idle.imt",
        r#"entity e { id: string }; var t = if true then [e{"a"}] else load e "apps.csv";"#,
    );
    project.refuses("longeron solve idle.imt --solution apps.csv", "a table");
}

#[test]
fn a_run_that_stops_before_it_knows_its_tables_replaces_nothing() {
    let project = Project::new();
    project.write(
        "m.imt",
        format!("var x: int; forall i in 1 to 40000: x != 2 * i;\n{MODEL}"),
    );
    let ran = project.run("longeron solve m.imt --time-limit 0 --report apps.csv");
    assert!(
        ran.stderr.contains("apps.csv") && project.read("apps.csv") == APPS,
        "{}",
        ran.stderr
    );
}

#[test]
fn no_two_outputs_are_one_file() {
    let project = Project::new();
    project.expect(0, "mkdir sub; ln -s x dangling");
    for (position, first) in FLAGS.iter().enumerate() {
        for second in FLAGS[..position]
            .iter()
            .chain(&["--table apps=", "--arinc653 "])
        {
            for name in ["x", "sub/../x", "dangling"] {
                project.refuses(
                    &format!("longeron solve m.imt {first}x {second}{name}"),
                    "it is both",
                );
            }
        }
    }
    project.refuses(
        "longeron solve m.imt --checkpoint c --certificate c.spool",
        "spool",
    );
    project.refuses(
        "longeron solve m.imt --checkpoint dangling --solution x.partial",
        "temporary",
    );
    project.expect(0, "cp m.mps c.partial; cp m.mps d.spool");
    project.refuses(
        "longeron solve c.partial --format mps --checkpoint c",
        "the model",
    );
    project.refuses(
        "longeron solve d.spool --format mps --checkpoint d --certificate p",
        "the model",
    );
}

#[test]
fn a_stream_that_is_a_file_counts() {
    let project = Project::new();
    project.expect(0, "longeron solve m.imt --solution s.sol; : > x");
    project.refuses("longeron solve m.imt --solution x > x", "standard output");
    for command in [
        "solve m.imt",
        "explain m.imt",
        "export m.imt --to lp",
        "check m.imt s.sol",
        "batch m.imt",
    ] {
        project.refuses(&format!("longeron {command} >> apps.csv"), "a table");
        project.refuses(&format!("longeron {command} >> m.imt"), "model");
    }
    project.refuses("longeron check m.imt s.sol >> s.sol", "the file to check");
    project.refuses(
        "longeron solve m.imt --table apps=/dev/fd/3 3>> apps.csv",
        "a table",
    );
}

#[test]
fn devices_and_descriptors_are_shared() {
    let project = Project::new();
    project
        .expect(0, "longeron solve m.imt --solution /dev/null --certificate /dev/null --report /dev/null >/dev/null");
    let line = "longeron solve m.mps --json --solution /dev/stdout --certificate /dev/stdout";
    let piped = project.expect(0, line).stdout;
    project.expect(0, &format!("{line} > all 2>&1"));
    for text in [piped, project.read("all")] {
        assert!(
            ["VER 1", "=obj= 10/3", r#""status":"optimal""#]
                .iter()
                .all(|part| text.contains(part)),
            "{text}"
        );
    }
}

#[test]
fn a_batch_and_a_comparison_spare_their_inputs() {
    let project = Project::new();
    project.expect(
        0,
        ": > empty.lp; : > empty.solu; : > empty.csv; echo m.mps > list; mkdir runs",
    );
    project.write(
        "other.imt",
        r#"entity e { id: string }; var t = load e "empty.csv";"#,
    );
    project.refuses(
        "longeron batch m.mps empty.lp --shard 0/2 --output empty.lp",
        "a model",
    );
    project.refuses(
        "longeron batch m.mps --solu empty.solu --output empty.solu",
        "known answers",
    );
    project.refuses(
        "longeron batch other.imt --output empty.csv",
        "a table that other.imt loads",
    );
    project.refuses("longeron batch --list list -- --solution list", "the list");
    project.refuses(
        "longeron batch m.mps --output r.jsonl -- --solution r.jsonl",
        "it is both",
    );
    for flag in FLAGS.iter().chain(&["--arinc653 "]) {
        project.refuses(
            &format!("longeron batch m.mps m.imt -- {flag}x"),
            "each model would overwrite",
        );
    }
    project.expect(
        0,
        "longeron batch m.mps m.imt --output runs/a.jsonl -- --certificate /dev/null",
    );
    project.expect(
        0,
        "longeron batch m.mps --output b.jsonl -- --solution s.sol && test -s s.sol",
    );
    project.refuses(
        "longeron compare runs b.jsonl --plot ./b.jsonl",
        "the results of a run",
    );
    project.refuses(
        "longeron compare runs b.jsonl --plot runs/a.jsonl",
        "the results of a run",
    );
}

#[test]
fn the_library_spares_the_inputs_that_it_knows() {
    let project = Project::new();
    project.write("start.sol", "=obj= 0\n");
    let before = project.contents();
    let model = Model::read(project.path("m.imt")).unwrap();
    let options = Options::new().start(Start::read(project.path("start.sol")).unwrap());
    for name in ["m.imt", "apps.csv", "start.sol"] {
        for options in [
            options.clone().certificate(project.path(name)),
            options.clone().checkpoint(project.path(name)),
        ] {
            assert!(
                matches!(model.solve(&options), Err(SolveError::Overwrite(_))),
                "{name}"
            );
        }
    }
    let twice = options
        .certificate(project.path("c.spool"))
        .checkpoint(project.path("c"));
    assert!(matches!(model.solve(&twice), Err(SolveError::Overwrite(_))));
    let script = Script::open(project.path("s.smt2")).unwrap();
    let result = script.run(
        &Options::new().certificate(project.path("s.smt2")),
        Vec::new(),
    );
    assert!(matches!(result, Err(SolveError::Overwrite(_))));
    assert!(project.contents() == before);
}
