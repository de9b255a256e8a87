//! The one way in which every reader takes in text.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::base::{Error, Result, Source, error};

/// The largest file that is read.
const MAX_BYTES: u64 = 256 << 20;

/// Text, and what had to be guessed to get it.
pub(super) struct Decoded {
    pub source: Arc<Source>,
    pub warning: Option<String>,
}

pub(super) fn read_file(path: &Path) -> Result<Decoded> {
    let name = path.display().to_string();
    let file = std::fs::File::open(path).map_err(|cause| unreadable(&name, &cause))?;
    if file
        .metadata()
        .is_ok_and(|metadata| metadata.len() > MAX_BYTES)
    {
        return Err(too_large(&name));
    }
    read(file, &name)
}

pub(super) fn read(reader: impl Read, name: &str) -> Result<Decoded> {
    let mut bytes = Vec::new();
    reader
        .take(MAX_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| unreadable(name, &cause))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large(name));
    }
    let (text, warning) = decode(bytes, name)?;
    if text.contains('\0') {
        return Err(
            error!(Syntax, "{name} is not a text file: it has NUL bytes")
                .with_help("save it as UTF-8 text; unpack it first if it is an archive"),
        );
    }
    Ok(Decoded {
        source: Source::new(name, tidy(text)),
        warning,
    })
}

fn unreadable(name: &str, cause: &std::io::Error) -> Error {
    Error::io("read", name, cause)
}

fn too_large(name: &str) -> Error {
    error!(
        Limit,
        "{name} is larger than the limit of {} MiB",
        MAX_BYTES >> 20
    )
}

fn decode(bytes: Vec<u8>, name: &str) -> Result<(String, Option<String>)> {
    if let Some(text) = utf32(&bytes) {
        return Ok((text, None));
    }
    if let Some(encoding) = Encoding::for_bom(&bytes)
        .map(|found| found.0)
        .or_else(|| unmarked_utf16(&bytes))
    {
        return match encoding.decode_with_bom_removal(&bytes) {
            (text, false) => Ok((text.into_owned(), None)),
            _ => Err(error!(
                Syntax,
                "{name} begins as {} but does not go on so",
                encoding.name()
            )
            .with_help("save it again as UTF-8")),
        };
    }
    // Editors often save UTF-8 and leave a declaration as it was, and other text is almost never valid UTF-8.
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return Ok((text, None)),
        Err(invalid) => invalid.into_bytes(),
    };
    if let Some(text) = declared(&bytes)
        .and_then(|encoding| encoding.decode_without_bom_handling_and_without_replacement(&bytes))
    {
        return Ok((text.into_owned(), None));
    }
    let warning = format!(
        "{name} is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8"
    );
    Ok((
        WINDOWS_1252
            .decode_without_bom_handling(&bytes)
            .0
            .into_owned(),
        Some(warning),
    ))
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    bytes
        .chunks(4)
        .map(|bytes| char::from_u32(unit(bytes.try_into().ok()?)))
        .collect()
}

/// Every format is mostly ASCII, which in UTF-16 makes every other byte 0.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 8 && odd > 8 * even => Some(UTF_16LE),
        (even, odd) if even > head.len() / 8 && even > 8 * odd => Some(UTF_16BE),
        _ => None,
    }
}

/// The encoding in an XML declaration.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let label = head
        .trim_start()
        .strip_prefix("<?xml")?
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8)
}

/// One line ending, one kind of space, one spelling of each accented letter, and nothing invisible.
pub(super) fn tidy(mut text: String) -> String {
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    if text.is_ascii() {
        return text;
    }
    let plain = text.chars().filter_map(|c| match c {
        '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{ad}' | '\u{200e}' | '\u{200f}' => None,
        '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        c if !c.is_ascii() && c.is_whitespace() => Some(' '),
        c => Some(c),
    });
    let plain: String = plain.collect();
    if is_nfc(&plain) {
        plain
    } else {
        plain.nfc().collect()
    }
}
