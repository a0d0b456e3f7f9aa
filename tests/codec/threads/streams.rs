//! The calls of `stream`, for the tests of how the crate treats a pool.

use std::io::Cursor;
use std::time::Duration;

use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format, ShardReader};

/// Makes every kind of call on `content`, with shard 0 lost. A whole stripe is large enough to share.
pub fn assert_streams_are_right(content: &[u8]) {
    let format = Format::with_block_len(Code::new(4, 2).unwrap(), 256 << 10).unwrap();
    let mut shards = vec![Vec::new(); 6];
    stream::encode(format, content, &mut shards).unwrap();
    let open = || {
        let survivors = shards[1..].iter().cloned().map(Cursor::new);
        survivors.map(|shard| ShardReader::by_header(shard).unwrap())
    };
    let (mut decoded, mut fetched, mut repaired) = (Vec::new(), Vec::new(), [(0, Vec::new())]);
    stream::decode(open(), &mut decoded).unwrap();
    stream::fetch_range(open(), 1..u64::MAX, &mut fetched, Duration::MAX).unwrap();
    stream::repair(open(), &mut repaired).unwrap();
    assert!(decoded == content && fetched == content[1..] && repaired[0].1 == shards[0]);
    assert_eq!(stream::verify(open()).unwrap().margin(), Some(1));
}
