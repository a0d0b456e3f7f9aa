//! Lists of shards that have one length, checked once as they are listed.
//!
//! A list is only the shards' addresses, with one offset and one length for all. So a kernel checks
//! a whole list in one comparison, and cutting it into segments or among threads copies nothing.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::slice;

use smallvec::SmallVec;

use super::{BLOCK_LEN, Block};

/// Where a shard starts.
#[derive(Clone, Copy)]
pub(super) struct Address(pub(super) *mut u8);

// SAFETY: an address alone gives access to nothing. `Sources` lends bytes as `&[u8]` does, and
// `Targets` as `&mut [u8]` does.
unsafe impl Send for Address {}
// SAFETY: sharing an address gives access to nothing either.
unsafe impl Sync for Address {}

/// Where the same `len` bytes of several shards lie. It gives no access to them.
#[derive(Clone, Copy)]
pub(crate) struct RawShards<'a> {
    pub(super) starts: &'a [Address],
    pub(super) offset: usize,
    pub(super) len: usize,
}

impl RawShards<'_> {
    pub(crate) const EMPTY: Self = Self {
        starts: &[],
        offset: 0,
        len: 0,
    };

    #[inline(always)]
    fn bytes(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self {
            offset: self.offset + range.start,
            len: range.end - range.start,
            ..self
        }
    }

    #[inline(always)]
    fn shards(self, range: Range<usize>) -> Self {
        let starts = &self.starts[range];
        Self { starts, ..self }
    }

    #[inline(always)]
    pub(super) fn start(self, shard: usize) -> *mut u8 {
        self.starts[shard].0.wrapping_add(self.offset)
    }
}

/// The same bytes of several shards, to read.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'a>(RawShards<'a>);

impl<'a> Sources<'a> {
    /// No shards, of this length.
    pub(crate) fn none(len: usize) -> Self {
        Self(RawShards {
            len,
            ..RawShards::EMPTY
        })
    }

    #[inline(always)]
    pub(crate) fn raw(self) -> RawShards<'a> {
        self.0
    }

    #[inline(always)]
    pub(crate) fn count(self) -> usize {
        self.0.starts.len()
    }

    /// The bytes in each shard.
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.0.len
    }

    /// Whether neighbouring shards start within `slack` bytes of a multiple of `period` apart, as
    /// long ones tend to. They then compete for a few sets of the first-level cache.
    #[inline]
    pub(crate) fn is_crowded(self, period: usize, slack: usize) -> bool {
        let gap = |pair: &[Address]| pair[1].0.addr().abs_diff(pair[0].0.addr());
        let gaps = self.0.starts.windows(2).take(4).map(gap);
        gaps.filter(|&gap| gap > slack && (gap + slack) % period <= 2 * slack)
            .count()
            > 1
    }

    #[inline(always)]
    pub(crate) fn bytes(self, range: Range<usize>) -> Self {
        Self(self.0.bytes(range))
    }

    #[inline(always)]
    pub(crate) fn shards(self, range: Range<usize>) -> Self {
        Self(self.0.shards(range))
    }

    #[inline(always)]
    pub(crate) fn get(self, shard: usize) -> &'a [u8] {
        // SAFETY: these bytes are part of a slice that was lent for 'a.
        unsafe { slice::from_raw_parts(self.0.start(shard), self.0.len) }
    }

    /// The shards at these positions, in that order.
    #[inline]
    pub(crate) fn pick(self, positions: &[u16], list: &'a mut impl AddressList) -> Self {
        Self(pick(self.0, positions, list))
    }
}

/// The same bytes of several shards, to write. No two of them overlap.
pub(crate) struct Targets<'a>(RawShards<'a>, PhantomData<&'a mut [u8]>);

impl<'a> Targets<'a> {
    /// The most bytes of a shard that any kernel writes in one step.
    pub(crate) const STREAM_STEP: usize = 4 * BLOCK_LEN;

    #[inline(always)]
    fn of(raw: RawShards<'a>) -> Self {
        Self(raw, PhantomData)
    }

    #[inline(always)]
    pub(crate) fn raw(&self) -> RawShards<'a> {
        self.0
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.0.starts.len()
    }

    /// The bytes in each shard.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.0.len
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Targets<'_> {
        Self::of(self.0)
    }

    #[inline(always)]
    pub(crate) fn bytes(&mut self, range: Range<usize>) -> Targets<'_> {
        Self::of(self.0.bytes(range))
    }

    #[inline(always)]
    pub(crate) fn shards(&mut self, range: Range<usize>) -> Targets<'_> {
        Self::of(self.0.shards(range))
    }

    /// The first `len` bytes of every shard, and the rest.
    pub(crate) fn split_bytes(self, len: usize) -> (Self, Self) {
        let (front, rest) = (self.0.bytes(0..len), self.0.bytes(len..self.len()));
        (Self::of(front), Self::of(rest))
    }

    /// The first `count` shards, and the rest.
    #[inline(always)]
    pub(crate) fn split_shards(self, count: usize) -> (Self, Self) {
        let (front, rest) = (self.0.shards(0..count), self.0.shards(count..self.count()));
        (Self::of(front), Self::of(rest))
    }

    #[inline(always)]
    pub(crate) fn get(&mut self, shard: usize) -> &mut [u8] {
        // SAFETY: these bytes are part of a slice that was lent to this list alone.
        unsafe { slice::from_raw_parts_mut(self.0.start(shard), self.0.len) }
    }

    /// Whether non-temporal stores are allowed: every kernel would write whole cache lines, each
    /// once.
    pub(crate) fn can_stream(&self) -> bool {
        let is_aligned = |shard| self.0.start(shard).cast::<Block>().is_aligned();
        self.len().is_multiple_of(Self::STREAM_STEP) && (0..self.count()).all(is_aligned)
    }

    #[inline(always)]
    pub(crate) fn as_sources(&self) -> Sources<'_> {
        Sources(self.0)
    }

    /// The shards at these positions, in that order. It panics if one is named twice.
    pub(crate) fn pick<'b>(
        &'b mut self,
        positions: &[u16],
        list: &'b mut impl AddressList,
    ) -> Targets<'b> {
        if !positions.is_sorted_by(|a, b| a < b) {
            let mut taken = SmallVec::<[bool; 64]>::from_elem(false, self.count());
            for &position in positions {
                assert!(!core::mem::replace(&mut taken[usize::from(position)], true));
            }
        }
        Targets::of(pick(self.0, positions, list))
    }
}

