//! Buckets are used as folders are.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::rig::{MIB, Ran, Rig};

#[test]
fn buckets_and_folders_mix_in_every_command() {
    let rig = Rig::with_file(3 * MIB + 1);
    rig.run("encode file -k 6 -m 3 -o $0 -o local -o $2", 0);
    let objects = rig.objects();
    let names = [0, 2, 3, 5, 6, 8].map(|index| format!("file.{index:03}.lch"));
    assert!(objects.keys().eq(&names));
    assert_eq!(rig.files("local").len(), 3);
    rig.run("verify $0 local $2", 0)
        .says("1 whole location can be lost");
    rig.assert_decodes("$2 local");

    fs::remove_file(rig.shard(0)).unwrap();
    rig.flip(5, 100_000);
    let report = rig.run("verify $0 local $2 --json", 1).json();
    assert_eq!(
        (&report["missing"][0], &report["damaged"][0]),
        (&0.into(), &5.into())
    );
    assert_eq!(report["location_margin"], 0);
    rig.run("repair $0 local $2", 0);
    assert!(rig.objects() == objects);
}

#[test]
fn objects_are_shard_files_and_can_be_copied_both_ways() {
    let rig = Rig::with_set(MIB);
    rig.run("verify 0/vault/db 1/vault/db 2/vault/db", 0);
    rig.run("encode file -o 0/vault/copied", 0);
    rig.assert_decodes("s3://vault/copied/");
    let info = rig
        .run("info s3://vault/copied/file.012.lch --json", 0)
        .json();
    assert_eq!((&info["index"], &info["length"]), (&12.into(), &MIB.into()));
    let single = (0..10).map(|index| format!("s3://vault/copied/file.{index:03}.lch"));
    rig.assert_decodes(&single.collect::<Vec<_>>().join(" "));
    rig.run("info s3://vault/copied/none", 4)
        .says("no such object");
}

#[test]
fn standard_input_goes_up_in_parts_to_all_stores_while_it_is_read() {
    let rig = Rig::with_file(34 * MIB);
    let mut encode = rig.command("encode - -k 2 -m 1 -o $0 -o $1 -o $2");
    let mut encode = encode.stdin(Stdio::piped()).spawn().unwrap();
    let mut input = encode.stdin.take().unwrap();
    input.write_all(&rig.content).unwrap();
    // It holds two parts of a shard at most, so the first has gone up by now.
    let parts = |server| {
        let log = rig.network.log().into_iter();
        Vec::from_iter(
            log.filter(|it| it.server == server && it.is_part())
                .map(|it| it.len),
        )
    };
    assert!((0..3).all(|server| !parts(server).is_empty()));
    drop(input);
    Ran::expect(encode.wait_with_output().unwrap(), 0);
    assert!((0..3).all(|server| parts(server)[..3] == [5 << 20; 3] && parts(server).len() == 4));
    rig.assert_decodes("$1 $2");
}

#[test]
fn content_of_any_length_comes_back() {
    // The last two make shards of exactly one part, and of a little more.
    for len in [0, 1, 80 * 65472, 80 * 65472 + 1] {
        let rig = Rig::with_file(len);
        rig.run("encode file -k 1 -m 1 -o $0 -o $1", 0);
        rig.assert_decodes("$1");
        assert_eq!(rig.open_uploads(0), 0);
    }
}

#[test]
fn a_set_of_more_than_a_thousand_objects_is_listed_in_full() {
    let rig = Rig::with_file(100_000);
    rig.run("encode file -k 1000 -m 50 -o %0", 0);
    rig.run("verify %0", 0).says("50 more shards can be lost");
    fs::remove_file(rig.path("0/vault/db/file.0000.lch")).unwrap();
    rig.assert_decodes("%0");
}

#[test]
fn a_code_whose_buffers_would_pass_the_limit_is_refused_before_any_request() {
    let rig = Rig::with_file(0);
    let mut encode = rig.command("encode - -k 1000 -m 200 -o $0");
    let ran = Ran::expect(encode.output().unwrap(), 2);
    ran.says("12000 MiB of buffers, past the limit of 4096 MiB");
    assert!(rig.network.log().is_empty());
}

#[test]
fn any_file_name_works() {
    let rig = Rig::with_file(1000);
    for (place, name) in ["ü+%41#?&=.tar", "line\nbreak", "x.v2~0123456789ab"]
        .iter()
        .enumerate()
    {
        fs::write(rig.path(name), &rig.content).unwrap();
        for _ in 0..2 {
            rig.run(
                &format!("encode {name} -k 2 -m 1 -f -o s3://vault/{place}"),
                0,
            );
            rig.run(&format!("verify s3://vault/{place}"), 0);
            assert_eq!(rig.files(&format!("0/vault/{place}")).len(), 3);
        }
    }
}

#[test]
fn a_damaged_first_header_costs_one_block_in_any_number_of_objects() {
    // In the magic, the set, the count of parity shards, the index and the hash.
    for position in [0, 20, 34, 36, 50] {
        let rig = Rig::with_set(MIB);
        let objects = rig.objects();
        (0..2).for_each(|index| rig.flip(index, position));
        (2..4).for_each(|index| rig.flip(index, 70_000));
        rig.assert_decodes("$0 $1 $2");
        rig.run("repair $0 $1 $2", 0);
        assert!(rig.objects() == objects, "{position}");

        (0..6).for_each(|index| rig.flip(index, position));
        rig.run("verify $0 $1 $2", 3).says("1 of 5 stripes lost");
    }
}

#[test]
fn repair_fills_a_new_location_and_verify_warns_until_it_has() {
    let rig = Rig::with_set(MIB);
    let ran = rig.run("repair $0 $1 s3://vault/new", 0);
    ran.says("s3://vault/new held none of its shards");
    assert_eq!(ran.text.matches("warning").count(), 1);
    assert_eq!(rig.files("0/vault/new").len(), 2);

    rig.run("repair $0 $1", 0)
        .says("one location holds 3 shards");
    let ran = rig.run("verify $0 $1", 0);
    ran.says("0 whole locations can be lost")
        .says("one location holds 3 shards");
    rig.run("repair $0 $1 s3://vault/newer", 0);
    let ran = rig.run("verify $0 $1 s3://vault/newer", 0);
    ran.says("1 whole location can be lost")
        .never_says("warning");
    rig.assert_decodes("$0 s3://vault/newer");
}

#[cfg(unix)]
#[test]
fn content_from_a_bucket_is_private() {
    use std::os::unix::fs::MetadataExt;
    let rig = Rig::with_set(1000);
    rig.run("decode $0 $1 -o out", 0);
    assert_eq!(rig.path("out").metadata().unwrap().mode() & 0o777, 0o600);
}

/// Only root can give a folder away. For anyone else it stays their own.
#[cfg(unix)]
#[test]
fn shards_rebuilt_from_buckets_alone_go_to_the_owner_of_their_folder() {
    use std::os::unix::fs::{MetadataExt, chown};
    let rig = Rig::with_set(1000);
    fs::create_dir(rig.path("own")).unwrap();
    _ = chown(rig.path("own"), Some(65534), None);
    rig.run("repair $0 $1 own", 0);
    let owner = rig.path("own").metadata().unwrap().uid();
    let access = rig
        .files("own")
        .into_iter()
        .map(|it| it.metadata().unwrap());
    assert!(
        access
            .map(|it| (it.uid(), it.mode() & 0o777))
            .eq([(owner, 0o600); 2])
    );
}
