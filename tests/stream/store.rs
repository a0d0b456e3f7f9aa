//! The `store` example, on folders.

#[path = "../../examples/store/node.rs"]
mod node;
#[path = "../../examples/store/store.rs"]
#[allow(clippy::module_inception, reason = "it is the example's name for it")]
mod store;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use store::Store;

use crate::{random_bytes, specification};

const BLOCK: usize = 64 << 10;

fn with_store(test: impl AsyncFnOnce(&Store, &Path)) {
    let root = tempfile::tempdir().unwrap();
    let store = Store::new(root.path());
    let runtime = tokio::runtime::Builder::new_current_thread().build();
    runtime.unwrap().block_on(async {
        store.init().await.unwrap();
        test(&store, root.path()).await;
    });
}

async fn get(store: &Store, range: Range<u64>) -> Vec<u8> {
    let mut body = Vec::new();
    store.get("key", range, &mut body).await.unwrap();
    body
}

/// The one file that a node holds.
fn shard(root: &Path, node: usize) -> PathBuf {
    let mut files = fs::read_dir(root.join(format!("node{node}"))).unwrap();
    let file = files.next().unwrap().unwrap();
    assert!(files.next().is_none());
    file.path()
}

#[test]
fn the_store_serves_scrubs_and_heals_with_a_dead_node_a_stale_node_and_a_wrong_block() {
    with_store(async |store, root| {
        let content = random_bytes(700_001);
        store.put("key", &random_bytes(700_000)[..]).await.unwrap();
        let stale = fs::read(shard(root, 1)).unwrap();
        fs::remove_dir_all(root.join("node0")).unwrap();
        store.put("key", &content[..]).await.unwrap();

        let sound = [1, 2].map(|node| fs::read(shard(root, node)).unwrap());
        let mut wrong = sound[1].clone();
        wrong[BLOCK + 1000] ^= 1;
        specification::seal(&mut wrong[BLOCK..2 * BLOCK]);
        fs::write(shard(root, 1), stale).unwrap();
        fs::write(shard(root, 2), wrong).unwrap();

        assert!(get(store, 0..u64::MAX).await == content);
        assert!(get(store, 65_000..69_096).await == content[65_000..69_096]);
        assert!(get(store, 690_000..800_000).await == content[690_000..]);
        assert_eq!(store.scrub("key").await.unwrap(), [0, 1, 2]);
        assert_eq!(store.heal("key", &[0, 1, 2]).await.unwrap(), [1, 2]);
        assert!([1, 2].map(|node| fs::read(shard(root, node)).unwrap()) == sound);

        store.init().await.unwrap();
        assert_eq!(store.heal("key", &[0]).await.unwrap(), [0]);
        assert_eq!(store.scrub("key").await.unwrap(), [0; 0]);
    });
}

#[test]
fn a_write_without_a_quorum_fails_and_leaves_the_old_version() {
    with_store(async |store, root| {
        store.put("key", &b"old"[..]).await.unwrap();
        for node in 0..4 {
            fs::remove_dir_all(root.join(format!("node{node}"))).unwrap();
        }
        let refusal = store.put("key", &b"new"[..]).await.unwrap_err();
        assert_eq!(
            refusal.to_string(),
            "only 4 nodes took the write, but it needs 5"
        );
        assert_eq!(get(store, 0..9).await, b"old");
        shard(root, 7);
        assert!(store.put("../key", &b"new"[..]).await.is_err());
    });
}
