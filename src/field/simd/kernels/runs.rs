//! The butterflies of [`poly`](crate::poly), on runs of elements at any alignment.

use super::enter;
use crate::field::Gf16;
use crate::field::simd::BLOCK_LEN;
use crate::field::simd::cpu::Cpu;

/// The elements in a block.
pub(crate) const LANES: usize = BLOCK_LEN / 2;
const LANE_BITS: usize = LANES.ilog2() as usize;
const IS_BIG_ENDIAN: bool = cfg!(target_endian = "big");

/// What becomes of two elements a and b, given a twiddle t.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Butterfly {
    /// `a += t·b`, then `b += a`.
    Forward,
    /// `b += a`, then `a += t·b`.
    Inverse,
    /// Only `a += t·b`.
    Half,
}

/// Butterflies between the halves of each group of `2 * half` elements.
#[derive(Clone, Copy)]
pub(crate) struct Layer<'a, F> {
    pub(crate) butterfly: Butterfly,
    pub(crate) half: usize,
    pub(crate) twiddle: F,
    /// What the twiddle gains when the lowest i bits of the group's number flip.
    pub(crate) steps: &'a [F],
}

impl<F: Copy + core::ops::Add<Output = F>> Layer<'_, F> {
    /// The twiddle of `group`. Groups must be asked for in order from 0, once each.
    #[inline(always)]
    pub(crate) fn twiddle(&mut self, group: usize) -> F {
        let next = self.twiddle + self.steps[group.trailing_ones() as usize + 1];
        core::mem::replace(&mut self.twiddle, next)
    }
}

/// The runs of one call have one length, of at least [`LANES`].
pub(crate) trait RunKernels {
    fn add_multiple(&self, sum: &mut [Gf16], factor: Gf16, term: &[Gf16]);
    fn butterfly(&self, butterfly: Butterfly, a: &mut [Gf16], twiddle: Gf16, b: &mut [Gf16]);
    /// Whether it has [`Self::two_layers`].
    fn fuses_layers(&self) -> bool;
    /// A forward or inverse layer and the one below it, in one pass over four runs at a time.
    fn two_layers(&self, layers: [Layer<Gf16>; 2], points: &mut [Gf16]);
    /// A layer whose half is a power of two below [`LANES`], on whole pairs of blocks.
    fn narrow_layer(&self, layer: Layer<Gf16>, points: &mut [Gf16]);
}

impl<C: Cpu> RunKernels for C {
    fn add_multiple(&self, sum: &mut [Gf16], factor: Gf16, term: &[Gf16]) {
        enter!(self, {
            let (cpu, factor, last) = (*self, self.plain(factor.get()), sum.len() - LANES);
            let end = load(cpu, sum, last);
            for at in (0..sum.len()).step_by(LANES) {
                let old = if at < last { load(cpu, sum, at) } else { end };
                let product = cpu.mul_plain(unzip(cpu, load(cpu, term, at.min(last))), &factor);
                store(cpu, cpu.xor(old, zip(cpu, product)), sum, at.min(last));
            }
        });
    }

    fn butterfly(&self, butterfly: Butterfly, a: &mut [Gf16], twiddle: Gf16, b: &mut [Gf16]) {
        enter!(self, on_runs(*self, butterfly, [a, b], [twiddle; 3]));
    }

    fn fuses_layers(&self) -> bool {
        !C::TRAITS.is_fallback
    }

    fn two_layers(&self, layers: [Layer<Gf16>; 2], points: &mut [Gf16]) {
        if const { C::TRAITS.is_fallback } {
            unreachable!("two layers without their kernel");
        }
        match layers[0].butterfly {
            Butterfly::Forward => enter!(self, on_fours(*self, Butterfly::Forward, layers, points)),
            _ => enter!(self, on_fours(*self, Butterfly::Inverse, layers, points)),
        }
    }

    fn narrow_layer(&self, layer: Layer<Gf16>, points: &mut [Gf16]) {
        enter!(self, on_lanes(*self, layer, points.as_chunks_mut().0));
    }
}

