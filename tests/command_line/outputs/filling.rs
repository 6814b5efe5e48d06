//! `--table` into the file that the table came from.

use std::io::Read;
use std::os::unix::fs::PermissionsExt;

use longeron::{Model, Options};

use super::*;

const FILL: &str = "longeron solve t.imt --table t=t.csv";

fn project(name: &str, table: impl AsRef<[u8]>) -> Project {
    let project = Project::new();
    let model = format!(
        r#"entity row {{ key: int; name: string; share: real; ok: bool }};
        var t = load row "t.csv";
        var some = % select r from t where r.key > 1;
        forall r in t: r.name = "{name}" and r.share = 1.125 and r.ok;"#
    );
    project.write("t.imt", model);
    project.write("t.csv", table);
    project
}

#[test]
fn only_the_unknown_cells_change() {
    let cases = [
        (
            "a",
            "Why?\n\nOK,note,Share,name,key\r\n ? ,?,\"?\",?,01\r\n,,,,\r\nYES,\"so, what?\n\",9/8,\"a\",2e0",
            "Why?\n\nOK,note,Share,name,key\r\n true ,?,\"1.125\",a,01\r\n,,,,\r\nYES,\"so, what?\n\",9/8,\"a\",2e0",
        ),
        (
            "a,\\\"b",
            "key,name,share,ok\r1, ? ,?,y\r",
            "key,name,share,ok\r1,\"a,\"\"b\",1.125,y\r",
        ),
        (
            "a",
            "sep=;\nkey;name;share;ok\n1;?;?;y\n",
            "sep=;\nkey;name;share;ok\n1;a;1.1250;y\n",
        ),
        (
            "a",
            "key;name;share;ok;x\n1;?;?;y;0,5\n",
            "key;name;share;ok;x\n1;a;1,1250;y;0,5\n",
        ),
        (
            "a",
            "key\tname\tshare\tok\n1\t?\t?\ty\n",
            "key\tname\tshare\tok\n1\ta\t1.125\ty\n",
        ),
    ];
    for (name, before, after) in cases {
        let project = project(name, before);
        // The second run loads what the first wrote.
        for _ in 0..2 {
            assert!(project.expect(0, FILL).stdout.contains("satisfied"));
            assert_eq!(project.read("t.csv"), after);
        }
    }
}

#[test]
fn the_encoding_and_the_compression_stay() {
    let before = "key,name,share,ok,note\n1,?,?,y,\u{e9}?\n";
    let after = "key,name,share,ok,note\n1,\"\u{e8},\",1.125,y,\u{e9}?\n";
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{text}").into_bytes(),
        |text| text.chars().map(|character| character as u8).collect(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        let project = project("\u{e8},", encode(before));
        project.expect(0, FILL);
        assert_eq!(fs::read(project.path("t.csv")).unwrap(), encode(after));
    }

    let with_stray_byte = |text: &str| [text.as_bytes(), b"2,?,?,y,caf\xe9\n"].concat();
    let mixed = project("\u{e8},", with_stray_byte(before));
    mixed.expect(0, FILL);
    let filled = fs::read(mixed.path("t.csv")).unwrap();
    assert!(filled.starts_with(after.as_bytes()) && filled.ends_with(b",1.125,y,caf\xe9\n"));

    let narrow = project("\u{3a9}", encodings[1](before));
    assert!(narrow.expect(0, FILL).stderr.contains("written as UTF-8"));
    assert!(
        narrow
            .read("t.csv")
            .ends_with("1,\u{3a9},1.125,y,\u{e9}?\n")
    );

    let mut archive = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    archive.write_all(before.as_bytes()).unwrap();
    let packed = project("\u{e8},", archive.finish().unwrap());
    packed.expect(0, FILL);
    let mut text = String::new();
    flate2::read::GzDecoder::new(fs::File::open(packed.path("t.csv")).unwrap())
        .read_to_string(&mut text)
        .unwrap();
    assert_eq!(text, after);
}

const PLAIN: &str = "key,name,share,ok,note\n1,?,?,y,kept\n2,?,?,y,too\n";

#[test]
fn links_and_permissions_stay() {
    let project = project("a", PLAIN);
    project.expect(
        0,
        "chmod 640 t.csv; ln -s t.csv link; longeron solve t.imt --table t=link",
    );
    assert!(
        project.path("link").is_symlink() && project.read("t.csv").contains("1,a,1.125,y,kept")
    );
    assert_eq!(
        project
            .path("t.csv")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
}

#[test]
fn a_string_that_loads_differently_is_named() {
    let project = project("=A1", PLAIN);
    assert!(project.expect(0, FILL).stderr.contains("such as `=A1`"));
    assert!(project.read("t.csv").contains("1,'=A1,"));
}

#[test]
fn nothing_else_may_replace_the_file() {
    let project = project("a", PLAIN);
    project.refuses(
        "longeron solve t.imt --table some=t.csv",
        "a table that the model loads",
    );
    project.refuses(&format!("{FILL} --solution t.csv"), "it is both");
    project.refuses(&format!("{FILL} --table some=t.csv"), "it is both");
    project.expect(3, &format!("ulimit -f 0; {FILL}"));
    assert_eq!(project.read("t.csv"), PLAIN);
}

#[test]
fn a_file_that_changed_meanwhile_is_not_filled() {
    let project = project("a", PLAIN);
    let model = Model::read(project.path("t.imt")).unwrap();
    let solution = model.solve(&Options::new()).unwrap().solution.unwrap();
    project.write("t.csv", PLAIN.replace("kept", "edited"));
    assert!(
        model
            .fill_table_file(&solution, "t", Vec::new())
            .unwrap_err()
            .to_string()
            .contains("has changed")
    );
}
