//! The model against SIMDe's: `simde.c` makes the same calls, and prints `simde.txt`.

use alloc::vec::Vec;
use core::array::from_fn;

use super::intrinsics::*;

#[test]
fn the_model_agrees_with_simde() {
    let (mut state, mut lines) = (1_u32, Vec::new());
    let mut random = || -> [u8; 64] {
        from_fn(|_| {
            state = state.wrapping_mul(1664525).wrapping_add(1013904223);
            (state >> 24) as u8
        })
    };
    for _ in 0..4 {
        let [a, b, words] = [(); 3].map(|()| random());
        let (words, _) = words.as_chunks();
        let (mask, word) = (u64::from_le_bytes(words[0]), i64::from_le_bytes(words[1]));
        // SAFETY: each load and store is within one of these arrays.
        let results = unsafe {
            let [x, y] = [&a, &b].map(|bytes| _mm512_loadu_si512(bytes.as_ptr().cast()));
            let (mut narrow, mut stored) = (b, b);
            _mm512_mask_storeu_epi8(stored.as_mut_ptr().cast(), mask, x);
            let [half_x, half_y] = [&a, &b].map(|b| b.as_ptr().cast::<__m256i>().read_unaligned());
            let image = _mm256_gf2p8affine_epi64_epi8::<0>(half_x, half_y);
            narrow.as_mut_ptr().cast::<__m256i>().write_unaligned(image);
            [
                vector(narrow),
                _mm512_gf2p8affine_epi64_epi8::<0>(x, y),
                _mm512_set1_epi64(word),
                _mm512_mask_set1_epi64(x, mask as u8, word),
                _mm512_xor_si512(x, y),
                _mm512_shuffle_i64x2::<0b01_00_11_10>(x, y),
                _mm512_permutexvar_epi8(x, y),
                _mm512_zextsi256_si512(half_x),
                _mm512_broadcast_i64x4(_mm512_extracti64x4_epi64::<0>(y)),
                _mm512_inserti64x4::<1>(x, half_y),
                _mm512_inserti64x4::<0>(x, _mm512_extracti64x4_epi64::<1>(y)),
                _mm512_maskz_loadu_epi8(mask, a.as_ptr().cast()),
                vector(stored),
            ]
        };
        lines.extend(results.map(|result| hex::encode(bytes(result))));
    }
    assert_eq!(lines, include_str!("simde.txt").lines().collect::<Vec<_>>());
}
