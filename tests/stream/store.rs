//! The `store` example, on folders.

#[path = "../../examples/store/main.rs"]
#[allow(dead_code, reason = "the tests do not call `main`")]
mod example;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use example::Object;
use tokio::io::AsyncWriteExt;

use crate::{random_bytes, specification};

const BLOCK: usize = 64 << 10;

fn with_store(test: impl AsyncFnOnce(&Object, &Path)) {
    let root = tempfile::tempdir().unwrap();
    for folder in ["index", "0", "1", "2", "3", "4", "5", "6", "7"] {
        fs::create_dir(root.path().join(folder)).unwrap();
    }
    let object = Object::new(root.path(), "key").unwrap();
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(test(&object, root.path()));
}

async fn get(object: &Object<'_>, range: Range<u64>) -> Vec<u8> {
    let mut body = Vec::new();
    object.get(range, &mut body).await.unwrap();
    body
}

/// The one file that a node holds.
fn shard(root: &Path, node: usize) -> PathBuf {
    let mut files = fs::read_dir(root.join(node.to_string())).unwrap();
    let file = files.next().unwrap().unwrap();
    assert!(files.next().is_none());
    file.path()
}

#[test]
fn the_store_serves_scrubs_and_heals_with_a_dead_node_a_stale_node_and_a_wrong_block() {
    with_store(async |object, root| {
        let content = random_bytes(700_001);
        object.put(&random_bytes(700_000)[..]).await.unwrap();
        let stale = fs::read(shard(root, 1)).unwrap();
        fs::remove_dir_all(root.join("0")).unwrap();
        object.put(&content[..]).await.unwrap();

        let sound = [1, 2].map(|node| fs::read(shard(root, node)).unwrap());
        let mut wrong = sound[1].clone();
        wrong[BLOCK + 1000] ^= 1;
        specification::seal(&mut wrong[BLOCK..2 * BLOCK]);
        fs::write(shard(root, 1), stale).unwrap();
        fs::write(shard(root, 2), wrong).unwrap();

        assert!(get(object, 0..u64::MAX).await == content);
        assert!(get(object, 65_000..69_096).await == content[65_000..69_096]);
        assert!(get(object, 690_000..800_000).await == content[690_000..]);
        assert_eq!(object.scrub().await.unwrap(), [0, 1, 2]);
        assert_eq!(object.heal().await.unwrap(), [1, 2]);
        assert!([1, 2].map(|node| fs::read(shard(root, node)).unwrap()) == sound);

        fs::create_dir(root.join("0")).unwrap();
        assert_eq!(object.heal().await.unwrap(), [0]);
        assert_eq!(object.scrub().await.unwrap(), [0; 0]);
    });
}

#[test]
fn a_heal_that_fails_deletes_no_shard() {
    with_store(async |object, root| {
        object.put(&b"content"[..]).await.unwrap();
        let (entry, aside) = (root.join("index/key.version"), root.join("aside"));
        fs::rename(&entry, &aside).unwrap();
        object.heal().await.unwrap_err();
        fs::rename(&aside, &entry).unwrap();
        assert_eq!(get(object, 0..u64::MAX).await, b"content");
    });
}

#[test]
fn a_write_without_a_quorum_fails_and_leaves_the_old_version() {
    with_store(async |object, root| {
        object.put(&b"old"[..]).await.unwrap();
        for node in 0..4 {
            fs::remove_dir_all(root.join(node.to_string())).unwrap();
        }
        let refusal = object.put(&b"new"[..]).await.unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "only 4 nodes took the write, but it needs 5"
        );
        assert_eq!(get(object, 0..9).await, b"old");
        shard(root, 7);
        assert!(Object::new(root, "../key").is_err());
    });
}

#[test]
fn a_second_writer_is_refused_and_a_write_that_is_cut_off_leaves_nothing_for_long() {
    with_store(async |object, root| {
        object.put(&b"old"[..]).await.unwrap();
        let (mut client, body) = tokio::io::duplex(1024);
        let root_of_task = root.to_owned();
        let first = tokio::spawn(async move { Object::new(&root_of_task, "key")?.put(body).await });
        client.write_all(&random_bytes(700_000)).await.unwrap();
        let refusal = object.put(&b"second"[..]).await.unwrap_err();
        assert!(refusal.to_string().starts_with("cannot lock the key"));

        first.abort();
        assert!(first.await.unwrap_err().is_cancelled());
        assert_eq!(get(object, 0..9).await, b"old");
        object.put(&b"new"[..]).await.unwrap();
        assert_eq!(get(object, 0..9).await, b"new");
        (0..8).for_each(|node| _ = shard(root, node));
    });
}
