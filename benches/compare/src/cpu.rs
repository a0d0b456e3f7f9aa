//! Makes this processor pass for an older one, so that every codec picks the kernels that it would
//! pick there. The peers' own switches do not do that: some turn their faster methods off too.
//!
//! Linux can make a process trap on `cpuid`. The handler answers in its place, less some features.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Cpu {
    /// Without AVX-512 and GFNI
    Avx2,
    /// Without AVX-512
    #[value(name = "avx2gfni")]
    Avx2Gfni,
}

impl Cpu {
    pub fn hidden_features(self) -> &'static str {
        match self {
            Self::Avx2 => "AVX-512 and GFNI",
            Self::Avx2Gfni => "AVX-512",
        }
    }

    #[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
    pub fn impose(self) -> anyhow::Result<()> {
        anyhow::bail!("--cpu works only on x86-64 Linux")
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod linux {
    use std::arch::x86_64::__cpuid_count;
    use std::ffi::{c_int, c_long, c_void};
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::{io, mem};

    use anyhow::{Result, ensure};
    use libc::{REG_RAX, REG_RBX, REG_RCX, REG_RDX, REG_RIP};

    use super::Cpu;

    const ARCH_SET_CPUID: c_long = 0x1012;
    const CPUID_OPCODE: [u8; 2] = [0x0F, 0xA2];
    /// F, DQ, IFMA, CD, BW and VL, in EBX of leaf 7. The other extensions count only beside F.
    const AVX512: u32 = 1 << 16 | 1 << 17 | 1 << 21 | 1 << 28 | 1 << 30 | 1 << 31;
    /// In ECX of leaf 7.
    const GFNI: u32 = 1 << 8;
    /// In EDX of leaf 7, subleaf 1.
    const AVX10: u32 = 1 << 19;

    static HIDES_GFNI: AtomicBool = AtomicBool::new(false);

    impl Cpu {
        /// Must come before any detection, since codecs remember what they found.
        pub fn impose(self) -> Result<()> {
            HIDES_GFNI.store(self == Self::Avx2, Ordering::Relaxed);
            // SAFETY: all zeros is an action with an empty mask, and the handler has the type that
            // `SA_SIGINFO` asks for.
            let installed = unsafe {
                let mut action: libc::sigaction = mem::zeroed();
                action.sa_sigaction = answer as *const () as usize;
                action.sa_flags = libc::SA_SIGINFO;
                libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut()) == 0
            };
            ensure!(
                installed && trap_cpuid(true),
                "--cpu needs the flag cpuid_fault in /proc/cpuinfo: {}",
                io::Error::last_os_error()
            );
            ensure!(
                is_x86_feature_detected!("avx2")
                    && is_x86_feature_detected!("gfni") == (self == Self::Avx2Gfni)
                    && !is_x86_feature_detected!("avx512f"),
                "this processor cannot pass for the one that --cpu names"
            );
            Ok(())
        }
    }

    /// Whether the kernel agreed.
    fn trap_cpuid(traps: bool) -> bool {
        // SAFETY: the call takes no pointer, and sets one flag of this thread.
        unsafe { libc::syscall(libc::SYS_arch_prctl, ARCH_SET_CPUID, c_long::from(!traps)) == 0 }
    }

    extern "C" fn answer(_: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
        // SAFETY: the kernel passes valid `info` and `context`. With `SI_KERNEL`, the faulting
        // instruction was fetched, so it can be read. Any other fault recurs on return, and then
        // ends the process.
        let registers = unsafe {
            let registers = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
            let instruction = registers[REG_RIP as usize] as *const [u8; 2];
            if (*info).si_code != libc::SI_KERNEL || *instruction != CPUID_OPCODE {
                libc::signal(libc::SIGSEGV, libc::SIG_DFL);
                return;
            }
            registers
        };
        let [leaf, subleaf] = [REG_RAX, REG_RCX].map(|name| registers[name as usize] as u32);
        trap_cpuid(false);
        let mut found = __cpuid_count(leaf, subleaf);
        trap_cpuid(true);
        match (leaf, subleaf) {
            (7, 0) => {
                found.ebx &= !AVX512;
                if HIDES_GFNI.load(Ordering::Relaxed) {
                    found.ecx &= !GFNI;
                }
            }
            (7, 1) => found.edx &= !AVX10,
            _ => {}
        }
        let values = [found.eax, found.ebx, found.ecx, found.edx];
        for (name, value) in [REG_RAX, REG_RBX, REG_RCX, REG_RDX].into_iter().zip(values) {
            registers[name as usize] = value.into();
        }
        registers[REG_RIP as usize] += CPUID_OPCODE.len() as i64;
    }
}
