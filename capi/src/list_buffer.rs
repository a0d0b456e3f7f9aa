//! A buffer for one list, on the stack if it is short. An allocation would slow small calls.

use std::mem::MaybeUninit;
use std::slice;

use reed_solomon_lch::Error;

use crate::failure::Failure;

/// A longer list goes to the heap, which by then costs little beside the coding.
const STACK_ITEMS: usize = 64;

pub(crate) struct ListBuffer<T> {
    stack: [MaybeUninit<T>; STACK_ITEMS],
    heap: Option<Vec<T>>,
}

impl<T: Copy> ListBuffer<T> {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            stack: [const { MaybeUninit::uninit() }; STACK_ITEMS],
            heap: None,
        }
    }

    /// Collects each `Some` that `keep(index, source)` returns, or returns its first error.
    #[inline(always)]
    pub(crate) fn fill<S>(
        &mut self,
        sources: &[S],
        keep: impl Fn(usize, &S) -> Result<Option<T>, Failure>,
    ) -> Result<&mut [T], Failure> {
        let slots = match sources.len() {
            ..=STACK_ITEMS => self.stack.as_mut_ptr().cast::<T>(),
            count => {
                let len = count.saturating_mul(size_of::<T>());
                let heap = allocate(count).ok_or(Error::OutOfMemory { len })?;
                self.heap.insert(heap).as_mut_ptr()
            }
        };
        // `enumerate` would make this two nested loops, with twice the instructions.
        let (mut next, mut index) = (slots, 0);
        while let Some(source) = sources.get(index) {
            if let Some(item) = keep(index, source)? {
                // SAFETY: there is a slot for every source, and each source takes at most one.
                unsafe {
                    next.write(item);
                    next = next.add(1);
                }
            }
            index += 1;
        }
        // SAFETY: the slots before `next` were just written, and `self` owns their memory.
        Ok(unsafe { slice::from_raw_parts_mut(slots, next.offset_from_unsigned(slots)) })
    }
}

#[cold]
fn allocate<T>(count: usize) -> Option<Vec<T>> {
    let mut heap = Vec::new();
    heap.try_reserve_exact(count).ok().map(|()| heap)
}
