//! What goes in comes out.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Stdio;

use crate::sandbox::{LCH, PAYLOAD, Ran, Sandbox, random_bytes, shard};

#[test]
fn awkward_lengths_come_back_exactly_with_m_shards_lost() {
    let stripe = 10 * PAYLOAD;
    for len in [0, 1, 9, stripe - 1, stripe, stripe + 1, 2 * stripe] {
        let sandbox = Sandbox::with_file(len);
        sandbox.run("encode file -o set", 0);
        assert_eq!(sandbox.files("set").len(), 14);
        for index in [0, 3, 9, 11] {
            sandbox.remove(shard(index));
        }
        sandbox.run("decode set -o out", 0);
        assert!(sandbox.read("out") == sandbox.content, "{len} bytes");
    }
}

#[test]
fn standard_input_is_encoded_into_a_new_nested_folder() {
    let sandbox = Sandbox::with_file(1_000_000);
    let input = File::open(sandbox.path("file")).unwrap();
    Ran::expect(
        sandbox
            .command(LCH, "encode - -k 3 -m 1 -o a/b")
            .stdin(input),
        0,
    );
    sandbox.assert_decodes("a/b/stdin.003.lch a/b/stdin.000.lch a/b/stdin.002.lch");
}

#[test]
fn a_pipe_is_encoded_to_its_end() {
    let sandbox = Sandbox::with_file(1_000_000);
    let mut encode = sandbox.command(LCH, "encode - -q -o set");
    let child = encode.stdin(Stdio::piped()).spawn().unwrap();
    child
        .stdin
        .as_ref()
        .unwrap()
        .write_all(&sandbox.content)
        .unwrap();
    Ran::finish(child, 0);
    sandbox.assert_decodes("set");
}

#[test]
fn paths_past_260_characters_work() {
    let sandbox = Sandbox::with_file(1000);
    let folder = ["d".repeat(100).as_str(); 3].join("/");
    for _ in 0..2 {
        sandbox.run(&format!("encode file -o {folder} --force"), 0);
    }
    sandbox.remove(format!("{folder}/file.000.lch"));
    sandbox.run(&format!("repair {folder}"), 0);
    sandbox.run(&format!("decode {folder} -o {folder}/out"), 0);
    assert_eq!(sandbox.read(format!("{folder}/out")), sandbox.content);
}

#[test]
fn the_frozen_set_decodes() {
    let sandbox = Sandbox::with_file(0);
    let frozen = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stream/frozen");
    let ran = Ran::expect(sandbox.command(LCH, "decode -o -").arg(frozen), 0);
    assert_eq!(ran.stdout, fs::read(format!("{frozen}/content")).unwrap());
}

#[test]
fn shards_spread_over_disks_outlast_one_and_repair_refills_it() {
    let sandbox = Sandbox::with_file(300_000);
    let ran = sandbox.run("encode file -k 6 -m 3 -o a -o b -o c", 0);
    assert!(!ran.stderr.contains("warning"));
    let disks = || ["a", "b", "c"].map(|disk| sandbox.files(disk));
    let before = disks();
    assert!(before.iter().all(|disk| disk.len() == 3));

    fs::remove_dir_all(sandbox.path("b")).unwrap();
    sandbox.assert_decodes("a b c");
    fs::create_dir(sandbox.path("b")).unwrap();
    sandbox.run("repair c a b", 0);
    assert!(disks() == before);

    for lost in ["a/file.000.lch", "c/file.005.lch", "c/file.008.lch"] {
        sandbox.remove(lost);
    }
    sandbox.run("repair b c a", 0);
    assert!(disks() == before);
}

#[test]
fn a_spread_that_cannot_outlast_a_disk_gets_a_warning_even_if_quiet() {
    let sandbox = Sandbox::with_file(10);
    for words in ["encode file -m 4 -o a -o b", "verify a b", "repair a b"] {
        let ran = sandbox.run(&format!("{words} -q"), 0);
        ran.says("one location holds 7 shards, but only 4 can be lost");
    }
}

