//! Which of several sets of one file is the latest, and what is said when that is in doubt.

use std::fs;
use std::time::UNIX_EPOCH;

use crate::sandbox::Sandbox;

const MONDAY: Option<u64> = Some(1_000_000_000_000);
const TUESDAY: Option<u64> = Some(1_000_086_400_000);
/// By a wrong clock.
const YEAR_3000: u64 = 32_503_680_000_000;
const PLAIN: &str = "set/file";
const SECOND: &str = "set/file.v2~0123456789ab";
const ALL: &[usize] = &[0, 1, 2, 3];

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap().as_millis() as u64
}

/// The time in the id of the set in `folder`.
fn millis(sandbox: &Sandbox, folder: &str) -> u64 {
    let shard = sandbox.files(folder).pop_first().unwrap().1;
    assert_eq!(&shard[22..26], b"time");
    (shard[26..32].iter()).fold(0, |time, &byte| time << 8 | u64::from(byte))
}

#[test]
fn a_set_carries_its_start_or_a_time_after_that_of_the_set_before() {
    let sandbox = Sandbox::with_file(10);
    let before = now();
    sandbox.run("encode file -o first --no-sync", 0);
    assert!((before..=now()).contains(&millis(&sandbox, "first")));

    for stem in [PLAIN, SECOND] {
        let sandbox = Sandbox::with_file(10);
        sandbox.plant(stem, Some(YEAR_3000), "old", ALL);
        sandbox.run("encode file -k 2 -m 2 -f -o set --no-sync", 0);
        assert_eq!(millis(&sandbox, "set"), YEAR_3000 + 1);
        let report = sandbox.run("verify set --json", 0).json();
        assert_eq!(report["time"], "3000-01-01T00:00:00.001Z");
    }
}

#[test]
fn in_one_folder_the_time_decides_and_names_only_where_no_time_gainsays_them() {
    for (plain, second, winner) in [
        (TUESDAY, MONDAY, Some("plain")),
        (MONDAY, TUESDAY, Some("second")),
        (None, None, Some("second")),
        (None, MONDAY, Some("second")),
        (TUESDAY, None, None),
    ] {
        let sandbox = Sandbox::with_file(0);
        sandbox.plant(PLAIN, plain, "plain", ALL);
        sandbox.plant(SECOND, second, "second", ALL);
        let Some(winner) = winner else {
            let ran = sandbox.run("decode set -o -", 2);
            ran.says("of 2001-09-10T01:46:40.000Z")
                .says("of unknown time");
            continue;
        };
        assert_eq!(sandbox.run("decode set -q -o -", 0).text(), winner);
        sandbox.run("verify set", 0);
    }
}

#[test]
fn the_time_does_not_decide_between_other_files_or_separate_folders() {
    for other in ["set/other", "elsewhere/file"] {
        let sandbox = Sandbox::with_file(0);
        fs::create_dir(sandbox.path("elsewhere")).unwrap();
        sandbox.plant(PLAIN, MONDAY, "monday", ALL);
        sandbox.plant(other, TUESDAY, "tuesday", ALL);
        let ran = sandbox.run("decode set elsewhere -o -", 2);
        ran.says("2001-09-09T01:46:40").says("2001-09-10T01:46:40");
    }
}

#[test]
fn one_shard_of_what_may_be_a_later_set_stops_every_command() {
    for (own, other, stem) in [
        (MONDAY, TUESDAY, PLAIN),
        (MONDAY, TUESDAY, SECOND),
        (MONDAY, TUESDAY, "set/file-1"),
        (MONDAY, TUESDAY, "other/file"),
        (None, TUESDAY, PLAIN),
        (None, None, SECOND),
        (MONDAY, None, SECOND),
    ] {
        let sandbox = Sandbox::with_file(0);
        fs::create_dir(sandbox.path("other")).unwrap();
        sandbox.plant(PLAIN, own, "monday", &[0, 1, 2]);
        sandbox.plant(stem, other, "tuesday", &[3]);
        let before = (sandbox.files("set"), sandbox.files("other"));
        let refused = sandbox.run("decode set other -q -o -", 3);
        assert!(refused.says("a later version").stdout.is_empty());
        let chosen = format!("decode set other -o - {}", refused.advised_set());
        assert_eq!(sandbox.run(&chosen, 0).stdout, b"monday");
        sandbox
            .run("verify set other -q", 3)
            .says("a later version");
        sandbox.run("repair set other", 3).says("give --set");
        assert!((sandbox.files("set"), sandbox.files("other")) == before);
    }
}

#[test]
fn a_shard_of_an_earlier_set_is_no_alarm_under_any_name() {
    for (own, other, stem) in [
        (TUESDAY, MONDAY, "set/file.v9~0123456789ab"),
        (TUESDAY, MONDAY, "set/file-1"),
        (TUESDAY, MONDAY, "other/file"),
        (TUESDAY, None, PLAIN),
        (None, None, "set/file-1"),
        (None, None, "set/file.v2~ba9876543210-1"),
    ] {
        let sandbox = Sandbox::with_file(0);
        sandbox.plant("set/file.v3~0123456789ab", own, "tuesday", ALL);
        sandbox.plant(stem, other, "monday", &[3]);
        let paths = format!("set {} -q", stem.split_once('/').unwrap().0);
        let decoded = sandbox.run(&format!("decode {paths} -o -"), 0);
        assert_eq!(decoded.text(), "tuesday");
        let warnings = sandbox.run(&format!("verify {paths}"), 0).text();
        assert!(warnings.lines().all(|it| it.contains("one location holds")));
    }
}

