//! Runs of zeros take no room in a new file.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};

use crate::sandbox::{Sandbox, random_bytes};

#[test]
fn an_image_comes_back_in_the_room_that_it_had() {
    const LEN: u64 = 2_000_003;
    let layouts: [&[(u64, usize)]; 4] = [
        &[],
        &[(0, 1), (LEN - 1, 1)],
        &[
            (4095, 2),
            (16384, 4096),
            (24576, 1),
            (65471, 2),
            (130_944, 1),
        ],
        &[(1_000_000, 200_000)],
    ];
    for (pieces, block) in layouts.into_iter().zip(["64K", "1M", "64K", "512"]) {
        let sandbox = Sandbox::with_file(0);
        let image = File::create(sandbox.path("image")).unwrap();
        image.set_len(LEN).unwrap();
        for &(offset, len) in pieces {
            let bytes = Vec::from_iter(random_bytes(len).into_iter().map(|byte| byte | 1));
            image.write_all_at(&bytes, offset).unwrap();
        }
        image.sync_all().unwrap();
        let words = format!("encode image -k 2 -m 0 --block-size {block} -o set --no-sync");
        sandbox.run(&words, 0);
        sandbox.run("decode set -o out", 0);
        assert!(sandbox.read("out") == sandbox.read("image"), "{pieces:?}");
        // A file system may take a block or two for its list of the pieces.
        let room = |name| sandbox.path(name).metadata().unwrap().blocks();
        assert!(room("out") <= room("image") + 16, "{pieces:?}");
    }
}
