//! The layer without I/O, against the blocking functions.

use std::ops::Range;

use bytes::{Buf, Bytes};
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use reed_solomon_lch::stream::sans_io::{Cutter, Gather, Rejected, Step};
use reed_solomon_lch::stream::{self, Error, Format, SetId};
use reed_solomon_lch::{Code, Decoder, Encoder, Layout, Packing};

use crate::{BLOCK, PAYLOAD, falsify, random_bytes, small_blocks, specification};

const SET: SetId = SetId::from_bytes([7; 16]);
const ALL: Range<u64> = 0..u64::MAX;

/// A server holds them across an `await`, and seals stripes on other threads.
const _: () = {
    const fn is_sendable<T: Send + 'static>() {}
    is_sendable::<(Cutter, stream::sans_io::Stripe, Gather, Step)>();
};

/// A set that the blocking encoder wrote.
struct Stored {
    format: Format,
    content: Vec<u8>,
    shards: Vec<Vec<u8>>,
}

/// What a gather did.
#[derive(Debug, Default)]
struct Run {
    offset: Option<u64>,
    output: Vec<u8>,
    reads: Vec<(usize, Range<u64>)>,
    wrong: Vec<usize>,
    error: Option<Error>,
}

impl Stored {
    fn new(format: Format, len: usize) -> Self {
        let content = random_bytes(len);
        let mut shards = vec![Vec::new(); format.code().total_shards()];
        stream::encode_with_id(SET.to_bytes(), format, &content[..], &mut shards).unwrap();
        Self {
            format,
            content,
            shards,
        }
    }

    fn content(&self, range: Range<u64>) -> Gather {
        Gather::content(self.format, SET, self.content.len() as u64, range).unwrap()
    }

    fn rebuild(&self, shards: &[usize], bytes: Range<u64>) -> Gather {
        Gather::rebuild(self.format, SET, self.content.len() as u64, shards, bytes).unwrap()
    }

    fn run(&self, gather: Gather) -> Run {
        self.run_choosing(gather, |_| {})
    }

    /// Reads from the first shards that a step lists, once `choose` has put them in its order.
    fn run_choosing(&self, mut gather: Gather, mut choose: impl FnMut(&mut [usize])) -> Run {
        let (decoder, mut run) = (Decoder::new(self.format.code()), Run::default());
        loop {
            match gather.step(&decoder) {
                Ok(Step::Read {
                    count,
                    candidates: mut shards,
                    range,
                }) => {
                    assert!(count > 0);
                    choose(&mut shards);
                    for &shard in &shards[..count] {
                        run.reads.push((shard, range.clone()));
                        match self.shards[shard].get(range.start as usize..range.end as usize) {
                            Some(block) => {
                                _ = gather.offer(shard, range.start, Bytes::copy_from_slice(block))
                            }
                            None => gather.unavailable(shard, range.start),
                        }
                    }
                }
                Ok(Step::Output {
                    offset,
                    pieces,
                    wrong,
                }) => {
                    let start = *run.offset.get_or_insert(offset);
                    assert_eq!(offset, start + run.output.len() as u64);
                    run.output.extend(pieces.concat());
                    run.wrong.extend(wrong);
                }
                end => {
                    return Run {
                        error: end.err(),
                        ..run
                    };
                }
            }
        }
    }
}

impl Run {
    fn shards_read(&self) -> Vec<usize> {
        self.reads.iter().map(|(shard, _)| *shard).collect()
    }
}

fn random_format(rng: &mut StdRng) -> Format {
    let layouts = [
        Layout::Backblaze,
        Layout::Cauchy,
        Layout::HighRate,
        Layout::LowRate,
    ];
    let packings = [Packing::Split, Packing::LittleEndian, Packing::BigEndian];
    let (k, m) = (rng.random_range(1..8), rng.random_range(0..5));
    let code = Code::with_layout(k, m, *layouts.choose(rng).unwrap()).unwrap();
    let code = code.with_packing(*packings.choose(rng).unwrap());
    Format::with_block_len(code, BLOCK << rng.random_range(0..2)).unwrap()
}

/// Often at or next to the edge of a payload or a stripe.
fn random_offset(rng: &mut StdRng, format: Format) -> usize {
    let payload = format.block_len() - 64;
    let stripe = payload * format.code().data_shards();
    let unit = *[1, payload, stripe].choose(rng).unwrap();
    (rng.random_range(0..=4 * stripe / unit) * unit + rng.random_range(0..3)).saturating_sub(1)
}