#[test]
#[cfg(unix)]
fn thousands_of_shards_need_under_256_open_files() {
    let sandbox = Sandbox::with_file(2_000_000);
    let limited = |words, code| sandbox.run_after("ulimit -n 256", words, code);
    limited(
        "encode file -k 2000 -m 300 --block-size 512 -o set --threads 300",
        0,
    );
    let before = sandbox.files("set");
    assert_eq!(before.len(), 2300);
    for index in (0..2100).step_by(7) {
        sandbox.remove(format!("set/file.{index:04}.lch"));
    }
    limited("verify set", 1);
    assert!(limited("decode set -o -", 0).stdout == sandbox.content);
    limited("repair set --no-sync", 0);
    assert!(sandbox.files("set") == before);
}

#[test]
#[ignore = "writes 5 GB"]
fn a_length_past_4_gib_comes_back_exactly() {
    const LEN: u64 = (4 << 30) + 1_234_567;
    // Each piece starts with its offset, so that no two are alike.
    let mut pattern = random_bytes(1 << 20);
    let mut for_each_piece = |visit: &mut dyn FnMut(&[u8])| {
        for offset in (0..LEN).step_by(1 << 20) {
            pattern[..8].copy_from_slice(&offset.to_le_bytes());
            visit(&pattern[..(LEN - offset).min(1 << 20) as usize]);
        }
    };

    let sandbox = Sandbox::with_file(0);
    let mut encode = sandbox.command(LCH, "encode - -k 8 -m 1 -o set --no-sync");
    let mut encode = encode.stdin(Stdio::piped()).spawn().unwrap();
    for_each_piece(&mut |piece| encode.stdin.as_ref().unwrap().write_all(piece).unwrap());
    assert!(encode.wait().unwrap().success());
    assert_eq!(
        sandbox.run("info --json set/stdin.002.lch", 0).json()["length"],
        LEN
    );
    sandbox.remove("set/stdin.002.lch");

    let mut decode = sandbox.command(LCH, "decode set -o -");
    let mut decode = decode.stdout(Stdio::piped()).spawn().unwrap();
    let mut output = decode.stdout.take().unwrap();
    for_each_piece(&mut |piece| {
        let mut decoded = vec![0; piece.len()];
        output.read_exact(&mut decoded).unwrap();
        assert!(decoded == piece);
    });
    assert_eq!(output.read(&mut [0]).unwrap(), 0);
    assert!(decode.wait().unwrap().success());
}

#[test]
fn repair_without_a_new_disk_warns_that_the_others_are_crowded() {
    let sandbox = Sandbox::with_file(100);
    sandbox.run("encode file -k 4 -m 2 -o a -o b -o c", 0);
    sandbox.remove("b/file.001.lch");
    assert!(!sandbox.run("repair a b c", 0).text().contains("warning"));

    fs::remove_dir_all(sandbox.path("b")).unwrap();
    sandbox
        .run("repair a b c", 0)
        .says("one location holds 3 shards, but only 2 can be lost");
}

#[test]
fn sets_of_every_code_are_described_repaired_and_decoded() {
    let frozen = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stream/frozen");
    for (name, layout, packing) in [
        ("backblaze", "backblaze", "split"),
        ("cauchy", "cauchy", "split"),
        ("leopard8", "leopard8", "split"),
        ("big-endian", "high-rate", "big-endian"),
    ] {
        let mut sandbox = Sandbox::with_file(0);
        sandbox.content = sandbox.read(frozen.join("content"));
        let originals = sandbox.files(frozen.join(name).to_str().unwrap());
        std::fs::create_dir(sandbox.path("set")).unwrap();
        for (file, bytes) in originals.iter().skip(2) {
            sandbox.write(sandbox.path("set").join(file), bytes);
        }
        let described = format!("3+2, {layout} layout, {packing} packing");
        sandbox.run("info set/content.004.lch", 0).says(&described);
        assert_eq!(sandbox.run("verify set --json", 1).json()["layout"], layout);
        sandbox.assert_decodes("set");
        sandbox.run("repair set --no-sync", 0);
        assert!(sandbox.files("set") == originals);
    }
}
