//! Text without a byte-order mark that is not UTF-8 throughout.
//!
//! It is either Windows-1252, which older spreadsheets export, or UTF-8 into which such text was
//! pasted. Windows-1252 seldom forms a sequence of UTF-8 by chance, so whatever is valid stays
//! UTF-8, and only the other bytes are converted.

use encoding_rs::WINDOWS_1252;

pub(crate) struct Decoded {
    pub text: String,
    /// The offset in `text` of a character whose encoding is in doubt, and a warning about it.
    pub doubt: Option<(usize, String)>,
}

fn from_windows(bytes: &[u8]) -> String {
    WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .into_owned()
}

/// A word's last letter and a closing quotation mark, as in `Fuß“`, form a character of some
/// distant script.
fn may_be_chance(before: &str, character: char) -> bool {
    let is_distant = matches!(character, '\u{250}'..='\u{1dff}' | '\u{2c00}'..='\u{ffff}');
    is_distant && before.ends_with(|letter: char| letter.is_ascii_alphabetic())
}

pub(crate) fn decode_mixed(bytes: &[u8]) -> Decoded {
    let mut text = String::with_capacity(bytes.len());
    let mut first_stray = None;
    let mut strays = 0;
    let mut first_sequence = None;
    let mut sequences = 0;
    let mut is_all_chance = true;
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid();
        for (offset, character) in valid
            .char_indices()
            .filter(|(_, character)| !character.is_ascii())
        {
            first_sequence.get_or_insert(text.len() + offset);
            sequences += 1;
            is_all_chance &= may_be_chance(&valid[..offset], character);
        }
        text.push_str(valid);
        if !chunk.invalid().is_empty() {
            first_stray.get_or_insert(text.len());
            strays += chunk.invalid().len();
            text.push_str(&from_windows(chunk.invalid()));
        }
    }
    match (first_sequence, first_stray) {
        // The two readings agree up to the first sequence, so its offset holds in both.
        (Some(offset), _) if is_all_chance && strays > sequences => {
            let cause =
                "this could be UTF-8, but is read as Windows-1252 like the rest of the file";
            Decoded {
                text: from_windows(bytes),
                doubt: Some((offset, cause.to_owned())),
            }
        }
        (Some(_), Some(offset)) => {
            let subject = if strays == 1 {
                "this byte is".to_owned()
            } else {
                format!("{strays} bytes from here on are")
            };
            let cause = format!(
                "{subject} not UTF-8, unlike the rest of the file, and so read as Windows-1252"
            );
            Decoded {
                text,
                doubt: Some((offset, cause)),
            }
        }
        _ => Decoded { text, doubt: None },
    }
}
