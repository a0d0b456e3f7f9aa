//! How far a whole encode is from a loop that only runs butterflies in registers.

use anyhow::{Result, bail, ensure};
use reed_solomon_lch::{Backend, Layout};

use crate::clock::Clock;
use crate::codecs::{Call, Codec, Ours};
use crate::results::figure;
use crate::shape::{Heat, Shape};
use crate::shard::Shard;

pub const SHAPES: &str = "8+8x1k 32+32x1k 128+128x64k 1024+256x1k 32768+32768x1k";

/// The butterflies in one call of a register loop.
const BUTTERFLIES: usize = 1 << 16;

pub fn report(heats: &[Heat], backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    let in_registers = register_loop(backend)?;
    println!("| Shape | Encode, ns | In registers, ns | Times the limit |");
    println!("|---|--:|--:|--:|");
    for &(shape, _) in heats {
        let data = Shard::random(shape.k(), shape.len, &mut fastrand::Rng::with_seed(seed));
        let limit: Call = Box::new(move |_| {
            in_registers();
            Ok(())
        });
        let count = butterflies(shape)?;
        let seconds = clock.time(&mut [Ours::on(backend).encoder(shape, &data)?, limit])?;
        let (ours, limit) = (seconds[0] / count as f64, seconds[1] / BUTTERFLIES as f64);
        let cells = [ours * 1e9, limit * 1e9, ours / limit].map(figure);
        println!("| {shape} | {} |", cells.join(" | "));
    }
    println!("\nTime for one butterfly on 64 bytes, on {backend}.");
    Ok(())
}

/// An encode is one transform of each whole block of m points.
fn butterflies(shape: Shape) -> Result<usize> {
    let (k, m) = (shape.k(), shape.m());
    let whole = m > 1 && m.is_power_of_two() && k.is_multiple_of(m);
    ensure!(
        whole && shape.code.layout() == Layout::HighRate,
        "{shape}: needs the high rate, with m a power of two that divides k"
    );
    Ok((k + m) / 2 * m.ilog2() as usize * shape.len.div_ceil(64))
}

fn register_loop(backend: Backend) -> Result<fn()> {
    ensure!(backend.is_available(), "this processor lacks {backend}");
    match backend {
        // SAFETY: the back end is available, so the processor has its features.
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2 => Ok(|| unsafe { x86::avx2() }),
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Backend::Avx512Gfni => Ok(|| unsafe { x86::avx512_gfni() }),
        _ => bail!("there is no register loop for {backend}"),
    }
}

/// `a += c·b`, then `b += a`, for a subfield constant, on enough independent rows to hide latency.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::hint::black_box;

    use super::BUTTERFLIES;

    #[target_feature(enable = "avx2")]
    pub fn avx2() {
        let nibble = _mm256_set1_epi8(15);
        let ([low, high], mut pairs) = black_box(([nibble; 2], [(nibble, nibble); 4]));
        // Two registers make 64 bytes.
        for _ in 0..BUTTERFLIES * 2 / pairs.len() {
            for (a, b) in &mut pairs {
                let shifted = _mm256_srli_epi64::<4>(*b);
                let low = _mm256_shuffle_epi8(low, _mm256_and_si256(*b, nibble));
                let high = _mm256_shuffle_epi8(high, _mm256_and_si256(shifted, nibble));
                *a = _mm256_xor_si256(*a, _mm256_xor_si256(low, high));
                *b = _mm256_xor_si256(*a, *b);
            }
        }
        black_box(pairs);
    }

    #[target_feature(enable = "avx512f,avx512bw,gfni")]
    pub fn avx512_gfni() {
        let any = _mm512_set1_epi8(15);
        let (matrix, mut pairs) = black_box((any, [(any, any); 8]));
        for _ in 0..BUTTERFLIES / pairs.len() {
            for (a, b) in &mut pairs {
                *a = _mm512_xor_si512(*a, _mm512_gf2p8affine_epi64_epi8::<0>(*b, matrix));
                *b = _mm512_xor_si512(*a, *b);
            }
        }
        black_box(pairs);
    }
}
