//! The transforms of 2 to 8 blocks, in registers.
//!
//! The butterfly of half-width h in the run of points at `base` has a twiddle that depends on those
//! two alone. So the run's number among those of its size, its *group*, fixes all of its twiddles.

use core::ops::Range;

use super::factor::{Factor, General, Subfield};
use crate::field::Notation;
use crate::field::simd::Symbols;
use crate::field::simd::cpu::Cpu;

/// Which layers of a transform some rows take part in.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub(crate) notation: Notation,
    /// The layers below them: neighbouring rows are 2^`below` points apart.
    pub(crate) below: u32,
}

impl Level {
    #[inline(always)]
    pub(super) fn lowest(notation: Notation) -> Self {
        Self { notation, below: 0 }
    }
}

/// The twiddles of up to three layers, named by their half-width. A layer's are twice the size of
/// those above it, so the lower layers leave the subfield first.
#[derive(Clone, Copy)]
pub(super) struct Twiddles<Ones, Twos, Fours> {
    ones: [Ones; 4],
    twos: [Twos; 2],
    fours: [Fours; 1],
}

impl<Ones, Twos, Fours> Twiddles<Ones, Twos, Fours> {
    /// The twiddles for `group` among the runs of `N` points.
    #[inline(always)]
    pub(super) fn new<C: Cpu, const N: usize>(cpu: C, group: usize, level: Level) -> Self
    where
        Ones: Factor<C>,
        Twos: Factor<C>,
        Fours: Factor<C>,
    {
        Self {
            ones: twiddles::<C, _, N, 1, _>(cpu, group, level),
            twos: twiddles::<C, _, N, 2, _>(cpu, group, level),
            fours: twiddles::<C, _, N, 4, _>(cpu, group, level),
        }
    }

    /// X2L if `FORWARD`, else L2X. In group 0, the `origin`, each layer's first twiddle is zero.
    #[inline(always)]
    pub(super) fn transform<C: Cpu, const N: usize, const FORWARD: bool>(
        &self,
        cpu: C,
        rows: &mut [C::Block; N],
        origin: bool,
    ) where
        Ones: Factor<C>,
        Twos: Factor<C>,
        Fours: Factor<C>,
    {
        if FORWARD {
            self.upper_layers::<C, N, true>(cpu, rows, origin);
            layer::<C, N, 1, true>(cpu, rows, &self.ones, origin);
        } else {
            layer::<C, N, 1, false>(cpu, rows, &self.ones, origin);
            self.upper_layers::<C, N, false>(cpu, rows, origin);
        }
    }

    /// L2X from the bytes of shards, which for plain twiddles must be `Split`. The rows from `live` on must be zero.
    ///
    /// The lowest layer adds before it converts, so that converting and multiplying split the same
    /// bytes into nibbles.
    #[inline(always)]
    pub(super) fn interpolate<C: Cpu, const N: usize>(
        &self,
        cpu: C,
        symbols: Symbols,
        rows: &mut [C::Block; N],
        live: usize,
        origin: bool,
    ) where
        Ones: Factor<C>,
        Twos: Factor<C>,
        Fours: Factor<C>,
    {
        for (run, pair) in rows.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            if 2 * run < live {
                pair[1] = cpu.xor(pair[0], pair[1]);
                if !Ones::IS_PLAIN {
                    symbols.import(cpu, pair);
                }
                if !origin || run > 0 {
                    pair[0] = cpu.xor(pair[0], self.ones[run].times(cpu, pair[1]));
                }
            }
        }
        self.upper_layers::<C, N, false>(cpu, rows, origin);
    }

    /// The inverse of [`Self::interpolate`], for the first `live` rows.
    #[inline(always)]
    pub(super) fn evaluate<C: Cpu, const N: usize>(
        &self,
        cpu: C,
        symbols: Symbols,
        rows: &mut [C::Block; N],
        live: usize,
        origin: bool,
    ) where
        Ones: Factor<C>,
        Twos: Factor<C>,
        Fours: Factor<C>,
    {
        self.upper_layers::<C, N, true>(cpu, rows, origin);
        for (run, pair) in rows.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            if 2 * run < live {
                if !origin || run > 0 {
                    pair[0] = cpu.xor(pair[0], self.ones[run].times(cpu, pair[1]));
                }
                if !Ones::IS_PLAIN {
                    symbols.export(cpu, pair);
                }
                pair[1] = cpu.xor(pair[0], pair[1]);
            }
        }
    }

    #[inline(always)]
    fn upper_layers<C: Cpu, const N: usize, const FORWARD: bool>(
        &self,
        cpu: C,
        rows: &mut [C::Block; N],
        origin: bool,
    ) where
        Twos: Factor<C>,
        Fours: Factor<C>,
    {
        if FORWARD {
            layer::<C, N, 4, true>(cpu, rows, &self.fours, origin);
            layer::<C, N, 2, true>(cpu, rows, &self.twos, origin);
        } else {
            layer::<C, N, 2, false>(cpu, rows, &self.twos, origin);
            layer::<C, N, 4, false>(cpu, rows, &self.fours, origin);
        }
    }
}