#[test]
fn content_pushed_in_any_pieces_gives_the_shards_of_encode() {
    let rng = &mut StdRng::seed_from_u64(1);
    for _ in 0..300 {
        let format = random_format(rng);
        let stored = Stored::new(format, random_offset(rng, format));
        let (mut cutter, mut stripes) = (Cutter::new(format, SET), Vec::new());
        let mut rest = Bytes::from(stored.content.clone());
        while !rest.is_empty() {
            let mut piece = || {
                let len = random_offset(rng, format) >> rng.random_range(0..8);
                rest.split_to(len.min(rest.len()))
            };
            let mut pieces = piece().chain(piece());
            stripes.extend(std::iter::from_fn(|| cutter.push(&mut pieces).unwrap()));
            assert!(!pieces.has_remaining());
        }
        let (last, encoded) = cutter.finish();
        assert_eq!(
            encoded.content.hash,
            xxhash_rust::xxh3::xxh3_128(&stored.content)
        );
        stripes.push(last);
        stripes.shuffle(rng);

        let shard_len = format.shard_len(encoded.content.len) as usize;
        let mut shards = vec![vec![0; shard_len]; stored.shards.len()];
        let encoder = Encoder::new(format.code());
        for block in stripes
            .into_iter()
            .flat_map(|it| it.seal(&encoder).unwrap())
        {
            let bytes = [&block.header[..], &block.payload].concat();
            shards[block.shard][block.offset as usize..][..bytes.len()].copy_from_slice(&bytes);
        }
        assert!(shards == stored.shards, "{format:?}");
    }
}

#[test]
fn gathers_and_the_blocking_functions_agree_on_random_ranges_of_damaged_sets() {
    let rng = &mut StdRng::seed_from_u64(2);
    let (mut lost, mut decoded) = (0, 0);
    for case in 0..400 {
        let format = random_format(rng);
        let mut stored = Stored::new(format, random_offset(rng, format));
        let (len, originals) = (stored.content.len(), stored.shards.clone());
        let [a, b] = [(); 2].map(|()| random_offset(rng, format));
        let range = a.min(b) as u64..a.max(b) as u64;
        let expected = stored.content[a.min(b).min(len)..a.max(b).min(len)].to_vec();

        let healthy = stored.run(stored.content(range.clone()));
        assert!(
            healthy.error.is_none() && healthy.output == expected,
            "{case}"
        );
        assert!(
            format
                .blocks_for(len as u64, range.clone())
                .eq(healthy.reads),
            "{case}"
        );

        for block in stored
            .shards
            .iter_mut()
            .flat_map(|it| it.chunks_mut(format.block_len()))
        {
            if rng.random_ratio(1, 6) {
                block[rng.random_range(0..block.len())] ^= 1;
            }
        }
        let part = stored.run_choosing(stored.content(range.clone()), |it| it.shuffle(rng));
        assert!(expected.starts_with(&part.output), "{case}");
        assert_eq!(part.error.is_none(), part.output == expected, "{case}");
        let (fetched, output) = crate::ranges::fetch(&stored.shards, range);
        assert!(output == part.output, "{case}");
        // Without the content's length, even a range past the end needs a block of the last stripe.
        assert!(
            fetched.is_ok() == part.error.is_none() || expected.is_empty(),
            "{case}"
        );

        let index = rng.random_range(0..originals.len());
        let mut repaired = [(index, Vec::new())];
        let is_repaired = stream::repair(crate::open_all(&stored.shards), &mut repaired).is_ok();
        let healed = stored.run_choosing(stored.rebuild(&[index], ALL), |it| it.shuffle(rng));
        assert_eq!(healed.error.is_none(), is_repaired, "{case}");
        assert!(healed.output == repaired[0].1, "{case}");
        assert_eq!(healed.output == originals[index], is_repaired, "{case}");
        *(if is_repaired { &mut decoded } else { &mut lost }) += 1;
    }
    assert!(lost > 50 && decoded > 50);
}

#[test]
fn whole_payloads_are_not_copied_on_the_way_in_or_out() {
    let (format, content) = (small_blocks(2, 1), Bytes::from(random_bytes(3 * PAYLOAD)));
    let stripe = Cutter::new(format, SET).push(&mut content.clone()).unwrap();
    let blocks = stripe.unwrap().seal(&Encoder::new(format.code())).unwrap();
    assert_eq!(blocks[1].payload.as_ptr(), content[PAYLOAD..].as_ptr());

    let block = Bytes::from([&blocks[0].header[..], &blocks[0].payload].concat());
    let mut gather = Gather::content(format, SET, content.len() as u64, 5..9).unwrap();
    gather.offer(0, 0, block.clone()).unwrap();
    let Ok(Step::Output { pieces, .. }) = gather.step(&Decoder::new(format.code())) else {
        panic!("one block holds the range");
    };
    assert_eq!(pieces[0].as_ptr_range(), block[69..73].as_ptr_range());
}

