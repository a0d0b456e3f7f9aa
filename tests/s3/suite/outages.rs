//! Stores that die, stall or fail.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use crate::proxy::{Action, Request};
use crate::rig::{MIB, Rig};

/// Kills server 1 when it is about to get a request that `is_fatal`.
fn kill_at(rig: &Arc<Rig>, is_fatal: fn(&Request) -> bool) {
    let weak = Arc::downgrade(rig);
    rig.network.rule(move |request| {
        if let Some(rig) = weak
            .upgrade()
            .filter(|_| request.server == 1 && is_fatal(request))
        {
            rig.kill_server(1);
            return Action::Drop;
        }
        Action::Pass
    });
}

fn is_far_in(request: &Request) -> bool {
    request.range_start.is_some_and(|start| start > 100_000)
}

#[test]
fn a_server_killed_in_mid_download_is_replaced_by_parity() {
    let rig = Rig::with_set(12 * MIB);
    kill_at(&rig, is_far_in);
    let ran = rig.assert_decodes("$0 $1&timeout=5 $2");
    ran.says("unreachable s3://vault/db/file.001.lch");
}

#[test]
fn a_server_killed_in_mid_upload_leaves_the_old_set_and_no_upload_on_the_others() {
    let rig = Rig::with_set(MIB);
    let before = rig.objects();
    std::fs::write(rig.path("file"), vec![7; 24 * MIB]).unwrap();
    kill_at(&rig, |request| request.target.contains("partNumber=2"));
    let ran = rig.run("encode file -f -k 2 -m 1 -o $0 -o $1&timeout=5 -o $2", 4);
    ran.says("cannot write s3://vault/db/file.v2")
        .says("cannot be reached");
    assert_eq!((rig.open_uploads(0), rig.open_uploads(2)), (0, 0));
    let mut after = rig.objects();
    after.retain(|name, _| !name.ends_with(".tmp"));
    assert!(after == before);
}

#[test]
fn a_store_that_stalls_in_mid_download_is_left_behind() {
    let rig = Rig::with_set(12 * MIB);
    rig.network
        .rule(|request| match request.server == 1 && is_far_in(request) {
            true => Action::Stall(1000),
            false => Action::Pass,
        });
    let ran = rig.assert_decodes("$0&timeout=10 $1&timeout=10 $2&timeout=10");
    ran.says("s3://vault/db/file.001.lch");
}

#[test]
fn a_store_that_never_answers_is_reported_and_done_without() {
    let rig = Rig::with_set(MIB);
    let silences: [fn(&Request) -> bool; 2] = [|_| true, Request::is_download];
    for is_silent in silences {
        rig.network.rule(
            move |request| match request.server == 0 && is_silent(request) {
                true => Action::Hang,
                false => Action::Pass,
            },
        );
        let ran = rig.assert_decodes("$0&timeout=1 $1 $2");
        ran.says("unreachable s3://vault/db")
            .says("does not answer");
        let report = rig.run("verify $0&timeout=1 $1 $2 --json", 1).json();
        assert_eq!(report["ignored"][0]["reason"], "unreachable");
    }
}

#[test]
fn stores_out_of_reach_never_make_data_unrecoverable() {
    let rig = Rig::with_set(4 * MIB);
    let before = rig.objects();
    let failures: [fn(&Request) -> bool; 3] = [|_| true, Request::is_download, is_far_in];
    for fails in failures {
        rig.network.rule(move |request| match request.server {
            1 if fails(request) => Action::Drop,
            2 if fails(request) => Action::Refuse(503),
            _ => Action::Pass,
        });
        for command in ["decode -o out", "verify", "verify --json", "repair"] {
            let ran = rig.run(&format!("{command} $0 $1&timeout=1 $2&timeout=1"), 4);
            ran.says("cannot read s3://vault/db").never_says("recover");
        }
    }
    assert!(rig.objects() == before && !rig.path("out").exists());
}

#[test]
fn every_request_outlasts_a_503_a_conflict_a_dropped_connection_and_a_lost_answer() {
    let conflict = Action::Fail(409, "OperationAborted");
    for mishap in [Action::Refuse(503), conflict, Action::Drop, Action::Cut(0)] {
        let (rig, seen) = (Rig::with_file(6 * MIB), Mutex::new(BTreeSet::new()));
        rig.network.rule(move |request| {
            let Request {
                server,
                method,
                target,
                range_start,
                ..
            } = request.clone();
            match seen
                .lock()
                .unwrap()
                .insert((server, method, target, range_start))
            {
                true => mishap,
                false => Action::Pass,
            }
        });
        for _ in 0..2 {
            rig.run("encode file -f -k 1 -m 1 -o $0 -o $1", 0);
        }
        rig.run("verify $0 $1", 0);
        assert_eq!(rig.objects().len(), 2);
    }
}

#[test]
fn a_part_that_hangs_is_sent_again_with_a_warning() {
    let (rig, hung) = (Rig::with_file(6 * MIB), Mutex::new(false));
    rig.network.rule(move |request| {
        let is_first = request.is_part() && !std::mem::replace(&mut *hung.lock().unwrap(), true);
        if is_first { Action::Hang } else { Action::Pass }
    });
    rig.run("encode file -q -k 1 -m 0 -o $0&timeout=3", 0)
        .says("warning: an upload to s3://vault/db/ has not succeeded in");
    rig.assert_decodes("$0");
}

#[test]
fn a_full_store_aborts_every_upload() {
    let rig = Rig::with_file(12 * MIB);
    rig.network
        .rule(|request| match request.server == 2 && request.is_part() {
            true => Action::Refuse(507),
            false => Action::Pass,
        });
    rig.run("encode file -k 1 -m 2 -o $0 -o $1 -o $2", 4)
        .says("the store is full");
    assert!((0..3).all(|server| rig.open_uploads(server) == 0));
    assert!(rig.objects().is_empty());
}

/// Root is exempt from the limit, so it runs the command as a user who has no other tasks.
#[cfg(target_os = "linux")]
#[test]
fn any_limit_on_tasks_gives_success_or_a_clear_error() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;
    use std::{fs, process};

    let rig = Rig::with_set(1000);
    // A host's name is looked up on a thread, too.
    let verify = format!(
        "verify %1 %2 s3://vault/db?endpoint=http://localhost:{}",
        rig.port(0)
    );
    let verify = rig.command(&verify);
    let copy = process::Command::new("cp")
        .arg(verify.get_program())
        .arg(rig.path("lch"))
        .status();
    assert!(copy.unwrap().success());
    fs::set_permissions(rig.path("."), fs::Permissions::from_mode(0o755)).unwrap();
    for limit in 1..=12 {
        let mut limited = process::Command::new("prlimit");
        limited.arg(format!("--nproc={limit}")).arg(rig.path("lch"));
        limited
            .args(verify.get_args())
            .args(["--threads", "2"])
            .env_clear();
        limited.envs(
            verify
                .get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        );
        if rig.path(".").metadata().unwrap().uid() == 0 {
            limited.uid(61_000 + limit).gid(61_000 + limit);
        }
        let output = limited.output().unwrap();
        if !output.status.success() {
            crate::rig::Ran::expect(output, 4)
                .says("cannot start")
                .never_says("panicked");
        }
    }
}
