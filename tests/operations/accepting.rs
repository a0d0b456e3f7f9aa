//! What other crates refuse and this one accepts, as the migration page lists it.

use leopard_codec::LeopardError;
use reed_solomon_erasure::galois_8::ReedSolomon;
use reed_solomon_lch::{Code, Decoder, Encoder, Error, Layout, Packing};
use reed_solomon_novelpoly::{CodeParams, WrappedShard};
use reed_solomon_simd::ReedSolomonEncoder;

use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(reed_solomon_erasure_also_refuses_empty_shards_and_no_parity);
    suite.once(reed_solomon_simd_also_refuses_empty_and_odd_shards_and_no_parity);
    suite.once(reed_solomon_simd_supports_the_default_codes_that_have_parity_and_a_rate);
    suite.once(leopard_codec_also_refuses_lengths_off_its_grid_and_more_parity_than_data);
    suite.once(leopard_codec_takes_the_counts_that_fit_leopard8_unless_parity_outnumbers_data);
    suite.once(novelpoly_also_refuses_empty_input_and_no_parity_and_pads_odd_shards);
    suite.once(two_peers_let_a_bad_length_pass_when_nothing_is_to_be_decoded);
}

/// Whether we encode and reconstruct shards of this length.
fn we_accept(code: Result<Code, Error>, len: usize) -> bool {
    let run = |code: Code| {
        let mut shards = vec![vec![0; len]; code.total_shards()];
        let (data, parity) = shards.split_at_mut(code.data_shards());
        Encoder::new(code).encode(data, parity)?;
        let mut shards: Vec<_> = shards.into_iter().map(Some).collect();
        shards[..code.parity_shards()].fill(None);
        Decoder::new(code).reconstruct(&mut shards)
    };
    code.and_then(run).is_ok()
}

/// The peer takes just what we take and what passes the `check` on k, m and the length.
fn assert_differ_by(
    code: impl Fn(usize, usize) -> Result<Code, Error>,
    peer_accepts: impl Fn(usize, usize, usize) -> bool,
    check: impl Fn(usize, usize, usize) -> bool,
    counts: &[(usize, usize)],
) {
    for &(k, m) in counts {
        for len in [0, 1, 2, 63, 64, 66, 128] {
            assert!(we_accept(code(k, m), len), "{k}+{m}, {len}");
            assert_eq!(peer_accepts(k, m, len), check(k, m, len), "{k}+{m}, {len}");
        }
    }
}

fn reed_solomon_erasure_also_refuses_empty_shards_and_no_parity() {
    assert_differ_by(
        |k, m| Code::with_layout(k, m, Layout::Backblaze),
        |k, m, len| {
            let mut shards = vec![vec![0; len]; k + m];
            ReedSolomon::new(k, m).is_ok_and(|peer| peer.encode(&mut shards).is_ok())
        },
        |_, m, len| len > 0 && m > 0,
        &[(3, 0), (3, 2), (2, 3)],
    );
}

fn reed_solomon_simd_also_refuses_empty_and_odd_shards_and_no_parity() {
    assert_differ_by(
        Code::new,
        |k, m, len| ReedSolomonEncoder::new(k, m, len).is_ok(),
        |_, m, len| len > 0 && len % 2 == 0 && m > 0,
        &[(3, 0), (3, 2), (2, 3)],
    );
}

fn reed_solomon_simd_supports_the_default_codes_that_have_parity_and_a_rate() {
    let edges = (0..=16).flat_map(|bits| [1 << bits, 65536 - (1 << bits)]);
    let near = |edge: usize| [edge.saturating_sub(1), edge, edge + 1];
    let counts: Vec<usize> = edges.flat_map(near).chain([20_000, 40_000]).collect();
    for &k in &counts {
        for &m in &counts {
            let has_a_rate = Code::new(k, m).is_ok_and(|code| code.layout() != Layout::Sequential);
            let supports = ReedSolomonEncoder::supports(k, m);
            assert_eq!(supports, m > 0 && has_a_rate, "{k}+{m}");
        }
    }
    assert!(Code::new(40_000, 20_000).is_ok() && !ReedSolomonEncoder::supports(40_000, 20_000));
}

fn leopard_codec_also_refuses_lengths_off_its_grid_and_more_parity_than_data() {
    assert_differ_by(
        |k, m| Code::with_layout(k, m, Layout::Leopard8),
        |k, m, len| leopard_codec::encode(&mut vec![vec![0; len]; k + m], k).is_ok(),
        |k, m, len| len > 0 && len % 64 == 0 && m <= k,
        &[(3, 2), (3, 3), (2, 3)],
    );
}

fn leopard_codec_takes_the_counts_that_fit_leopard8_unless_parity_outnumbers_data() {
    let mut empty = [[0; 0]; 512];
    for (k, m) in (1..=256).flat_map(|k| (1..=256).map(move |m| (k, m))) {
        // It looks at the shards only once the counts have passed.
        let refusal = leopard_codec::encode(&mut empty[..k + m], k).unwrap_err();
        let takes_counts = matches!(refusal, LeopardError::EmptyShards);
        let fits = Code::with_layout(k, m, Layout::Leopard8).is_ok();
        assert_eq!(takes_counts, fits && m <= k, "{k}+{m}");
    }
}

fn novelpoly_also_refuses_empty_input_and_no_parity_and_pads_odd_shards() {
    let code = |k, m| {
        Code::with_layout(k, m, Layout::LowRate).map(|code| code.with_packing(Packing::BigEndian))
    };
    let peer = |k, m| CodeParams::derive_parameters(k + m, k).map(|params| params.make_encoder());
    assert_differ_by(
        code,
        |k, m, len| {
            peer(k, m).is_ok_and(|peer| peer.encode::<WrappedShard>(&vec![0; k * len]).is_ok())
        },
        |_, m, len| len > 0 && m > 0,
        // With more data shards, it refuses m = 0 by a panic.
        &[(1, 0), (2, 3), (4, 1)],
    );

    let from_parity = |shard: &[u8]| {
        let shard = Some(WrappedShard::new(shard.to_vec()));
        let shards = vec![None, None, shard.clone(), shard];
        peer(2, 2).unwrap().reconstruct(shards)
    };
    assert!(from_parity(b"").is_err());
    assert_eq!(from_parity(b"odd").unwrap(), from_parity(b"odd\0").unwrap());
}

fn two_peers_let_a_bad_length_pass_when_nothing_is_to_be_decoded() {
    let mut shards = vec![vec![0; 3]; 4];
    let decode = |parity_count: usize| {
        let (data, parity) = ((0..2).zip(&shards), (0..parity_count).zip(&shards));
        reed_solomon_simd::decode(2, 2, data, parity)
    };
    assert!(decode(0).is_ok() && decode(1).is_err());

    assert!(leopard_codec::reconstruct(&mut shards, 2).is_ok());
    shards[3].clear();
    assert!(leopard_codec::reconstruct(&mut shards, 2).is_err());
}
