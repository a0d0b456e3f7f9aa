//! Lines and servers that are slow, but alive.

use std::sync::mpsc;
use std::thread::sleep;
use std::time::Duration;

use crate::proxy::Action;
use crate::rig::{MIB, Rig};

#[test]
fn parts_that_share_a_slow_line_are_each_sent_once() {
    let rig = Rig::with_file(4 * MIB);
    // Each would be overdue after three timeouts, if it had the line to itself.
    rig.network.rule(|request| {
        if request.is_part() {
            sleep(Duration::from_secs(10));
        }
        Action::Pass
    });
    rig.run("encode file -k 1 -m 3 -o $0&timeout=3", 0);
    assert_eq!(
        rig.network.log().iter().filter(|it| it.is_part()).count(),
        4
    );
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
fn a_signal_does_not_wait_for_short_shards_and_keeps_the_old_set() {
    let rig = Rig::with_set(MIB);
    let (before, (sender, uploads)) = (rig.objects(), mpsc::channel());
    rig.network.only(Action::Hang, move |it| {
        it.len > 100_000 && sender.send(()).is_ok()
    });
    let mut encode = rig
        .command("encode file -k 2 -m 1 -f -o $0")
        .spawn()
        .unwrap();
    uploads.iter().take(3).for_each(drop);
    crate::rig::terminate(&encode);
    assert_eq!(encode.wait().unwrap().code(), Some(130));
    assert!(rig.objects() == before && rig.open_uploads(0) == 0);
}