#[test]
fn among_sets_without_a_time_the_one_with_the_first_names_may_be_the_later() {
    let mut sandbox = Sandbox::with_file(0);
    sandbox.content = b"monday".into();
    let old = crate::specification::shards([1; 16], 2, 6, 512, &sandbox.content);
    sandbox.plant(PLAIN, None, "tuesday", &[3]);
    (4..8).for_each(|index| sandbox.write(format!("{PLAIN}.{index:03}.lch"), &old[index]));
    sandbox
        .run("decode set -q -o -", 3)
        .says("may be a later version");
}

#[test]
fn a_disk_that_missed_a_night_is_not_restored_in_silence() {
    let sandbox = Sandbox::with_file(0);
    sandbox.plant("stale/file", MONDAY, "monday", &[0, 1]);
    fs::create_dir(sandbox.path("unmounted")).unwrap();
    for (other, cause) in [("gone", "could not be read"), ("unmounted", "held none")] {
        sandbox
            .run(&format!("decode stale {other} -q -o -"), 0)
            .says("of 2001-09-09T01:46:40.000Z, which may not be the latest")
            .says(&format!("{other} {cause}"));
    }
    for words in ["repair -q --no-sync", "verify -q"] {
        let ran = sandbox.run(&format!("{words} stale gone"), 0);
        ran.says("may not be the latest");
    }
}

#[test]
fn an_empty_mount_point_is_warned_of_even_after_a_repair_without_it() {
    let sandbox = Sandbox::with_file(0);
    sandbox.plant("stale/file", MONDAY, "monday", &[0, 1]);
    fs::create_dir(sandbox.path("unmounted")).unwrap();
    let warns = |words: &str| {
        sandbox
            .run(&format!("{words} stale unmounted -q"), 0)
            .says("may not be the latest: unmounted held none");
    };
    warns("repair --no-sync");
    assert_eq!(sandbox.run("verify stale unmounted -q", 0).text(), "");

    fs::remove_dir_all(sandbox.path("unmounted")).unwrap();
    sandbox.run("repair stale --no-sync", 0);
    fs::create_dir(sandbox.path("unmounted")).unwrap();
    ["decode -o -", "verify"].into_iter().for_each(warns);
}

#[test]
fn empty_mount_points_are_warned_of_even_if_each_shard_has_a_folder_of_its_own() {
    let sandbox = Sandbox::with_file(10);
    sandbox.run("encode file -k 2 -m 1 -o a -o b -o c --no-sync", 0);
    assert_eq!(sandbox.assert_decodes("a b c -q").stderr, "");
    for (disk, listed) in [("d", "d"), ("e", "d e"), ("f", "d e f")] {
        fs::create_dir(sandbox.path(disk)).unwrap();
        for words in ["decode -o out -f", "verify", "repair"] {
            let ran = sandbox.run(&format!("{words} -q a b c {listed}"), 0);
            ran.says("may not be the latest: d").says("held none");
        }
    }
}

#[test]
fn every_command_warns_of_a_time_that_lies_ahead() {
    let sandbox = Sandbox::with_file(10);
    sandbox.plant(PLAIN, Some(YEAR_3000), "sunday", ALL);
    sandbox.plant(SECOND, TUESDAY, "copied in", ALL);
    let encode = "encode file -k 2 -m 2 -f -o set --no-sync";
    for words in [
        "decode set -o out",
        "verify set",
        "repair set",
        "info set/file.000.lch",
        encode,
        encode,
    ] {
        let ran = sandbox.run(&format!("{words} -q"), 0);
        ran.says("is dated 3000-01-01T").says("in the future");
    }
}

#[cfg(unix)]
#[test]
fn after_a_wrong_clock_the_later_of_two_runs_still_wins() {
    use crate::midway::encode_midway;
    use crate::sandbox::Ran;

    let sandbox = Sandbox::with_file(10);
    sandbox.plant("set/stdin", Some(YEAR_3000), "sunday", ALL);
    for turn in 1..=2 {
        // Its input is less than a stripe, so its files are still empty.
        let earlier = encode_midway(&sandbox, "-f --block-size 1M");
        sandbox.run("encode file --name stdin -k 4 -m 2 -f -o set --no-sync", 0);
        Ran::finish(earlier, 4);
        sandbox.assert_decodes("set");
        assert_eq!(millis(&sandbox, "set"), YEAR_3000 + 2 * turn);
    }
}

#[test]
fn a_later_shard_that_a_sync_tool_has_renamed_is_still_a_trace() {
    for (name, millis, code) in [
        ("file.003 (conflicted copy).lch", TUESDAY, 3),
        ("file.v2~0123456789ab.003.lch.partial", TUESDAY, 3),
        ("file.003.lch.bak", Some(1), 0),
        ("file.gz.003.lch.bak", TUESDAY, 0),
    ] {
        let sandbox = Sandbox::with_file(0);
        sandbox.plant(PLAIN, MONDAY, "monday", ALL);
        sandbox.plant("set/new", millis, "other", &[3]);
        sandbox.rename("set/new.003.lch", format!("set/{name}"));
        sandbox.run("verify set", code);
        let warning = sandbox.run("decode set -q -o -", code).stderr;
        assert_eq!(warning.contains("a later version"), code == 3, "{name}");
    }
}

#[cfg(unix)]
#[test]
fn repair_writes_nothing_beside_files_that_it_cannot_read_in_a_folder_without_its_set() {
    let sandbox = Sandbox::with_file(0);
    sandbox.plant("a/file", MONDAY, "monday", &[0, 2]);
    fs::create_dir(sandbox.path("b")).unwrap();
    std::os::unix::fs::symlink("nowhere", sandbox.path("b/file.001.lch")).unwrap();
    sandbox
        .run("repair a b -q", 0)
        .says("may not be the latest");
    assert_eq!((sandbox.files("a").len(), sandbox.files("b").len()), (4, 0));
}
