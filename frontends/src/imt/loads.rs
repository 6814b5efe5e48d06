//! The files that a model's text names. A path is always a literal, so they are known without
//! running the model.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::lexer::{self, Kind};

/// One for each `load`, also where a run would not reach it. Of a text with an error, those before
/// the error.
pub fn loaded_files(text: &str, path: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let Some(last_load) = text.rfind("load") else {
        return files;
    };
    let context = Context::new(text, path, &|| false);
    let next = |offset| {
        lexer::token(&context, offset)
            .ok()
            .filter(|token| token.kind != Kind::End)
    };
    let mut offset = 0;
    while offset <= last_load
        && let Some(token) = next(offset)
    {
        offset = token.span.end;
        if token.text == "load"
            && let Some(entity) = next(offset).filter(|entity| entity.kind == Kind::Word)
            && let Some(file) = next(entity.span.end).filter(|file| file.kind == Kind::Text)
        {
            files.push(context.folder.join(lexer::unquote(file.text)));
        }
    }
    files
}
