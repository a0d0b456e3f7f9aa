//! Rust aborts when an allocation fails, and runs none of our code. So under a limit on memory, a
//! second process is told of each temporary file, and removes what is left when the first has gone.

use std::ffi::OsStr;
use std::io::{self, BufRead, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::sync::Arc;
use std::{env, fs};

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use signal_hook::consts::SIGABRT;

use crate::failure::Status;

/// The name under which the program does this job.
const NAME: &str = "lch: sweeper";

#[derive(Debug)]
pub struct Sweeper {
    is_decided: bool,
    child: Option<Child>,
}

impl Sweeper {
    pub const fn new() -> Self {
        Self {
            is_decided: false,
            child: None,
        }
    }

    pub fn tell(&mut self, temporary: &Path) -> io::Result<()> {
        if !self.is_decided && is_memory_limited() {
            self.child = match start() {
                Err(error) if error.kind() == io::ErrorKind::OutOfMemory => return Err(error),
                started => started.ok(),
            };
        }
        self.is_decided = true;
        if let Some(Child {
            stdin: Some(pipe), ..
        }) = &mut self.child
        {
            let path = temporary.as_os_str().as_bytes();
            _ = pipe.write_all(path).and_then(|()| pipe.write_all(&[0]));
        }
        Ok(())
    }

    pub fn dismiss(&mut self) {
        if let Some(mut child) = self.child.take() {
            _ = child.kill().and_then(|()| child.wait());
        }
    }
}

fn is_memory_limited() -> bool {
    let limits = [Resource::RLIMIT_AS, Resource::RLIMIT_DATA].into_iter();
    limits
        .flat_map(getrlimit)
        .any(|(soft, _)| soft != RLIM_INFINITY)
}

/// It keeps standard error open, so that whoever reads that to its end has waited for the sweep.
fn start() -> io::Result<Child> {
    let mut command = Command::new(env::current_exe()?);
    command.arg0(NAME).process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()
}

/// In the second process, does its job and exits. In the first, gives running out of memory the
/// exit code of any other local failure.
pub fn install() {
    if env::args_os().next().is_some_and(|name| name == NAME) {
        let paths: Vec<_> = io::stdin().lock().split(0).map_while(Result::ok).collect();
        for path in paths {
            _ = fs::remove_file(OsStr::from_bytes(&path));
        }
        process::exit(0);
    }
    if is_memory_limited() {
        let (code, always) = (Status::Other as i32, Arc::new(true.into()));
        _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, code, always);
    }
}
