//! The fenced blocks of a Markdown page.

pub struct Block<'a> {
    /// Of the opening fence, from 1.
    pub line: usize,
    /// What follows that fence: the language, then attributes as `name="value"`.
    info: &'a str,
    pub text: String,
}

impl Block<'_> {
    pub fn language(&self) -> &str {
        self.info.split_whitespace().next().unwrap_or("")
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, rest) = self.info.split_once(&format!(" {name}=\""))?;
        rest.split('"').next()
    }
}

pub fn blocks(page: &str) -> Vec<Block<'_>> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((opening, line)) = lines.next() {
        let Some(info) = opening.trim_start().strip_prefix("```") else {
            continue;
        };
        let text = lines
            .by_ref()
            .take_while(|(text, _)| text.trim() != "```")
            .map(|(text, _)| format!("{text}\n"))
            .collect();
        blocks.push(Block { line, info, text });
    }
    blocks
}
