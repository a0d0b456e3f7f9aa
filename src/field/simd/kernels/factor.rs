//! Constants to multiply by, typed by what they cost, so that no loop branches on them.

use crate::field::Notation;
use crate::field::simd::byte_map::{ByteMap, ByteMatrix};
use crate::field::simd::cpu::Cpu;

pub(super) trait Factor<C: Cpu>: Copy {
    /// Whether it multiplies in plain form, rather than in working form.
    const IS_PLAIN: bool = false;

    fn new(cpu: C, constant: u16, notation: Notation) -> Self;
    fn times(&self, cpu: C, block: C::Block) -> C::Block;
}

/// The constant 1.
#[derive(Clone, Copy)]
pub(super) struct One;

/// A constant below 256, for working form.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Subfield<C: Cpu>(C::Subfield);

/// A constant below 256, for plain form.
#[derive(Clone, Copy)]
pub(super) struct Triangular<C: Cpu>(C::Triangular);

/// A constant below 256 for plain form, as two maps: the product of each byte, and the term that a
/// high byte also adds to its low byte.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Carrying<C: Cpu>([C::Subfield; 2]);

/// Any constant, for tower form.
#[derive(Clone, Copy)]
pub(super) struct General<C: Cpu>(C::General);

/// Any constant, for plain form.
#[derive(Clone, Copy)]
pub(super) struct Plain<C: Cpu>(C::Plain);

impl<C: Cpu> Factor<C> for One {
    #[inline(always)]
    fn new(_: C, _: u16, _: Notation) -> Self {
        Self
    }

    #[inline(always)]
    fn times(&self, _: C, block: C::Block) -> C::Block {
        block
    }
}

impl<C: Cpu> Factor<C> for Subfield<C> {
    #[inline(always)]
    fn new(cpu: C, constant: u16, notation: Notation) -> Self {
        Self(cpu.subfield(ByteMap::times(constant as u8, notation)))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_subfield(block, &self.0)
    }
}

impl<C: Cpu> Factor<C> for Triangular<C> {
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn new(cpu: C, constant: u16, notation: Notation) -> Self {
        Self(cpu.triangular(ByteMatrix::triangular(constant as u8, notation)))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_triangular(block, &self.0)
    }
}

impl<C: Cpu> Factor<C> for Carrying<C> {
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn new(cpu: C, constant: u16, notation: Notation) -> Self {
        let times = ByteMatrix::triangular(constant as u8, notation);
        Self([
            cpu.subfield(times.low_to_low),
            cpu.subfield(times.high_to_low),
        ])
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        let carry = cpu.high_to_low(cpu.mul_subfield(block, &self.0[1]));
        cpu.xor(cpu.mul_subfield(block, &self.0[0]), carry)
    }
}

impl<C: Cpu> Factor<C> for General<C> {
    #[inline(always)]
    fn new(cpu: C, constant: u16, _: Notation) -> Self {
        Self(cpu.general(constant))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_general(block, &self.0)
    }
}

impl<C: Cpu> Factor<C> for Plain<C> {
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn new(cpu: C, constant: u16, _: Notation) -> Self {
        Self(cpu.plain(constant))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_plain(block, &self.0)
    }
}

/// Evaluates `$work`, compiled for the cheapest `$factor` in working form that holds the constant.
macro_rules! with_factor {
    ($factor:ident = ($cpu:ident, $constant:expr, $notation:expr) => $work:expr) => {{
        use $crate::field::simd::kernels::factor::{General, Subfield};
        if $constant < 256 {
            let $factor = Subfield::new($cpu, $constant, $notation);
            $work
        } else {
            let $factor = General::new($cpu, $constant, $notation);
            $work
        }
    }};
}
pub(super) use with_factor;
