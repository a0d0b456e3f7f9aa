//! Constants to multiply by, typed by what they cost, so that no loop branches on them.

use crate::field::simd::cpu::Cpu;

pub(super) trait Factor<C: Cpu>: Copy {
    /// Whether [`Factor::times`] is right only for blocks in tower form.
    const NEEDS_TOWER: bool = true;

    fn new(cpu: C, constant: u16) -> Self;
    fn times(&self, cpu: C, block: C::Block) -> C::Block;
}

/// The constant 1.
#[derive(Clone, Copy)]
pub(super) struct One;

/// A constant below 256.
#[derive(Clone, Copy)]
pub(super) struct Subfield<C: Cpu>(C::Subfield);

/// Any constant.
#[derive(Clone, Copy)]
pub(super) struct General<C: Cpu>(C::General);

/// Any constant, for a block in plain form.
#[derive(Clone, Copy)]
pub(super) struct Plain<C: Cpu>(C::Plain);

impl<C: Cpu> Factor<C> for One {
    const NEEDS_TOWER: bool = false;

    #[inline(always)]
    fn new(_: C, _: u16) -> Self {
        Self
    }

    #[inline(always)]
    fn times(&self, _: C, block: C::Block) -> C::Block {
        block
    }
}

impl<C: Cpu> Factor<C> for Subfield<C> {
    #[inline(always)]
    fn new(cpu: C, constant: u16) -> Self {
        Self(cpu.subfield(constant as u8))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_subfield(block, &self.0)
    }
}

impl<C: Cpu> Factor<C> for General<C> {
    #[inline(always)]
    fn new(cpu: C, constant: u16) -> Self {
        Self(cpu.general(constant))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_general(block, &self.0)
    }
}

impl<C: Cpu> Factor<C> for Plain<C> {
    const NEEDS_TOWER: bool = false;

    #[inline(always)]
    fn new(cpu: C, constant: u16) -> Self {
        Self(cpu.plain(constant))
    }

    #[inline(always)]
    fn times(&self, cpu: C, block: C::Block) -> C::Block {
        cpu.mul_plain(block, &self.0)
    }
}
