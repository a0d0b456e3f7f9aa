//! What the kernels, and the choice among them, need to know about an instruction set.

use crate::field::simd::BLOCK_LEN;

#[derive(Clone, Copy)]
pub(crate) struct Traits {
    /// How many layers of butterflies to run on one load. It takes 2^layers blocks of registers.
    pub(crate) fused_layers: u32,
    /// The most layers of a small code's transforms, which may spill a few registers.
    pub(super) small_code_layers: u32,
    /// How many running sums, of a block each, fit in registers beside a product.
    pub(crate) sums: usize,
    /// Whether a product costs about as much as a sum, so that nothing is worth doing to save one.
    pub(crate) has_cheap_products: bool,
    /// Whether it can load and store part of a block.
    pub(crate) has_masks: bool,
    /// Whether it can write a cache line without reading it first.
    pub(crate) has_streaming_stores: bool,
    /// Every copy of a kernel costs each user build time and program size. A fallback gets one for
    /// all kinds of symbols, and none for small codes.
    pub(crate) is_fallback: bool,
    pub(crate) prices: Prices,
}

impl Traits {
    /// For byte shuffles, with eight blocks of registers.
    pub(super) const SHUFFLES: Self = Self {
        fused_layers: 2,
        small_code_layers: 3,
        sums: 5,
        has_cheap_products: false,
        has_masks: false,
        has_streaming_stores: false,
        is_fallback: false,
        prices: Prices::SHUFFLES,
    };

    pub(super) const FALLBACK: Self = Self {
        small_code_layers: 0,
        sums: 3,
        is_fallback: true,
        ..Self::SHUFFLES
    };

    /// The targets of one product. More share the work of reading a source, but need registers.
    /// Where products are cheap, those registers do more good as further slabs.
    pub(crate) const fn max_targets(self, in_subfield: bool) -> usize {
        match self.sums {
            sums if self.has_many_registers() => sums / 4,
            sums if self.has_cheap_products && !in_subfield => sums.div_ceil(2),
            sums => sums,
        }
    }

    /// Whether there is a kernel for a small code with cosets of 2^`layers` points. Those that
    /// would gain little, or serve few for their size, are left out.
    pub(crate) const fn has_small_code(self, layers: u32, high_rate: bool, in_pairs: bool) -> bool {
        layers <= self.small_code_layers
            && match layers {
                1 => high_rate && !(in_pairs && self.has_cheap_products),
                2 if self.has_many_registers() => !in_pairs,
                2 => high_rate || !self.has_cheap_products,
                3 => !in_pairs || self.has_many_registers(),
                _ => !in_pairs,
            }
    }

    /// Whether there is a kernel for a square code, with one whole coset on each side. It has no
    /// branches for missing shards.
    pub(crate) const fn has_square_code(self, layers: u32, in_pairs: bool) -> bool {
        !self.is_fallback && !in_pairs && matches!(layers, 4 | 5)
    }

    /// The fewest layers of a coset that it has transforms for. Cosets of two points repay their
    /// kernels only where they save expensive products.
    pub(crate) const fn min_layers(self) -> u32 {
        1 + (self.fused_layers > 1 && (self.has_cheap_products || self.is_fallback)) as u32
    }

    /// The largest dyadic size worth using for this many targets. With cheap products, the extra
    /// additions pay only in whole groups of four targets.
    pub(crate) const fn max_dyadic_len(self, targets: usize) -> usize {
        match self.has_cheap_products {
            _ if self.is_fallback || self.has_many_registers() => 1,
            true => 1 + targets.is_multiple_of(4) as usize,
            false => 4,
        }
    }

    /// Whether it holds a coset of points beside the sum of others, and adds three blocks at once.
    pub(crate) const fn has_many_registers(self) -> bool {
        self.sums >= 16
    }

    /// The shortest segment for a kernel of this `width`. Masks would slow one that takes only single
    /// slabs.
    pub(crate) const fn min_len(self, width: usize) -> usize {
        if self.has_masks && width > 1 {
            1
        } else {
            BLOCK_LEN
        }
    }

    /// The slabs to take at once with a sum for each of `targets`. They share each factor's load.
    pub(crate) const fn width(self, targets: usize) -> usize {
        match self.sums / targets {
            // Without vector registers a product is a call, which has nothing to share.
            _ if self.fused_layers == 1 => 1,
            4.. => 4,
            2.. => 2,
            _ => 1,
        }
    }
}

/// What each step takes on one block, in about the same time as a 32-byte instruction. Only the
/// ratios matter.
#[derive(Clone, Copy)]
pub(crate) struct Prices {
    /// Loading or storing a block of a shard, and getting it ready to multiply.
    pub(crate) access: usize,
    /// Converting to or from tower form.
    pub(crate) conversion: usize,
    /// One more product of such a block with a subfield constant, added to a sum.
    pub(crate) term: usize,
    /// Likewise with any constant.
    pub(crate) general_term: usize,
    /// A butterfly that stays in registers.
    pub(crate) butterfly: usize,
    /// A butterfly of a pass, with its share of the trip through scratch.
    pub(crate) pass_butterfly: usize,
    /// Moving a block between a shard and scratch.
    pub(crate) transfer: usize,
    /// What each point of a coset adds when its polynomial is reduced to a lower degree.
    pub(crate) remainder: usize,
}

#[allow(dead_code, reason = "each target has only some back ends")]
impl Prices {
    const SHUFFLES: Self = Self {
        access: 6,
        conversion: 7,
        term: 8,
        general_term: 13,
        butterfly: 16,
        pass_butterfly: 16,
        transfer: 12,
        remainder: 9,
    };

    pub(super) const GFNI_256: Self = Self {
        access: 4,
        conversion: 3,
        term: 5,
        general_term: 9,
        butterfly: 8,
        pass_butterfly: 9,
        transfer: 12,
        remainder: 9,
    };

    pub(super) const GFNI_512: Self = Self {
        access: 2,
        conversion: 4,
        term: 4,
        general_term: 8,
        butterfly: 6,
        pass_butterfly: 9,
        transfer: 16,
        remainder: 24,
    };
}