/// A shard that is not as long as those before it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Uneven {
    /// Where it stands in its list.
    pub(crate) position: usize,
    pub(crate) len: usize,
    pub(crate) expected: usize,
}

/// Memory for a list.
pub(crate) trait AddressList: Sized {
    #[expect(private_interfaces, reason = "only this module fills them")]
    fn slots(&mut self, count: usize) -> &mut [MaybeUninit<Address>];

    /// Lists the shards, which must be as long as the first.
    #[inline(always)]
    fn sources<'a>(
        &'a mut self,
        shards: impl ExactSizeIterator<Item = &'a [u8]>,
    ) -> Result<Sources<'a>, Uneven> {
        let shards = shards.map(|shard| (Address(shard.as_ptr().cast_mut()), shard.len()));
        fill(self.slots(shards.len()), shards, None).map(Sources)
    }

    /// Lists the shards, which must be `len` bytes long.
    #[inline(always)]
    fn targets<'a>(
        &'a mut self,
        shards: impl ExactSizeIterator<Item = &'a mut [u8]>,
        len: usize,
    ) -> Result<Targets<'a>, Uneven> {
        let shards = shards.map(|shard| (Address(shard.as_mut_ptr()), shard.len()));
        fill(self.slots(shards.len()), shards, Some(len)).map(Targets::of)
    }
}

/// A short list stays on the stack, since an allocation takes as long as coding a few hundred bytes.
pub(crate) struct StackList {
    stack: [MaybeUninit<Address>; 128],
    heap: Option<Box<[MaybeUninit<Address>]>>,
}

impl StackList {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            stack: [const { MaybeUninit::uninit() }; 128],
            heap: None,
        }
    }
}

impl AddressList for StackList {
    #[expect(private_interfaces, reason = "only this module fills them")]
    #[inline(always)]
    fn slots(&mut self, count: usize) -> &mut [MaybeUninit<Address>] {
        if count <= self.stack.len() {
            return &mut self.stack[..count];
        }
        &mut self.heap.insert(allocate(count))[..count]
    }
}

#[cold]
fn allocate(count: usize) -> Box<[MaybeUninit<Address>]> {
    Box::new_uninit_slice(count)
}

/// A list in scratch, for a job that has begun to write and so must not allocate.
pub(crate) struct ScratchList<'a>(pub(crate) &'a mut [Block]);

impl ScratchList<'_> {
    /// The blocks that a list of `count` shards takes.
    pub(crate) fn blocks(count: usize) -> usize {
        count.div_ceil(BLOCK_LEN / size_of::<Address>())
    }

    /// Cuts `buffers` into targets, each the first `len` bytes of `width` blocks.
    pub(crate) fn buffers<'a>(
        &'a mut self,
        buffers: &'a mut [Block],
        width: usize,
        len: usize,
    ) -> Targets<'a> {
        let buffers = Block::as_bytes_mut(buffers).chunks_exact_mut(width * BLOCK_LEN);
        let buffers = self.targets(buffers.map(|buffer| &mut buffer[..len]), len);
        buffers.expect("they are cut to that length")
    }
}

impl AddressList for ScratchList<'_> {
    #[expect(private_interfaces, reason = "only this module fills them")]
    fn slots(&mut self, count: usize) -> &mut [MaybeUninit<Address>] {
        let blocks = &mut self.0[..Self::blocks(count)];
        // SAFETY: the blocks are large enough and aligned, and only addresses are written to them.
        unsafe { slice::from_raw_parts_mut(blocks.as_mut_ptr().cast(), count) }
    }
}

/// Fills `slots` with the starts of shards that have the `common_len`, or that of the first.
#[inline(always)]
fn fill(
    slots: &mut [MaybeUninit<Address>],
    shards: impl Iterator<Item = (Address, usize)>,
    common_len: Option<usize>,
) -> Result<RawShards<'_>, Uneven> {
    let (mut position, mut expected) = (0, common_len.unwrap_or(0));
    for (slot, (start, len)) in slots.iter_mut().zip(shards) {
        if common_len.is_none() && position == 0 {
            expected = len;
        } else if len != expected {
            return Err(Uneven {
                position,
                len,
                expected,
            });
        }
        slot.write(start);
        position += 1;
    }
    Ok(RawShards {
        // SAFETY: the loop has initialised the first `position` slots.
        starts: unsafe { slice::from_raw_parts(slots.as_ptr().cast(), position) },
        offset: 0,
        len: expected,
    })
}

#[inline(always)]
fn pick<'a>(from: RawShards, positions: &[u16], list: &'a mut impl AddressList) -> RawShards<'a> {
    let slots = &mut list.slots(positions.len())[..positions.len()];
    for (slot, &position) in slots.iter_mut().zip(positions) {
        slot.write(from.starts[usize::from(position)]);
    }
    RawShards {
        // SAFETY: the loop has initialised every slot.
        starts: unsafe { slice::from_raw_parts(slots.as_ptr().cast(), slots.len()) },
        offset: from.offset,
        len: from.len,
    }
}