#[test]
fn a_range_costs_its_own_blocks_or_else_k_and_a_dead_node_is_asked_once() {
    let mut stored = Stored::new(small_blocks(4, 2), 40 * PAYLOAD);
    let at = |payloads: usize| (payloads * PAYLOAD) as u64;
    let run = stored.run(stored.content(at(22) - 1..at(22) + 1));
    assert_eq!(run.offset, Some(at(22) - 1));
    assert_eq!(run.reads, [(1, 2560..3072), (2, 2560..3072)]);

    stored.shards[1].clear();
    let run = stored.run(stored.content(at(21)..at(21) + 1));
    assert_eq!(run.shards_read(), [1, 0, 2, 3, 4]);
    let run = stored.run(stored.content(ALL));
    assert!(run.output == stored.content);
    assert_eq!(run.reads.len(), 1 + 40);
}

#[test]
fn a_wrong_block_under_a_good_checksum_is_found_by_the_hash_with_one_spare() {
    let mut stored = Stored::new(small_blocks(4, 2), 13 * PAYLOAD);
    let lost = std::mem::take(&mut stored.shards[5]);
    falsify(&mut stored.shards[2], 1, 100);
    let run = stored.run(stored.content(ALL));
    assert!(run.output == stored.content && run.wrong == [2]);
    assert!(stored.run(stored.rebuild(&[5], ALL)).output == lost);

    stored.shards[4].clear();
    let run = stored.run(stored.content(ALL));
    assert!(matches!(run.error, Some(Error::HashMismatch { stripe: 1 })));
    assert!(run.output == stored.content[..4 * PAYLOAD]);
}

#[test]
fn rebuilding_one_block_compares_a_spare_so_that_a_wrong_block_does_not_spread() {
    let mut stored = Stored::new(small_blocks(3, 3), 13 * PAYLOAD);
    let lost = std::mem::take(&mut stored.shards[0]);
    let lost = &lost[2 * BLOCK..3 * BLOCK];
    let run = stored.run(stored.rebuild(&[0], 1100..1101));
    assert!(run.output == lost && run.shards_read() == [1, 2, 3, 4]);
    assert_eq!(run.offset, Some(1024));

    falsify(&mut stored.shards[2], 2, 100);
    let run = stored.run(stored.rebuild(&[0], 1100..1101));
    assert!(run.output == lost && run.wrong == [2]);

    stored.shards[5].clear();
    let run = stored.run(stored.rebuild(&[0], 1100..1101));
    assert!(matches!(run.error, Some(Error::HashMismatch { stripe: 2 })));

    stored.shards[2].clear();
    let run = stored.run(stored.rebuild(&[0], 1100..1101));
    assert!(run.output == lost && run.shards_read() == [1, 2, 3, 4, 5]);
}

#[test]
fn blocks_of_two_contents_under_one_id_are_not_mixed_into_a_range() {
    let mut stored = Stored::new(small_blocks(2, 1), 8 * PAYLOAD);
    stored.shards[2] = Stored::new(stored.format, 9 * PAYLOAD).shards.remove(2);
    stored.shards[0].clear();
    let range = 2 * PAYLOAD as u64..2 * PAYLOAD as u64 + 10;
    let run = stored.run(stored.content(range.clone()));
    assert!(matches!(run.error, Some(Error::HashMismatch { stripe: 1 })));
    let (fetched, output) = crate::ranges::fetch(&stored.shards, range);
    assert!(matches!(fetched, Err(Error::HashMismatch { stripe: 1 })) && output.is_empty());
}

