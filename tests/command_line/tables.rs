//! Models over tables: the papers' examples, strings, chosen rows and `--table`.

use std::fs;

use super::*;

/// Figure 4 of *ILP Modulo Theories*.
const EMPLOYEES: &str = "entity emp_schema { id: int; age: bounded 0 to 120; salary: bounded 0 to 20000 };
var x: bounded 0 to 120; var y: bounded 0 to 20000;
var employees = [emp_schema{0; 32; 3000}; emp_schema{1; 28; 2800}; emp_schema{2; 30; 3200}; emp_schema{3; 41; 4500}; emp_schema{4; x; y}];
";

fn check(model: &Path, file: &Path) -> (Option<i32>, String) {
    let output = feed(
        spawn(&["check", model.to_str().unwrap(), file.to_str().unwrap()]),
        "",
    );
    (
        output.status.code(),
        String::from_utf8(output.stdout).unwrap(),
    )
}

#[test]
fn database_debugging_runs_as_printed() {
    let query = |limit| {
        format!(
            "var output = % select x from employees where x.age <= {limit} and x.salary >= 3500;\n% exists x in output: true;"
        )
    };
    let result = report(solve(
        &format!("{EMPLOYEES}{}", query("35")),
        "imt",
        &["--json"],
    ));
    let [age, salary] = ["x", "y"].map(|name| {
        result["values"][name]
            .as_str()
            .unwrap()
            .parse::<i64>()
            .unwrap()
    });
    assert!(
        age <= 35 && salary >= 3500 && result["rows"][0]["cells"]["id"] == "4",
        "{result}"
    );
    let relaxed = |rest| {
        report(solve(
            &format!(
                "{EMPLOYEES}var limit: bounded 0 to 120;\n{} min limit; {rest}",
                query("limit")
            ),
            "imt",
            &["--json"],
        ))
    };
    assert!(relaxed("")["objective"] == "0" && relaxed("y < 3500;")["objective"] == "41");
}

#[test]
fn example_3_needs_no_branching() {
    let folder = tempfile::tempdir().unwrap();
    let proof = folder.path().join("proof");
    let model = "var x: int; var y: int; x = y and (x, y) in [(1, 2), (2, 4), (3, 6), (4, 8)];";
    let result = report(solve(
        model,
        "imt",
        &["--json", "--certificate", proof.to_str().unwrap()],
    ));
    assert!(
        result["status"] == "infeasible"
            && result["stats"]["nodes"] == 0
            && result["stats"]["lp_iterations"] == 0,
        "{result}"
    );
}

#[test]
fn unknown_cells_and_strings_are_filled_in_and_checked() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(
        path("parts.csv"),
        "name,shop,price\nbolt,=CMD(),0.25\nbolt,007,0.4\nnut,007,0.1\nnut,\"a,b\",0.15\ngear,far,-2\n",
    )
    .unwrap();
    fs::write(
        path("orders.csv"),
        "name,shop,price\nbolt,?,?\nnut,?,?\n?,far,?\n",
    )
    .unwrap();
    let model = "entity part { name: string; shop: string; price: real };\nvar parts = load part \"parts.csv\"; var orders = load part \"orders.csv\";
        forall o in orders: o in parts;\nmin sum o in orders: o.price;";
    fs::write(path("m.imt"), model).unwrap();
    let flags = [
        ("--table", "orders=", "out.csv"),
        ("--solution", "", "sol"),
        ("--certificate", "", "proof"),
    ];
    let flags = flags.map(|(flag, name, file)| format!("{flag}={name}{}", path(file).display()));
    let json = answer(solve_file(
        &path("m.imt"),
        &["--json", &flags[0], &flags[1], &flags[2]],
    ));
    assert!(
        json.contains(r#""objective":"-33/20""#) && json.contains(r#""orders[1].shop":"007""#),
        "{json}"
    );
    assert_eq!(
        fs::read_to_string(path("out.csv")).unwrap(),
        "name,shop,price\nbolt,'=CMD(),0.25\nnut,007,0.1\ngear,far,-2\n"
    );
    fs::write(path("json"), &json).unwrap();
    assert!(
        ["json", "sol", "proof"]
            .iter()
            .all(|file| check(&path("m.imt"), &path(file)).0 == Some(0))
    );
    fs::write(path("json"), json.replace(r#"shop":"007""#, r#"shop":"7""#)).unwrap();
    let (code, text) = check(&path("m.imt"), &path("json"));
    assert!(
        code == Some(1) && text.contains("m.imt:3: o = nut"),
        "{text}"
    );
    assert!(
        complaint(solve_file(&path("m.imt"), &["--table", "order=x.csv"]))
            .contains("its tables are: parts, orders")
    );
}

#[test]
fn too_few_keys_are_explained_and_no_changed_step_is_accepted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.imt");
    let proof = folder.path().join("proof");
    let model = "entity e { v: int };\nvar t = [e{?} for i in 1 to 5];\nforall r in t: r.v in [2, 4, 8, 16];\ndistinct([r.v for r in t]);\nt[0].v >= 0;";
    fs::write(&path, model).unwrap();
    assert!(
        answer(solve_file(
            &path,
            &["--certificate", proof.to_str().unwrap()]
        ))
        .contains("infeasible")
    );
    assert_eq!(check(&path, &proof).0, Some(0));
    let result = report(feed(
        spawn(&["explain", path.to_str().unwrap(), "--json"]),
        "",
    ));
    assert_eq!(
        Vec::from_iter(
            result["requirements"]
                .as_array()
                .unwrap()
                .iter()
                .map(|part| part["line"].as_u64().unwrap())
        ),
        [3, 3, 3, 3, 3, 4]
    );

    let text = fs::read_to_string(&proof).unwrap();
    for (from, to) in [
        (" L 16 1 ", " L 15 1 "),
        (" G 2 1 ", " G 3 1 "),
        ("member 1 0 ", "member 1 1 "),
        ("distinct 1 0 ", "member 1 0 "),
    ] {
        fs::write(&proof, text.replace(from, to)).unwrap();
        assert_eq!(check(&path, &proof).0, Some(1), "{from}");
    }
    fs::write(&proof, text).unwrap();
    for other in ["[2, 4, 8, 9, 16]", "[2, 4, 8, 17]"] {
        fs::write(&path, model.replace("[2, 4, 8, 16]", other)).unwrap();
        assert_eq!(check(&path, &proof).0, Some(1), "{other}");
    }
}
