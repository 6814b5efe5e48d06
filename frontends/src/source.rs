//! The one place where bytes become text.
//!
//! Gzip is known by its magic number, whatever the file is called. A byte-order mark selects UTF-8
//! or UTF-16. Without one the text is UTF-8 if it can be, and otherwise wholly or partly
//! Windows-1252.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;

use crate::Diagnostic;
use crate::encoding::{Decoded, decode_mixed};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The most bytes in a file, before and after decompression.
const LARGEST: u64 = 4 << 30;
/// An archive that holds more than this is measured before it is stored, at the price of inflating
/// it twice.
const TRUSTED: u64 = 256 << 20;

/// How files begin that users may take for readable, and what to tell them.
const STRANGERS: [(&[u8], &str); 7] = [
    (
        b"PK\x03\x04",
        "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    ),
    (b"\xd0\xcf\x11\xe0", "a workbook: save the sheet as CSV"),
    (b"\xfd7zXZ", "compressed with xz, and only gzip is read"),
    (
        b"\x28\xb5\x2f\xfd",
        "compressed with zstd, and only gzip is read",
    ),
    (b"BZh91AY&", "compressed with bzip2, and only gzip is read"),
    (b"\xff\xfe\0\0", "UTF-32: save it as UTF-8"),
    (b"\0\0", "binary, or UTF-32"),
];

/// A file's text, whose lines end in `\n` or `\r\n`.
pub struct Source {
    pub text: String,
    /// If the file mixes encodings.
    pub warning: Option<Diagnostic>,
}

impl Source {
    pub fn from_file(path: &Path) -> Result<Self, Diagnostic> {
        let refusal = |cause| Diagnostic::in_file(path.display(), cause);
        let file = File::open(path).map_err(unreadable).map_err(refusal)?;
        let length = file.metadata().map_or(0, |metadata| metadata.len());
        within_limit(length, LARGEST).map_err(refusal)?;
        Self::decode(gather(file, length).map_err(refusal)?, path)
    }

    /// From a stream that messages call `name`.
    pub fn from_stream(stream: impl Read, name: &Path) -> Result<Self, Diagnostic> {
        Self::decode(
            gather(stream, 0).map_err(|cause| Diagnostic::in_file(name.display(), cause))?,
            name,
        )
    }

    fn decode(bytes: Vec<u8>, name: &Path) -> Result<Self, Diagnostic> {
        let decoded = inflate(bytes, TRUSTED, LARGEST).and_then(characters);
        let Decoded { text, doubt } =
            decoded.map_err(|cause| Diagnostic::in_file(name.display(), cause))?;
        // Some spreadsheets on macOS end every line with a lone carriage return.
        let text = if text.contains('\n') {
            text
        } else {
            text.replace('\r', "\n")
        };
        let warning = doubt.map(|(offset, cause)| {
            let span = offset..text.ceil_char_boundary(offset + 1);
            Diagnostic::at(name.display(), &text, span, cause).with_help("save the file as UTF-8")
        });
        Ok(Self { text, warning })
    }
}

/// The text of [`Source::from_file`].
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    Source::from_file(path).map(|source| source.text)
}

/// The text of [`Source::from_stream`].
pub fn read_stream(stream: impl Read, name: &Path) -> Result<String, Diagnostic> {
    Source::from_stream(stream, name).map(|source| source.text)
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be read: {error}")
}

fn within_limit(length: u64, largest: u64) -> Result<(), String> {
    if length <= largest {
        Ok(())
    } else {
        Err(format!(
            "holds more than the limit of {} GiB",
            largest >> 30
        ))
    }
}

fn refuse_strangers(bytes: &[u8]) -> Result<(), String> {
    let stranger = STRANGERS.iter().find(|(magic, _)| bytes.starts_with(magic));
    stranger.map_or(Ok(()), |(_, what)| {
        Err(format!("is not a text file that can be read: it is {what}"))
    })
}

fn gather(stream: impl Read, expected: u64) -> Result<Vec<u8>, String> {
    let mut stream = stream.take(LARGEST + 1);
    let mut bytes = Vec::with_capacity(expected as usize);
    stream
        .by_ref()
        .take(8)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    refuse_strangers(&bytes)?;
    stream.read_to_end(&mut bytes).map_err(unreadable)?;
    within_limit(bytes.len() as u64, LARGEST).map(|()| bytes)
}

fn inflate(bytes: Vec<u8>, trusted: u64, largest: u64) -> Result<Vec<u8>, String> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes);
    }
    let damaged = |error| format!("the gzip archive is truncated or damaged: {error}");
    let mut decoder = MultiGzDecoder::new(bytes.as_slice());
    let mut inflated = Vec::new();
    let length = decoder
        .by_ref()
        .take(trusted)
        .read_to_end(&mut inflated)
        .map_err(damaged)?;
    refuse_strangers(&inflated)?;
    if length as u64 == trusted {
        let mut whole = BufReader::with_capacity(
            1 << 18,
            MultiGzDecoder::new(bytes.as_slice()).take(largest + 1),
        );
        within_limit(
            io::copy(&mut whole, &mut io::sink()).map_err(damaged)?,
            largest,
        )?;
        decoder.read_to_end(&mut inflated).map_err(damaged)?;
    }
    Ok(inflated)
}

fn characters(bytes: Vec<u8>) -> Result<Decoded, String> {
    // Unmarked UTF-16 shows itself by the zero halves of its first, ASCII, characters.
    let declared = Encoding::for_bom(&bytes).or(match bytes[..] {
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    let decoded = match declared {
        Some((encoding, mark)) => {
            let Some(text) =
                encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            else {
                let lossy = encoding.decode_without_bom_handling(&bytes[mark..]).0;
                let line = lossy
                    .split('\u{fffd}')
                    .next()
                    .unwrap_or_default()
                    .matches('\n')
                    .count()
                    + 1;
                return Err(format!(
                    "starts as {} but is truncated or damaged on line {line}",
                    encoding.name()
                ));
            };
            Decoded {
                text: text.into_owned(),
                doubt: None,
            }
        }
        None => match String::from_utf8(bytes) {
            Ok(text) => Decoded { text, doubt: None },
            Err(error) => decode_mixed(error.as_bytes()),
        },
    };
    if decoded.text.contains('\0') {
        Err("is not a text file: it holds zero bytes".to_owned())
    } else {
        Ok(decoded)
    }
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
                assert_eq!(
                    read(&text.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(),
                    TEXT
                );
            }
        }
        assert_eq!(read(b"caf\xe9 \x80\r").unwrap(), TEXT);
    }

    fn archive() -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(TEXT.as_bytes()).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn an_archive_may_hold_its_limit_and_no_more() {
        let whole = TEXT.repeat(100).into_bytes();
        let size = whole.len() as u64;
        for trusted in [20, size - 1, size, size + 1] {
            assert_eq!(
                inflate(archive().repeat(100), trusted, size.max(trusted)).unwrap(),
                whole
            );
        }
        assert!(
            inflate(archive().repeat(100), 20, size - 1)
                .unwrap_err()
                .contains("more than the limit")
        );
    }

    #[test]
    fn an_archive_is_read_whole_or_not_at_all() {
        let archive = archive();
        assert_eq!(read(&archive.repeat(2)).unwrap(), TEXT.repeat(2));
        for length in GZIP_MAGIC.len()..archive.len() {
            assert!(
                read(&archive[..length])
                    .unwrap_err()
                    .cause
                    .contains("truncated")
            );
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert!(
            read(b"PK\x03\x04\x14\0\0\0")
                .unwrap_err()
                .cause
                .contains("not a text file")
        );
    }
}
