//! Each format is the Rust code of that name, in every operation.

use lch::*;
use reed_solomon_lch::{Code, Encoder, Error, Layout, MatrixCode, Packing};

use crate::stripe::{Stripe, only};

/// `encode` makes the expected parity. The stripe needs two data shards and four parity shards.
fn check(mut stripe: Stripe, encode: impl Fn(&[&[u8]], &mut [Vec<u8>]) -> Result<(), Error>) {
    let (k, len) = (stripe.k, stripe.len);
    let has_right_parity = |stripe: &Stripe| {
        let (data, parity) = stripe.bytes.split_at(k * len);
        let mut expected = vec![vec![0; len]; parity.len() / len];
        encode(&data.chunks(len).collect::<Vec<_>>(), &mut expected).unwrap();
        parity == expected.concat()
    };
    let list = stripe.list();
    assert_eq!(stripe.encode(&list), LCH_OK);
    assert!(has_right_parity(&stripe));

    assert_eq!(stripe.update(0, &list), LCH_OK);
    stripe.bytes.copy_within(len..2 * len, 0);
    assert!(has_right_parity(&stripe));

    // A bare delta: shard 0 goes from a copy of shard 1 to zeros, so shard 1 is their XOR.
    stripe.shard(0).fill(0);
    let list = stripe.list();
    assert_eq!(stripe.update(0, &list), LCH_OK);
    assert!(has_right_parity(&stripe));

    let (sound, damaged) = (stripe.bytes.clone(), [1, k + 2]);
    damaged.iter().for_each(|&at| stripe.shard(at)[0] ^= 1);
    let list = stripe.list();
    assert_eq!(stripe.verify(&list), LCH_ERROR_MISMATCH);
    assert_eq!(stripe.locate(&list), Ok(damaged.to_vec()));
    assert_eq!(stripe.locate(&only(&list, |at| at != 1)), Ok(vec![k + 2]));

    assert_eq!(stripe.needed(&damaged, &[0, k]), Ok(vec![0, k]));
    let needed = stripe.needed(&damaged, &damaged).unwrap();
    assert_eq!(needed.len(), k);
    let present = only(&list, |at| needed.binary_search(&at).is_ok());
    let wanted = only(&list, |at| damaged.contains(&at));
    assert_eq!(stripe.decode(&present, &wanted), LCH_OK);
    assert_eq!(stripe.verify(&list), LCH_OK);
    assert_eq!(stripe.locate(&list), Ok(vec![]));
    assert!(stripe.bytes == sound);

    stripe.shard(1).fill(0);
    let list = stripe.list();
    let (present, wanted) = (only(&list, |at| at != 1), only(&list, |at| at == 1));
    assert_eq!(stripe.decode(&present, &wanted), LCH_OK);
    assert!(stripe.bytes == sound);
}

fn check_code(code: Code, format: u32, len: usize) {
    let stripe = Stripe::new(code.data_shards(), code.parity_shards(), format, len);
    let encoder = Encoder::new(code);
    check(stripe, |data, parity| encoder.encode(data, parity));
}

#[test]
fn every_layout_and_packing_is_that_of_rust() {
    let layouts = [
        (LCH_LAYOUT_HIGH_RATE, Layout::HighRate),
        (LCH_LAYOUT_LOW_RATE, Layout::LowRate),
        (LCH_LAYOUT_SEQUENTIAL, Layout::Sequential),
        (LCH_LAYOUT_BACKBLAZE, Layout::Backblaze),
        (LCH_LAYOUT_CAUCHY, Layout::Cauchy),
        (LCH_LAYOUT_LEOPARD8, Layout::Leopard8),
    ];
    let packings = [
        (LCH_PACKING_SPLIT, Packing::Split),
        (LCH_PACKING_LITTLE_ENDIAN, Packing::LittleEndian),
        (LCH_PACKING_BIG_ENDIAN, Packing::BigEndian),
    ];
    for (layout_bits, layout) in layouts {
        for (packing_bits, packing) in packings {
            let code = Code::with_layout(11, 5, layout).unwrap();
            check_code(code.with_packing(packing), layout_bits | packing_bits, 131);
        }
    }
}

#[test]
fn the_default_layout_is_that_of_rust_up_to_65536_shards() {
    for (k, m) in [
        (10, 4),
        (3, 9),
        (59, 5),
        (60, 5),
        (64, 65),
        (65531, 5),
        (5, 300),
    ] {
        check_code(Code::new(k, m).unwrap(), LCH_LAYOUT_DEFAULT, 66);
    }
}

#[test]
fn threads_change_no_bytes() {
    check_code(Code::new(10, 4).unwrap(), LCH_USE_THREADS, 200_000);
}

#[test]
fn every_named_matrix_is_that_of_rust() {
    for (format, matrix) in [
        (LCH_MATRIX_ISAL_RS, MatrixCode::isal_rs(5, 4)),
        (LCH_MATRIX_JERASURE, MatrixCode::jerasure(5, 4)),
        (LCH_MATRIX_ZFEC, MatrixCode::zfec(5, 4)),
    ] {
        let (stripe, matrix) = (Stripe::new(5, 4, format, 131), matrix.unwrap());
        check(stripe, |data, parity| matrix.encode(data, parity));
    }
}

#[test]
fn a_callers_matrix_is_read_row_by_row() {
    let rows = [[1, 1, 1], [1, 2, 4], [1, 4, 16], [1, 8, 64]];
    let matrix = MatrixCode::new(3, &rows).unwrap();
    let stripe = Stripe::of_matrix(3, rows.as_flattened(), 131);
    check(stripe, |data, parity| matrix.encode(data, parity));
}

#[test]
fn a_local_group_repairs_its_own_from_fewer_than_k_shards() {
    let mut stripe = Stripe::of_matrix(4, &[1, 1, 0, 0, 0, 0, 1, 1], 1);
    stripe.bytes = vec![0, 0b0110, 0, 0, 0b0011, 0];
    let list = stripe.list();
    let group = only(&list, |at| at == 1 || at == 4);
    assert_eq!(stripe.decode(&group, &only(&list, |at| at == 0)), LCH_OK);
    let stranger = only(&list, |at| at == 2);
    assert_eq!(stripe.decode(&group, &stranger), LCH_ERROR_TOO_FEW_SHARDS);
    assert_eq!(stripe.bytes, [0b0101, 0b0110, 0, 0, 0b0011, 0]);
}

#[test]
fn the_shards_to_fetch_are_the_rest_of_a_group_with_global_parity() {
    // As in Ceph's `lrc`: two global rows, then the XOR of each with half of the data.
    let rows = [[2, 3, 4, 5], [6, 8, 11, 9], [3, 2, 4, 5], [6, 8, 10, 8]];
    let stripe = Stripe::of_matrix(4, rows.as_flattened(), 1);
    for group in [[0, 1, 4, 6], [2, 3, 5, 7]] {
        for lost in group {
            let rest = group.into_iter().filter(|&at| at != lost).collect();
            assert_eq!(stripe.needed(&[lost], &[lost]), Ok(rest));
        }
    }

    let (mut marks, wanted) = ([0, 1, 1, 1, 1, 1, 1, 1], [1, 0, 0, 0, 0, 0, 0, 0]);
    let both = marks.as_mut_ptr();
    // SAFETY: each list has k + m bytes, and `lch.h` allows the same array for input and output.
    let result = unsafe { lch_shards_needed(stripe.codec, both, wanted.as_ptr(), both) };
    assert_eq!((result, marks), (LCH_OK, [0, 1, 0, 0, 1, 0, 1, 0]));
}
