//! A program whose output is the content to encode.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::process::{Child, Command};

use crate::{cleanup, system};

#[derive(Debug)]
pub struct Producer {
    /// Until it is started. This holds the program's end of the pipe.
    command: Option<Command>,
    child: Option<Child>,
}

impl Producer {
    /// The program, not yet started, and the pipe that it will write to.
    pub fn new(program: &OsStr, arguments: &[OsString]) -> io::Result<(Self, File)> {
        let (reader, writer) = io::pipe()?;
        let mut command = Command::new(program);
        command.args(arguments).stdout(writer);
        let (command, child) = (Some(command), None);
        Ok((Self { command, child }, system::duplicate(reader)?))
    }

    pub fn start(&mut self) -> io::Result<()> {
        if let Some(mut command) = self.command.take() {
            self.child = Some(cleanup::postpone().start_producer(&mut command)?);
        }
        Ok(())
    }

    /// Waits for its end, and fails unless that is exit code 0.
    pub fn finish(&mut self) -> io::Result<()> {
        let Some(child) = &mut self.child else {
            return Err(io::Error::other("it was never started"));
        };
        cleanup::postpone().release_producer();
        match child.wait()? {
            status if status.success() => Ok(()),
            status => Err(io::Error::other(format!(
                "it failed ({status}), so no shard was written"
            ))),
        }
    }
}

impl Drop for Producer {
    fn drop(&mut self) {
        cleanup::postpone().stop_producer();
    }
}
