//! A limit on this process is never taken for lost data, and leaves nothing behind.

use std::process::Output;

use crate::sandbox::{LCH, Sandbox, shard};

fn limited(sandbox: &Sandbox, limit: &str, words: &str) -> Output {
    let mut command = sandbox.command("prlimit", &format!("--core=0 {limit}"));
    command.arg(LCH).args(words.split(' ')).output().unwrap()
}

#[test]
fn sixty_shards_work_with_32_open_files() {
    let sandbox = Sandbox::with_file(6_000_000);
    let run = |words: &str| sandbox.run_after("ulimit -n 32", &format!("{words} --threads 64"), 0);
    run("encode file -k 40 -m 20 -o set");
    let before = sandbox.files("set");
    run("verify set");
    (0..20).for_each(|index| sandbox.remove(shard(index)));
    assert!(run("decode set -o -").stdout == sandbox.content);
    run("repair set");
    assert!(sandbox.files("set") == before);
}

#[test]
fn too_few_open_files_is_never_damage_or_loss() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    for limit in 4..10 {
        for words in ["verify set", "repair set", "decode set -o out -f"] {
            let output = limited(&sandbox, &format!("--nofile={limit}"), words);
            // 127 is the loader's, when it cannot even start the program.
            let code = output.status.code();
            assert!(
                matches!(code, Some(0 | 4 | 127)),
                "{words} at {limit}: {output:?}"
            );
            assert!(sandbox.files("set") == before);
        }
    }
}

#[test]
fn running_out_of_memory_is_a_failure_that_leaves_nothing() {
    let sandbox = Sandbox::with_file(20 << 20);
    let words = "encode file -k 16 -m 16 --block-size 1M -o set --threads 1 --no-sync";
    let output = limited(&sandbox, &format!("--as={}", 40 << 20), words);
    assert_eq!(output.status.code(), Some(4), "{output:?}");
    assert!(sandbox.files("set").is_empty());

    let output = limited(&sandbox, &format!("--as={}", 4u64 << 30), words);
    assert!(output.status.success(), "{output:?}");
    sandbox.assert_decodes("set");
}
