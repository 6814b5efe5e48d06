//! OPB.

use super::*;

#[test]
fn a_number_may_have_an_exponent() {
    for row in [
        "+1e+06 x1 +5 x2 >= 1000",
        "+1E6 x1 +5 x2 >= 1e3",
        "+1 x1 +5e-6 x2 >= 1e-03",
    ] {
        assert_read(&format!("min: +2 x1 +1 x2 ;\n{row} ;\n"), "opb", "2", "");
    }
}

#[test]
fn the_scale_and_offset_of_scip_are_applied() {
    let model = |scale: &str, offset: &str| {
        format!(
            "* SCIP STATISTICS\n*   Obj. scale       : {scale}\n*   Obj. offset      : {offset}\n\
             min: -5 x0 -15 x1 -45 x2 -95 x3 -165 x4;\n -15 x0 -25 x1 -35 x2 -45 x3 -55 x4 >= -80;\n"
        )
    };
    assert_read(&model("-0.1", "-100"), "opb", "28", "its sense is reversed");
    assert_read(&model("1/3", "0"), "opb", "-60", "multiplied by 1/3");
    assert_read(
        &model("1", "1e+03"),
        "opb",
        "820",
        "is added to the objective",
    );
    assert_read(&model("1", "0"), "opb", "-180", "");
    assert_read(&model("0", "0"), "opb", "-180", "this comment is ignored");
}

#[test]
fn a_stray_word_does_not_become_a_factor_in_silence() {
    assert_read(
        "min: +1 x1 ;\n+1_000 x1 >= 5 ;",
        "opb",
        "infeasible",
        "`_000` is read as a variable",
    );
    assert_read(
        "min: +1 x1 * cost\n;\n+1 x1 >= 1 ;",
        "opb",
        "0",
        "`cost` is read as a variable",
    );
    assert_read("min: +1 a +1 b ;\n+1 a b +1 x1 x2 >= 2 ;", "opb", "2", "");
}