#[test]
fn each_kind_of_bad_block_is_rejected_with_its_cause() {
    let stored = Stored::new(small_blocks(2, 1), 5 * PAYLOAD);
    let good = &stored.shards[0][..BLOCK];
    let changed = |position: usize, is_sealed: bool| {
        let mut block = good.to_vec();
        block[position] ^= 1;
        if is_sealed {
            specification::seal(&mut block);
        }
        block
    };
    let mut other = SET.to_bytes();
    other[0] ^= 1;
    let shorter = Stored::new(stored.format, 10).shards.remove(0);
    let wider = Stored::new(small_blocks(2, 2), 5 * PAYLOAD)
        .shards
        .remove(0);
    let length = |actual| Rejected::Length {
        actual,
        expected: BLOCK,
    };
    let cases: [(usize, &[u8], Rejected); 13] = [
        (0, &[], length(0)),
        (0, &good[..100], length(100)),
        (0, &stored.shards[0][..BLOCK + 1], length(BLOCK + 1)),
        (0, &random_bytes(BLOCK), Rejected::NotABlock),
        (0, &changed(200, false), Rejected::Checksum),
        (0, &changed(16, false), Rejected::Checksum),
        (
            0,
            &changed(16, true),
            Rejected::OtherSet(SetId::from_bytes(other)),
        ),
        (
            0,
            &changed(16, true)[..100],
            Rejected::OtherSet(SetId::from_bytes(other)),
        ),
        (
            1,
            good,
            Rejected::Misplaced {
                shard: 0,
                offset: 0,
            },
        ),
        (usize::MAX, good, Rejected::Unwanted),
        (
            0,
            &stored.shards[0][BLOCK..2 * BLOCK],
            Rejected::Misplaced {
                shard: 0,
                offset: 512,
            },
        ),
        (0, &shorter, Rejected::WrongFormatOrLength),
        (0, &wider[..BLOCK], Rejected::WrongFormatOrLength),
    ];
    for (shard, block, cause) in cases {
        let mut gather = stored.content(ALL);
        assert_eq!(
            gather.offer(shard, 0, Bytes::copy_from_slice(block)),
            Err(cause)
        );
        assert!(stored.run(gather).output == stored.content);
    }
}

#[test]
fn arguments_that_do_not_fit_the_set_are_refused() {
    let (format, other) = (
        small_blocks(2, 1),
        Code::with_layout(2, 1, Layout::Cauchy).unwrap(),
    );
    let sealed = Cutter::new(format, SET)
        .finish()
        .0
        .seal(&Encoder::new(other));
    assert!(matches!(sealed, Err(Error::WrongCode { .. })));
    let step = Gather::content(format, SET, 9, ALL)
        .unwrap()
        .step(&Decoder::new(other));
    assert!(matches!(step, Err(Error::WrongCode { .. })));
    let endless = Gather::content(format, SET, u64::MAX, ALL);
    assert!(matches!(endless, Err(Error::ContentTooLong { .. })));
    assert!(matches!(
        Gather::rebuild(format, SET, 9, &[3], ALL),
        Err(Error::Codec(_))
    ));
}

/// The set of `len` bytes, but with `torn` shards from a version under the same id that differs at `position`.
fn torn(len: usize, position: usize, torn: &[usize]) -> Stored {
    let mut stored = Stored::new(small_blocks(4, 2), len);
    let (mut other, mut shards) = (stored.content.clone(), vec![Vec::new(); 6]);
    other[position] ^= 1;
    stream::encode_with_id(SET.to_bytes(), stored.format, &other[..], &mut shards).unwrap();
    torn.iter()
        .for_each(|&it| stored.shards[it] = shards[it].clone());
    stored
}

#[test]
fn torn_shards_that_match_their_own_hash_are_outvoted() {
    let stripe = 4 * PAYLOAD;
    for (len, start, shards) in [(4, 0, &[0][..]), (3 * stripe, stripe, &[0, 4])] {
        let (stored, end) = (torn(len, start, shards), len.min(start + stripe));
        let run = stored.run(stored.content(start as u64..end as u64));
        assert!(run.output == stored.content[start..end] && run.wrong == shards);
        assert!(crate::ranges::fetch(&stored.shards, start as u64..end as u64).1 == run.output);
        let healed = stored.run(stored.rebuild(&[0], ALL)).output;
        assert!(healed == Stored::new(stored.format, len).shards[0]);
    }
}

#[test]
fn a_late_or_early_answer_is_not_held_against_its_shard() {
    let stored = Stored::new(small_blocks(1, 1), 3 * PAYLOAD);
    let offer = |gather: &mut Gather, offset: usize| {
        gather.offer(
            0,
            offset as u64,
            stored.shards[0][offset..][..BLOCK].to_vec().into(),
        )
    };
    let mut gather = stored.content(ALL);
    offer(&mut gather, 0).unwrap();
    gather.step(&Decoder::new(stored.format.code())).unwrap();
    for offset in [0, 2 * BLOCK] {
        assert_eq!(offer(&mut gather, offset), Err(Rejected::Unwanted));
        gather.unavailable(0, offset as u64);
    }
    assert_eq!(stored.run(gather).shards_read(), [0, 0]);
}
