//! What `encode --force` removes, what it spares, and where it does not write.

use std::fs;

use crate::sandbox::{Sandbox, shard};

const ENCODE: &str = "encode file -k 2 -m 1 -f --no-sync -o set";
const MONDAY: Option<u64> = Some(1_000_000_000_000);

fn names(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let names = sandbox.files(folder).into_keys();
    names.map(|name| name.into_string().unwrap()).collect()
}

#[test]
fn nothing_of_the_earlier_sets_stays_under_this_files_names() {
    let sandbox = Sandbox::with_file(100);
    sandbox.run("encode file -k 8 -m 4 --no-sync -o set -o other", 0);
    sandbox.rename(shard(4), "set/file-1.004.lch");
    sandbox.edit(shard(6), |bytes| bytes[20] ^= 1);
    sandbox.plant("set/file", None, "without a time", &[3]);
    sandbox.plant("other/file", MONDAY, "monday", &[0, 2]);
    sandbox.run(&format!("{ENCODE} -o other"), 0);
    assert_eq!(names(&sandbox, "set"), ["file.000.lch", "file.002.lch"]);
    assert_eq!(names(&sandbox, "other"), ["file.001.lch"]);
    assert_eq!(sandbox.assert_decodes("set other").stderr, "");
}

#[test]
fn copies_other_files_and_unknown_files_are_spared() {
    let sandbox = Sandbox::with_set();
    sandbox.write("set/file.004.lch.bak", sandbox.read(shard(4)));
    sandbox.write("set/copy.004.lch", sandbox.read(shard(4)));
    sandbox.write("set/file.999.lch", "no shard ever had this name");
    sandbox.plant("set/file-1", MONDAY, "another file", &[0, 1]);
    sandbox.plant("set/file.gz", MONDAY, "a third", &[0, 1]);
    sandbox.plant("set/future", MONDAY, "of another format", &[0]);
    sandbox.edit("set/future.000.lch", |bytes| bytes[7] = 2);
    sandbox.rename("set/future.000.lch", shard(5));
    let mut expected = names(&sandbox, "set");
    expected.retain(|name| name != "file.003.lch" && name != "file.004.lch");
    sandbox.run(ENCODE, 0);
    assert_eq!(names(&sandbox, "set"), expected);
}

#[test]
fn without_force_nothing_is_removed() {
    let sandbox = Sandbox::with_set();
    (0..3).for_each(|index| sandbox.remove(shard(index)));
    sandbox.run(&ENCODE.replace("-f ", ""), 0);
    assert_eq!(names(&sandbox, "set").len(), 6);
}

#[test]
fn a_temporary_file_that_does_not_say_whose_it_is_goes_only_with_its_set() {
    let sandbox = Sandbox::with_set();
    sandbox.rename(shard(5), "set/.lch-ours00.tmp");
    sandbox.plant("set/other", MONDAY, "another file", &[0]);
    sandbox.rename("set/other.000.lch", "set/.lch-theirs.tmp");
    sandbox.write("set/.lch-empty0.tmp", "");
    sandbox.run(ENCODE, 0);
    let left = names(&sandbox, "set");
    assert_eq!(
        left[..3],
        [".lch-empty0.tmp", ".lch-theirs.tmp", "file.000.lch"]
    );
}

#[test]
#[cfg(unix)]
fn the_temporary_files_of_killed_runs_go_if_they_are_of_this_file() {
    let sandbox = Sandbox::with_file(100);
    let kill = |options: &str| {
        let mut run = crate::midway::encode_midway(&sandbox, options);
        run.kill().and_then(|()| run.wait()).unwrap();
    };
    kill("--name other");
    let others = sandbox.files("set");
    kill("--name file");
    // This one has not written a block yet.
    kill("--name file --block-size 1M");
    assert_eq!(names(&sandbox, "set").len(), 18);

    sandbox.run(ENCODE, 0);
    (0..3).for_each(|index| sandbox.remove(shard(index)));
    assert!(sandbox.files("set") == others);
}

#[test]
#[cfg(unix)]
fn the_temporary_files_of_a_later_run_are_spared() {
    use crate::midway::encode_midway;
    use crate::sandbox::Ran;

    let sandbox = Sandbox::with_file(0);
    let earlier = encode_midway(&sandbox, "-f");
    let later = encode_midway(&sandbox, "-f --block-size 1M");
    Ran::finish(earlier, 0);
    assert_eq!(names(&sandbox, "set").len(), 12);
    Ran::finish(later, 0);
}

#[test]
fn a_missing_folder_beside_a_set_is_not_created_and_no_program_is_run() {
    let sandbox = Sandbox::with_file(100);
    let encode = "encode -f --no-sync --name file -o a/db -o b/db";
    sandbox.run(&format!("{encode} file"), 0);
    sandbox.rename("b/db", "unmounted");
    let before = sandbox.files("a/db");
    for input in ["file", "--from-command -- ./absent"] {
        sandbox
            .run(&format!("{encode} {input}"), 4)
            .says("cannot write to b/db: it is missing")
            .says("mount its disk, create the folder, or drop it from the list");
    }
    assert!(sandbox.files("a/db") == before && !sandbox.path("b/db").exists());

    sandbox.run("encode file --name other --no-sync -o a/db -o c/db", 0);
    fs::create_dir(sandbox.path("b/db")).unwrap();
    sandbox.run(&format!("{encode} file"), 0);
}