#[inline(always)]
fn on_fours<C: Cpu>(cpu: C, kind: Butterfly, layers: [Layer<Gf16>; 2], points: &mut [Gf16]) {
    let [mut upper, mut lower] = layers;
    for (i, group) in points.chunks_exact_mut(4 * lower.half).enumerate() {
        let (a, rest) = group.split_at_mut(lower.half);
        let (b, rest) = rest.split_at_mut(lower.half);
        let (c, d) = rest.split_at_mut(lower.half);
        let (u, v) = (lower.twiddle(2 * i), lower.twiddle(2 * i + 1));
        on_runs(cpu, kind, [a, b, c, d], [upper.twiddle(i), u, v]);
    }
}

/// The butterflies of two runs, by twiddle t, or of four: by t between the pairs, u and v within.
#[inline(always)]
fn on_runs<C: Cpu, const N: usize>(
    cpu: C,
    kind: Butterfly,
    runs: [&mut [Gf16]; N],
    [t, u, v]: [Gf16; 3],
) {
    // Without a shift, the first group of each layer has nothing to multiply by.
    let skips = N == 4 && t == Gf16::ZERO && u == Gf16::ZERO;
    let (t, u, v) = (cpu.plain(t.get()), cpu.plain(u.get()), cpu.plain(v.get()));
    let (t, u, v) = ((!skips).then_some(&t), (!skips).then_some(&u), Some(&v));
    // The last block may overlap the one before, so it is read before that is written.
    let (last, mut ends) = (runs[0].len() - LANES, [cpu.zero(); N]);
    for i in 0..N {
        ends[i] = load(cpu, runs[i], last);
    }
    for at in (0..last + LANES).step_by(LANES) {
        let mut x = ends;
        for i in 0..N {
            if at < last {
                x[i] = load(cpu, runs[i], at);
            }
            x[i] = unzip(cpu, x[i]);
        }
        if N == 4 && kind == Butterfly::Inverse {
            apply(cpu, kind, &mut x, [0, 1], u, &[]);
            apply(cpu, kind, &mut x, [2, 3], v, &[]);
        }
        apply(cpu, kind, &mut x, [0, N / 2], t, &[]);
        if N == 4 {
            apply(cpu, kind, &mut x, [1, 3], t, &[]);
        }
        if N == 4 && kind == Butterfly::Forward {
            apply(cpu, kind, &mut x, [0, 1], u, &[]);
            apply(cpu, kind, &mut x, [2, 3], v, &[]);
        }
        for i in 0..N {
            store(cpu, zip(cpu, x[i]), runs[i], at.min(last));
        }
    }
}

/// After an [`exchange`], one block has the lower halves of a row's groups and the other the upper
/// halves. Twiddles are linear, so each bit of a group's number adds a term to those of its lanes.
#[inline(always)]
fn on_lanes<C: Cpu>(cpu: C, mut layer: Layer<Gf16>, rows: &mut [[Gf16; 2 * LANES]]) {
    let (k, steps) = (layer.half.ilog2() as usize, layer.steps);
    let (bits, mut terms) = (LANE_BITS - k, [(cpu.plain(0), cpu.zero()); LANE_BITS]);
    for bit in 0..bits {
        let lane_bit = if bit + 1 < bits { k + 1 + bit } else { k };
        let mask = unzip(cpu, load(cpu, &LANES_WITH_BIT[lane_bit], 0));
        terms[bit] = (cpu.plain((steps[bit] + steps[bit + 1]).get()), mask);
    }
    for (i, row) in rows.iter_mut().enumerate() {
        let ([a, b], twiddle) = (exchange(cpu, row, k), cpu.plain(layer.twiddle.get()));
        let mut x = [unzip(cpu, a), unzip(cpu, b)];
        apply(
            cpu,
            layer.butterfly,
            &mut x,
            [0, 1],
            Some(&twiddle),
            &terms[..bits],
        );
        store(cpu, zip(cpu, x[0]), row, 0);
        store(cpu, zip(cpu, x[1]), row, LANES);
        layer.twiddle += steps[bits] + steps[bits + i.trailing_ones() as usize + 1];
    }
    // In a pass of its own, since a load across two recent stores must wait for them.
    for row in rows {
        let [a, b] = exchange(cpu, row, k);
        store(cpu, a, row, 0);
        store(cpu, b, row, LANES);
    }
}