/// A loop that transforms the columns of one group of `N` points.
pub(super) trait GroupKernel<C: Cpu, const N: usize> {
    fn run(
        &mut self,
        cpu: C,
        group: usize,
        twiddles: &Twiddles<impl Factor<C>, impl Factor<C>, impl Factor<C>>,
        origin: bool,
    );
}

/// Runs `kernel` on each group, compiled for the cheapest twiddles that the group allows.
#[inline(always)]
pub(super) fn for_each_group<C: Cpu, const N: usize>(
    cpu: C,
    groups: Range<usize>,
    level: Level,
    kernel: &mut impl GroupKernel<C, N>,
) {
    for group in groups {
        macro_rules! run {
            ($ones:ident, $twos:ident, $fours:ident, $origin:literal) => {{
                let twiddles =
                    Twiddles::<$ones<C>, $twos<C>, $fours<C>>::new::<C, N>(cpu, group, level);
                kernel.run(cpu, group, &twiddles, $origin)
            }};
        }
        let base = group * N;
        if base == 0 {
            run!(Subfield, Subfield, Subfield, true);
        } else if base < 256 {
            run!(Subfield, Subfield, Subfield, false);
        } else if const { N == 2 } || base < 512 {
            run!(General, Subfield, Subfield, false);
        } else if const { N == 4 } || base < 1024 {
            run!(General, General, Subfield, false);
        } else {
            run!(General, General, General, false);
        }
    }
}

/// The twiddles of half-width `HALF`, as far as `N` points have any.
#[inline(always)]
fn twiddles<C: Cpu, F: Factor<C>, const N: usize, const HALF: usize, const MOST: usize>(
    cpu: C,
    group: usize,
    Level { notation, below }: Level,
) -> [F; MOST] {
    let mut twiddles = [F::new(cpu, 0, notation); MOST];
    for (run, twiddle) in twiddles[..N / HALF / 2].iter_mut().enumerate() {
        *twiddle = F::new(
            cpu,
            notation.twiddle(below + HALF.ilog2(), group * N / HALF + 2 * run),
            notation,
        );
    }
    twiddles
}

/// The butterflies of half-width `HALF`, if `N` rows have any.
#[inline(always)]
fn layer<C: Cpu, const N: usize, const HALF: usize, const FORWARD: bool>(
    cpu: C,
    rows: &mut [C::Block; N],
    twiddles: &[impl Factor<C>],
    origin: bool,
) {
    if const { HALF >= N } {
        return;
    }
    for pair in 0..N / 2 {
        let run = pair / HALF;
        let i = pair + run * HALF;
        let (a, b) = (rows[i], rows[i + HALF]);
        (rows[i], rows[i + HALF]) = if origin && run == 0 {
            (a, cpu.xor(a, b))
        } else if FORWARD {
            forward(cpu, a, b, &twiddles[run])
        } else {
            inverse(cpu, a, b, &twiddles[run])
        };
    }
}

/// One X2L butterfly: `a += c·b`, then `b += a`.
#[inline(always)]
fn forward<C: Cpu>(cpu: C, a: C::Block, b: C::Block, c: &impl Factor<C>) -> (C::Block, C::Block) {
    let a = cpu.xor(a, c.times(cpu, b));
    (a, cpu.xor(a, b))
}

/// One L2X butterfly: `b += a`, then `a += c·b`.
#[inline(always)]
fn inverse<C: Cpu>(cpu: C, a: C::Block, b: C::Block, c: &impl Factor<C>) -> (C::Block, C::Block) {
    let b = cpu.xor(a, b);
    (cpu.xor(a, c.times(cpu, b)), b)
}
