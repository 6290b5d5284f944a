//! Text files in the encodings that editors and spreadsheets save.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::failure::{Failure, Outcome, refuse};
use crate::number::Bytes;

/// The largest CSV file, in bytes.
pub(super) const TABLE_LIMIT: u64 = 1 << 30;

/// Reads a text file of at most `limit` bytes, with `\n` for every kind of line end.
pub(crate) fn read_text(path: &Path, limit: u64, notes: &mut Vec<String>) -> Outcome<String> {
    let file = File::open(path).map_err(unreadable)?;
    let mut size = file.metadata().map_err(unreadable)?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        // A pipe has no size until it has been read.
        size = file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64;
    }
    if size > limit {
        refuse!("the file has {}, and at most {} is allowed", Bytes(size as f64), Bytes(limit as f64));
    }
    let (text, encoding) = decode(&bytes)?;
    if encoding == WINDOWS_1252 {
        notes.push(format!("{} is not Unicode, and was read as Windows-1252", path.display()));
    }
    Ok(text)
}

pub(super) fn unreadable(cause: std::io::Error) -> Failure {
    Failure::Input(format!("cannot read the file: {cause}"))
}

pub(super) fn decode(bytes: &[u8]) -> Outcome<(String, &'static Encoding)> {
    // Without a mark, UTF-16 shows by the zero bytes of its ASCII characters.
    let zeros =
        |offset: usize| bytes.iter().take(4096).skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let half = bytes.len().min(4096) / 4;
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) if marked != UTF_8 => marked,
        _ if zeros(1) > half => UTF_16LE,
        _ if zeros(0) > half => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, ..) = encoding.decode(bytes);
    if text.contains('\0') {
        refuse!("this is not a text file; save it as CSV or plain text, or a field as .npy");
    }
    // Joined files keep their marks, and DOS ends a file with Ctrl-Z.
    Ok((
        text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{feff}', '\u{200b}', '\u{1a}'], ""),
        encoding,
    ))
}

/// A user's text for a message: in quotes, not too long, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{:?}", if short.len() < text.len() { short + "…" } else { short })
}

/// The name that is spelt most like `word`.
pub(crate) fn nearest<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> &'a str {
    let word: String = word.to_lowercase().chars().take(60).collect();
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&word, name) + strsim::jaro_winkler(&word, name);
    names.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}
