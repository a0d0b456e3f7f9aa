//! `lch info`.

use crate::args::Info;
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::findings::{layout_name, merged, packing_name, set_json, shard_json};
use crate::scan::identify;
use crate::text::{count, shown};

pub fn info(args: &Info, console: &Console) -> Result<Status, Failure> {
    let path = &args.shard;
    let refuse = |reason| Failure::other(format!("{}: {reason}", shown(path)));
    let shard = identify(path).map_err(refuse)?;
    let reader = shard.open(1, &console.progress("reading", Some(shard.file_len)));
    let state = reader.map_err(refuse)?.inspect();
    if args.json {
        let set = set_json(shard.set, shard.format, state.content);
        console.answer_json(&merged([set, shard_json(path, &state)]))?;
        return Ok(Status::Success);
    }

    let code = shard.format.code();
    let (k, m) = (code.data_shards(), code.parity_shards());
    let role = if shard.index < k { "data" } else { "parity" };
    let (layout, packing) = (layout_name(code.layout()), packing_name(code.packing()));
    let content = match state.content {
        Some(content) => format!(
            "{}, XXH128 {:032x}",
            count(content.len, "byte"),
            content.hash
        ),
        None => "unknown, as this file's last block is lost".to_owned(),
    };
    let health = if state.intact { "intact" } else { "damaged" };
    let lines = [
        format!("set      {}", shard.set),
        format!("shard    {} ({role})", shard.index),
        format!("code     {k}+{m}, {layout} layout, {packing} packing"),
        format!("block    {} bytes", shard.format.block_len()),
        format!("content  {content}"),
        format!(
            "state    {health}, {}",
            count(state.good_blocks, "good block")
        ),
    ];
    console.answer(lines.join("\n"))?;
    Ok(Status::Success)
}
