//! L2X and X2L on 2 to 32 points, in registers. Passes, leaves and small codes all run these.
//!
//! They go depth first, taking their input and giving their output a few points at a time, so that
//! few values are alive at once. The first step of L2X adds the points in pairs, as does the last of
//! X2L. That is left to the input and the output, which may do it more cheaply.

use super::slabs::add;
use super::twiddles::Twiddles;
use crate::field::simd::cpu::Cpu;

/// A few neighbouring slabs of one point.
pub(super) type Value<C, const W: usize> = [<C as Cpu>::Block; W];

/// The values that L2X starts from.
pub(super) trait Input<C: Cpu, const W: usize> {
    /// The points from this one on are zero.
    fn live(&self) -> usize;
    /// A live point with an even number, and its sum with the next.
    fn pair(&self, cpu: C, point: usize) -> [Value<C, W>; 2];
}

/// Where X2L leaves its values.
pub(super) trait Output<C: Cpu, const W: usize> {
    /// The points from this one on are not wanted.
    fn live(&self) -> usize;
    /// Takes a live point with an even number, and its sum with the next.
    fn pair(&mut self, cpu: C, point: usize, pair: [Value<C, W>; 2]);
}

impl<C: Cpu, const N: usize, const W: usize> Input<C, W> for [Value<C, W>; N] {
    #[inline(always)]
    fn live(&self) -> usize {
        N
    }

    #[inline(always)]
    fn pair(&self, cpu: C, point: usize) -> [Value<C, W>; 2] {
        [self[point], plus(cpu, self[point], self[point + 1])]
    }
}

impl<C: Cpu, const N: usize, const W: usize> Output<C, W> for [Value<C, W>; N] {
    #[inline(always)]
    fn live(&self) -> usize {
        N
    }

    #[inline(always)]
    fn pair(&mut self, cpu: C, point: usize, [a, sum]: [Value<C, W>; 2]) {
        (self[point], self[point + 1]) = (a, plus(cpu, a, sum));
    }
}

/// The points at the bottom of the descent, which go a layer at a time. Unoptimised code takes stack
/// for each part, so there are at most four.
const fn part_len<C: Cpu, T: Twiddles<C>>(points: usize) -> usize {
    match points {
        // With registers for all, a whole layer at a time hides the latency of general products.
        8 | 16 if C::TRAITS.has_many_registers() && T::HAS_GENERAL => points,
        ..=4 => points,
        8 => 4,
        _ => 8,
    }
}

/// L2X: from values to LCH coefficients. At the `origin`, each layer's first twiddle is zero.
#[inline(always)]
pub(super) fn interpolate<C: Cpu, T: Twiddles<C>, const N: usize, const W: usize>(
    cpu: C,
    twiddles: &T,
    origin: bool,
    input: &impl Input<C, W>,
) -> [Value<C, W>; N] {
    let values = [[cpu.zero(); W]; N];
    let mut transform = Transform {
        cpu,
        twiddles,
        origin,
        values,
    };
    let part = const { part_len::<C, T>(N) };
    transform.read(0, input);
    if const { N > part_len::<C, T>(N) } {
        transform.read(part, input);
        transform.layer::<false>(0, 2 * part, part);
    }
    if const { N > 2 * part_len::<C, T>(N) } {
        transform.read(2 * part, input);
        transform.read(3 * part, input);
        transform.layer::<false>(2 * part, 2 * part, part);
        transform.layer::<false>(0, N, 2 * part);
    }
    transform.values
}

