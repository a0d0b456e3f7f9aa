//! Folders that rclone mounts through FUSE. Run them with `-- --ignored mounts`.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Child;
use std::thread::sleep;
use std::time::Duration;

use crate::sandbox::{Sandbox, random_bytes};

const PAUSE: Duration = Duration::from_millis(20);

/// The folder `back`, seen as `mount`.
struct Mount<'a>(&'a Sandbox, Child);

impl<'a> Mount<'a> {
    fn new(sandbox: &'a Sandbox, options: &str) -> Self {
        for folder in ["back", "mount"] {
            fs::create_dir_all(sandbox.path(folder)).unwrap();
        }
        sandbox.write("config", "");
        let words = format!("mount back mount --config config --cache-dir cache {options}");
        let mut mount = Self(sandbox, sandbox.command("rclone", &words).spawn().unwrap());
        let device = |name| sandbox.path(name).metadata().unwrap().dev();
        while device("mount") == device("back") {
            assert!(mount.1.try_wait().unwrap().is_none(), "rclone cannot mount");
            sleep(PAUSE);
        }
        mount
    }
}

impl Drop for Mount<'_> {
    fn drop(&mut self) {
        _ = self.0.command("fusermount3", "-uz mount").status();
        _ = self.1.kill().and_then(|()| self.1.wait());
    }
}

#[test]
#[ignore = "needs rclone and FUSE"]
fn every_writer_works_on_a_mount_that_takes_each_file_once_and_in_sequence() {
    let mut sandbox = Sandbox::with_file(0);
    sandbox.content = [random_bytes(300_000), vec![0; 300_000]].concat().repeat(2);
    sandbox.write("file", &sandbox.content);
    sandbox.run("encode file -k 60 -m 10 -o back/set --no-sync", 0);
    let _mount = Mount::new(&sandbox, "");
    sandbox.run("encode file -k 60 -m 10 -f -o mount/set", 0);
    sandbox.remove("mount/set/file.001.lch");
    sandbox.run("repair mount/set", 0);
    sandbox.run("verify back/set", 0);
    sandbox.run("decode mount/set -o mount/out", 0);
    assert!(sandbox.read("back/out") == sandbox.content);
}

#[test]
#[ignore = "needs rclone and FUSE"]
fn force_through_a_caching_mount_leaves_the_new_set_whole_behind_it() {
    let sandbox = Sandbox::with_file(1000);
    sandbox.write("old", "old");
    sandbox.run("encode old --name file -k 2 -m 1 -o back/set", 0);
    let _mount = Mount::new(&sandbox, "--vfs-cache-mode writes --vfs-write-back 1s");
    sandbox.run("encode file -k 2 -m 1 -f -o mount/set", 0);
    let written = sandbox.files("mount/set");
    let behind = |name| fs::read(sandbox.path("back/set").join(name)).ok();
    let is_late = || (written.iter()).any(|(name, bytes)| behind(name).as_ref() != Some(bytes));
    (0..10_000)
        .take_while(|_| is_late())
        .for_each(|_| sleep(PAUSE));
    assert!(sandbox.files("back/set") == written);
    assert_eq!(sandbox.assert_decodes("back/set").stderr, "");
}
