//! The ways in which real services differ from the plain one.

use std::collections::BTreeSet;
use std::fs;
use std::sync::Mutex;

use crate::proxy::{Action, Request};
use crate::rig::{KEYS, MIB, Ran, Rig};

const ENCODE: &str = "encode file -k 2 -m 1 -f -o $0";

fn has_written(rig: &Rig) -> bool {
    rig.network.log().iter().any(Request::is_write)
}

#[test]
fn a_page_that_is_no_listing_is_a_failure_and_not_an_empty_prefix() {
    let rig = Rig::with_set(1000);
    for page in [
        "<html><head><title>Down</title></head><body>Back at six</body></html>",
        "<!DOCTYPE html><p>Log in<br>",
        "<ListBucketResult><Contents>",
        "{}",
        "",
    ] {
        rig.network.only(Action::Show(page), Request::is_listing);
        for words in ["verify $0", "decode $0 %1 -o out", ENCODE] {
            rig.run(words, 4).says("not that of an S3 store");
        }
        assert!(!has_written(&rig));
    }
}

#[test]
fn an_endpoint_that_leads_to_another_bucket_is_refused_before_any_upload() {
    let rig = Rig::with_file(1000);
    fs::create_dir(rig.path("0/other")).unwrap();
    for (path, code) in [("", 4), ("/other", 4), ("/vault", 0)] {
        let location = format!("s3://vault/db?endpoint={}{path}", rig.endpoint(0));
        let mut encode = rig.command(&format!("encode file -k 2 -m 1 -o {location}"));
        encode.env("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true");
        let ran = Ran::expect(encode.output().unwrap(), code);
        assert_eq!(
            ran.text.contains("does not lead to this bucket"),
            code == 4,
            "{}",
            ran.text
        );
        assert_eq!(has_written(&rig), code == 0);
    }
    rig.assert_decodes("$0");
}

#[test]
fn shards_that_the_last_listing_lacks_replace_nothing() {
    let rig = Rig::with_set(1000);
    let (before, elsewhere) = (rig.objects(), Action::Divert(rig.port(1)));
    rig.network.only(elsewhere, |it| {
        it.target.ends_with(".lch") && it.target.contains("v2") && it.is_write()
    });
    rig.run(ENCODE, 4).says("the listing does not show it");
    assert!(rig.objects() == before);
}

#[test]
fn odd_keys_hide_no_shard() {
    let rig = Rig::with_file(0);
    rig.run("encode file -k 1 -m 0 -o $0", 0);
    let object = |key| {
        let time = "<LastModified>2026-01-01T00:00:00Z</LastModified>";
        format!("<Contents><Key>db/{key}</Key><Size>64</Size>{time}</Contents>")
    };
    let objects = ["..", "Icon&#13;", "a\tb", "&#x1;", "file.000.lch"].map(object);
    let folders = "<CommonPrefixes><Prefix>db//</Prefix></CommonPrefixes>";
    let listing = format!(
        "<ListBucketResult>{}{folders}</ListBucketResult>",
        objects.concat()
    );
    rig.network
        .only(Action::Show(listing.leak()), Request::is_listing);
    rig.run("verify $0", 0).says("intact");
}

#[test]
fn two_tenants_with_one_name_for_their_buckets_are_two_stores() {
    let rig = Rig::with_file(1000);
    rig.network.only(Action::Divert(rig.port(2)), |it| {
        it.head.contains(KEYS[1].0)
    });
    for _ in 0..2 {
        rig.run("encode file -k 2 -m 2 -f -o $0 -o $0&env=OWN", 0);
        assert_eq!(
            ["0/vault/db", "2/vault/db"].map(|it| rig.files(it).len()),
            [2, 2]
        );
    }
    rig.run("verify $0 $0&env=OWN", 0)
        .says("1 whole location can be lost");
}

#[test]
fn a_bucket_with_object_lock_gets_checksums_and_no_other_does() {
    // In one request, and in parts.
    [MIB, 6 * MIB].into_iter().for_each(gets_checksums);
}

fn gets_checksums(len: usize) {
    let rig = Rig::with_file(len);
    let is_refused = |it: &Request| it.server == 0 && it.method == "PUT" && !it.has_checksum();
    rig.network
        .only(Action::Fail(400, "InvalidRequest"), is_refused);
    rig.run("encode file -k 1 -m 1 -o $0 -o $1", 0);
    fs::remove_file(rig.shard(0)).unwrap();
    rig.run("repair $0 $1", 0);
    rig.assert_decodes("$0");
    assert_eq!((rig.objects().len(), rig.open_uploads(0)), (2, 0));
    assert!(
        !rig.network
            .log()
            .iter()
            .any(|it| it.server == 1 && it.has_checksum())
    );
}

