//! Closing a file, and learning whether it was written. NFS and quotas report a failed write only
//! then, and dropping a [`File`] discards that report.

use std::fs::File;
use std::io;

#[cfg(unix)]
pub(crate) fn close(file: File) -> io::Result<()> {
    match nix::unistd::close(file) {
        // The file is closed all the same.
        Err(nix::errno::Errno::EINTR) => Ok(()),
        closed => Ok(closed?),
    }
}

#[cfg(not(unix))]
pub(crate) fn close(file: File) -> io::Result<()> {
    file.sync_data()
}

/// The same check for a file that stays open. Closing any of its handles flushes it.
pub(super) fn flush(file: &File) -> io::Result<()> {
    close(file.try_clone()?)
}
