//! Writing several files of which some may fail.

use std::io::{self, IoSlice, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Staged;
use crate::failure::Failure;

/// One of several outputs. If it fails, its space is freed at once, and the others go on.
pub struct Attempt<'a> {
    file: Result<Staged, Failure>,
    /// How many of the files have not failed.
    alive: &'a AtomicUsize,
}

impl<'a> Attempt<'a> {
    /// Joins the other attempts that share `alive`, which starts at zero.
    pub fn new(file: Result<Staged, Failure>, alive: &'a AtomicUsize) -> Self {
        alive.fetch_add(file.is_ok().into(), Ordering::Relaxed);
        Self { file, alive }
    }

    pub fn outcome(self) -> Result<Staged, Failure> {
        self.file
    }

    /// Runs `step`. After a failure it returns `skipped`, or an error if every file has failed.
    fn step<T>(
        &mut self,
        skipped: T,
        step: impl FnOnce(&mut Staged) -> io::Result<T>,
    ) -> io::Result<T> {
        if let Ok(file) = &mut self.file {
            match step(file) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    self.file = Err(file.target.failure(error));
                    self.alive.fetch_sub(1, Ordering::Relaxed);
                }
                outcome => return outcome,
            }
        }
        match self.alive.load(Ordering::Relaxed) {
            0 => Err(io::Error::other("no shard can be written")),
            _ => Ok(skipped),
        }
    }
}

impl Write for Attempt<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.step(bytes.len(), |file| file.write(bytes))
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let len = slices.iter().map(|slice| slice.len()).sum();
        self.step(len, |file| file.write_vectored(slices))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.step((), Staged::flush)
    }
}
