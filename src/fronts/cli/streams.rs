//! Writing to standard output and standard error.

use std::io::{self, BufWriter, ErrorKind, Write};

use crate::program::failure::{Failure, Outcome};
use crate::program::output::spelling::with_flags;

/// Writes a line to standard error. Control characters, which may come from a user's file, are not
/// passed to the terminal, and a closed stream is no reason to stop.
pub(super) fn tell(line: &str) {
    let clean: String =
        with_flags(line).chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect();
    let _ = io::stderr().write_all((clean + "\n").as_bytes());
}

/// Writes to standard output. A reader that closes the pipe early, such as `head`, is not an error.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()).and_then(|()| check_written()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Standard output may be a file, whose failed writes show only when a handle of it is closed.
fn check_written() -> io::Result<()> {
    #[cfg(unix)]
    if let Ok(handle) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return crate::program::output::close(handle.into());
    }
    Ok(())
}
