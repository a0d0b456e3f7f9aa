//! `lch`: protects a file with Reed–Solomon shards. `docs/command.md` is its manual.
//!
//! Each of the [`commands`] joins some of four jobs: [`store`] keeps bytes, [`find`] works out what
//! they are, [`replace`] puts a new set in the place of an old one, and [`report`] says what was found.

#![deny(unsafe_code)]

mod args;
mod cleanup;
mod commands;
mod console;
mod failure;
mod find;
mod replace;
mod report;
mod store;
mod system;
mod text;

use std::process::ExitCode;

use clap::Parser;
use rayon_core::ThreadPoolBuilder;
use serde_json::json;

use args::{Args, Command};
use console::Console;
use failure::{Failure, Status};

fn main() -> ExitCode {
    cleanup::install(store::clear_buckets);
    let args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) if !error.use_stderr() => error.exit(),
        Err(error) => {
            // clap quotes the arguments as they came, and a wildcard may have put any name there.
            console::complain(text::escape_lines(error.to_string().trim_end()));
            return Status::Usage.into();
        }
    };
    let console = Console { quiet: args.quiet };
    // A failure may come from an interrupt, which then decides the exit code.
    let outcome = run(&args, &console).inspect_err(|_| cleanup::yield_to_interrupt());
    store::clear_buckets();
    let status = outcome.unwrap_or_else(|Failure { status, message }| {
        if args.command.wants_json() {
            _ = console.answer_json(&json!({ "status": status.name(), "error": message }));
        }
        console::complain(format_args!("lch: {message}"));
        status
    });
    status.into()
}

fn run(args: &Args, console: &Console) -> Result<Status, Failure> {
    let alone = || ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    let pool = ThreadPoolBuilder::new()
        .num_threads(args.threads.map_or(0, usize::from))
        .build()
        .or_else(|_| alone().build())
        .map_err(|error| Failure::other(format!("cannot start threads: {error}")))?;
    match &args.command {
        Command::Encode(args) => {
            let commit = pool.install(|| commands::encode(args, console))?;
            // Ctrl-C reaches the writer of a pipe too, so what ended may be only a part.
            cleanup::yield_to_interrupt();
            pool.install(commit)
        }
        Command::Decode(args) => pool.install(|| commands::decode(args, console)),
        Command::Verify(args) => pool.install(|| commands::verify(args, console)),
        Command::Repair(args) => pool.install(|| commands::repair(args, console)),
        Command::Info(args) => pool.install(|| commands::info(args, console)),
    }
}
