//! Lists that stay off the heap for a small code, since an allocation takes as long as coding a few
//! hundred bytes.

use smallvec::SmallVec;

/// A list with an entry for each shard.
pub(crate) type List<T> = SmallVec<[T; 32]>;

/// Declares a [`List`] of these items. `collect` would build it elsewhere and then move it, which
/// for a list of slices costs more than filling it.
macro_rules! list {
    (let $list:ident: $item:ty = $items:expr) => {
        let items = $items;
        let mut $list = $crate::engine::List::<$item>::new();
        $list.extend(items);
    };
}
pub(crate) use list;

/// `len` copies of `value`. A short list is filled whole, which takes neither a loop nor a call.
#[inline(always)]
pub(super) fn filled<T: Copy, const N: usize>(value: T, len: usize) -> SmallVec<[T; N]> {
    if len <= N {
        SmallVec::from_buf_and_len([value; N], len)
    } else {
        SmallVec::from_vec(alloc::vec![value; len])
    }
}

/// Overwrites the first slots. Unlike `extend` it checks no capacity, and is always inlined.
#[inline(always)]
pub(super) fn fill<T>(slots: &mut [T], items: impl Iterator<Item = T>) {
    for (slot, item) in slots.iter_mut().zip(items) {
        *slot = item;
    }
}

/// What `map` gives for each item.
#[inline(always)]
pub(super) fn mapped<T: Copy>(items: &[T], map: impl Fn(T) -> u16) -> List<u16> {
    let mut list: List<u16> = filled(0, items.len());
    fill(&mut list, items.iter().map(|&item| map(item)));
    list
}
