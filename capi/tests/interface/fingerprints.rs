//! Fingerprints stand in for their shards.

use std::ptr::{null, null_mut};

use lch::*;

use crate::stripe::{Stripe, last_error};

#[test]
fn fingerprints_whole_or_in_pieces_verify_a_stripe_and_locate_its_damage() {
    let formats = [
        (LCH_LAYOUT_CAUCHY, 64),
        (LCH_MATRIX_JERASURE, 64),
        (LCH_LAYOUT_DEFAULT, 128),
        (LCH_LAYOUT_LOW_RATE | LCH_PACKING_BIG_ENDIAN, 128),
    ];
    for (format, len) in formats {
        let (mut stripe, mut prints) = (
            Stripe::new(4, 2, format, 4999),
            Stripe::new(4, 2, format, len),
        );
        let (shards, outputs) = (stripe.list(), prints.list());
        assert_eq!(stripe.encode(&shards), LCH_OK);
        // SAFETY: each shard has 4999 bytes, each output `len`, and the fingerprinter is freed last.
        unsafe {
            assert_eq!(lch_fingerprint_len(stripe.codec), len);
            for (&shard, &output) in shards.iter().zip(&outputs) {
                assert_eq!(lch_fingerprint(stripe.codec, 4999, shard, output), LCH_OK);
            }
            assert_eq!(prints.verify(&outputs), LCH_OK);

            let mut pieces = null_mut();
            assert_eq!(lch_fingerprinter_new(stripe.codec, &mut pieces), LCH_OK);
            for (len, piece) in [(7, shards[1]), (0, null_mut()), (4992, shards[1].add(7))] {
                assert_eq!(lch_fingerprinter_update(pieces, len, piece), LCH_OK);
            }
            outputs[1].write_bytes(0, len);
            assert_eq!(lch_fingerprinter_finish(pieces, outputs[1]), LCH_OK);
            assert_eq!(prints.verify(&outputs), LCH_OK);
            lch_fingerprinter_free(pieces);

            *shards[2].add(99) ^= 1;
            assert_eq!(
                lch_fingerprint(stripe.codec, 4999, shards[2], outputs[2]),
                LCH_OK
            );
        }
        assert_eq!(prints.locate(&outputs), Ok(vec![2]));
    }
}

#[test]
fn null_pointers_and_bad_lengths_are_refused_with_nothing_written() {
    let mut stripe = Stripe::new(300, 2, LCH_LAYOUT_DEFAULT, 4);
    let (codec, shard, mut bytes) = (stripe.codec, stripe.list()[0], [9; 128]);
    let output = bytes.as_mut_ptr();
    // SAFETY: every pointer is null or large enough, and the overlong shard is never read.
    unsafe {
        assert_eq!(lch_fingerprint_len(null()), 0);
        assert_eq!(lch_fingerprint(codec, 3, shard, output), LCH_ERROR_LENGTH);
        assert_eq!(
            lch_fingerprint(codec, usize::MAX, shard, output),
            LCH_ERROR_LENGTH
        );
        assert_eq!(lch_fingerprint(null(), 4, shard, output), LCH_ERROR_NULL);
        assert_eq!(lch_fingerprint(codec, 4, shard, null_mut()), LCH_ERROR_NULL);
        assert_eq!(lch_fingerprint(codec, 4, null(), output), LCH_ERROR_NULL);
        assert_eq!(last_error(), "shard is NULL");
        assert_eq!(lch_fingerprinter_new(codec, null_mut()), LCH_ERROR_NULL);
        assert_eq!(
            lch_fingerprinter_update(null_mut(), 4, shard),
            LCH_ERROR_NULL
        );
        assert_eq!(lch_fingerprinter_finish(null(), output), LCH_ERROR_NULL);
        lch_fingerprinter_free(null_mut());
    }
    assert_eq!(bytes, [9; 128]);
}
