//! Bad arguments give a cause and a message, and nothing is written.

use std::ffi::c_int;
use std::ptr::{dangling_mut, null, null_mut};
use std::thread;

use lch::*;

use crate::stripe::{List, Stripe, last_error, only};

#[track_caller]
fn assert_failed(result: c_int, cause: c_int, words: &str) {
    let message = last_error();
    assert_eq!(result, cause, "{message}");
    assert!(message.contains(words), "{message}");
}

#[track_caller]
fn assert_refused(
    stripe: &mut Stripe,
    cause: c_int,
    words: &str,
    call: impl Fn(&Stripe, List) -> c_int,
) {
    let (before, list) = (stripe.bytes.clone(), stripe.list());
    assert_failed(call(stripe, list), cause, words);
    assert!(stripe.bytes == before, "shards were written");
}

#[test]
fn unknown_formats_and_counts_that_do_not_fit_make_no_codec() {
    for (k, m, format, cause, words) in [
        (4, 2, 0x07, LCH_ERROR_FORMAT, "0x7 is not a format"),
        (4, 2, 0x83, LCH_ERROR_FORMAT, "0x83"),
        (4, 2, 0x300, LCH_ERROR_FORMAT, "0x300"),
        (4, 2, 0x8000_0001, LCH_ERROR_FORMAT, "0x80000001"),
        (0, 2, LCH_LAYOUT_DEFAULT, LCH_ERROR_COUNTS, "at least 1"),
        (65536, 1, LCH_LAYOUT_DEFAULT, LCH_ERROR_COUNTS, "65536"),
        (usize::MAX, 2, LCH_LAYOUT_DEFAULT, LCH_ERROR_COUNTS, "65536"),
        (
            250,
            5,
            LCH_LAYOUT_LEOPARD8,
            LCH_ERROR_COUNTS,
            "power of two",
        ),
        (255, 2, LCH_MATRIX_ZFEC, LCH_ERROR_COUNTS, "256"),
    ] {
        let mut codec = dangling_mut();
        // SAFETY: the output pointer is to a local.
        let result = unsafe { lch_codec_new(k, m, format, &raw mut codec) };
        assert_failed(result, cause, words);
        assert_eq!(codec, dangling_mut());
    }
}

#[test]
fn a_matrix_is_not_read_unless_its_counts_fit() {
    let rows = [1; 2].as_ptr();
    for (k, m, rows, flags, cause, words) in [
        (0, 2, rows, 0, LCH_ERROR_COUNTS, "at least 1"),
        (2, 255, rows, 0, LCH_ERROR_COUNTS, "256"),
        (usize::MAX, usize::MAX, rows, 0, LCH_ERROR_COUNTS, "256"),
        (2, 1, null(), 0, LCH_ERROR_NULL, "rows is NULL"),
        (2, 1, rows, LCH_MATRIX_ZFEC, LCH_ERROR_FORMAT, "flags"),
    ] {
        let mut codec = dangling_mut();
        // SAFETY: the output pointer is to a local, and there are m × k weights if the counts are
        // valid.
        let result = unsafe { lch_codec_from_matrix(k, m, rows, flags, &raw mut codec) };
        assert_failed(result, cause, words);
        assert_eq!(codec, dangling_mut());
    }
}

