//! What the standard library leaves to each operating system, or passes over in silence.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::sync::LazyLock;

#[cfg(unix)]
use nix::errno::Errno;

/// A standard stream as a file. Unlike [`io::stdout`] and its kin, it hides no error.
#[cfg(unix)]
pub fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
pub fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// Closes a file that was written. A network file system may report a failed write only now.
pub fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

/// Flushes a file or folder to disk. The full sync of macOS is unknown to network volumes, which
/// get a plain one.
pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        #[cfg(unix)]
        Err(error) if is_unsupported(&error) => Ok(nix::unistd::fsync(file)?),
        synced => synced,
    }
}

#[cfg(unix)]
pub fn is_pipe(file: &File) -> bool {
    use std::os::unix::fs::FileTypeExt;
    let kind = file.metadata().map(|metadata| metadata.file_type());
    kind.is_ok_and(|kind| kind.is_fifo() || kind.is_socket())
}

/// Windows does not tell, and keeps the error of a broken pipe for pipes.
#[cfg(not(unix))]
pub fn is_pipe(_: &File) -> bool {
    true
}

/// Whether the file system lacks the operation. Of the many ways to say so, Rust knows only some.
pub fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    if is_one_of(error, &[Errno::ENOTSUP, Errno::EOPNOTSUPP, Errno::ENOTTY]) {
        return true;
    }
    matches!(
        error.kind(),
        ErrorKind::Unsupported | ErrorKind::InvalidInput
    )
}

/// Whether this machine ran out of memory or of open files.
pub fn is_shortage(error: &io::Error) -> bool {
    #[cfg(unix)]
    if is_one_of(error, &[Errno::EMFILE, Errno::ENFILE]) {
        return true;
    }
    error.kind() == ErrorKind::OutOfMemory
}

#[cfg(unix)]
fn is_one_of(error: &io::Error, numbers: &[Errno]) -> bool {
    let number = error.raw_os_error().map(Errno::from_raw);
    number.is_some_and(|number| numbers.contains(&number))
}

/// How many files of one list can stay open. In a longer one, each is opened for every block. There
/// are three lists: of files being read, of files being written, and of locks.
pub fn open_files_per_list() -> usize {
    const OTHER_FILES: usize = 16;
    static LIMIT: LazyLock<usize> = LazyLock::new(open_file_limit);
    LIMIT.saturating_sub(OTHER_FILES) / 3
}

/// The same limit for files that stay open only for speed.
pub fn max_kept_open() -> usize {
    open_files_per_list().min(64)
}

/// How many files the process may have open.
fn open_file_limit() -> usize {
    #[cfg(unix)]
    {
        use nix::sys::resource::{Resource, getrlimit};
        if let Ok((limit, _)) = getrlimit(Resource::RLIMIT_NOFILE) {
            return limit.try_into().unwrap_or(usize::MAX);
        }
    }
    usize::MAX
}
