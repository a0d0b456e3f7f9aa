//! Whatever happens at any request of a writer, a set that decodes is left.

use std::fs;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex, OnceLock};

use crate::proxy::Action;
use crate::rig::{Rig, random_bytes};

const ENCODE: &str = "encode new/file -k 4 -m 2 -o $0 -o $1 -o local --no-sync -f";
const RIVAL: &str = "encode rival/file -k 4 -m 2 -o local -o %1 -o %0 --no-sync -f";
const REPAIR: &str = "repair $0 $1 local --no-sync";
const LENS: [(&str, usize); 3] = [("old", 1000), ("new", 2000), ("rival", 3000)];

#[derive(Clone, Copy, PartialEq)]
enum Start {
    Empty,
    Intact,
    /// One object is missing, and one is damaged.
    Damaged,
}

/// What befalls a run, which is given. Its other requests wait meanwhile.
pub type Mishap = fn(&Rig, &Mutex<Child>) -> Action;

/// For each request of a run in turn, starts afresh and lets the `mishap` befall that request.
/// Then `check` gets the run's exit code, and the length of the content that is left.
fn at_every_request(
    start: Start,
    words: &str,
    mishap: Mishap,
    check: impl Fn(&Rig, Option<i32>, usize),
) {
    let rig = Rig::with_file(0);
    for (name, len) in LENS {
        fs::create_dir(rig.path(name)).unwrap();
        fs::write(rig.path(name).join("file"), random_bytes(len)).unwrap();
    }
    for moment in 0.. {
        for folder in ["0/vault/db", "1/vault/db", "local"] {
            _ = fs::remove_dir_all(rig.path(folder));
        }
        if start != Start::Empty {
            rig.run(
                "encode old/file -k 4 -m 2 -o %0 -o %1 -o local --no-sync",
                0,
            );
        }
        if start == Start::Damaged {
            fs::remove_file(rig.shard(0)).unwrap();
            rig.flip(1, 100);
        }
        let Some(code) = run_with(&rig, rig.command(words), moment, mishap) else {
            assert!(moment > 8, "the run made only {moment} requests");
            return;
        };
        let left = rig.run("decode %0 %1 local -o -", 0).stdout;
        assert!(left == random_bytes(left.len()), "at request {moment}");
        check(&rig, code, left.len());
    }
}

/// The exit code, unless the run ended before request number `moment`.
pub fn run_with(
    rig: &Arc<Rig>,
    mut command: Command,
    moment: usize,
    mishap: Mishap,
) -> Option<Option<i32>> {
    // How many have come, and whether one has been dropped, as all later ones then are.
    let requests = Arc::new(Mutex::new((0, false)));
    let child = Arc::new(OnceLock::new());
    let (weak, seen, victim) = (Arc::downgrade(rig), requests.clone(), child.clone());
    rig.network.rule(move |_| {
        let (count, is_cut_off) = &mut *seen.lock().unwrap();
        *count += 1;
        let action = match weak.upgrade().filter(|_| *count == moment + 1) {
            Some(rig) => mishap(&rig, victim.wait()),
            None if *is_cut_off => Action::Drop,
            None => Action::Pass,
        };
        *is_cut_off |= matches!(action, Action::Drop);
        action
    });
    let mut run = command.spawn().unwrap();
    let mut stderr = run.stderr.take().unwrap();
    child.set(Mutex::new(run)).unwrap();
    std::io::copy(&mut stderr, &mut std::io::sink()).unwrap();
    let code = child.wait().lock().unwrap().wait().unwrap().code();
    rig.network.settle();
    (requests.lock().unwrap().0 > moment).then_some(code)
}

pub fn kill(_: &Rig, run: &Mutex<Child>) -> Action {
    run.lock().unwrap().kill().unwrap();
    Action::Drop
}

fn refuse(_: &Rig, _: &Mutex<Child>) -> Action {
    Action::Refuse(403)
}

/// It leaves the folder out if the run holds the lock on that.
fn rival(rig: &Rig, _: &Mutex<Child>) -> Action {
    let is_locked = fs::File::open(rig.path("local")).is_ok_and(|it| it.try_lock().is_err());
    match is_locked {
        true => rig.run(&RIVAL.replace("-o local ", ""), 0),
        false => rig.run(RIVAL, 0),
    };
    Action::Pass
}

fn files(rig: &Rig) -> usize {
    let local = rig.files("local").into_iter();
    rig.objects().len() + local.filter(|it| it.extension().unwrap() == "lch").count()
}

#[test]
fn a_killed_encode_leaves_the_old_set_or_the_new_and_blocks_nobody() {
    at_every_request(Start::Intact, ENCODE, kill, |rig, _, left| {
        assert!(left == 1000 || left == 2000);
        rig.run(RIVAL, 0);
        rig.run("verify %0 %1 local", 0).says("3000 bytes");
        assert_eq!(files(rig), 6);
    });
}

#[test]
fn a_failed_encode_leaves_an_intact_set() {
    at_every_request(Start::Intact, ENCODE, refuse, |rig, code, left| {
        assert!(left == 2000 || left == 1000 && code == Some(4));
        rig.run("verify %0 %1 local", 0);
    });
}

