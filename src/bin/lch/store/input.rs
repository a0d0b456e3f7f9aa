//! The content to encode.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};

use reed_solomon_lch::stream::Content;
use twox_hash::XxHash3_128;

use super::{Access, Location};
use crate::system;

#[derive(Debug)]
pub struct Input<'a> {
    location: &'a Location,
    file: File,
    opened: Metadata,
    /// Where a regular file is read from. Standard input may come partly read.
    start: u64,
}

impl<'a> Input<'a> {
    pub fn open(location: &'a Location) -> io::Result<Self> {
        let mut file = if location.is_dash() {
            system::duplicate(io::stdin())?
        } else {
            File::open(&location.0)?
        };
        let opened = file.metadata()?;
        if opened.is_dir() {
            return Err(io::Error::other("it is a folder; pipe it through tar"));
        }
        Ok(Self {
            start: file.stream_position().unwrap_or(0),
            location,
            file,
            opened,
        })
    }

    pub fn name(&self) -> &OsStr {
        let name = self.location.0.file_name();
        let name = name.filter(|_| !self.location.is_dash());
        name.unwrap_or(OsStr::new("stdin"))
    }

    /// How much there was to read when it was opened, if it is a regular file.
    pub fn expected_len(&self) -> Option<u64> {
        let len = self.opened.len().saturating_sub(self.start);
        self.opened.is_file().then_some(len)
    }

    pub fn access(&self) -> Access {
        Access::of_input(&self.file, &self.opened)
    }

    pub fn reader(&self) -> impl Read + Send {
        &self.file
    }

    /// Fails if the file changed while it was read, unless it only grew.
    pub fn confirm(&self, encoded: Content) -> io::Result<()> {
        let Some(expected_len) = self.expected_len() else {
            return Ok(());
        };
        if stamp(&self.file.metadata()?) == stamp(&self.opened)
            || encoded.len >= expected_len && self.starts_with(encoded)?
        {
            return Ok(());
        }
        Err(io::Error::other(
            "it changed while it was read, so no shard was written",
        ))
    }

    fn starts_with(&self, content: Content) -> io::Result<bool> {
        (&self.file).seek(SeekFrom::Start(self.start))?;
        let mut rest = (&self.file).take(content.len);
        let (mut hasher, mut buffer) = (XxHash3_128::new(), vec![0; 256 << 10]);
        loop {
            match rest.read(&mut buffer) {
                Ok(0) => return Ok(rest.limit() == 0 && hasher.finish_128() == content.hash),
                Ok(len) => hasher.write(&buffer[..len]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

/// What a write changes. A writer can set the time of modification back, but not that of change.
fn stamp(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        Some((metadata.ctime(), metadata.ctime_nsec()))
    };
    #[cfg(not(unix))]
    let changed = None::<()>;
    (metadata.len(), metadata.modified().ok(), changed)
}
