//! The content to encode.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use reed_solomon_lch::stream::Content;
use twox_hash::XxHash3_128;

use super::producer::Producer;
use super::{Access, LocalFile};
use crate::failure::Failure;
use crate::system;
use crate::text::shown;

#[derive(Debug)]
pub struct Input<'a> {
    location: &'a LocalFile,
    file: File,
    access: Access,
    /// That of a regular file, from when it was opened.
    opened: Option<Metadata>,
    /// Where a regular file is read from. Standard input may come partly read.
    start: u64,
    producer: Option<Producer>,
}

impl<'a> Input<'a> {
    pub fn open(location: &'a LocalFile) -> io::Result<Self> {
        let mut file = if location.is_dash() {
            system::duplicate(io::stdin())?
        } else {
            File::open(&location.0)?
        };
        // Windows describes pipes and consoles as regular files, or not at all.
        let is_device = (location.0.as_os_str().as_encoded_bytes()).starts_with(br"\\.\");
        let is_opaque = cfg!(windows) && (location.is_dash() || is_device);
        let metadata = (!is_opaque).then(|| file.metadata()).transpose()?;
        if metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(io::Error::other("it is a folder; pipe it through tar"));
        }
        let access = Access::of_input(&file)?;
        let opened = metadata.filter(Metadata::is_file);
        Ok(Self {
            start: opened
                .as_ref()
                .map_or(0, |_| file.stream_position().unwrap_or(0)),
            location,
            access,
            file,
            opened,
            producer: None,
        })
    }

    /// The output of a program, which runs from [`start`](Self::start) on.
    pub fn from_command(program: &'a LocalFile, arguments: &[OsString]) -> io::Result<Self> {
        let (producer, file) = Producer::new(program.as_ref(), arguments)?;
        Ok(Self {
            location: program,
            access: Access::of_input(&file)?,
            file,
            opened: None,
            start: 0,
            producer: Some(producer),
        })
    }

    pub fn start(&mut self) -> io::Result<()> {
        self.producer.as_mut().map_or(Ok(()), Producer::start)
    }

    pub fn name(&self) -> &OsStr {
        let name = self.location.0.file_name();
        let name = name.filter(|_| !self.location.is_dash() && self.producer.is_none());
        name.unwrap_or(OsStr::new("stdin"))
    }

    /// How much there was to read when it was opened, if it is a regular file.
    pub fn expected_len(&self) -> Option<u64> {
        Some(self.opened.as_ref()?.len().saturating_sub(self.start))
    }

    /// If it gave no bytes: why that is more likely a failure than the content.
    pub fn empty_input_warning(&self) -> Option<String> {
        let aliases = ["/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].map(Path::new);
        if self.producer.is_some() {
            let program = shown(self.location);
            Some(format!("{program} exited with 0 but wrote nothing"))
        } else if self.opened.is_none() && system::is_pipe(&self.file) {
            Some("the pipe was closed with nothing written to it".into())
        } else {
            let is_stdin = self.location.is_dash() || aliases.contains(&self.location.0.as_path());
            is_stdin.then(|| "standard input is empty or closed".into())
        }
    }

    /// What an error in reading it amounts to.
    pub fn failure(&self, error: io::Error) -> Failure {
        match self.producer.as_ref().and_then(Producer::failure) {
            Some(how) => Failure::other(format!(
                "{} failed ({how}), so no shard was written",
                shown(self.location)
            )),
            None => Failure::cannot("read", self.location, error),
        }
    }

    pub fn access(&self) -> Access {
        self.access.clone()
    }

    /// Fails if a regular file changed while it was read, unless it only grew. It goes by the length
    /// and the times, which a write through a memory mapping may leave as they are.
    pub fn confirm(&self, encoded: Content) -> io::Result<()> {
        let Some((opened, expected_len)) = self.opened.as_ref().zip(self.expected_len()) else {
            return Ok(());
        };
        if change_indicator(&self.file.metadata()?) == change_indicator(opened)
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

impl Read for &Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = (&self.file).read(buffer)?;
        match self.producer.as_ref().and_then(Producer::failure) {
            Some(how) => Err(io::Error::other(how)),
            None => Ok(len),
        }
    }
}

/// What a write changes. A writer can set the time of modification back, but not that of change.
fn change_indicator(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        Some((metadata.ctime(), metadata.ctime_nsec()))
    };
    #[cfg(not(unix))]
    let changed = None::<()>;
    (metadata.len(), metadata.modified().ok(), changed)
}
