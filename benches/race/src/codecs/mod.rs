//! The contestants, behind one interface.
//!
//! Each runs in its fastest way: objects and work space are reused, and results stay wherever it
//! leaves them. What it works out from a loss pattern it keeps until the pattern changes.

mod fft;
mod isal;
mod ours;
mod rustfs;

use anyhow::Result;
use reed_solomon_lch::Code;

use crate::losses::Damage;
use crate::shape::Shape;
use crate::shard::Shard;
pub use ours::Ours;

/// Does a job once. Given a list, it also appends a copy of each output, in the order of the shards.
pub type Call<'a> = Box<dyn FnMut(Option<&mut Vec<Shard>>) -> Result<()> + 'a>;

pub trait Codec {
    fn name(&self) -> &'static str;
    /// The instructions that it multiplies with on this processor.
    fn instructions(&self) -> String;
    fn supports(&self, shape: Shape) -> bool;
    /// Whether this peer's own format is that of the code.
    fn writes(&self, _: Code) -> bool {
        false
    }
    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>>;
    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>>;
}

/// `range_len` has the GF(2^16) peers code longer shards in ranges of that many bytes.
pub fn peers(range_len: Option<usize>) -> Vec<Box<dyn Codec>> {
    vec![
        Box::new(fft::ReedSolomonSimd { range_len }),
        Box::new(fft::Commonware { range_len }),
        Box::new(isal::IsaL),
        Box::new(rustfs::Rustfs),
    ]
}

/// Hands `outputs` to a [`Call`]'s caller, if it wants them.
fn deliver(copies: Option<&mut Vec<Shard>>, outputs: impl IntoIterator<Item: AsRef<[u8]>>) {
    if let Some(copies) = copies {
        copies.extend(outputs.into_iter().map(Shard::copy_of));
    }
}

/// The first of a peer's instruction sets that this processor has, for peers that do not tell.
fn first_available(preferences: &[&str]) -> String {
    let available = |set: &&str| match *set {
        #[cfg(target_arch = "x86_64")]
        "AVX-512+GFNI" => is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("gfni"),
        #[cfg(target_arch = "x86_64")]
        "AVX-512" => is_x86_feature_detected!("avx512bw"),
        #[cfg(target_arch = "x86_64")]
        "AVX2" => is_x86_feature_detected!("avx2"),
        #[cfg(target_arch = "x86_64")]
        "SSSE3" => is_x86_feature_detected!("ssse3"),
        "NEON" => cfg!(target_arch = "aarch64"),
        _ => false,
    };
    let best = preferences.iter().copied().find(available);
    best.unwrap_or("scalar").to_owned()
}
