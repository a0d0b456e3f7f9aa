//! The real intrinsics, but for those of GFNI and AVX-512, which work here a byte at a time.
//!
//! All are unsafe as the real ones are to their callers, so that the same source compiles cleanly.
//! Only the loads and stores have a condition: their bytes must be valid.

pub(super) use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::transmute;

pub(super) fn bytes(vector: __m512i) -> [u8; 64] {
    // SAFETY: both types are 64 plain bytes.
    unsafe { transmute(vector) }
}

pub(super) fn vector(bytes: [u8; 64]) -> __m512i {
    // SAFETY: both types are 64 plain bytes.
    unsafe { transmute(bytes) }
}

/// Bit b of byte i is the parity of `x[i]` masked by byte 7 − b of the matrix in the same 8 bytes.
#[inline(never)]
fn affine<const N: usize>(x: [u8; N], matrices: [u8; N], constant: i32) -> [u8; N] {
    let mut image = [constant as u8; N];
    for i in 0..N {
        for bit in 0..8 {
            let row = matrices[i / 8 * 8 + 7 - bit];
            image[i] ^= ((x[i] & row).count_ones() as u8 & 1) << bit;
        }
    }
    image
}

#[inline(never)]
pub(super) unsafe fn _mm256_gf2p8affine_epi64_epi8<const B: i32>(
    x: __m256i,
    a: __m256i,
) -> __m256i {
    // SAFETY: both types are 32 plain bytes.
    unsafe {
        let [x, a] = transmute::<[__m256i; 2], [[u8; 32]; 2]>([x, a]);
        transmute::<[u8; 32], __m256i>(affine(x, a, B))
    }
}

#[inline(never)]
pub(super) unsafe fn _mm512_gf2p8affine_epi64_epi8<const B: i32>(
    x: __m512i,
    a: __m512i,
) -> __m512i {
    vector(affine(bytes(x), bytes(a), B))
}

#[inline(never)]
pub(super) unsafe fn _mm512_set1_epi64(word: i64) -> __m512i {
    vector(from_fn(|i| word.to_le_bytes()[i % 8]))
}

#[inline(never)]
pub(super) unsafe fn _mm512_mask_set1_epi64(others: __m512i, mask: u8, word: i64) -> __m512i {
    let others = bytes(others);
    vector(from_fn(|i| match mask >> (i / 8) & 1 {
        1 => word.to_le_bytes()[i % 8],
        _ => others[i],
    }))
}

#[inline(never)]
pub(super) unsafe fn _mm512_xor_si512(a: __m512i, b: __m512i) -> __m512i {
    let (a, b) = (bytes(a), bytes(b));
    vector(from_fn(|i| a[i] ^ b[i]))
}

/// Two 16-byte lanes of `a`, then two of `b`, each named by two bits of `LANES`.
#[inline(never)]
pub(super) unsafe fn _mm512_shuffle_i64x2<const LANES: i32>(a: __m512i, b: __m512i) -> __m512i {
    let both = [bytes(a), bytes(b)];
    vector(from_fn(|i| {
        let lane = (LANES as usize >> (i / 16 * 2)) % 4;
        both[i / 32][16 * lane + i % 16]
    }))
}

#[inline(never)]
pub(super) unsafe fn _mm512_permutexvar_epi8(order: __m512i, a: __m512i) -> __m512i {
    let a = bytes(a);
    vector(bytes(order).map(|from| a[usize::from(from) % 64]))
}

pub(super) unsafe fn _mm512_loadu_si512(from: *const __m512i) -> __m512i {
    // SAFETY: the caller guarantees the 64 bytes.
    unsafe { from.read_unaligned() }
}

pub(super) unsafe fn _mm512_storeu_si512(to: *mut __m512i, a: __m512i) {
    // SAFETY: the caller guarantees the 64 bytes.
    unsafe { to.write_unaligned(a) }
}

pub(super) unsafe fn _mm512_stream_si512(to: *mut __m512i, a: __m512i) {
    assert!(to.is_aligned());
    // SAFETY: the caller guarantees the 64 bytes.
    unsafe { to.write(a) }
}

#[inline(never)]
pub(super) unsafe fn _mm512_maskz_loadu_epi8(mask: u64, from: *const i8) -> __m512i {
    vector(from_fn(|i| match mask >> i & 1 {
        // SAFETY: the caller guarantees the bytes in the mask.
        1 => unsafe { *from.wrapping_add(i).cast() },
        _ => 0,
    }))
}

#[inline(never)]
pub(super) unsafe fn _mm512_mask_storeu_epi8(to: *mut i8, mask: u64, a: __m512i) {
    for i in (0..64).filter(|i| mask >> i & 1 == 1) {
        // SAFETY: the caller guarantees the bytes in the mask.
        unsafe { *to.wrapping_add(i).cast() = bytes(a)[i] };
    }
}

fn halves(vector: __m512i) -> [__m256i; 2] {
    // SAFETY: both types are 64 plain bytes.
    unsafe { transmute(vector) }
}

fn joined(halves: [__m256i; 2]) -> __m512i {
    // SAFETY: both types are 64 plain bytes.
    unsafe { transmute(halves) }
}

#[inline(never)]
pub(super) unsafe fn _mm512_zextsi256_si512(low: __m256i) -> __m512i {
    joined([low, halves(vector([0; 64]))[1]])
}

#[inline(never)]
pub(super) unsafe fn _mm512_broadcast_i64x4(half: __m256i) -> __m512i {
    joined([half; 2])
}

#[inline(never)]
pub(super) unsafe fn _mm512_inserti64x4<const HALF: i32>(a: __m512i, half: __m256i) -> __m512i {
    let mut halves = halves(a);
    halves[HALF as usize] = half;
    joined(halves)
}

#[inline(never)]
pub(super) unsafe fn _mm512_extracti64x4_epi64<const HALF: i32>(a: __m512i) -> __m256i {
    halves(a)[HALF as usize]
}