#[test]
fn a_null_argument_is_named() {
    let mut stripe = Stripe::new(2, 2, LCH_LAYOUT_DEFAULT, 8);
    let (before, list, codec) = (stripe.bytes.clone(), stripe.list(), stripe.codec);
    let (inputs, outputs, shard) = (list.as_ptr().cast(), list[2..].as_ptr(), list[0]);
    let mut marks = [0; 4];
    let marks = marks.as_mut_ptr();
    let is_null = |result, name: &str| assert_failed(result, LCH_ERROR_NULL, &format!("{name} is"));
    // SAFETY: every pointer is null, or as the header asks.
    unsafe {
        is_null(lch_codec_new(2, 2, 0, null_mut()), "codec");
        is_null(lch_codec_from_matrix(2, 2, shard, 0, null_mut()), "codec");
        is_null(lch_encode(null(), 8, inputs, outputs), "codec");
        is_null(lch_encode(codec, 8, null(), outputs), "data");
        is_null(lch_encode(codec, 8, inputs, null()), "parity");
        is_null(lch_decode(null(), 8, inputs, list.as_ptr()), "codec");
        is_null(lch_decode(codec, 8, null(), list.as_ptr()), "present");
        is_null(lch_decode(codec, 8, inputs, null()), "wanted");
        is_null(lch_shards_needed(null(), marks, marks, marks), "codec");
        is_null(lch_shards_needed(codec, null(), marks, marks), "available");
        is_null(lch_shards_needed(codec, marks, null(), marks), "wanted");
        is_null(lch_shards_needed(codec, marks, marks, null_mut()), "needed");
        is_null(lch_verify(null(), 8, inputs, inputs), "codec");
        is_null(lch_verify(codec, 8, null(), inputs), "data");
        is_null(lch_verify(codec, 8, inputs, null()), "parity");
        is_null(lch_update(null(), 8, 0, shard, shard, outputs), "codec");
        is_null(lch_update(codec, 8, 0, null(), shard, outputs), "before");
        is_null(lch_update(codec, 8, 0, shard, null(), outputs), "after");
        is_null(lch_update(codec, 8, 0, shard, shard, null()), "parity");
        is_null(lch_locate_errors(null(), 8, inputs, marks), "codec");
        is_null(lch_locate_errors(codec, 8, null(), marks), "present");
        is_null(lch_locate_errors(codec, 8, inputs, null_mut()), "corrupt");
        lch_codec_free(null_mut());
    }
    is_null(stripe.encode(&only(&list, |at| at != 1)), "data[1]");
    is_null(stripe.verify(&only(&list, |at| at != 2)), "parity[0]");
    is_null(stripe.update(0, &only(&list, |at| at != 3)), "parity[1]");
    assert_eq!(stripe.bytes, before);
}

#[test]
fn empty_lists_and_empty_shards_are_taken() {
    let mut stripe = Stripe::of_matrix(2, &[], 8);
    let list = stripe.list();
    // SAFETY: there are two data shards, and no parity.
    let result = unsafe { lch_encode(stripe.codec, 8, list.as_ptr().cast(), null()) };
    assert_eq!(result, LCH_OK);

    let mut stripe = Stripe::new(2, 2, LCH_LAYOUT_DEFAULT, 0);
    let list = stripe.list();
    assert_eq!(stripe.encode(&list), LCH_OK);
    assert_eq!(stripe.locate(&list), Ok(vec![]));
}

#[test]
fn an_output_may_not_share_one_byte_with_another_shard() {
    for (k, m) in [(2, 2), (20, 20), (32768, 32768)] {
        let stripe = &mut Stripe::new(k, m, LCH_LAYOUT_DEFAULT, 8);
        let mut overlaps = |call: &dyn Fn(&Stripe, List) -> c_int| {
            assert_refused(stripe, LCH_ERROR_OVERLAP, "overlaps", call);
        };
        // Onto the last data shard, and onto the parity shard before it.
        for moved in [k, k + m - 1] {
            let shifted = |mut list: List| {
                list[moved] = list[moved].wrapping_sub(1);
                list
            };
            overlaps(&|stripe, list| stripe.encode(&shifted(list)));
            overlaps(&|stripe, list| {
                let list = shifted(list);
                stripe.decode(&only(&list, |at| at < k), &only(&list, |at| at >= k))
            });
        }
        overlaps(&|stripe, list| stripe.decode(&list, &list));
        for shift in [-1, 1] {
            overlaps(&|stripe, mut list| {
                list[1] = list[1].wrapping_offset(shift);
                stripe.decode(&only(&list, |at| at != 1), &only(&list, |at| at == 1))
            });
        }
        for version in [0, 1] {
            overlaps(&|stripe, mut list| {
                list[version] = list[k];
                stripe.update(0, &list)
            });
        }
    }
}