#[test]
fn of_two_encodes_one_set_is_left_whole() {
    for start in [Start::Empty, Start::Intact] {
        at_every_request(start, ENCODE, rival, |rig, code, left| {
            assert!(left == 3000 || left == 2000 && code == Some(0));
            rig.run("verify %0 %1 local", 0);
        });
    }
}

#[test]
fn an_encode_without_force_never_replaces_a_rival() {
    at_every_request(
        Start::Empty,
        ENCODE.trim_end_matches(" -f"),
        rival,
        |_, _, left| {
            assert_eq!(left, 3000);
        },
    );
}

#[test]
fn a_killed_or_failed_repair_loses_nothing_and_can_be_run_again() {
    for mishap in [kill, refuse] {
        at_every_request(Start::Damaged, REPAIR, mishap, |rig, _, left| {
            assert_eq!(left, 1000);
            rig.run("repair %0 %1 local --no-sync", 0);
            rig.run("verify %0 %1 local", 0);
        });
    }
}

#[test]
fn a_repair_does_no_harm_to_a_set_that_replaces_its_own() {
    at_every_request(Start::Damaged, REPAIR, rival, |rig, code, left| {
        assert!(left == 3000 && code != Some(3));
        rig.run("verify %0 %1 local", 0);
    });
}

#[test]
fn nothing_is_written_without_force_and_only_that_file_is_replaced_with_it() {
    let rig = Rig::with_set(1000);
    rig.run("encode file -k 2 -m 1 -o $1", 4)
        .says("use --force");
    assert!(!rig.network.log().iter().any(|request| request.is_write()));

    fs::write(rig.path("file.1"), "other").unwrap();
    rig.run("encode file.1 -k 1 -m 0 -o $0", 0);
    rig.run("encode file -k 2 -m 1 -f -o $0 -o $1 -o $2", 0);
    let names = Vec::from_iter(rig.objects().into_keys());
    assert_eq!((names.len(), names[0].as_str()), (4, "file.1.000.lch"));
    assert!(names[1..].iter().all(|name| name.starts_with("file.v2~")));
    rig.run("encode file -o $0", 4).says("use --force");
}

#[test]
fn of_two_encodes_that_each_see_the_other_exactly_one_succeeds() {
    let rig = Rig::with_set(1000);
    // Neither publishes before both have their names, or looks around before both have published.
    let (named, published) = (Barrier::new(2), Barrier::new(2));
    let has_published = AtomicBool::new(false);
    rig.network.rule(move |request| {
        if request.method == "PUT" && request.target.ends_with(".lch") {
            named.wait();
            has_published.store(true, SeqCst);
        } else if request.target.contains("delimiter") && has_published.load(SeqCst) {
            published.wait();
        }
        Action::Pass
    });
    let runs = [(); 2].map(|()| {
        rig.command("encode file -k 1 -m 0 -f -o $0")
            .spawn()
            .unwrap()
    });
    let mut codes = runs.map(|run| run.wait_with_output().unwrap().status.code());
    codes.sort();
    assert_eq!(codes, [Some(0), Some(4)]);
    assert_eq!(rig.files("0/vault/db").len(), 1);
    rig.assert_decodes("%0");
}

#[cfg(unix)]
#[test]
fn a_signal_at_any_request_leaves_one_whole_set_and_nothing_else() {
    let terminate: Mishap = |_, run| {
        crate::rig::terminate(&run.lock().unwrap());
        Action::Pass
    };
    at_every_request(Start::Intact, ENCODE, terminate, |rig, _, _| {
        let report = rig.run("verify %0 %1 local --json", 0).json();
        let ignored = report["ignored"].as_array().unwrap();
        assert!(
            ignored.iter().all(|it| it["reason"] == "empty"),
            "{ignored:?}"
        );
    });
}

#[test]
fn an_old_set_in_a_retired_location_is_not_passed_off_as_the_new_one() {
    let rig = Rig::with_file(1000);
    rig.run("encode file -k 2 -m 2 -o $0 -o $1", 0);
    fs::write(rig.path("file"), "new").unwrap();
    rig.run("encode file -k 3 -m 1 -f -o $0 -o $2", 0);
    rig.network.rule(|it| {
        if it.server == 2 {
            Action::Drop
        } else {
            Action::Pass
        }
    });
    for command in ["decode -q -o -", "verify", "repair"] {
        let ran = rig.run(&format!("{command} $0 $1 $2&timeout=1"), 4);
        ran.says("it is a later version");
    }
    rig.run("decode -q $0 $1 -o -", 3).says("is lost");
    rig.run("repair $0 $1", 3).says("give --set");
}

#[test]
fn repair_does_not_bring_unrelated_versions_together() {
    let rig = Rig::with_file(1000);
    for words in ["-o $1", "-o $1 -f", "-o $0"] {
        rig.run(&format!("encode file -k 2 -m 2 {words}"), 0);
    }
    let report = rig.run("verify $0 --json", 0).json();
    rig.run(
        &format!("repair $0 $1 --set {}", report["set"].as_str().unwrap()),
        0,
    );
    rig.run("decode $0 $1 -o -", 2)
        .says("more than one complete set");
}
