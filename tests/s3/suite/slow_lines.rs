//! Lines and servers that are slow, but alive.

use std::sync::{Arc, OnceLock, mpsc};
use std::thread::sleep;
use std::time::Duration;

use crate::proxy::Action;
use crate::rig::{MIB, Ran, Rig};

#[test]
fn uploads_that_share_a_slow_line_are_each_sent_once() {
    let rig = Rig::with_file(4 * MIB);
    // Each would be overdue after three timeouts, if it had the line to itself.
    rig.network.rule(|request| {
        if request.len > 0 {
            sleep(Duration::from_secs(10));
        }
        Action::Pass
    });
    rig.run("encode file -k 1 -m 3 -o $0&timeout=3", 0)
        .never_says("warning");
    assert_eq!(rig.network.log().iter().filter(|it| it.len > 0).count(), 4);
}

#[test]
fn an_answer_is_waited_for_past_half_the_timeout() {
    let rig = Rig::with_set(1000);
    rig.network.rule(|request| {
        if request.is_listing() {
            sleep(Duration::from_millis(4100));
        }
        Action::Pass
    });
    rig.assert_decodes("$0&timeout=8 %1");
    assert_eq!(
        rig.network
            .log()
            .iter()
            .filter(|it| it.is_listing())
            .count(),
        1
    );
}

#[cfg(unix)]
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
    crate::rig::terminate(&encode);
    Ran::expect(encode.wait_with_output().unwrap(), 130).says("may yet arrive");
    assert!(rig.objects() == before && rig.open_uploads(0) == 0);
}

#[cfg(unix)]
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
        crate::rig::terminate(&encode);
        sleep(Duration::from_secs(1));
        release.set(true).unwrap();
        assert_eq!(
            Ran::expect(encode.wait_with_output().unwrap(), 130).text,
            ""
        );
        assert!(rig.objects() == before && uploads.try_iter().count() == 0);
    }
}

#[cfg(unix)]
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
    crate::rig::terminate(&encode);
    let ran = Ran::expect(encode.wait_with_output().unwrap(), 130);
    rig.network.settle();
    assert!(rig.objects() == before || ran.text.contains("may yet arrive"));
}
