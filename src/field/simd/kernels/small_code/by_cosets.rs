//! A small code a coset of shards at a time, with the coefficients of each slab in a tile.
//!
//! That suits a back end with few registers, which then holds just one coset and its twiddles.

use super::piece::{Piece, for_each_piece};
use crate::field::simd::cpu::Cpu;
use crate::field::simd::kernels::butterfly::{Value, evaluate, interpolate};
use crate::field::simd::kernels::enter;
use crate::field::simd::kernels::factor::Factor;
use crate::field::simd::kernels::routine::{Call, conjure};

/// # Safety
///
/// The processor must have `C`. The call must have all of a code's shards, and factors of type `F`
/// for each of its cosets.
pub(super) unsafe fn run<C: Cpu, F: Factor<C>, const K: u8, const N: usize, const HIGH: bool>(
    call: &Call,
) {
    // SAFETY: the caller guarantees the processor.
    let cpu = unsafe { conjure::<C>() };
    let twiddles = call.factors.cast::<[F; N]>();
    // SAFETY: the first coset of sources fills the tile, and the caller guarantees the factors.
    for_each_piece(cpu, call, 1, |piece: Piece<C, K, N>| unsafe {
        let (mut factors, mut adds) = (twiddles.add(HIGH.into()), false);
        for shards in call.sources.starts.chunks(N) {
            match const { HIGH } {
                true => piece.gather::<F, false>(&*factors, shards, adds),
                false => piece.gather::<F, true>(&*factors, shards, false),
            }
            (factors, adds) = (factors.add(1), true);
        }
        factors = twiddles.add((!HIGH).into());
        for shards in call.targets.starts.chunks(N) {
            piece.spread::<F, HIGH>(&*factors, shards);
            factors = factors.add(1);
        }
    });
}

/// The points in a row of a square code.
const ROW: usize = 8;

/// A square code as the paper's matrix, with `R` rows: L2X on each row, L2X and X2L on each column,
/// and X2L on each row. It takes `W` columns at a time.
///
/// # Safety
///
/// The processor must have `C`. The call must have `R` whole rows of sources and of targets, and
/// factors of type `F` for both cosets.
pub(super) unsafe fn run_square<
    C: Cpu,
    F: Factor<C>,
    const K: u8,
    const R: usize,
    const W: usize,
>(
    call: &Call,
) {
    // SAFETY: the caller guarantees the processor and the factors.
    let (cpu, [of_targets, of_sources]) =
        unsafe { (conjure::<C>(), &*call.factors.cast::<[[[F; ROW]; R]; 2]>()) };
    // SAFETY: the tile has `R` rows, which the sources fill before they are read.
    for_each_piece(cpu, call, R, |piece: Piece<C, K, ROW>| unsafe {
        for (row, shards) in call.sources.starts.chunks(ROW).enumerate() {
            piece
                .row(row)
                .gather::<F, false>(&of_sources[row], shards, false);
        }
        enter!(
            cpu,
            transform_columns::<C, F, K, R, W>(cpu, piece, of_sources, of_targets)
        );
        for (row, shards) in call.targets.starts.chunks(ROW).enumerate() {
            match row {
                0 => piece.spread::<F, true>(&of_targets[0], shards),
                _ => piece.row(row).spread::<F, false>(&of_targets[row], shards),
            }
        }
    });
}

/// # Safety
///
/// The piece's tile must hold `R` rows of coefficients.
#[inline(always)]
unsafe fn transform_columns<C: Cpu, F: Factor<C>, const K: u8, const R: usize, const W: usize>(
    cpu: C,
    piece: Piece<C, K, ROW>,
    of_sources: &[[F; ROW]; R],
    of_targets: &[[F; ROW]; R],
) {
    // A twiddle of the columns stands at the first point of a row.
    let (mut inverse, mut forward) = ([of_sources[0][0]; R], [of_targets[0][0]; R]);
    for row in 1..R {
        (inverse[row], forward[row]) = (of_sources[row][0], of_targets[row][0]);
    }
    let (tile, steps) = (
        piece.tile.cast::<Value<C, W>>(),
        piece.segment.width() * ROW / W,
    );
    for step in 0..steps {
        let mut values = [[cpu.zero(); W]; R];
        for row in 0..R {
            // SAFETY: each row of the tile has `steps` such values.
            values[row] = unsafe { *tile.add(row * steps + step) };
        }
        let sum: [_; R] = interpolate(cpu, &inverse, false, &values);
        evaluate(cpu, &forward, true, sum, &mut values);
        for row in 0..R {
            // SAFETY: as above.
            unsafe { *tile.add(row * steps + step) = values[row] };
        }
    }
}
