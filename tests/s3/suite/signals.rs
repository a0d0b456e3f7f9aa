//! A signal during uploads. The stores' timeouts are ten minutes, which a signal must cut short.

use std::io::Write;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::sleep;
use std::time::Duration;

use crate::proxy::Action;
use crate::rig::{MIB, Ran, Rig, terminate};

#[test]
fn a_signal_aborts_every_upload() {
    let rig = Rig::with_file(17 * MIB);
    let mut encode = rig.command("encode - -k 1 -m 1 -o $0 -o $1");
    let mut encode = encode.stdin(Stdio::piped()).spawn().unwrap();
    let mut input = encode.stdin.take().unwrap();
    input.write_all(&rig.content).unwrap();
    assert_eq!((rig.open_uploads(0), rig.open_uploads(1)), (1, 1));
    terminate(&encode);
    assert_eq!(encode.wait().unwrap().code(), Some(130));
    assert_eq!((rig.open_uploads(0), rig.open_uploads(1)), (0, 0));
    assert!(rig.objects().is_empty());
}

#[test]
fn a_signal_gives_up_on_short_shards_that_get_no_answer_and_keeps_the_old_set() {
    let rig = Rig::with_set(MIB);
    let (before, (sender, uploads)) = (rig.objects(), mpsc::channel());
    rig.network.only(Action::Hang, move |it| {
        it.len > 100_000 && sender.send(()).is_ok()
    });
    let encode = rig
        .command("encode file -k 2 -m 1 -f -o $0")
        .spawn()
        .unwrap();
    uploads.iter().take(3).for_each(drop);
    terminate(&encode);
    Ran::expect(encode.wait_with_output().unwrap(), 130).says("may yet arrive");
    let mut after = rig.objects();
    after.retain(|name, _| !name.ends_with(".tmp"));
    assert!(after == before && rig.open_uploads(0) == 0);
}

#[test]
fn a_signal_takes_back_the_short_shards_that_were_sent_and_sends_no_more() {
    // At most 64 are under way at once.
    for (shards, sent) in [(3, 3), (200, 64)] {
        let rig = Rig::with_set(1000);
        let (before, (sender, uploads)) = (rig.objects(), mpsc::channel());
        let release = Arc::new(OnceLock::new());
        let released = release.clone();
        rig.network.only(Action::Pass, move |it| {
            it.len > 0 && sender.send(()).is_ok() && *released.wait()
        });
        let words = format!("encode file -k {shards} -m 0 -f -o $0");
        let encode = rig.command(&words).spawn().unwrap();
        uploads.iter().take(sent).for_each(drop);
        terminate(&encode);
        sleep(Duration::from_secs(1));
        release.set(true).unwrap();
        assert_eq!(
            Ran::expect(encode.wait_with_output().unwrap(), 130).text,
            ""
        );
        assert!(rig.objects() == before && uploads.try_iter().count() == 0);
        let log = rig.network.log().into_iter();
        let look_ups = log.filter(|it| it.is_listing() && it.target.contains(".lch"));
        assert_eq!(look_ups.count(), sent);
    }
}

#[test]
fn a_short_shard_that_falls_overdue_after_a_signal_never_arrives_in_silence() {
    let rig = Rig::with_set(1000);
    let (before, (sender, uploads)) = (rig.objects(), mpsc::channel());
    // It is overdue after 6 seconds, and a signal gives it 10.
    rig.network.only(Action::Pass, move |it| {
        if it.len > 0 && sender.send(()).is_ok() {
            sleep(Duration::from_millis(7500));
        }
        true
    });
    let mut encode = rig.command("encode file -k 1 -m 0 -f -o $0&timeout=2");
    let encode = encode.spawn().unwrap();
    uploads.recv().unwrap();
    terminate(&encode);
    let ran = Ran::expect(encode.wait_with_output().unwrap(), 130);
    rig.network.settle();
    assert!(rig.objects() == before || ran.text.contains("may yet arrive"));
}

#[test]
fn a_signal_gives_up_on_a_store_that_freezes() {
    let rig = Rig::with_set(1000);
    let ((sender, uploads), is_frozen) = (mpsc::channel(), AtomicBool::new(false));
    rig.network.only(Action::Hang, move |it| {
        if it.len > 0 {
            is_frozen.store(true, SeqCst);
            _ = sender.send(());
        }
        is_frozen.load(SeqCst)
    });
    let encode = rig.command("encode file -k 2 -m 1 -f -o $0").spawn();
    let encode = encode.unwrap();
    uploads.recv().unwrap();
    terminate(&encode);
    Ran::expect(encode.wait_with_output().unwrap(), 130).says("may yet arrive");
    rig.assert_decodes("%0 %1 %2");
}

#[test]
fn a_signal_aborts_an_upload_whose_completion_gets_no_response() {
    let (rig, (sender, completions)) = (Rig::with_file(6 * MIB), mpsc::channel());
    rig.network.only(Action::Hang, move |it| {
        it.is_completion() && sender.send(()).is_ok()
    });
    let encode = rig.command("encode file -k 1 -m 0 -o $0").spawn().unwrap();
    completions.recv().unwrap();
    terminate(&encode);
    Ran::expect(encode.wait_with_output().unwrap(), 130).says("may yet arrive");
    assert_eq!(rig.open_uploads(0), 0);
}

#[test]
fn a_signal_aborts_an_upload_that_is_still_being_created() {
    let (rig, (sender, creations)) = (Rig::with_file(6 * MIB), mpsc::channel());
    let release = Arc::new(OnceLock::new());
    let released = release.clone();
    rig.network.only(Action::Pass, move |it| {
        it.method == "POST" && sender.send(()).is_ok() && *released.wait()
    });
    let encode = rig.command("encode file -k 1 -m 0 -o $0").spawn().unwrap();
    creations.recv().unwrap();
    terminate(&encode);
    sleep(Duration::from_millis(300));
    release.set(true).unwrap();
    Ran::expect(encode.wait_with_output().unwrap(), 130);
    rig.network.settle();
    assert!(rig.objects().is_empty() && rig.open_uploads(0) == 0);
}