#[test]
fn the_marks_may_touch_a_shard_but_not_overlap_it() {
    let mut stripe = Stripe::new(1, 3, LCH_LAYOUT_DEFAULT, 8);
    stripe.bytes.fill(0);
    let list = stripe.list();
    let present = only(&list, |at| at != 1);
    for (offset, expected) in [
        (7, LCH_ERROR_OVERLAP),
        (8, LCH_OK),
        (12, LCH_OK),
        (13, LCH_ERROR_OVERLAP),
    ] {
        let marks = list[0].wrapping_add(offset);
        // SAFETY: the shards and the four marks are all within the buffer.
        let result = unsafe { lch_locate_errors(stripe.codec, 8, present.as_ptr().cast(), marks) };
        assert_eq!(result, expected, "at {offset}");
    }
}

#[test]
fn inputs_may_overlap_each_other() {
    let mut stripe = Stripe::of_matrix(2, &[1, 1], 4);
    let list = stripe.list();
    assert_eq!(stripe.encode(&[list[0], list[0], list[2]]), LCH_OK);
    assert_eq!(stripe.shard(2), [0; 4]);
}

#[test]
fn bad_lengths_and_indices_are_refused() {
    let stripe = &mut Stripe::new(300, 2, LCH_LAYOUT_DEFAULT, 7);
    assert_refused(stripe, LCH_ERROR_LENGTH, "odd", |it, list| it.encode(&list));

    let stripe = &mut Stripe::new(3, 2, LCH_LAYOUT_DEFAULT, 8);
    assert_refused(stripe, LCH_ERROR_INDEX, "shard 3", |it, list| {
        it.update(3, &list)
    });
    assert_refused(stripe, LCH_ERROR_LENGTH, "PTRDIFF_MAX", |it, list| {
        // SAFETY: a length past `isize::MAX` is refused before any shard is read.
        unsafe {
            lch_encode(
                it.codec,
                usize::MAX,
                list.as_ptr().cast(),
                list[3..].as_ptr(),
            )
        }
    });
}

#[test]
fn too_few_shards_and_too_much_damage_have_their_causes() {
    for format in [LCH_LAYOUT_CAUCHY, LCH_MATRIX_ZFEC] {
        let stripe = &mut Stripe::new(3, 2, format, 64);
        assert_refused(stripe, LCH_ERROR_TOO_FEW_SHARDS, "shards", |it, list| {
            it.decode(&only(&list, |at| at > 2), &only(&list, |at| at == 0))
        });
        assert_eq!(
            stripe.needed(&[0, 1, 2], &[0]),
            Err(LCH_ERROR_TOO_FEW_SHARDS)
        );
        let list = stripe.list();
        let no_spare = only(&list, |at| at < 3);
        assert_eq!(stripe.locate(&no_spare), Err(LCH_ERROR_TOO_FEW_SHARDS));
        assert_eq!(stripe.locate(&list), Err(LCH_ERROR_UNLOCATABLE));
    }
}

#[test]
fn shards_that_no_spare_covers_are_not_called_sound() {
    let mut stripe = Stripe::of_matrix(4, &[1, 1, 0, 0, 0, 0, 1, 1, 1, 2, 4, 8], 64);
    let list = stripe.list();
    assert_eq!(stripe.encode(&list), LCH_OK);
    let result = stripe.locate(&only(&list, |at| at != 4 && at != 6));
    assert_failed(result.unwrap_err(), LCH_ERROR_TOO_FEW_SHARDS, "[0, 1]");
}

#[test]
fn a_message_stays_with_its_thread_until_that_fails_again() {
    let mut stripe = Stripe::new(2, 2, LCH_LAYOUT_DEFAULT, 8);
    let list = stripe.list();
    assert_eq!(stripe.verify(&list), LCH_ERROR_MISMATCH);
    assert_eq!(thread::spawn(last_error).join().unwrap(), "");
    assert_eq!(stripe.encode(&list), LCH_OK);
    assert_eq!(last_error(), "the parity does not match the data");
}
