//! The allocations that the header says can fail without an abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

use lch::*;

use crate::stripe::{Stripe, only};

thread_local!(static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) });

/// Refuses what is larger than the thread's [`LARGEST`].
struct Limited;

#[global_allocator]
static ALLOCATOR: Limited = Limited;

// SAFETY: every allocation is passed on to `System`, or fails with null.
unsafe impl GlobalAlloc for Limited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.size() > LARGEST.get() {
            return null_mut();
        }
        // SAFETY: `System` has the same requirements as this method.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: `System` has the same requirements as this method.
        unsafe { System.dealloc(start, layout) }
    }
}

#[test]
fn scratch_or_a_long_list_that_cannot_be_had_is_a_cause_and_the_codec_lives_on() {
    // The first has short lists and much scratch. In the second, the lists come first.
    for (k, m, len) in [(128, 128, 4096), (40000, 2, 2)] {
        let mut stripe = Stripe::new(k, m, LCH_LAYOUT_DEFAULT, len);
        let (before, list) = (stripe.bytes.clone(), stripe.list());
        let (present, wanted) = (only(&list, |at| at >= m), only(&list, |at| at < m));
        LARGEST.set(16 << 10);
        let results = [
            stripe.encode(&list),
            stripe.verify(&list),
            stripe.decode(&present, &wanted),
        ];
        LARGEST.set(usize::MAX);
        assert_eq!(results, [LCH_ERROR_MEMORY; 3], "{k}+{m}");
        assert!(stripe.bytes == before, "shards were written");
        assert_eq!([stripe.encode(&list), stripe.verify(&list)], [LCH_OK; 2]);
    }
}
