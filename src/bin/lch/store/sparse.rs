//! Leaving holes for runs of zeros, so that a disk image takes no more room than it did.

use std::io::{self, Read, Write};
use std::mem;

use super::Staged;

/// The unit in which most file systems give out room.
const PAGE_LEN: usize = 4096;

/// A new file, whose last zeros are held back until it is flushed.
pub struct Sparse {
    pub(super) file: Staged,
    /// Includes the zeros that are held back.
    len: u64,
    zeros: u64,
    /// Until the file system has refused one.
    takes_holes: bool,
}

impl Sparse {
    pub(super) fn new(file: Staged) -> Self {
        Self {
            file,
            len: 0,
            zeros: 0,
            takes_holes: true,
        }
    }

    fn catch_up(&mut self) -> io::Result<()> {
        let zeros = mem::take(&mut self.zeros);
        if zeros >= PAGE_LEN as u64 && self.takes_holes {
            self.takes_holes = self.file.leave_hole(zeros)?;
            if self.takes_holes {
                return Ok(());
            }
        }
        io::copy(&mut io::repeat(0).take(zeros), &mut self.file).map(drop)
    }
}

impl Write for Sparse {
    /// Consumes one leading run of zero pages, or of non-zero pages.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let to_boundary = PAGE_LEN - (self.len % PAGE_LEN as u64) as usize;
        let (first, rest) = bytes.split_at(to_boundary.min(bytes.len()));
        let is_hole = is_zeros(first);
        let alike = (rest.chunks(PAGE_LEN)).take_while(|page| is_zeros(page) == is_hole);
        let mut len = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if is_hole {
            self.zeros += len as u64;
        } else {
            self.catch_up()?;
            len = self.file.write(&bytes[..len])?;
        }
        self.len += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.catch_up()?;
        self.file.flush()
    }
}

fn is_zeros(page: &[u8]) -> bool {
    static ZEROS: [u8; PAGE_LEN] = [0; PAGE_LEN];
    ZEROS.starts_with(page)
}
