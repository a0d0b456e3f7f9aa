//! Faults at chosen system calls, injected by strace. Run them with `-- --ignored faults`.

use std::process::Command;

use crate::sandbox::{BLOCK, LCH, Ran, Sandbox, shard};

const RENAMES: &str = "rename,renameat,renameat2";

/// strace counts calls for each thread, so only one may work: no other finds room for its stack.
pub fn traced(sandbox: &Sandbox, options: &str, words: &str) -> Command {
    let mut command = sandbox.command("strace", &format!("-f -qq -o trace {options}"));
    command.env("RUST_MIN_STACK", (1u64 << 60).to_string());
    command.arg(LCH).args(words.split_whitespace());
    command
}

#[test]
#[ignore = "needs strace"]
fn a_read_error_anywhere_in_a_file_costs_at_most_one_block() {
    let sandbox = Sandbox::with_set();
    let path = sandbox.path(shard(2)).canonicalize().unwrap();
    let mut blocks_lost = 0;
    for nth in 1..=30 {
        let options = format!("-P {} -e inject=read:error=EIO:when={nth}", path.display());
        let output = traced(&sandbox, &options, "verify set").output().unwrap();
        let report = String::from_utf8(output.stdout).unwrap();
        if report.contains("shard 2, 1 of 6 blocks lost") {
            assert!(report.contains(": Input/output error"), "{report}");
            blocks_lost += 1;
        } else {
            assert!(
                !report.contains("blocks lost") && !report.contains("missing"),
                "{report}"
            );
        }
        let decoded = Ran::expect(&mut traced(&sandbox, &options, "decode set -o -"), 0);
        assert!(decoded.stdout == sandbox.content);
    }
    assert!(
        blocks_lost >= 6,
        "only {blocks_lost} reads of a block failed"
    );
}

#[test]
#[ignore = "needs strace"]
fn a_file_that_stops_opening_after_the_scan_costs_only_its_shard() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    let fail_from = |nth| format!("-P {} -e inject=openat:error=EIO:when={nth}+", shard(2));
    let decoded = Ran::expect(&mut traced(&sandbox, &fail_from(2), "decode set -o -"), 0);
    assert!(decoded.stdout == sandbox.content);
    Ran::expect(&mut traced(&sandbox, &fail_from(2), "verify set"), 1)
        .says("missing    shard 2")
        .says("file.002.lch: cannot be read");

    sandbox.remove(shard(0));
    Ran::expect(&mut traced(&sandbox, &fail_from(4), "repair set"), 4).says("run it again");
    assert!(sandbox.files("set") == before);
}

#[test]
#[ignore = "needs strace"]
fn output_is_named_without_exclusive_renames_or_hard_links() {
    let sandbox = Sandbox::with_set();
    for error in ["EPERM", "EIO", "ENOSYS", "EXDEV", "EMLINK"] {
        let options =
            format!("-e inject=renameat2:error=EINVAL:when=1 -e inject=link,linkat:error={error}");
        let words = format!("decode set -o {error}");
        Ran::expect(&mut traced(&sandbox, &options, &words), 0);
        assert!(sandbox.read(error) == sandbox.content);
    }
}

