//! Buckets keep the latest set, and no remains of an earlier one.

use std::fs;
use std::io::Write;
use std::process::Stdio;
use std::sync::{Mutex, mpsc};
use std::thread::sleep;
use std::time::Duration;

use crate::proxy::Action;
use crate::rig::{MIB, Ran, Rig};

#[test]
fn a_newer_set_that_is_copied_in_wins_over_a_higher_version() {
    let rig = Rig::with_file(1000);
    fs::write(rig.path("old"), "old").unwrap();
    for _ in 0..2 {
        rig.run("encode old --name file -k 2 -m 1 -f -o $0", 0);
    }
    rig.run("encode file -k 2 -m 1 -o new", 0);
    for file in rig.files("new") {
        fs::copy(
            &file,
            rig.path("0/vault/db").join(file.file_name().unwrap()),
        )
        .unwrap();
    }
    rig.assert_decodes("$0");
    rig.run("verify $0", 0);
}

#[test]
fn a_run_that_started_earlier_gives_way_to_a_finished_one() {
    let rig = Rig::with_set(1000);
    let mut slow = rig.command("encode - --name file -k 2 -m 1 -f -o $0");
    let mut slow = slow.stdin(Stdio::piped()).spawn().unwrap();
    (slow.stdin.as_mut().unwrap().write_all(&vec![0; MIB])).unwrap();
    rig.run("encode file -k 2 -m 1 -f -o $0", 0);
    Ran::expect(slow.wait_with_output().unwrap(), 4).says("a later run wrote it");
    rig.assert_decodes("$0");
    // The earlier releases go by the number.
    let names = rig.files("0/vault/db");
    assert!(
        names.len() == 3
            && names
                .iter()
                .all(|it| it.to_str().unwrap().contains("file.v3~"))
    );
}

#[test]
fn a_run_that_is_overtaken_during_its_first_listing_gives_way() {
    is_overtaken_and_gives_way(&Rig::with_set(1000));
}

#[test]
fn an_overtaken_run_gives_way_even_if_both_must_pass_a_time_that_lies_ahead() {
    let rig = Rig::with_file(1000);
    let mut encode = rig.command_with_clock("encode file -k 2 -m 1 -o %0", 10);
    Ran::expect(encode.output().unwrap(), 0);
    is_overtaken_and_gives_way(&rig);
}

fn is_overtaken_and_gives_way(rig: &Rig) {
    fs::write(rig.path("old"), "old").unwrap();
    let ((arrive, arrived), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let released = Mutex::new(released);
    rig.network.rule(move |_| {
        _ = arrive.send(());
        _ = released.lock().unwrap().recv();
        Action::Pass
    });
    let mut slow = rig.command("encode old --name file -f -o $0");
    let slow = slow.spawn().unwrap();
    arrived.recv().unwrap();
    // Runs that are dated ahead are told apart by hundredths of a second.
    sleep(Duration::from_millis(10));
    rig.run("encode file -k 2 -m 1 -f -o %0", 0);
    drop(release);
    Ran::expect(slow.wait_with_output().unwrap(), 4).says("a later run wrote it");
    rig.assert_decodes("$0");
}

#[test]
fn a_store_that_keeps_less_than_it_was_sent_does_not_cost_the_old_set() {
    let rig = Rig::with_set(1000);
    let (before, folder) = (rig.objects(), rig.path("0/vault/db"));
    rig.network.rule(move |request| {
        let files = fs::read_dir(&folder).unwrap().flatten().map(|it| it.path());
        for file in files.filter(|it| request.is_listing() && it.to_string_lossy().contains(".v2~"))
        {
            fs::write(file, "cut").unwrap();
        }
        Action::Pass
    });
    rig.run("encode file -k 2 -m 1 -f -o $0", 4)
        .says("does not show it whole");
    assert!(rig.objects() == before);
}

#[test]
fn a_listing_that_breaks_off_may_hide_a_later_set() {
    const PAGE: &str = "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>";
    let rig = Rig::with_set(1000);
    rig.network.only(Action::Show(PAGE), |it| it.server == 0);
    rig.assert_decodes("$0 $1 $2")
        .says("its listing breaks off")
        .says("may not be the latest");
}

#[test]
fn a_store_that_missed_a_night_is_neither_restored_in_silence_nor_spread() {
    let rig = Rig::with_file(1000);
    rig.run("encode file -k 2 -m 4 -o $0 -o $1 -o $2", 0);
    fs::write(rig.path("file"), "tuesday").unwrap();
    rig.run("encode file -k 2 -m 4 -f -o $0 -o $1", 0);
    rig.run("decode $0 $1 $2 -o -", 2);

    rig.network.only(Action::Refuse(403), |it| it.server != 2);
    rig.assert_decodes("-q $0 $1 $2")
        .says("may not be the latest");

    let before = rig.objects();
    rig.network
        .only(Action::Refuse(403), |it| it.server != 2 && it.is_download());
    for command in ["decode -q -o -", "verify", "repair"] {
        rig.run(&format!("{command} $0 $1 $2"), 4)
            .says("later version");
    }
    assert!(rig.objects() == before);
}

#[test]
fn force_takes_the_variants_of_a_repair_along() {
    let rig = Rig::with_set(1000);
    // Those of the plain names, and then those of a version's.
    for _ in 0..2 {
        rig.network.only(Action::Refuse(403), |it| {
            it.is_download() && it.target.ends_with("003.lch")
        });
        rig.run("repair $0 $1 $2", 0).says("-1.003.lch");
        rig.network.heal();
        rig.run("encode file -k 4 -m 2 -f -o $0 -o $1 -o $2", 0);
        assert_eq!(rig.objects().len(), 6);
    }
}

#[test]
fn an_empty_pipe_leaves_the_old_set() {
    let rig = Rig::with_set(1000);
    let before = rig.objects();
    let mut encode = rig.command("encode - --name file -f -o $0 -o $1 -o $2");
    Ran::expect(encode.stdin(Stdio::piped()).output().unwrap(), 4).says("the old set is kept");
    assert!(rig.objects() == before);
}
