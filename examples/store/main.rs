//! An object store on tokio, with a local folder for each node.
//!
//! ```sh
//! store() { cargo run -q --features stream --example store -- /tmp/store "$@"; }
//! mkdir -p /tmp/store/{index,{0..7}}
//! store put readme <README.md
//! rm /tmp/store/2/*
//! store get readme 100 200
//! store heal readme
//! ```

mod node;
mod store;

use std::error::Error;

use store::Object;
use tokio::io::{stdin, stdout};

const USAGE: &str = "usage: store FOLDER (put KEY | get KEY [START END] | scrub KEY | heal KEY)";

async fn run(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    let [root, command, key, rest @ ..] = arguments else {
        return Err(USAGE.into());
    };
    let object = Object::new(root.as_ref(), key)?;
    match (*command, rest) {
        ("put", []) => object.put(stdin()).await?,
        ("get", []) => object.get(0..u64::MAX, stdout()).await?,
        ("get", [from, to]) => object.get(from.parse()?..to.parse()?, stdout()).await?,
        ("scrub", []) => println!("bad shards: {:?}", object.scrub().await?),
        ("heal", []) => println!("healed shards: {:?}", object.heal().await?),
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let outcome = runtime.block_on(run(&Vec::from_iter(arguments.iter().map(String::as_str))));
    Ok(outcome.map_err(|error| error.to_string())?)
}
