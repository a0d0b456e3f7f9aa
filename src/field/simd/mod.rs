//! Field arithmetic on 64 bytes at a time. Nearly all unsafe code is in here.
//!
//! [`cpu`] gives each instruction set the same few operations on a block, [`kernels`] writes every
//! loop once over those, and [`Backend`] hands the codec the loops for one CPU.

mod backend;
mod byte_map;
mod cpu;
#[cfg(test)]
mod faulty;
mod kernels;
mod shards;
mod symbols;

pub use backend::Backend;
pub(crate) use cpu::{Prices, Traits, has_wide_cache};
pub(crate) use kernels::{
    Ahead, Cosets, Horner, Kernels, Product, SmallCode, SourceBatch, Weights, runs, through_copy,
    transform,
};
pub(crate) use shards::{AddressList, RawShards, ScratchList, Sources, StackList, Targets, Uneven};
pub(crate) use symbols::Symbols;
#[cfg(test)]
pub(crate) use {backend::testable_backends, faulty::Faulty};

/// The bytes in a [`Block`].
pub(crate) const BLOCK_LEN: usize = 64;
const HALF_LEN: usize = BLOCK_LEN / 2;

/// 64 bytes of scratch memory, on a cache line of their own.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Block([u8; BLOCK_LEN]);

impl Block {
    pub(crate) const ZERO: Self = Self([0; BLOCK_LEN]);

    pub(crate) fn as_bytes_mut(blocks: &mut [Self]) -> &mut [u8] {
        // SAFETY: a block is 64 bytes without padding, and any 64 bytes are a valid block.
        unsafe { core::slice::from_raw_parts_mut(blocks.as_mut_ptr().cast(), size_of_val(blocks)) }
    }
}
