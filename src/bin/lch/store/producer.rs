//! A program whose output is the content to encode.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, PipeWriter, Write};
use std::process::{Command, ExitStatus};
use std::sync::{Arc, OnceLock};
use std::thread;

use crate::{cleanup, system};

#[derive(Debug)]
pub struct Producer {
    /// Until it is started: the program, and a copy of its end of the pipe.
    unstarted: Option<(Command, PipeWriter)>,
    /// How it ended, unless that was with exit code 0.
    failure: Arc<OnceLock<String>>,
}

impl Producer {
    /// The program, not yet started, and the pipe that it will write to.
    pub fn new(program: &OsStr, arguments: &[OsString]) -> io::Result<(Self, File)> {
        let (reader, writer) = io::pipe()?;
        let mut command = Command::new(program);
        command.args(arguments).stdout(writer.try_clone()?);
        let (unstarted, failure) = (Some((command, writer)), Arc::default());
        Ok((Self { unstarted, failure }, system::duplicate(reader)?))
    }

    /// The pipe stays open until the program has ended, so a reader knows of a failure by then.
    pub fn start(&mut self) -> io::Result<()> {
        let Some((mut command, mut pipe)) = self.unstarted.take() else {
            return Ok(());
        };
        let mut child = cleanup::postpone().start_producer(&mut command)?;
        let failure = self.failure.clone();
        let watch = move || {
            let ended = child.wait();
            cleanup::postpone().release_producer();
            if !ended.as_ref().is_ok_and(ExitStatus::success) {
                _ = failure.set(ended.map_or_else(|it| it.to_string(), |it| it.to_string()));
                // Wakes the reader, since a child of the program may keep the pipe open for good.
                _ = pipe.write_all(&[0]);
            }
        };
        thread::Builder::new().spawn(watch).map(drop)
    }

    /// Once there is one, what comes from the pipe is no longer content.
    pub fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }
}

impl Drop for Producer {
    fn drop(&mut self) {
        cleanup::postpone().stop_producer();
    }
}
