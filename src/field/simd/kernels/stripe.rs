//! The same bytes of every shard, and the order in which a kernel visits them.
//!
//! A *column* is one block of each shard. When the last is partial, it is read and written as a
//! whole one that overlaps the column before. Its surplus lanes then hold rubbish, so that column
//! must be written afterwards. Where this cannot work, the partial column goes through a copy.

use crate::field::simd::cpu::Cpu;
use crate::field::simd::{BLOCK_LEN, HALF_LEN, Symbols};

/// The same columns of every shard in a job. Only a shard's last stripe may end off the block grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stripe {
    /// Where it starts in each source.
    pub(crate) from: usize,
    /// Where it starts in each target.
    pub(crate) to: usize,
    pub(crate) len: usize,
    pub(crate) symbols: Symbols,
}

impl Stripe {
    /// The first `len` bytes of every shard.
    pub(crate) fn new(len: usize, symbols: Symbols) -> Self {
        Self {
            from: 0,
            to: 0,
            len,
            symbols,
        }
    }

    /// The blocks in one row of scratch.
    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.len.div_ceil(BLOCK_LEN)
    }

    /// Whether there is a partial column that cannot overlap another.
    #[inline(always)]
    pub(crate) fn needs_copy(self) -> bool {
        let splits_a_pair = self.len % 2 == 1 && matches!(self.symbols, Symbols::Pairs { .. });
        (1..BLOCK_LEN).contains(&self.len) || splits_a_pair
    }

    /// The stripe without its partial column.
    #[inline(always)]
    pub(super) fn whole_columns(self) -> Self {
        let len = self.len - self.len % BLOCK_LEN;
        Self { len, ..self }
    }

    /// Panics unless each shard holds the stripe, and it needs no copy. Then every [`Place`] from
    /// the stripe is within each shard.
    #[inline(always)]
    pub(super) fn check(self, sources: &[&[u8]], targets: &[&mut [u8]]) {
        let (from_end, to_end) = (
            self.from.saturating_add(self.len),
            self.to.saturating_add(self.len),
        );
        assert!(!self.needs_copy());
        assert!(sources.iter().all(|source| source.len() >= from_end));
        assert!(targets.iter().all(|target| target.len() >= to_end));
    }

    /// The stripe in pieces of at most `columns`, two or more. If it needs no copy, nor do they.
    #[inline(always)]
    pub(super) fn pieces(self, columns: usize) -> impl Iterator<Item = Self> {
        let mut rest = self;
        core::iter::from_fn(move || {
            let len = if rest.width() > columns {
                (columns - 1) * BLOCK_LEN
            } else {
                rest.len
            };
            let piece = Self { len, ..rest };
            (rest.from, rest.to, rest.len) = (rest.from + len, rest.to + len, rest.len - len);
            (len > 0).then_some(piece)
        })
    }

    /// The last `columns`, at most the stripe's width.
    #[inline(always)]
    pub(super) fn end(self, columns: usize) -> Place {
        let tail = self.len % BLOCK_LEN;
        let is_split = tail > 0 && self.symbols == Symbols::Split;
        let gap = if is_split { tail / 2 } else { HALF_LEN };
        Place {
            start: (self.width() - columns) * BLOCK_LEN,
            last: self.len - HALF_LEN - gap,
            gap,
            is_partial: tail > 0,
            has_lone_byte: is_split && tail % 2 == 1,
        }
    }

    /// Every column, in an order that is right for writing.
    #[inline(always)]
    pub(super) fn columns(self) -> Places {
        let whole = self.len / BLOCK_LEN;
        Places::new((whole < self.width()).then(|| self.end(1)), 0, whole, 1)
    }
}

/// A few neighbouring columns. The last has its halves where [`Cpu::load_apart`] finds them: in a
/// partial column, each ends with its share of the bytes.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) start: usize,
    last: usize,
    gap: usize,
    is_partial: bool,
    /// An odd last byte rides in the high half, which a subfield constant keeps to itself.
    has_lone_byte: bool,
}

impl Place {
    /// Loads the `W` columns.
    ///
    /// # Safety
    ///
    /// The place must be one of `W` columns from a stripe that starts at `shard`, and was checked.
    #[inline(always)]
    pub(super) unsafe fn load<C: Cpu, const W: usize>(
        self,
        cpu: C,
        shard: *const u8,
    ) -> [C::Block; W] {
        // SAFETY: all of these bytes are within the stripe.
        unsafe {
            let mut blocks = [cpu.load_apart(shard.add(self.last), self.gap); W];
            for (i, block) in blocks[..W - 1].iter_mut().enumerate() {
                *block = cpu.load(&*shard.add(self.start + i * BLOCK_LEN).cast());
            }
            blocks
        }
    }

    /// Stores the `W` columns, a partial one first.
    ///
    /// # Safety
    ///
    /// As for [`Self::load`], with bytes that may be written.
    #[inline(always)]
    pub(super) unsafe fn store<C: Cpu, const W: usize>(
        self,
        cpu: C,
        blocks: &[C::Block; W],
        shard: *mut u8,
    ) {
        // SAFETY: all of these bytes are within the stripe.
        unsafe {
            // Stores in ascending order merge into whole lines, which wide places are anyway.
            if W == 1 && !self.is_partial {
                return cpu.store(blocks[0], &mut *shard.add(self.start).cast());
            } else if W == 1 {
                seldom();
            }
            cpu.store_apart(blocks[W - 1], shard.add(self.last), self.gap);
            if self.has_lone_byte {
                seldom();
                // The lone byte has no low byte, so the low half has covered the first high byte.
                let mut bytes = [0; BLOCK_LEN];
                cpu.store(blocks[W - 1], &mut bytes);
                *shard.add(self.last + HALF_LEN - 1) =
                    bytes[(BLOCK_LEN - 1 - self.gap) % BLOCK_LEN];
            }
            for (i, &block) in blocks[..W - 1].iter().enumerate() {
                cpu.store(block, &mut *shard.add(self.start + i * BLOCK_LEN).cast());
            }
        }
    }
}

/// Keeps a branch out of the way of the loop.
#[cold]
#[inline(always)]
fn seldom() {}

/// The end of a stripe if that must come first, then a run of whole columns, a few at a time.
pub(super) struct Places {
    first: Option<Place>,
    next: usize,
    end: usize,
    step: usize,
}

impl Places {
    /// `first`, then `count` places of `columns` columns each from column `start`.
    #[inline(always)]
    pub(super) fn new(first: Option<Place>, start: usize, count: usize, columns: usize) -> Self {
        Self {
            first,
            next: start * BLOCK_LEN,
            end: (start + count * columns) * BLOCK_LEN,
            step: columns * BLOCK_LEN,
        }
    }

    /// Takes out the run of whole columns if `wanted`. The compiler then knows that they are whole.
    #[inline(always)]
    pub(super) fn split_off(&mut self, wanted: bool) -> Self {
        let whole = Self {
            first: None,
            end: if wanted { self.end } else { self.next },
            ..*self
        };
        self.next = whole.end;
        whole
    }
}

impl Iterator for Places {
    type Item = Place;

    #[inline(always)]
    fn next(&mut self) -> Option<Place> {
        if self.first.is_some() || self.next == self.end {
            return self.first.take();
        }
        let start = self.next;
        self.next += self.step;
        Some(Place {
            start,
            last: self.next - BLOCK_LEN,
            gap: HALF_LEN,
            is_partial: false,
            has_lone_byte: false,
        })
    }
}
