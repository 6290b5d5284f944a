//! Text files in the encodings that editors and spreadsheets save, a line at a time.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::library::base::memory;
use crate::library::base::number::Bytes;
use crate::program::failure::{Failure, Outcome, refuse};

/// The largest CSV file, in bytes.
pub(super) const TABLE_LIMIT: u64 = 1 << 30;

/// The lines of a text, whatever their ends.
pub(super) struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    bytes: Vec<u8>,
    text: String,
    /// Whether the last line ended with a carriage return, which a line feed may follow.
    returned: bool,
    /// The bytes that may still come.
    limit: u64,
    pub number: usize,
    /// Whether some line was not Unicode, and was read as Windows-1252.
    pub legacy: bool,
}

impl<'a> Lines<'a> {
    pub fn open(path: &Path, limit: u64) -> Outcome<Self> {
        let file = File::open(path).map_err(unreadable)?;
        match file.metadata().map_err(unreadable)?.len() {
            size if size > limit => {
                refuse!("the file has {}, and at most {} is allowed", Bytes(size as f64), Bytes(limit as f64))
            }
            _ => Self::new(file, limit),
        }
    }

    pub fn new(mut source: impl Read + 'a, limit: u64) -> Outcome<Self> {
        let mut start = Vec::new();
        source.by_ref().take(4096).read_to_end(&mut start).map_err(unreadable)?;
        // Without a byte-order mark, UTF-16 shows by the zero bytes of its ASCII characters.
        let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
        let wide = match Encoding::for_bom(&start) {
            Some((marked, _)) if marked != UTF_8 => Some(marked),
            _ if zeros(1) > start.len() / 4 => Some(UTF_16LE),
            _ if zeros(0) > start.len() / 4 => Some(UTF_16BE),
            _ => None,
        };
        let whole = std::io::Cursor::new(start).chain(source);
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(wide).utf8_passthru(true).strip_bom(true).build(whole);
        let source = Box::new(BufReader::with_capacity(1 << 16, decoded));
        Ok(Self {
            source,
            bytes: Vec::new(),
            text: String::new(),
            returned: false,
            limit,
            number: 0,
            legacy: false,
        })
    }

    /// The next line and its number.
    pub fn next(&mut self) -> Outcome<Option<(usize, &str)>> {
        if !self.read_line()? {
            return Ok(None);
        }
        self.number += 1;
        if self.bytes.contains(&0) {
            refuse!("this is not a text file; save it as CSV or plain text, or a field as .npy");
        }
        let plain = self.bytes.is_ascii() && !self.bytes.contains(&0x1a);
        let text = match std::str::from_utf8(&self.bytes) {
            Ok(text) if plain => return Ok(Some((self.number, text))),
            Ok(text) => text.into(),
            Err(_) => {
                self.legacy = true;
                WINDOWS_1252.decode_without_bom_handling(&self.bytes).0
            }
        };
        // Concatenated files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
        self.text = text.replace(['\u{feff}', '\u{200b}', '\u{1a}'], "");
        Ok(Some((self.number, &self.text)))
    }

    fn read_line(&mut self) -> Outcome<bool> {
        self.bytes.clear();
        loop {
            let available = self.source.fill_buf().map_err(unreadable)?;
            let skipped =
                usize::from(std::mem::take(&mut self.returned) && available.first() == Some(&b'\n'));
            let end = available[skipped..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|end| skipped + end);
            let content = &available[skipped..end.unwrap_or(available.len())];
            let used = end.map_or(available.len(), |end| end + 1);
            memory::grow(&mut self.bytes, content.len())?;
            self.bytes.extend(content);
            self.returned = end.is_some_and(|end| available[end] == b'\r');
            self.source.consume(used);
            // A pipe has no size until it has been read.
            let Some(left) = self.limit.checked_sub(used as u64) else {
                refuse!("the file is longer than is allowed")
            };
            self.limit = left;
            if end.is_some() || used == 0 {
                return Ok(used > 0 || !self.bytes.is_empty());
            }
        }
    }

    /// All the rest, with `\n` for every line end.
    pub fn rest(&mut self) -> Outcome<String> {
        let mut text = String::new();
        while let Some((_, line)) = self.next()? {
            text.extend([line, "\n"]);
        }
        Ok(text)
    }

    pub fn encoding_note(&self, path: &Path) -> Option<String> {
        self.legacy.then(|| format!("{} is not Unicode, and was read as Windows-1252", path.display()))
    }
}

/// Reads a text file of at most `limit` bytes.
pub(crate) fn read_text(path: &Path, limit: u64, notes: &mut Vec<String>) -> Outcome<String> {
    let mut lines = Lines::open(path, limit)?;
    let text = lines.rest()?;
    notes.extend(lines.encoding_note(path));
    Ok(text)
}

/// The path with the home folder for a leading `~`, which a shell leaves in `--out=~/x` and in a file.
/// One that exists as it is written stays so.
pub(crate) fn with_home(path: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(below), Some(home)) if !path.exists() => home.join(below),
        _ => path.to_owned(),
    }
}

pub(super) fn unreadable(cause: std::io::Error) -> Failure {
    Failure::Input(format!("cannot read the file: {cause}"))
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