/// X2L: the inverse of [`interpolate`].
#[inline(always)]
pub(super) fn evaluate<C: Cpu, T: Twiddles<C>, const N: usize, const W: usize>(
    cpu: C,
    twiddles: &T,
    origin: bool,
    values: [Value<C, W>; N],
    output: &mut impl Output<C, W>,
) {
    let mut transform = Transform {
        cpu,
        twiddles,
        origin,
        values,
    };
    let part = const { part_len::<C, T>(N) };
    if const { N > 2 * part_len::<C, T>(N) } {
        transform.layer::<true>(0, N, 2 * part);
    }
    if const { N > part_len::<C, T>(N) } {
        transform.layer::<true>(0, 2 * part, part);
    }
    transform.write(0, output);
    if const { N > part_len::<C, T>(N) } {
        transform.write(part, output);
    }
    if const { N > 2 * part_len::<C, T>(N) } {
        transform.layer::<true>(2 * part, 2 * part, part);
        transform.write(2 * part, output);
        transform.write(3 * part, output);
    }
}

struct Transform<'a, C: Cpu, T, const N: usize, const W: usize> {
    cpu: C,
    twiddles: &'a T,
    origin: bool,
    values: [Value<C, W>; N],
}

impl<C: Cpu, T: Twiddles<C>, const N: usize, const W: usize> Transform<'_, C, T, N, W> {
    /// L2X on the part from point `start`.
    #[inline(always)]
    fn read(&mut self, start: usize, input: &impl Input<C, W>) {
        let part = const { part_len::<C, T>(N) };
        if start >= input.live() {
            return;
        }
        for pair in 0..part / 2 {
            let point = start + 2 * pair;
            if point < input.live() {
                let [a, sum] = input.pair(self.cpu, point);
                (self.values[point], self.values[point + 1]) =
                    (self.twist(a, sum, point + 1, 1), sum);
            }
        }
        if const { N > 2 } {
            self.layer::<false>(start, part, 2);
        }
        if const { part_len::<C, T>(N) > 4 } {
            self.layer::<false>(start, part, 4);
        }
        if const { part_len::<C, T>(N) > 8 } {
            self.layer::<false>(start, part, 8);
        }
    }

    /// X2L on the part from point `start`.
    #[inline(always)]
    fn write(&mut self, start: usize, output: &mut impl Output<C, W>) {
        let part = const { part_len::<C, T>(N) };
        if start >= output.live() {
            return;
        }
        if const { part_len::<C, T>(N) > 8 } {
            self.layer::<true>(start, part, 8);
        }
        if const { part_len::<C, T>(N) > 4 } {
            self.layer::<true>(start, part, 4);
        }
        if const { N > 2 } {
            self.layer::<true>(start, part, 2);
        }
        for pair in 0..part / 2 {
            let point = start + 2 * pair;
            if point < output.live() {
                let sum = self.values[point + 1];
                let first = self.twist(self.values[point], sum, point + 1, 1);
                output.pair(self.cpu, point, [first, sum]);
            }
        }
    }

    /// The butterflies of one half-width in `len` points from `start`. One of X2L, which is
    /// `FORWARD`, is `a += c·b` and then `b += a`. One of L2X is the same in the other order.
    #[inline(always)]
    fn layer<const FORWARD: bool>(&mut self, start: usize, len: usize, half: usize) {
        for pair in 0..len / 2 {
            let run = start + pair / half * 2 * half;
            let i = run + pair % half;
            let (mut a, mut b) = (self.values[i], self.values[i + half]);
            if !FORWARD {
                b = plus(self.cpu, a, b);
            }
            a = self.twist(a, b, run + half, half);
            if FORWARD {
                b = plus(self.cpu, a, b);
            }
            (self.values[i], self.values[i + half]) = (a, b);
        }
    }

    /// `a + c·b`, where c is the twiddle of the run whose second half starts at `middle`.
    #[inline(always)]
    fn twist(&self, mut a: Value<C, W>, b: Value<C, W>, middle: usize, half: usize) -> Value<C, W> {
        if !(self.origin && middle == half) {
            for i in 0..W {
                a[i] = self
                    .cpu
                    .xor(a[i], self.twiddles.times(self.cpu, middle, half, b[i]));
            }
        }
        a
    }
}

#[inline(always)]
fn plus<C: Cpu, const W: usize>(cpu: C, mut a: Value<C, W>, b: Value<C, W>) -> Value<C, W> {
    add(cpu, &mut a, &b);
    a
}
