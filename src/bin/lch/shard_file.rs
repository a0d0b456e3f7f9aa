//! A file that need not stay open, so that thousands of shards fit under any usual limit.

use std::fs::{File, OpenOptions};
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

/// Up to this many files of one list stay open. Past it, each is opened for every block. A list
/// being read, a list being written and the files in use on other threads stay well below 256.
const MAX_KEPT_OPEN: usize = 64;

#[derive(Debug)]
pub struct ShardFile {
    path: PathBuf,
    options: OpenOptions,
    keep_open: bool,
    file: Option<File>,
    position: u64,
    progress: Option<ProgressBar>,
}

impl ShardFile {
    /// A file to read, as one of a list of `files`.
    pub fn reading(path: &Path, files: usize) -> Self {
        Self::new(path, File::options().read(true), files)
    }

    /// An existing file to write, as one of a list of `files`.
    pub fn writing(path: &Path, files: usize) -> Self {
        Self::new(path, File::options().write(true), files)
    }

    fn new(path: &Path, options: &OpenOptions, files: usize) -> Self {
        Self {
            path: path.to_owned(),
            options: options.clone(),
            keep_open: files <= MAX_KEPT_OPEN,
            file: None,
            position: 0,
            progress: None,
        }
    }

    /// Counts the bytes read on `progress`.
    pub fn with_progress(mut self, progress: &ProgressBar) -> Self {
        self.progress = Some(progress.clone());
        self
    }

    pub fn sync(&mut self) -> io::Result<()> {
        self.with_file(|file| file.sync_all())
    }

    fn with_file<T>(&mut self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let mut file = match self.file.take() {
            Some(file) => file,
            None => {
                let mut file = self.options.open(&self.path)?;
                file.seek(SeekFrom::Start(self.position))?;
                file
            }
        };
        let result = work(&mut file);
        self.file = self.keep_open.then_some(file);
        result
    }

    fn transfer(&mut self, work: impl FnOnce(&mut File) -> io::Result<usize>) -> io::Result<usize> {
        let len = self.with_file(work)?;
        self.position += len as u64;
        if let Some(progress) = &self.progress {
            progress.inc(len as u64);
        }
        Ok(len)
    }
}

impl Read for ShardFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.transfer(|file| file.read(buffer))
    }
}

impl Write for ShardFile {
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

impl Seek for ShardFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.with_file(|file| file.seek(to))?;
        Ok(self.position)
    }
}
