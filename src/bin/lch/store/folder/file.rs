//! A file that need not stay open, so that thousands of shards fit under any usual limit.

use std::fs::File;
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::RwLock;

use crate::system::{self, max_kept_open};

/// A thread holds a read lock while it has a file open briefly. One that runs out of file descriptors
/// takes the write lock, and so waits until the other threads have closed their files.
static BRIEFLY_OPEN: RwLock<()> = RwLock::new(());

#[derive(Debug)]
pub struct LazyFile {
    path: PathBuf,
    writes: bool,
    keep_open: bool,
    file: Option<File>,
    position: u64,
}

impl LazyFile {
    /// A file to read, as one of a list of `files`.
    pub fn reading(path: PathBuf, files: usize) -> Self {
        Self {
            path,
            writes: false,
            keep_open: files <= max_kept_open(),
            file: None,
            position: 0,
        }
    }

    /// A file that has just been created, as one of a list of `files`. It stays open wherever the
    /// limit allows, since some mounts let a file be written only once.
    pub fn writing(file: File, path: PathBuf, files: usize) -> io::Result<Self> {
        let mut lazy = Self {
            writes: true,
            keep_open: files <= system::open_files_per_list(),
            ..Self::reading(path, files)
        };
        lazy.use_file(file, |_| Ok(()))?;
        Ok(lazy)
    }

    /// Makes a file being written longer by `len` zeros, unless the file system cannot.
    pub fn leave_hole(&mut self, len: u64) -> io::Result<bool> {
        let end = self.position + len;
        // A mount that takes only writes in sequence refuses this, or ignores it.
        let grow = |file: &mut File| Ok(file.set_len(end).is_ok() && file.metadata()?.len() == end);
        Ok(self.with_file(grow)? && self.seek(SeekFrom::Start(end))? == end)
    }

    /// Does some last work on the file, and closes it.
    pub fn close(&mut self, work: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        self.keep_open = false;
        self.with_file(work)
    }

    fn with_file<T>(&mut self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        if let Some(file) = self.file.take() {
            return self.use_file(file, work);
        }
        let shared = BRIEFLY_OPEN.read();
        match self.open() {
            Err(error) if system::is_shortage(&error) => {
                drop(shared);
                let _alone = BRIEFLY_OPEN.write();
                self.use_file(self.open()?, work)
            }
            opened => self.use_file(opened?, work),
        }
    }

    fn open(&self) -> io::Result<File> {
        let mut options = File::options();
        let mut file = options
            .read(!self.writes)
            .write(self.writes)
            .open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        Ok(file)
    }

    fn use_file<T>(
        &mut self,
        mut file: File,
        work: impl FnOnce(&mut File) -> io::Result<T>,
    ) -> io::Result<T> {
        let result = work(&mut file);
        if self.keep_open {
            self.file = Some(file);
        } else if self.writes && result.is_ok() {
            // The write succeeded, so the caller must not see `Interrupted` and repeat it.
            system::close(file).map_err(io::Error::other)?;
        }
        result
    }

    fn transfer(&mut self, work: impl FnOnce(&mut File) -> io::Result<usize>) -> io::Result<usize> {
        let len = self.with_file(work)?;
        self.position += len as u64;
        Ok(len)
    }
}

impl Read for LazyFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.transfer(|file| file.read(buffer))
    }
}

impl Write for LazyFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(|file| file.write(bytes))
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.transfer(|file| file.write_vectored(slices))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for LazyFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.with_file(|file| file.seek(to))?;
        Ok(self.position)
    }
}
