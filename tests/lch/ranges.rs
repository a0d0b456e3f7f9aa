//! `decode --offset --length`.

use crate::sandbox::{BLOCK, PAYLOAD, Sandbox, shard};

const STRIPE: usize = 4 * PAYLOAD;

#[track_caller]
fn assert_part(sandbox: &Sandbox, options: &str, expected: &[u8]) {
    sandbox.run(&format!("decode set {options} -f --no-sync -o part"), 0);
    assert!(sandbox.read("part") == expected, "{options}");
}

#[test]
fn a_range_is_written_and_clipped_at_the_end() {
    let sandbox = Sandbox::with_set();
    let content = &sandbox.content;
    assert_part(
        &sandbox,
        "--offset 255K --length 4K",
        &content[255 << 10..259 << 10],
    );
    assert_part(&sandbox, "--length 5", &content[..5]);
    assert_part(&sandbox, "--offset 1M", &content[1 << 20..]);
    assert_part(
        &sandbox,
        &format!("--offset 9 --length {}", u64::MAX),
        &content[9..],
    );
    assert_part(&sandbox, "--offset 5G --length 1", &[]);
    assert_part(&sandbox, "--offset 7 --length 0", &[]);
    sandbox.run("decode set --offset 1.5 -o other", 2);
    sandbox.run("decode set --offset 1 --salvage -o other", 2);
}

#[test]
fn a_range_is_decoded_around_damage_which_is_reported() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(3));
    sandbox.edit(shard(0), |bytes| bytes[2 * BLOCK + 99] ^= 1);
    let words = format!("decode set --offset {} --length 10 -o part", 2 * STRIPE);
    sandbox.run(&words, 0).says("damaged    set/file.000.lch");
    assert!(sandbox.read("part") == sandbox.content[2 * STRIPE..][..10]);
}

#[test]
fn a_range_that_meets_a_lost_stripe_or_a_cut_fails_and_others_still_work() {
    let flip: fn(&mut Vec<u8>) = |bytes| bytes[2 * BLOCK + 99] ^= 1;
    for (damage, files) in [(flip, 3), (|bytes| bytes.truncate(2 * BLOCK), 6)] {
        let sandbox = Sandbox::with_set();
        (0..files).for_each(|index| sandbox.edit(shard(index), damage));
        let range = format!("--offset {} --length 200", 2 * STRIPE - 100);
        sandbox
            .run(&format!("decode set {range} -o part"), 3)
            .says("stripe 2");
        assert_eq!(Vec::from_iter(sandbox.files(".").into_keys()), ["file"]);

        let start = &sandbox.content[2 * STRIPE - 100..2 * STRIPE];
        assert!(sandbox.run(&format!("decode set {range} -o -"), 3).stdout == start);
        assert_part(
            &sandbox,
            &format!("--offset {} --length 100", 2 * STRIPE - 100),
            start,
        );
    }
}

#[test]
fn a_range_needs_no_first_header() {
    for position in [0, 20, 32, 36, 38] {
        let sandbox = Sandbox::with_set();
        (0..6).for_each(|index| sandbox.edit(shard(index), |bytes| bytes[position] ^= 1));
        assert_part(&sandbox, "--offset 1M", &sandbox.content[1 << 20..]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_healthy_range_reads_little_more_than_its_own_block() {
    let sandbox = Sandbox::with_set();
    // A shell's count of bytes read includes those of its children that have ended.
    let script = "\"$0\" decode set --offset 1M --length 4K --no-sync -o part && cat /proc/$$/io";
    let mut shell = sandbox.command("sh", "-c");
    let counts = shell.args([script, crate::sandbox::LCH]).output().unwrap();
    let counts = String::from_utf8(counts.stdout).unwrap();
    let read: usize = counts.split_whitespace().nth(1).unwrap().parse().unwrap();
    // One block vouches for the set, and one holds the range.
    assert!(read < 4 * BLOCK, "{read}");
}
