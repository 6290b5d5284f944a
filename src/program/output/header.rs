//! The layout of a checkpoint.
//!
//! It holds, as little-endian words of 64 bits: `TDGLCKPT`, the format, the run's identity, the
//! journal's length and CRC-32, and the number of fields. From format 2 on, the place of the first
//! record follows, and the index and CRC-32 of each field. Then comes the study's own state, and the
//! CRC-32 of it all, in 32 bits. In format 3, the state of a field ends with the choice of its steps,
//! and with what is known of its symmetry. `equilibrium` has its number of samples after its stage,
//! and longer records.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use crate::library::base::checkpoint::FORMAT;

pub(super) const MAGIC: u64 = u64::from_le_bytes(*b"TDGLCKPT");

#[derive(Default)]
pub(super) struct Header {
    /// The magic word, the format and the identity.
    pub marks: [u64; 3],
    pub length: u64,
    pub journal_sum: u64,
    /// Records of an earlier format may lie before this place in the journal.
    pub origin: u64,
    /// Format 1 has no checksums of them.
    pub fields: BTreeMap<usize, Option<u32>>,
}

impl Header {
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut word = || {
            let mut bytes = [0; 8];
            input.read_exact(&mut bytes).map(|()| u64::from_le_bytes(bytes))
        };
        let mut header = Self {
            marks: [word()?, word()?, word()?],
            length: word()?,
            journal_sum: word()?,
            ..Self::default()
        };
        let count = word()? as usize;
        if header.marks[1] == 1 {
            header.fields = (0..count).map(|index| (index, None)).collect();
        } else if (2..=FORMAT).contains(&header.marks[1]) {
            header.origin = word()?;
            for _ in 0..count {
                let (index, sum) = (word()?, word()?);
                header.fields.insert(index as usize, Some(sum as u32));
            }
        }
        Ok(header)
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let fields = self.fields.iter().flat_map(|(&index, sum)| [index as u64, sum.unwrap_or(0).into()]);
        let rest = [self.length, self.journal_sum, self.fields.len() as u64, self.origin];
        self.marks
            .into_iter()
            .chain(rest)
            .chain(fields)
            .try_for_each(|word| out.write_all(&word.to_le_bytes()))
    }
}
