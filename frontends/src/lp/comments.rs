//! Comments. A backslash starts one that runs to the end of its line.
//!
//! GLPK and PuLP decorate theirs as `\* ... *\`, and people take that for a pair of brackets. It is
//! one here only where the closing `*\` cannot belong to another comment, so that a banner such as
//! `\*** rows ***` hides nothing below it.

use crate::remark::Remark;

/// The length of the comment that `text` starts with.
pub(super) fn length(text: &str) -> usize {
    let line = text.find(['\n', '\r']).unwrap_or(text.len());
    if !text.starts_with("\\*") {
        return line;
    }
    if let Some(close) = text[2..line].find("*\\") {
        return close + 4;
    }
    let mut from = line;
    while let Some(offset) = text[from..].find('\\') {
        let backslash = from + offset;
        if text[..backslash].ends_with('*') {
            return backslash + 1;
        }
        if text[backslash..].starts_with("\\*") {
            break;
        }
        from = text[backslash..]
            .find('\n')
            .map_or(text.len(), |end| backslash + end);
    }
    line
}

/// Warnings about comments that may not be what they seem.
pub(super) fn doubts(text: &str) -> Vec<Remark<'_>> {
    let mut warnings = Vec::new();
    let mut rest = text;
    while let Some(start) = rest.find('\\') {
        let (comment, after) = rest[start..].split_at(length(&rest[start..]));
        rest = after;
        let next = after.trim_start_matches([' ', '\t']);
        if !comment.contains('\n') && !next.is_empty() && !next.starts_with(['\n', '\r', '\\']) {
            let cause = "the text after this `*\\` is read as part of the model; other solvers skip the whole line";
            warnings.push(Remark::new(comment, cause));
        }
        warnings.extend(crate::annotation::unapplied(
            comment.trim_matches(['\\', '*']),
        ));
    }
    warnings
}
