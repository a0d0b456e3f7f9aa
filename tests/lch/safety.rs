//! Nothing that was there is lost: not to a slip, a kill or a full disk.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::{Child, Command, Stdio};
use std::thread;

use crate::sandbox::{LCH, Ran, Sandbox, random_bytes, shard};

/// Writes past 100 KiB or less fail, as on a full disk.
const SMALL_DISK: &str = "ulimit -f 100";

#[test]
fn nothing_is_overwritten_without_force() {
    let sandbox = Sandbox::with_set();
    (0..5).for_each(|index| sandbox.remove(shard(index)));
    let before = sandbox.files("set");
    sandbox
        .run("encode file -o set", 4)
        .says("file.005.lch: it exists; use --force");
    assert!(sandbox.files("set") == before);
    sandbox.run("encode file -o set --force", 0);
    assert_eq!(sandbox.files("set").len(), 14);

    sandbox.write("out", "precious");
    sandbox.run("decode set -o out", 4).says("--force");
    assert_eq!(sandbox.read("out"), b"precious");
    sandbox.run("decode set -o out --force", 0);
    assert!(sandbox.read("out") == sandbox.content);
    sandbox
        .run(&format!("decode set --force -o {}", shard(1)), 4)
        .says("one of the shards");
}

/// An encode from standard input that has written some stripes and is waiting for more.
fn encode_midway(sandbox: &Sandbox, options: &str) -> Child {
    midway(sandbox.command(LCH, &format!("encode - -q -k 4 -m 2 -o set {options}")))
}

fn midway(mut command: Command) -> Child {
    let child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    child
        .stdin
        .as_ref()
        .unwrap()
        .write_all(&random_bytes(3 << 20))
        .unwrap();
    child
}

#[test]
fn a_killed_encode_leaves_the_old_set_and_no_new_names() {
    let sandbox = Sandbox::with_file(500_000);
    sandbox.rename("file", "stdin");
    sandbox.run("encode stdin -k 4 -m 2 -o set", 0);
    let before = sandbox.files("set");

    let mut child = encode_midway(&sandbox, "--force");
    child.kill().unwrap();
    child.wait().unwrap();
    let mut after = sandbox.files("set");
    after.retain(|name, _| !name.to_string_lossy().ends_with(".tmp"));
    assert!(after == before);
    sandbox.assert_decodes("set");
}

#[test]
fn a_file_that_appears_during_encode_is_not_overwritten() {
    let sandbox = Sandbox::with_file(0);
    let mut child = encode_midway(&sandbox, "");
    sandbox.write("set/stdin.003.lch", "precious");
    assert_eq!(child.wait().unwrap().code(), Some(4));
    assert_eq!(
        Vec::from_iter(sandbox.files("set").into_values()),
        [b"precious"]
    );
}

#[test]
fn a_full_disk_loses_nothing_and_leaves_nothing() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    sandbox.edit(shard(1), |bytes| bytes[100] ^= 1);
    sandbox.write("out", "precious");
    let before = (sandbox.files("."), sandbox.files("set"));
    for words in [
        "encode file -k 4 -o set -f",
        "repair set",
        "decode set -o out -f",
    ] {
        sandbox.run_after(SMALL_DISK, words, 4).says("cannot write");
        assert!(
            (sandbox.files("."), sandbox.files("set")) == before,
            "{words}"
        );
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_set();
    sandbox.remove(shard(0));
    let info = format!("info {}", shard(1));
    for (words, code) in [
        ("decode set -o -", 0),
        ("verify set", 1),
        (&info, 0),
        ("--help", 0),
    ] {
        let (_, closed) = io::pipe().unwrap();
        let ran = Ran::expect(sandbox.command(LCH, words).stdout(closed), code);
        assert_eq!(ran.stderr, "");
    }
}

#[test]
fn a_named_pipe_is_written_to_but_never_replaced_or_waited_on() {
    let sandbox = Sandbox::with_set();
    Ran::expect(&mut sandbox.command("mkfifo", "set/pipe"), 0);
    sandbox
        .run("verify set", 0)
        .says("set/pipe: not a regular file");

    let pipe = sandbox.path("set/pipe");
    let reader = thread::spawn(move || fs::read(pipe).unwrap());
    sandbox.run("decode set -o set/pipe --force", 0);
    assert!(reader.join().unwrap() == sandbox.content);
    assert!(
        sandbox
            .path("set/pipe")
            .metadata()
            .unwrap()
            .file_type()
            .is_fifo()
    );
}

#[test]
fn a_private_file_stays_private_and_repair_keeps_permissions() {
    let sandbox = Sandbox::with_file(200_000);
    let chmod = |name: &str, mode| {
        fs::set_permissions(sandbox.path(name), Permissions::from_mode(mode)).unwrap();
    };
    let mode = |name: &str| sandbox.path(name).metadata().unwrap().permissions().mode() & 0o777;
    chmod("file", 0o600);
    sandbox.run("encode file -k 2 -o set", 0);
    sandbox.remove(shard(1));
    sandbox.edit(shard(2), |bytes| bytes[0] = 0);
    chmod(&shard(2), 0o440);
    sandbox.run("repair set", 0);
    sandbox.run("decode set -o out", 0);
    let modes = [&shard(0), &shard(1), &shard(2), "out"].map(mode);
    assert_eq!(modes, [0o600, 0o600, 0o440, 0o600]);
}

#[test]
fn repair_follows_a_link_to_a_shard_but_not_one_to_another_file() {
    let sandbox = Sandbox::with_set();
    let before = sandbox.files("set");
    sandbox.rename(shard(0), "elsewhere");
    sandbox.edit("elsewhere", |bytes| bytes[0] = 0);
    symlink("../elsewhere", sandbox.path(shard(0))).unwrap();
    sandbox.remove(shard(1));
    symlink("../file", sandbox.path(shard(1))).unwrap();

    sandbox.run("repair set", 0);
    assert!(sandbox.files("set") == before);
    assert!(sandbox.path(shard(0)).is_symlink());
    assert!(sandbox.read("file") == sandbox.content);
}

#[test]
fn a_terminated_encode_removes_its_temporary_files() {
    let sandbox = Sandbox::with_file(0);
    let mut child = encode_midway(&sandbox, "");
    let _still_open = child.stdin.take();
    Ran::expect(
        sandbox
            .command("sh", "-c")
            .arg(format!("kill {}", child.id())),
        0,
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(sandbox.files("set").is_empty());
}

#[test]
#[cfg(unix)]
fn under_nohup_an_encode_outlives_a_hang_up_and_still_cleans_up_when_terminated() {
    let sandbox = Sandbox::with_file(0);
    let mut command = sandbox.command("nohup", "");
    command
        .arg(LCH)
        .args("encode - -q -k 4 -m 2 -o set".split(' '));
    command.stdout(Stdio::null());
    let mut child = midway(command);
    let mut input = child.stdin.take().unwrap();
    let kill = |signal| {
        let script = format!("kill -{signal} {}", child.id());
        Ran::expect(sandbox.command("sh", "-c").arg(script), 0);
    };
    kill("HUP");
    input.write_all(&random_bytes(3 << 20)).unwrap();
    kill("TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(sandbox.files("set").is_empty());
}

#[test]
#[cfg(unix)]
fn a_device_other_than_null_is_written_to_only_with_force() {
    let sandbox = Sandbox::with_set();
    sandbox.run("decode set -o /dev/null", 0);
    sandbox.run("decode set -o /dev/zero", 4).says("--force");
    sandbox.run("decode set -o /dev/zero --force", 0);
}
