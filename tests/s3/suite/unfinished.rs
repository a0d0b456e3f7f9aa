//! An encode that fails or is stopped leaves the old set as the one that readers take, and one
//! that has stored every shard does not, even where nothing can be deleted.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use crate::proxy::{Action, Request};
use crate::rig::Rig;

const ENCODE: &str = "encode new --name file -k 4 -m 2 -f -o $0 -o $1 -o $2";

fn with_new_content() -> Arc<Rig> {
    let rig = Rig::with_set(1000);
    fs::write(rig.path("new"), "tuesday").unwrap();
    rig
}

fn writes_shard(request: &Request, ending: &str) -> bool {
    request.method == "PUT" && request.target.ends_with(ending)
}

/// All three readers take the old set and say why, and the next encode clears up.
#[track_caller]
fn assert_old_set_is_in_use(rig: &Rig) {
    rig.network.heal();
    let warning = rig.assert_decodes("-q $0 $1 $2").text;
    assert!(warning.contains("has not finished"), "{warning}");
    rig.run("verify -q $0 $1 $2", 0).says("has not finished");
    fs::remove_file(rig.shard(0)).unwrap();
    rig.run("repair $0 $1 $2", 0);
    assert!(rig.shard(0).exists());

    rig.run(ENCODE, 0);
    assert_eq!(rig.run("decode -q $0 $1 $2 -o -", 0).text, "tuesday");
    assert_eq!(rig.objects().len(), 6);
}

#[test]
fn shards_that_cannot_be_taken_back_are_passed_over_even_if_they_are_enough_to_decode() {
    let refused: [fn(&Request) -> bool; 2] = [
        |it| writes_shard(it, ".lch") && !writes_shard(it, "000.lch"),
        |it| writes_shard(it, "000.lch"),
    ];
    for is_refused in refused {
        let rig = with_new_content();
        let rule = move |it: &Request| is_refused(it) || it.method == "DELETE";
        rig.network.only(Action::Refuse(403), rule);
        rig.run(ENCODE, 4);
        assert_old_set_is_in_use(&rig);
    }
}

#[test]
fn the_marks_stay_with_such_shards_although_they_could_be_removed() {
    let rig = with_new_content();
    rig.network.only(Action::Refuse(403), |it| {
        writes_shard(it, "000.lch") || it.method == "DELETE" && it.target.ends_with(".lch")
    });
    rig.run(ENCODE, 4);
    assert_old_set_is_in_use(&rig);
}

#[test]
fn a_shard_that_arrives_after_the_run_has_failed_is_passed_over() {
    let (rig, late) = (with_new_content(), Arc::new(Mutex::new(None)));
    let (folder, seen) = (rig.path("0/vault/db"), late.clone());
    // It is taken from the server when the run takes its shards back, and put back afterwards.
    rig.network.only(Action::Drop, move |it| {
        let name = it.target.rsplit('/').next().unwrap().replace("%7E", "~");
        if it.method == "DELETE" && name.ends_with("000.lch") {
            let path = folder.join(name);
            *seen.lock().unwrap() = Some((fs::read(&path).unwrap(), path));
        }
        writes_shard(it, "001.lch")
    });
    rig.run(&ENCODE.replace("$1", "$1&timeout=2"), 4);
    let (bytes, path) = late.lock().unwrap().take().unwrap();
    fs::write(path, bytes).unwrap();
    assert_old_set_is_in_use(&rig);
}

#[test]
fn a_first_encode_needs_no_permission_to_delete() {
    let rig = Rig::with_file(1000);
    (rig.network).only(Action::Refuse(403), |it| it.method == "DELETE");
    rig.run("encode file -o $0", 0).says("cannot remove");
    rig.assert_decodes("$0").never_says("warning");
}

/// Beside a set from a time when deleting was allowed, Tuesday's and Wednesday's.
fn append_only() -> Arc<Rig> {
    let rig = with_new_content();
    (rig.network).only(Action::Refuse(403), |it| it.method == "DELETE");
    rig.run(ENCODE, 4).says("wrote the new set");
    fs::write(rig.path("new"), "wednesday").unwrap();
    rig.run(ENCODE, 4).says("wrote the new set");
    rig
}

