//! The contestants, behind one interface.
//!
//! Each peer runs in its fastest way: objects and work space are reused, results stay wherever it
//! leaves them, and whatever it can work out from the loss pattern is worked out before the clock
//! starts. Our time includes that planning.

mod fft;
mod isal;
mod ours;
mod rustfs;

use anyhow::Result;

use crate::shape::Shape;
use crate::shard::Shard;
pub use ours::Ours;

/// Does a job once. Given a list, it also appends a copy of each output, in the order of the shards.
pub type Call<'a> = Box<dyn FnMut(Option<&mut Vec<Shard>>) -> Result<()> + 'a>;

/// A decoding job.
pub struct Damage<'a> {
    /// Exactly k shards in ascending order, with the parity numbered after the data.
    pub survivors: Vec<(usize, &'a [u8])>,
    /// The data shards that are not among them, in ascending order.
    pub lost: &'a [usize],
}

pub trait Codec {
    fn name(&self) -> &'static str;
    /// The instructions that it multiplies with on this processor.
    fn instructions(&self) -> String;
    fn supports(&self, shape: Shape) -> bool;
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
