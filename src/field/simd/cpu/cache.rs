//! What the processor says about its first-level data cache.

/// Whether the cache has twelve ways or more, as on Zen 5 and on Intel's large cores since Ice Lake.
/// Hypervisors can invent a smaller number, so no other answer changes anything.
pub(crate) fn has_wide_cache() -> bool {
    #[cfg(all(target_arch = "x86_64", not(target_env = "sgx"), not(miri)))]
    {
        use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

        // In a virtual machine, asking takes microseconds.
        static WAYS: AtomicU32 = AtomicU32::new(0);
        if WAYS.load(Relaxed) == 0 {
            WAYS.store(ways().unwrap_or(1), Relaxed);
        }
        WAYS.load(Relaxed) >= 12
    }
    #[cfg(not(all(target_arch = "x86_64", not(target_env = "sgx"), not(miri))))]
    false
}

/// Intel lists its caches in leaf 4, and AMD likewise in leaf 0x8000001D.
#[cfg(all(target_arch = "x86_64", not(target_env = "sgx"), not(miri)))]
fn ways() -> Option<u32> {
    /// In the lowest byte of EAX: the level above the type.
    const FIRST_LEVEL_DATA: u32 = 1 << 5 | 1;

    #[allow(unused_unsafe, reason = "it is safe in later versions of Rust")]
    // SAFETY: every x86-64 processor has CPUID.
    let ask = |leaf: u32, index: u32| unsafe { core::arch::x86_64::__cpuid_count(leaf, index) };
    let has_leaf = |&leaf: &u32| ask(leaf & 1 << 31, 0).eax >= leaf;
    let leaves = [4, 0x8000_001D].into_iter().filter(has_leaf);
    let mut caches = leaves.flat_map(|leaf| (0..2).map(move |index| ask(leaf, index)));
    let cache = caches.find(|cache| cache.eax & 0xFF == FIRST_LEVEL_DATA)?;
    Some((cache.ebx >> 22) + 1)
}
