//! The operating system's lock on a folder, which ends with the process and leaves no file.

use std::ffi::OsStr;
use std::fs::File;
use std::path::Path;

/// Windows cannot lock a folder, but removes this file when its holder ends.
const WINDOWS_LOCK: &str = ".lch-lock";

pub fn is_lock_file(name: &OsStr) -> bool {
    cfg!(windows) && name == WINDOWS_LOCK
}

#[cfg(unix)]
pub fn lock(path: &Path, waiting: &dyn Fn()) -> Option<File> {
    use std::fs::TryLockError::WouldBlock;
    let folder = File::open(path).ok()?;
    match folder.try_lock() {
        Ok(()) => {}
        Err(WouldBlock) if !is_inherited(&folder) => {
            waiting();
            folder.lock().ok()?;
        }
        Err(_) => return None,
    }
    Some(folder)
}

/// Whether the process was handed this folder open, as by `flock DIR lch repair DIR`. The holder
/// is then most likely the caller, and waiting for it would never end.
#[cfg(unix)]
fn is_inherited(folder: &File) -> bool {
    use std::fs::{Metadata, read_dir};
    use std::os::unix::fs::MetadataExt;
    let id = |metadata: Metadata| (metadata.dev(), metadata.ino());
    let ours = folder.metadata().map(id).ok();
    let open = read_dir("/dev/fd").into_iter().flatten().flatten();
    let ids = open.flat_map(|file| file.path().metadata().map(id));
    ids.filter(|&other| Some(other) == ours).count() > 1
}

#[cfg(windows)]
pub fn lock(path: &Path, waiting: &dyn Fn()) -> Option<File> {
    use std::os::windows::fs::OpenOptionsExt;
    use std::time::Duration;
    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;

    let mut options = File::options();
    options.write(true).create(true).truncate(false);
    options
        .share_mode(0)
        .custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let told = std::sync::Once::new();
    loop {
        match options.open(path.join(WINDOWS_LOCK)) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => {
                told.call_once(waiting);
                std::thread::sleep(Duration::from_millis(50));
            }
            opened => return opened.ok(),
        }
    }
}
