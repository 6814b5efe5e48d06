//! The stated limits: input within them is read on an ordinary thread's stack, and input past them
//! is refused.

use std::fs::File;
use std::io::{self, Read};

use longeron::{Format, Model, Options, Reader};

fn refusal(text: &str, format: Format) -> String {
    Model::parse(text, format).unwrap_err().to_string()
}

#[test]
fn the_deepest_nesting_is_read_and_deeper_is_refused() {
    let forms = [
        ("(", ")"),
        ("not ", ""),
        ("x > 0 implies (", ")"),
        ("forall i in [1]: ", ""),
    ];
    for (open, close) in forms {
        let text = |depth| {
            format!(
                "var x: bounded 0 to 3;\n{}x > 1{};",
                open.repeat(depth),
                close.repeat(depth)
            )
        };
        let deepest = (1..=200)
            .rev()
            .map(text)
            .find_map(|text| Model::parse(&text, Format::Imt).ok());
        assert!(
            deepest
                .unwrap()
                .solve(&Options::new())
                .unwrap()
                .solution
                .is_some(),
            "{open}"
        );
        assert!(
            refusal(&text(100_000), Format::Imt).contains(":2:"),
            "{open}"
        );
    }
}

#[test]
fn huge_numbers_are_refused_with_their_line() {
    for number in ["1e999999999", "1e-999999999", &"7".repeat(1_000_000), "NaN"] {
        assert!(refusal(&format!("var x: real;\nx < {number};"), Format::Imt).contains(":2:"));
        assert!(
            refusal(
                &format!("ROWS\n N c\nCOLUMNS\n x c {number}\nENDATA\n"),
                Format::Mps
            )
            .contains(":4:")
        );
        assert!(refusal(&format!("min x\nst\n x >= {number}\nend"), Format::Lp).contains(":3:"));
        assert!(refusal(&format!("* a\n+1 x1 >= {number};\n"), Format::Opb).contains(":2:"));
    }
}

#[test]
fn empty_endless_and_oversized_files_are_refused() {
    let error = Reader::new()
        .read_stream(io::repeat(0), "zeros.mps")
        .unwrap_err();
    assert!(error.to_string().contains("binary"), "{error}");
    let error = Reader::new()
        .read_stream(b"PK\x03\x04".chain(io::repeat(1)), "book.mps")
        .unwrap_err();
    assert!(error.to_string().contains("workbook"), "{error}");
    assert!(refusal("(* nothing *)", Format::Imt).contains("no statement"));
    let folder = tempfile::tempdir().unwrap();
    let sparse = folder.path().join("sparse.lp");
    File::create(&sparse).unwrap().set_len(5 << 30).unwrap();
    assert!(
        Model::read(sparse)
            .unwrap_err()
            .to_string()
            .contains("limit of 4 GiB")
    );
}
