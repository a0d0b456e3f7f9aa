//! Any length at any alignment, with nothing touched beside the buffers. The kernels take up to 512
//! bytes at a time and let a shard's last loads and stores overlap the ones before.

use std::sync::LazyLock;

use rand::Rng;
use rand::rngs::SmallRng;
use reed_solomon_lch::{Backend, Decoder, Encoder};

use crate::buffers::codes_for_every_kernel;
use crate::codeword::{Codeword, Loss, STALE, decoder, encoder, formats, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(no_length_or_alignment_writes_outside_its_buffer);
    suite.slow(|suite| {
        suite.on_every_backend(every_length_up_to_1100_is_coded_within_its_buffers);
    });
}

/// Equal buffers in one allocation, at every alignment in turn, with stale gaps around each.
struct Arena {
    bytes: Vec<u8>,
    len: usize,
    stride: usize,
}

impl Arena {
    const GAP: usize = 128;

    fn new(count: usize, len: usize, shift: usize) -> Self {
        let stride = (len + 2 * Self::GAP).next_multiple_of(64) + 1;
        let bytes = vec![STALE; shift + count * stride];
        Self { bytes, len, stride }
    }

    fn holding(shards: &[Vec<u8>], shift: usize) -> Self {
        let mut arena = Self::new(shards.len(), shards[0].len(), shift);
        for (buffer, shard) in arena.buffers().into_iter().zip(shards) {
            buffer.copy_from_slice(shard);
        }
        arena
    }

    fn buffers(&mut self) -> Vec<&mut [u8]> {
        let slots = self.bytes.rchunks_exact_mut(self.stride);
        slots
            .map(|slot| &mut slot[Self::GAP..][..self.len])
            .collect()
    }
}

/// Encodes, updates, and decodes one and m losses in place, and compares every byte of the arena.
fn assert_coded_in_place(
    rng: &mut SmallRng,
    word: &Codeword,
    encoder: &Encoder,
    decoder: &Decoder,
) {
    let (code, len, shift) = (word.code, word.len(), rng.random_range(0..64));
    let (k, m) = (code.data_shards(), code.parity_shards());
    let mut arena = Arena::holding(&word.shards, shift);
    let expected = arena.bytes.clone();

    let mut shards = arena.buffers();
    let (data, parity) = shards.split_at_mut(k);
    parity.iter_mut().for_each(|shard| shard.fill(STALE));
    encoder.encode(data, parity).unwrap();
    assert!(arena.bytes == expected, "encoding {len} bytes in {code:?}");

    // Adding a shard takes it out of the parity. Overlapping stores would add some bytes twice.
    let mut shards = arena.buffers();
    let (data, parity) = shards.split_at_mut(k);
    let (index, zeros) = (rng.random_range(0..k), vec![0; len]);
    encoder.add_shard(index, data[index], parity).unwrap();
    data[index].fill(0);
    assert_eq!(
        encoder.verify(data, parity),
        Ok(true),
        "adding {len} bytes in {code:?}"
    );
    data[index].copy_from_slice(&word.shards[index]);
    encoder.update(index, &zeros, data[index], parity).unwrap();
    assert!(arena.bytes == expected, "updating {len} bytes in {code:?}");

    for count in [1, m] {
        let lost = Loss::random(rng, code, count).wanted;
        let shards = (0..).zip(arena.buffers());
        let (mut wanted, present): (Vec<_>, Vec<_>) =
            shards.partition(|(index, _)| lost.contains(index));
        wanted.iter_mut().for_each(|(_, shard)| shard.fill(STALE));
        decoder.decode(&present, &mut wanted).unwrap();
        assert!(
            arena.bytes == expected,
            "{lost:?} of {len} bytes in {code:?}"
        );
    }
}

fn no_length_or_alignment_writes_outside_its_buffer(backend: Backend) {
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(1);
        let lens = || (0..=130).chain([191, 192, 193, 255, 256, 258, 318, 510]);
        let shapes = codes_for_every_kernel().flat_map(|code| lens().map(move |len| (code, len)));
        shapes
            .map(|(code, len)| Codeword::random(&mut rng, code, len))
            .collect()
    });
    let mut rng = seeded(2);
    for word in WORDS.iter() {
        let (encoder, decoder) = (encoder(word.code, backend), decoder(word.code, backend));
        assert_coded_in_place(&mut rng, word, &encoder, &decoder);
    }
}

/// The counts give few and many sources, within 16 points, within 256 and beyond.
fn every_length_up_to_1100_is_coded_within_its_buffers(backend: Backend) {
    let mut rng = seeded(3);
    for (k, m) in [(4, 2), (6, 3), (12, 4), (3, 9), (21, 2), (32, 32), (257, 1)] {
        // In the larger codes the formats take turns. A prime gives each one every length modulo 64.
        let step = if k + m > 30 { 5 } else { 1 };
        for (turn, code) in formats(k, m).enumerate() {
            let (encoder, decoder) = (encoder(code, backend), decoder(code, backend));
            for len in (turn % step..=1100).step_by(step) {
                let word = Codeword::random(&mut rng, code, len);
                assert_coded_in_place(&mut rng, &word, &encoder, &decoder);
            }
        }
    }
}
