//! Parts of the objective that other programs write into comments, because the format has no place
//! for them.

use longeron_model::Rational;

use crate::remark::Remark;

/// SCIP's labels. The objective that its user stated is `scale * (objective + offset)`.
pub(crate) const SCALE: &str = "Obj. scale";
pub(crate) const OFFSET: &str = "Obj. offset";
/// GLPK's label, in LP files.
const CONSTANT: &str = "constant term";

/// The value in a comment of the form `label : value` or `label = value`, given without its comment
/// marks.
pub(crate) fn value<'a>(comment: &'a str, label: &str) -> Option<&'a str> {
    let after = comment.trim_start().strip_prefix(label)?;
    Some(after.trim_start().strip_prefix([':', '='])?.trim())
}

/// A warning for such a comment in an LP or MPS file. There it is not applied, as its writer does
/// not apply it either.
pub(crate) fn unapplied(comment: &str) -> Option<Remark<'_>> {
    let parts = [
        (SCALE, "scale", 1),
        (OFFSET, "offset", 0),
        (CONSTANT, "constant", 0),
    ];
    parts.into_iter().find_map(|(label, part, neutral)| {
        let text = value(comment, label)?;
        let matters = Rational::from_literal(text).ok()? != Rational::from(neutral);
        matters.then(|| {
            Remark::new(
                text,
                format!("the objective's {part} is only in a comment, and is not applied"),
            )
        })
    })
}
