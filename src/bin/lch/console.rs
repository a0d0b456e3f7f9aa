//! Standard output, standard error and the progress bar.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::Value;

use crate::failure::Failure;
use crate::system;
use crate::text::escape_json;

#[derive(Debug)]
pub struct Console {
    pub quiet: bool,
}

impl Console {
    /// Prints what the user asked to see. A reader that has gone away is no failure.
    pub fn answer(&self, lines: impl Display) -> Result<(), Failure> {
        print(&format!("{lines}\n"))
            .map_err(|error| Failure::other(format!("cannot write to standard output: {error}")))
    }

    pub fn answer_json(&self, value: &Value) -> Result<(), Failure> {
        self.answer(escape_json(&format!("{value:#}")))
    }

    /// Prints a report on standard output, unless told to be quiet.
    pub fn report(&self, lines: &[String]) -> Result<(), Failure> {
        if self.quiet || lines.is_empty() {
            return Ok(());
        }
        self.answer(lines.join("\n"))
    }

    /// Prints remarks on standard error, unless told to be quiet.
    pub fn remark(&self, lines: &[String]) {
        if !self.quiet {
            lines.iter().for_each(complain);
        }
    }

    /// A bar that counts bytes, shows on a terminal only, and clears itself when dropped.
    pub fn progress(&self, action: &'static str, total: Option<u64>) -> ProgressBar {
        if self.quiet || !io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let template = match total {
            Some(_) => "{msg} {wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            None => "{msg} {spinner} {bytes}, {bytes_per_sec}",
        };
        let style = ProgressStyle::with_template(template).expect("both templates are valid");
        total
            .map_or_else(ProgressBar::no_length, ProgressBar::new)
            .with_style(style)
            .with_message(action)
            .with_finish(ProgressFinish::AndClear)
    }
}

fn print(text: &str) -> io::Result<()> {
    // Only the standard library knows how to give text to a Windows console.
    if io::stdout().is_terminal() {
        return io::stdout().write_all(text.as_bytes());
    }
    let mut file = system::duplicate(io::stdout())?;
    match file.write_all(text.as_bytes()) {
        Ok(()) => system::close(file),
        // A regular file on a network may give the same error.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe && system::is_pipe(&file) => Ok(()),
        failed => failed,
    }
}

/// Prints on standard error. If that fails, there is nowhere left to say so.
pub fn complain(lines: impl Display) {
    _ = writeln!(io::stderr(), "{lines}");
}