/// The files on these `servers` whose names contain `part`.
fn files_with(rig: &Rig, servers: Range<usize>, part: &str) -> Vec<PathBuf> {
    let files = servers.flat_map(|server| rig.files(&format!("{server}/vault/db")));
    let has_part = |it: &PathBuf| it.file_name().unwrap().to_str().unwrap().contains(part);
    let found: Vec<_> = files.filter(has_part).collect();
    assert!(!found.is_empty(), "no name has {part}");
    found
}

fn remove_files_with(rig: &Rig, servers: Range<usize>, part: &str) {
    for file in files_with(rig, servers, part) {
        fs::remove_file(file).unwrap();
    }
}

#[track_caller]
fn assert_gives_wednesday(rig: &Rig, locations: &str) {
    let ran = rig.run(&format!("decode -q {locations} -o -"), 0);
    assert_eq!(ran.text, "wednesday");
}

#[test]
fn append_only_buckets_give_the_latest_set_even_after_one_is_lost() {
    let rig = append_only();
    assert_gives_wednesday(&rig, "$0 $1 $2");
    assert_gives_wednesday(&rig, "$0 $2");
}

#[test]
fn a_failed_encode_to_append_only_buckets_leaves_the_last_finished_set() {
    let rig = append_only();
    rig.network.heal();
    rig.network.only(Action::Refuse(403), |it| {
        writes_shard(it, "000.lch") || it.method == "DELETE"
    });
    fs::write(rig.path("new"), "thursday").unwrap();
    rig.run(ENCODE, 4).never_says("wrote the new set");
    let ran = rig.run("decode -q $0 $1 $2 -o -", 0);
    assert_eq!(ran.says("has not finished").stdout, b"wednesday");
}

#[test]
fn append_only_buckets_of_an_earlier_release_give_the_latest_set() {
    let rig = append_only();
    remove_files_with(&rig, 0..3, "-finished");
    for mark in files_with(&rig, 0..3, "-started") {
        fs::rename(&mark, mark.to_str().unwrap().replace("-started", "")).unwrap();
    }
    assert_gives_wednesday(&rig, "$0 $1 $2");
    assert_gives_wednesday(&rig, "$0 $2");
}

#[test]
fn a_run_that_was_killed_after_its_last_shard_counts_as_finished() {
    let rig = append_only();
    remove_files_with(&rig, 0..3, "-finished");
    assert_gives_wednesday(&rig, "$0 $1 $2");
}

#[test]
fn a_stale_mark_is_overruled_by_a_bucket_that_has_none() {
    let rig = append_only();
    remove_files_with(&rig, 0..3, "-finished");
    remove_files_with(&rig, 2..3, "-started");
    assert_gives_wednesday(&rig, "$0 $2");
}

#[test]
fn replicas_that_ignore_deletions_give_the_latest_set() {
    let rig = Rig::with_file(1000);
    (rig.network).only(Action::Refuse(403), |it| it.method == "DELETE");
    for (content, code) in [("tuesday", 0), ("wednesday", 4)] {
        fs::write(rig.path("new"), content).unwrap();
        rig.run(ENCODE, code);
    }
    remove_files_with(&rig, 0..3, "-finished");
    assert_gives_wednesday(&rig, "$0 $2");
}

#[cfg(unix)]
#[test]
fn a_signal_during_the_last_listing_takes_the_new_set_back() {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    use std::sync::{OnceLock, mpsc};

    use crate::rig::{Ran, terminate};

    let rig = with_new_content();
    let (before, (sender, listings)) = (rig.objects(), mpsc::channel());
    let (has_published, release) = (AtomicBool::new(false), Arc::new(OnceLock::new()));
    let released = release.clone();
    rig.network.only(Action::Pass, move |it| {
        has_published.fetch_or(writes_shard(it, ".lch"), SeqCst);
        let is_last = has_published.load(SeqCst) && it.target.contains("delimiter");
        is_last && sender.send(()).is_ok() && *released.wait()
    });
    let encode = rig.command(ENCODE).spawn().unwrap();
    listings.recv().unwrap();
    terminate(&encode);
    // The handler runs a moment after the signal is sent.
    std::thread::sleep(std::time::Duration::from_secs(1));
    release.set(true).unwrap();
    Ran::expect(encode.wait_with_output().unwrap(), 130);
    assert!(rig.objects() == before);
}
