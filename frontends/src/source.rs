//! The one place where bytes become text.
//!
//! Gzip is known by its magic number, whatever the file is called. A byte-order mark selects UTF-8 or UTF-16. Without
//! one the text is UTF-8 if it can be, and otherwise Windows-1252, which is what older spreadsheets export.

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::bufread::MultiGzDecoder;

use crate::Diagnostic;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file's text, whose lines end in `\n` or `\r\n`.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    decode(fs::read(path), path)
}

/// As [`read_text`], from a stream that messages call `name`.
pub fn read_stream(mut stream: impl Read, name: &Path) -> Result<String, Diagnostic> {
    let mut bytes = Vec::new();
    decode(stream.read_to_end(&mut bytes).map(|_| bytes), name)
}

fn decode(bytes: io::Result<Vec<u8>>, name: &Path) -> Result<String, Diagnostic> {
    let bytes = bytes.map_err(|error| format!("cannot be read: {error}"));
    let text = bytes.and_then(inflate).and_then(characters);
    let text = text.map_err(|cause| Diagnostic::in_file(name.display(), cause))?;
    // Some spreadsheets on macOS end every line with a lone carriage return.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

fn inflate(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes);
    }
    let mut inflated = Vec::new();
    match MultiGzDecoder::new(bytes.as_slice()).read_to_end(&mut inflated) {
        Ok(_) => Ok(inflated),
        Err(error) => Err(format!("the gzip archive is truncated or damaged: {error}")),
    }
}

fn characters(bytes: Vec<u8>) -> Result<String, String> {
    // Unmarked UTF-16 shows itself by the zero halves of its first, ASCII, characters.
    let declared = Encoding::for_bom(&bytes).or(match bytes[..] {
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    let text = match declared {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| format!("starts as {} but is truncated or damaged", encoding.name()))?
            .into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()),
    };
    if text.contains('\0') { Err("is not a text file: it holds zero bytes".to_owned()) } else { Ok(text) }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::Compression;
    use flate2::write::GzEncoder;

    use super::*;

    const TEXT: &str = "caf\u{e9} \u{20ac}\n";

    fn read(bytes: &[u8]) -> Result<String, Diagnostic> {
        read_stream(bytes, Path::new("input"))
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let marked = format!("\u{feff}{TEXT}");
        for text in [TEXT, &marked] {
            assert_eq!(read(text.as_bytes()).unwrap(), TEXT);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(read(&text.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(), TEXT);
            }
        }
        assert_eq!(read(b"caf\xe9 \x80\r").unwrap(), TEXT);
    }

    #[test]
    fn an_archive_is_read_whole_or_not_at_all() {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(TEXT.as_bytes()).unwrap();
        let archive = encoder.finish().unwrap();
        assert_eq!(read(&archive.repeat(2)).unwrap(), TEXT.repeat(2));
        for length in GZIP_MAGIC.len()..archive.len() {
            assert!(read(&archive[..length]).unwrap_err().cause.contains("truncated"));
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert!(read(b"PK\x03\x04\x14\0\0\0").unwrap_err().cause.contains("not a text file"));
    }
}