#[test]
fn one_refused_shard_spoils_no_other_in_a_store_that_takes_no_checksums() {
    // More shards than are under way at once, and then shards in parts.
    for (len, parity) in [(1000, 100), (6 * MIB, 2)] {
        let rig = Rig::with_file(len);
        rig.run(&format!("encode file -k 1 -m {parity} -o $0"), 0);
        for index in 1..=parity {
            fs::remove_file(rig.path(format!("0/vault/db/file.{index:03}.lch"))).unwrap();
        }
        rig.network.rule(|it| match it.method.as_str() {
            _ if it.has_checksum() => Action::Fail(501, "NotImplemented"),
            "PUT" if it.target.contains("001.lch") => Action::Fail(400, "IncompleteBody"),
            _ => Action::Pass,
        });
        rig.run("repair $0", 4)
            .says("400 IncompleteBody")
            .never_says("NotImplemented");
        assert_eq!((rig.objects().len(), rig.open_uploads(0)), (parity, 0));
    }
}

#[test]
fn a_400_that_names_its_cause_is_not_tried_again_with_checksums() {
    let rig = Rig::with_set(1000);
    fs::remove_file(rig.shard(0)).unwrap();
    rig.network
        .only(Action::Fail(400, "QuotaExceeded"), Request::is_write);
    rig.run("repair $0 $1 $2", 4).says("the store is full");
    assert!(!rig.network.log().iter().any(Request::has_checksum));
}

#[test]
fn an_empty_page_that_names_another_is_followed_unless_it_names_itself() {
    // For the server, a token is the key to start after.
    let empty =
        "<ListBucketResult><NextContinuationToken>a</NextContinuationToken></ListBucketResult>";
    let rig = Rig::with_set(1000);
    let before = rig.objects();
    rig.flip(0, 100);
    rig.network.only(Action::Show(empty), |it| {
        it.is_listing() && !it.target.contains("continuation-token")
    });
    rig.run("repair $0 $1 $2", 0);
    assert!(rig.objects() == before);

    rig.network.only(Action::Show(empty), Request::is_listing);
    rig.run("verify $0", 4).says("its listing repeats a page");
}

#[test]
fn archived_objects_are_named_as_such_and_not_written_again() {
    let rig = Rig::with_set(1000);
    let (before, archived) = (rig.objects(), Action::Fail(403, "InvalidObjectState"));
    rig.network.only(archived, Request::is_download);
    rig.run("decode $0 $1 $2 -o -", 4)
        .says("it is archived")
        .never_says("credentials");

    rig.network.only(archived, |it| {
        it.is_download() && it.target.ends_with("003.lch")
    });
    fs::remove_file(rig.shard(1)).unwrap();
    for _ in 0..2 {
        rig.run("repair $0 $1 $2", 4)
            .says("cannot check s3://vault/db/file.003.lch");
        assert!(rig.objects() == before);
    }
}

#[test]
fn the_credentials_are_blamed_only_for_what_they_can_cause() {
    let rig = Rig::with_file(1000);
    for (status, code, cause) in [
        (403, "QuotaExceeded", "the store is full"),
        (400, "XMinioAdminBucketQuotaExceeded", "the store is full"),
        (400, "ExpiredToken", "the session token has expired"),
        (403, "UserSuspended", "403 UserSuspended"),
    ] {
        rig.network
            .only(Action::Fail(status, code), Request::is_write);
        rig.run(ENCODE, 4).says(cause).never_says("credentials");
    }
}

#[test]
fn an_error_with_status_200_is_taken_for_what_it_says() {
    let (rig, seen) = (Rig::with_file(11 * MIB), Mutex::new(BTreeSet::new()));
    let is_first = move |it: &Request| seen.lock().unwrap().insert(it.target.clone());
    let is_chosen = move |it: &Request| (it.method == "POST" || it.is_listing()) && is_first(it);
    rig.network
        .only(Action::Fail(200, "ServiceUnavailable"), is_chosen);
    rig.run(ENCODE, 0);

    rig.network
        .only(Action::Fail(200, "QuotaExceeded"), Request::is_completion);
    rig.run(ENCODE, 4).says("the store is full");
    rig.assert_decodes("$0");
}

#[test]
fn a_server_that_sends_ranges_with_status_200_works() {
    let rig = Rig::with_file(MIB);
    rig.network.only(Action::PassAsOk, Request::is_download);
    rig.run(ENCODE, 0);
    rig.assert_decodes("$0");
}

#[test]
fn a_directory_bucket_which_lists_only_whole_folders_works() {
    let rig = Rig::with_file(MIB);
    let is_partial = |it: &Request| it.is_listing() && it.target.contains(".lch");
    rig.network
        .only(Action::Fail(400, "InvalidRequest"), is_partial);
    rig.run(ENCODE, 0);
    rig.flip(0, 100);
    rig.run("repair $0", 0);
    rig.run("info s3://vault/db/file.000.lch", 0).says("intact");
}
