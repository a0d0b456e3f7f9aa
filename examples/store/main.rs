//! An object store on tokio, with a local folder for each node. `store.rs` is its data path.
//!
//! ```sh
//! store() { cargo run -q --features stream --example store -- /tmp/store "$@"; }
//! store init
//! store put readme <README.md
//! rm /tmp/store/node2/*
//! store get readme 100 200
//! store heal readme
//! ```

mod node;
mod store;

use std::error::Error;
use std::process::ExitCode;

use store::Store;
use tokio::io::{stdin, stdout};

const USAGE: &str =
    "usage: store FOLDER (init | put KEY | get KEY [START END] | scrub KEY | heal KEY)";

async fn run(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    let (root, command) = arguments.split_first().ok_or(USAGE)?;
    let store = Store::new(root.as_ref());
    match *command {
        ["init"] => store.init().await?,
        ["put", key] => store.put(key, stdin()).await?,
        ["get", key] => store.get(key, 0..u64::MAX, stdout()).await?,
        ["get", key, start, end] => {
            store
                .get(key, start.parse()?..end.parse()?, stdout())
                .await?
        }
        ["scrub", key] => println!("bad shards: {:?}", store.scrub(key).await?),
        ["heal", key] => {
            let bad = store.scrub(key).await?;
            println!(
                "bad shards: {bad:?}; healed: {:?}",
                store.heal(key, &bad).await?
            );
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    match runtime.expect("tokio starts").block_on(run(&arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("store: {error}");
            ExitCode::FAILURE
        }
    }
}