#[test]
#[ignore = "needs strace"]
fn a_kill_or_a_failure_between_renames_loses_neither_set() {
    for (fault, nth) in (1..=6).flat_map(|nth| [("signal=KILL", nth), ("error=ENOSPC", nth)]) {
        let sandbox = Sandbox::with_set();
        let before = sandbox.files("set");
        let old_set = sandbox.run("verify set --json", 0).json()["set"].take();
        sandbox.write("file", "new content");

        let options = format!("-e inject=renameat2:{fault}:when={nth}");
        let output = traced(&sandbox, &options, "encode file -k 4 -m 2 -o set -f").output();
        assert!(!output.unwrap().status.success());
        let after = sandbox.files("set");
        if fault == "error=ENOSPC" {
            assert!(after == before);
        } else {
            assert!(
                before
                    .values()
                    .all(|old| after.values().any(|kept| kept == old))
            );
            // The new set takes over with its first name.
            match nth {
                1 => _ = sandbox.assert_decodes("set"),
                _ => assert_eq!(sandbox.run("decode set -q -o -", 0).text(), "new content"),
            }
            sandbox.assert_decodes(&format!("set --set {}", old_set.as_str().unwrap()));
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn files_are_synced_before_they_are_named_and_their_folder_after() {
    let sandbox = Sandbox::with_set();
    let calls = |words| {
        Ran::expect(
            &mut traced(&sandbox, &format!("-e trace=fsync,{RENAMES}"), words),
            0,
        );
        let trace = String::from_utf8(sandbox.read("trace")).unwrap();
        let letter = |line: &str| if line.contains("fsync") { 's' } else { 'r' };
        // strace adds a line "???(" for a thread that the exit catches in some other call.
        let calls = trace.lines().filter(|line| !line.contains("???"));
        calls.map(letter).collect::<String>()
    };
    assert_eq!(calls("encode file -k 2 -m 1 -o ."), "sssrrrs");
    assert_eq!(calls("encode file -k 2 -m 1 -o new --no-sync"), "rrr");
    assert_eq!(calls("decode set -o out"), "srs");
    sandbox.remove(shard(0));
    assert_eq!(calls("repair set"), "srs");
}

#[test]
#[ignore = "needs strace"]
fn output_that_cannot_be_synced_never_gets_its_name() {
    let sandbox = Sandbox::with_set();
    let mut decode = traced(
        &sandbox,
        "-e inject=fsync:error=ENOSPC",
        "decode set -o out",
    );
    Ran::expect(&mut decode, 4).says("cannot write out: No space left");
    assert!(!sandbox.path("out").exists());
}

#[test]
#[ignore = "needs strace"]
fn a_killed_repair_loses_nothing_and_can_be_run_again() {
    let sandbox = Sandbox::with_set();
    let mut intact = sandbox.files("set");
    sandbox.remove(shard(0));
    sandbox.edit(shard(1), |bytes| bytes[100] ^= 1);
    let before = sandbox.files("set");

    let options = "-e inject=writev:signal=KILL:when=5";
    let killed = traced(&sandbox, options, "repair set").output().unwrap();
    assert_eq!(killed.status.code(), None);
    let after = sandbox.files("set");
    assert!(before.iter().all(|(name, bytes)| after[name] == *bytes));

    sandbox.run("repair set", 0).says("from an interrupted run");
    intact.extend(
        after
            .into_iter()
            .filter(|(name, _)| !before.contains_key(name)),
    );
    assert!(sandbox.files("set") == intact);
    sandbox.run("verify set", 0);
}

#[test]
#[ignore = "needs strace"]
fn a_shortage_at_any_opening_is_not_taken_for_damage() {
    let sandbox = Sandbox::with_set();
    for (error, nth) in [("EMFILE", 1), ("ENFILE", 2), ("ENOMEM", 2)] {
        let options = format!("-P {} -e inject=openat:error={error}:when={nth}+", shard(2));
        Ran::expect(&mut traced(&sandbox, &options, "verify set"), 4)
            .says("cannot read set/file.002");
    }
}

#[test]
#[ignore = "needs strace"]
fn where_no_thread_can_be_started_one_does_all_the_work() {
    let sandbox = Sandbox::with_file(5 << 20);
    let options = "-e inject=clone,clone3:error=EAGAIN";
    let alone = |words| {
        Ran::expect(
            traced(&sandbox, options, words).env_remove("RUST_MIN_STACK"),
            0,
        )
    };
    alone("encode file --block-size 256K -o set");
    sandbox.remove(shard(0));
    assert!(alone("decode set -o -").stdout == sandbox.content);
    assert!(
        String::from_utf8(sandbox.read("trace"))
            .unwrap()
            .contains("INJECTED")
    );
}

#[test]
#[ignore = "needs strace"]
fn a_salvage_never_wipes_a_good_block_that_fails_only_while_it_writes() {
    let sandbox = Sandbox::with_set();
    (0..3).for_each(|index| sandbox.edit(shard(index), |bytes| bytes[100] ^= 1));
    sandbox.edit(shard(3), |bytes| bytes[2 * BLOCK + 100] ^= 1);
    let before = sandbox.files("set");
    let options = format!("-P {} -e inject=openat:error=EIO:when=4+", shard(3));
    Ran::expect(&mut traced(&sandbox, &options, "repair set --salvage"), 4)
        .says("nothing was written");
    assert!(sandbox.files("set") == before);
}

#[test]
#[ignore = "needs strace"]
fn checks_drop_each_file_from_the_page_cache_before_they_read_it_through() {
    let sandbox = Sandbox::with_set();
    let path = sandbox.path(shard(2)).canonicalize().unwrap();
    let options = format!("-P {} -e trace=read,/fadvise", path.display());
    for words in ["verify set", "repair set", "info set/file.002.lch"] {
        Ran::expect(&mut traced(&sandbox, &options, words), 0);
        let trace = String::from_utf8(sandbox.read("trace")).unwrap();
        let (_, after) = trace
            .split_once(", 0, 0, POSIX_FADV_DONTNEED) = 0")
            .unwrap();
        let lens = after
            .lines()
            .filter_map(|it| it.rsplit_once(" = ")?.1.parse::<usize>().ok());
        assert!(
            lens.sum::<usize>() >= sandbox.read(shard(2)).len(),
            "{words}"
        );
    }
}

#[test]
#[ignore = "needs strace"]
fn four_times_as_many_sets_take_at_most_four_times_as_many_system_calls() {
    let sandbox = Sandbox::with_file(0);
    let calls = |sets: usize| {
        for name in (0..sets).map(|number| format!("set/photo{number}.jpg")) {
            sandbox.plant(&name, Some(1), &name, &[0, 1]);
        }
        Ran::expect(
            &mut traced(&sandbox, "-e trace=%file,%desc", "verify set"),
            2,
        );
        sandbox.read("trace").split(|&it| it == b'\n').count()
    };
    let (few, many) = (calls(20), calls(80));
    assert!(many <= 4 * few, "{few} calls, and then {many}");
}

#[test]
#[ignore = "needs strace"]
fn a_signal_between_renames_brings_the_old_set_back() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    let options = "-e inject=renameat2:signal=TERM:when=3";
    let mut encode = traced(&sandbox, options, "encode file -k 2 -m 2 -o set -f");
    Ran::expect(&mut encode, 130);
    assert!(sandbox.files("set") == before);
}
