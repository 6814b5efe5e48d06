//! Whether to minimise or maximise: the OBJSENSE section, or the comment that PuLP writes in its
//! place.

use longeron_model::Sense;

use super::Remark;

#[derive(Default)]
pub(super) struct StatedSense<'a> {
    by_section: Option<Sense>,
    by_comment: Option<(&'a str, Sense)>,
}

fn parse(word: &str) -> Option<Sense> {
    match word.to_ascii_uppercase().as_str() {
        "MAX" | "MAXIMIZE" | "MAXIMISE" => Some(Sense::Maximise),
        "MIN" | "MINIMIZE" | "MINIMISE" => Some(Sense::Minimise),
        _ => None,
    }
}

impl<'a> StatedSense<'a> {
    /// Takes a line of OBJSENSE.
    pub fn state(&mut self, word: &'a str) -> Result<(), Remark<'a>> {
        let sense = parse(word)
            .ok_or_else(|| Remark::new(word, format!("expected MIN or MAX, found `{word}`")))?;
        match self.by_section.replace(sense) {
            Some(earlier) if earlier != sense => Err(Remark::new(
                word,
                "OBJSENSE has given the other sense already",
            )),
            _ => Ok(()),
        }
    }

    /// Takes any comment, without its star. PuLP's is `*SENSE:Maximize`.
    pub fn note(&mut self, comment: &'a str) {
        if let Some((label, word)) = comment.split_once(':')
            && label.trim().eq_ignore_ascii_case("SENSE")
            && let Some(sense) = parse(word.trim())
        {
            self.by_comment.get_or_insert((comment.trim(), sense));
        }
    }

    pub fn finish(self, warnings: &mut Vec<Remark<'a>>) -> Sense {
        match (self.by_section, self.by_comment) {
            (Some(sense), Some((comment, other))) if sense != other => {
                warnings.push(Remark::new(
                    comment,
                    "this comment is ignored, because OBJSENSE says otherwise",
                ));
                sense
            }
            (Some(sense), _) => sense,
            (None, Some((comment, Sense::Maximise))) => {
                let cause = "the objective is maximised, as this comment says; without OBJSENSE other solvers minimise it";
                warnings.push(Remark::new(comment, cause));
                Sense::Maximise
            }
            (None, _) => Sense::Minimise,
        }
    }
}