/// Trades the first block's lanes that have bit `k` for the second's that lack it.
#[inline(always)]
fn exchange<C: Cpu>(cpu: C, row: &[Gf16; 2 * LANES], k: usize) -> [C::Block; 2] {
    let (a, b, mask) = (
        load(cpu, row, 0),
        load(cpu, row, 1 << k),
        load(cpu, &LANES_WITH_BIT[k], 0),
    );
    let (c, d) = (load(cpu, row, LANES - (1 << k)), load(cpu, row, LANES));
    [
        add_masked(cpu, a, cpu.xor(a, c), mask),
        add_masked(cpu, b, cpu.xor(b, d), mask),
    ]
}

static LANES_WITH_BIT: [[Gf16; LANES]; LANE_BITS] = {
    let (mut masks, mut i) = ([[Gf16::ZERO; LANES]; LANE_BITS], 0);
    while i < LANE_BITS * LANES {
        let (bit, lane) = (i / LANES, i % LANES);
        masks[bit][lane] = Gf16::new((lane >> bit & 1) as u16 * u16::MAX);
        i += 1;
    }
    masks
};

/// A butterfly on blocks `a` and `b`. A lane's twiddle gains each of the `terms` whose mask has it.
#[inline(always)]
fn apply<C: Cpu>(
    cpu: C,
    kind: Butterfly,
    x: &mut [C::Block],
    [a, b]: [usize; 2],
    twiddle: Option<&C::Plain>,
    terms: &[(C::Plain, C::Block)],
) {
    if kind == Butterfly::Inverse {
        x[b] = cpu.xor(x[a], x[b]);
    }
    if let Some(twiddle) = twiddle {
        x[a] = cpu.xor(x[a], cpu.mul_plain(x[b], twiddle));
    }
    for (term, mask) in terms {
        x[a] = add_masked(cpu, x[a], cpu.mul_plain(x[b], term), *mask);
    }
    if kind == Butterfly::Forward {
        x[b] = cpu.xor(x[a], x[b]);
    }
}

/// `sum + (term & mask)`. The compiler keeps the bytes in registers.
#[inline(always)]
fn add_masked<C: Cpu>(cpu: C, sum: C::Block, term: C::Block, mask: C::Block) -> C::Block {
    let (mut bytes, mut kept) = ([0; BLOCK_LEN], [0; BLOCK_LEN]);
    cpu.store(term, &mut bytes);
    cpu.store(mask, &mut kept);
    for i in 0..BLOCK_LEN {
        bytes[i] &= kept[i];
    }
    cpu.xor(sum, cpu.load(&bytes))
}

#[inline(always)]
fn unzip<C: Cpu>(cpu: C, elements: C::Block) -> C::Block {
    cpu.unzip(elements, IS_BIG_ENDIAN)
}

#[inline(always)]
fn zip<C: Cpu>(cpu: C, block: C::Block) -> C::Block {
    cpu.zip(block, IS_BIG_ENDIAN)
}

#[inline(always)]
fn load<C: Cpu>(cpu: C, run: &[Gf16], at: usize) -> C::Block {
    // SAFETY: 32 elements are 64 initialised bytes.
    cpu.load(unsafe { &*run[at..at + LANES].as_ptr().cast() })
}

#[inline(always)]
fn store<C: Cpu>(cpu: C, block: C::Block, run: &mut [Gf16], at: usize) {
    let elements = &mut run[at..at + LANES];
    // SAFETY: 32 elements are 64 bytes, and any 64 bytes are 32 valid elements.
    cpu.store(block, unsafe { &mut *elements.as_mut_ptr().cast() });
}
