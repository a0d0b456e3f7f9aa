//! Keeping the optimiser from spending registers and instructions on addresses.

/// The same number, by a step that the optimiser cannot see through. It would otherwise keep an
/// address, an offset or a flag for every shard, which is more than x86-64 has registers for.
#[inline(always)]
pub(super) fn opaque(number: usize) -> usize {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    let number = {
        let mut number = number;
        // SAFETY: the assembly is empty.
        unsafe {
            core::arch::asm!("/* {} */", inout(reg) number, options(nomem, nostack, preserves_flags));
        }
        number
    };
    number
}
