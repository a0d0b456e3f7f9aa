//! No shard stream causes a panic, damage never gives wrong bytes, and enough good blocks decode.

#![no_main]

use std::io::Cursor;
use std::time::Duration;

use arbitrary::Arbitrary;
use fastrand::Rng;
use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::Code;
use reed_solomon_lch::stream::{self, Format, ShardReader};
use reed_solomon_lch_fuzz::{LAYOUTS, PACKINGS, reseal};

const HEADER_LEN: usize = 64;

#[derive(Arbitrary, Debug)]
struct Input {
    data_shards: u8,
    parity_shards: u8,
    layout: u8,
    packing: u8,
    large_blocks: bool,
    len: u16,
    seekable: bool,
    edits: Vec<(u8, u16, Edit)>,
}

/// A change at some position of some shard.
#[derive(Arbitrary, Debug)]
enum Edit {
    Overwrite(Vec<u8>),
    Truncate,
    Insert(Vec<u8>),
    Cut(u16),
    /// Overwrites a block with one of any shard.
    Misplace {
        shard: u8,
        block: u8,
    },
    /// Changes a header, and makes the checksum match: no mutation would, left to chance.
    Forge(Vec<u8>, u16),
}

fn overwrite(shard: &mut [u8], at: usize, bytes: &[u8]) {
    (shard.iter_mut().skip(at).zip(bytes)).for_each(|(old, new)| *old = *new);
}

impl Edit {
    fn apply(&self, shard: &mut Vec<u8>, at: usize, block_len: usize, originals: &[Vec<u8>]) {
        let block_start = at - at % block_len;
        match self {
            Self::Overwrite(bytes) => overwrite(shard, at, bytes),
            Self::Truncate => shard.truncate(at),
            Self::Insert(bytes) => _ = shard.splice(at..at, bytes.iter().copied()),
            Self::Cut(len) => _ = shard.drain(at..shard.len().min(at + usize::from(*len))),
            Self::Misplace { shard: from, block } => {
                let blocks = originals[usize::from(*from) % originals.len()].chunks(block_len);
                let block = blocks.cycle().nth(usize::from(*block)).unwrap();
                overwrite(shard, block_start, block);
            }
            Self::Forge(bytes, cut) => {
                let block = &mut shard[block_start..];
                overwrite(block, at % HEADER_LEN, bytes);
                let len = block.len().min(block_len).saturating_sub(usize::from(*cut));
                if len >= HEADER_LEN {
                    reseal(&mut block[..len]);
                }
            }
        }
    }
}

/// Whether every stripe has `k` blocks that are as they were.
fn has_enough(k: usize, block_len: usize, shards: &[Vec<u8>], originals: &[Vec<u8>]) -> bool {
    let len = originals[0].len();
    (0..len).step_by(block_len).all(|start| {
        let block = start..len.min(start + block_len);
        let is_good = |&i: &usize| shards[i].get(block.clone()) == originals[i].get(block.clone());
        (0..shards.len()).filter(is_good).count() >= k
    })
}

fn check(input: &Input) {
    let k = usize::from(input.data_shards % 5) + 1;
    let layout = LAYOUTS[usize::from(input.layout) % LAYOUTS.len()];
    let code = Code::with_layout(k, usize::from(input.parity_shards % 5), layout).unwrap();
    let code = code.with_packing(PACKINGS[usize::from(input.packing) % PACKINGS.len()]);
    let block_len = 512 << u8::from(input.large_blocks);
    let mut content = vec![0; usize::from(input.len) % (k * 2500)];
    Rng::with_seed(input.len.into()).fill(&mut content);
    let mut originals = vec![Vec::new(); code.total_shards()];
    let format = Format::with_block_len(code, block_len).unwrap();
    stream::encode(format, &content[..], &mut originals).unwrap();

    let mut shards = originals.clone();
    for (shard, at, edit) in &input.edits {
        let shard = &mut shards[usize::from(*shard) % originals.len()];
        let at = usize::from(*at) % (shard.len() + 1);
        edit.apply(shard, at, block_len, &originals);
    }
    let open = || {
        shards.iter().filter_map(|shard| match input.seekable {
            true => ShardReader::seekable(Cursor::new(shard.clone())).ok(),
            false => ShardReader::new(Cursor::new(shard.clone())).ok(),
        })
    };
    let mut decoded = Vec::new();
    let mut repaired: Vec<_> = (0..shards.len()).map(|index| (index, Vec::new())).collect();
    let decodes = stream::decode(open(), &mut decoded).is_ok();
    let repairs = stream::repair(open(), &mut repaired).is_ok();
    let verifies = stream::verify(open()).is_ok_and(|report| report.margin().is_some());
    assert_eq!(verifies, decodes);
    let mut fetched = Vec::new();
    let fetches = stream::fetch(open(), &mut fetched, Duration::MAX).is_ok();
    // A forged length can make a gap of any size, which must not be written out.
    let mut patched = vec![0xFF; 2 * content.len()];
    let salvaged = stream::salvage(open(), &mut patched[..]);

    // The checksums promise nothing against forgery.
    let edits = || input.edits.iter().map(|(_, _, edit)| edit);
    if edits().any(|edit| matches!(edit, Edit::Forge(..))) {
        return;
    }
    assert!(content.starts_with(&decoded));
    assert!(content.starts_with(&fetched));
    assert_eq!(repairs, decodes);
    assert!(!fetches || fetched == content);
    if edits().all(|edit| matches!(edit, Edit::Overwrite(_) | Edit::Truncate)) {
        assert_eq!(fetches, decodes);
    }
    if let Ok(salvaged) = salvaged {
        let mut expected = content[..salvaged.len as usize].to_vec();
        for gap in &salvaged.gaps {
            expected[gap.start as usize..gap.end as usize].fill(0);
        }
        assert!(patched.starts_with(&expected));
        assert!(!decodes || salvaged.is_whole());
    }
    if decodes {
        assert!(decoded == content);
        assert!(repaired.iter().map(|(_, shard)| shard).eq(&originals));
    } else if edits().all(|edit| matches!(edit, Edit::Overwrite(_) | Edit::Truncate)) {
        assert!(!has_enough(k, block_len, &shards, &originals));
    }
    for (shard, original) in shards.iter().zip(&originals) {
        if let Ok(report) = ShardReader::new(&shard[..]).map(ShardReader::inspect) {
            assert_eq!(report.intact, *shard == originals[report.index]);
        } else {
            assert!(shard != original);
        }
    }
}

fuzz_target!(|input: Input| check(&input));
