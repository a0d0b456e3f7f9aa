//! The libraries, behind one interface.
//!
//! Each runs in its fastest way: objects and work space are reused, and results are not copied out.
//! Decoding tables are kept until the loss pattern changes.

mod fft;
mod in_place;
pub mod incumbents;
mod isal;
mod ours;
pub mod polkadot;
#[cfg(feature = "rustfs")]
mod rustfs;
mod rusty;
mod tape;

use std::slice;

use anyhow::Result;
use clap::ValueEnum;
use reed_solomon_lch::Code;

use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;
pub use isal::IsaL;
pub use ours::{Ours, OursInPlace};

/// Does a job once. Given a sink, it also hands over each output, in the order of the shards.
pub type Call<'a> = Box<dyn FnMut(Option<&mut Sink>) -> Result<()> + 'a>;

pub enum Sink<'a> {
    Copy(&'a mut Vec<Shard>),
    /// Clears the flag at an output that differs from the next of these shards.
    Compare(slice::Iter<'a, Shard>, &'a mut bool),
}

/// One data shard changes.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub index: usize,
    pub old: &'a [u8],
    pub new: &'a [u8],
}

pub trait Codec {
    fn name(&self) -> &'static str;
    /// The instructions that it multiplies with on this processor.
    fn instructions(&self) -> String;
    fn supports(&self, config: Config) -> bool;
    /// Whether this peer's own format is that of the code.
    fn writes(&self, _: Code) -> bool {
        false
    }
    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>>;
    fn decoder<'a>(&self, config: Config, damage: Damage<'a>) -> Result<Call<'a>>;
    /// The call's output is one byte, which is 1 if the parity is that of the data.
    fn verifier<'a>(
        &self,
        config: Config,
        data: &'a [Shard],
        parity: &'a [Shard],
    ) -> Result<Call<'a>> {
        let mut encode = self.encoder(config, data)?;
        Ok(Box::new(move |sink| {
            let mut same = true;
            encode(Some(&mut Sink::Compare(parity.iter(), &mut same)))?;
            deliver_verdict(sink, same);
            Ok(())
        }))
    }
    /// Each call adds the change to the parity. `None` if the codec has no update.
    fn updater<'a>(
        &self,
        _: Config,
        _: Change<'a>,
        _parity: Vec<Shard>,
    ) -> Result<Option<Call<'a>>> {
        Ok(None)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Peer {
    ReedSolomonSimd,
    Commonware,
    IsaL,
    Tape,
    Tape16,
    #[cfg(feature = "rustfs")]
    Rustfs,
    Rusty,
}

impl Peer {
    /// With `range_len`, reed-solomon-simd and commonware code long shards that many bytes at a
    /// time.
    pub fn codec(self, range_len: Option<usize>) -> Result<Box<dyn Codec>> {
        Ok(match self {
            Self::ReedSolomonSimd => Box::new(fft::ReedSolomonSimd { range_len }),
            Self::Commonware => Box::new(fft::Commonware { range_len }),
            Self::IsaL => Box::new(isal::IsaL::load()?),
            Self::Tape => Box::new(tape::Tape),
            Self::Tape16 => Box::new(tape::Tape16::default()),
            #[cfg(feature = "rustfs")]
            Self::Rustfs => Box::new(rustfs::Rustfs),
            Self::Rusty => Box::new(rusty::Rusty),
        })
    }
}

pub fn peers(without: &[Peer], range_len: Option<usize>) -> Result<Vec<Box<dyn Codec>>> {
    let peers = Peer::value_variants()
        .iter()
        .filter(|peer| !without.contains(peer));
    peers.map(|peer| peer.codec(range_len)).collect()
}

/// Hands `outputs` to a [`Call`]'s caller, if it wants them.
fn deliver(sink: Option<&mut Sink>, outputs: impl IntoIterator<Item: AsRef<[u8]>>) {
    match sink {
        None => {}
        Some(Sink::Copy(copies)) => copies.extend(outputs.into_iter().map(Shard::copy_of)),
        Some(Sink::Compare(expected, same)) => {
            let mut pairs = outputs.into_iter().zip(expected);
            **same &= pairs.all(|(output, shard)| output.as_ref() == shard.as_ref());
        }
    }
}

fn deliver_verdict(sink: Option<&mut Sink>, same: bool) {
    deliver(sink, [[u8::from(same)]]);
}

/// The first of a peer's instruction sets that this processor has, for peers that do not tell.
fn first_available(preferences: &[&'static str]) -> &'static str {
    let available = |set: &&str| match *set {
        #[cfg(target_arch = "x86_64")]
        "AVX-512+GFNI" => is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("gfni"),
        #[cfg(target_arch = "x86_64")]
        "AVX-512" => is_x86_feature_detected!("avx512f"),
        #[cfg(target_arch = "x86_64")]
        "AVX2+GFNI" => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("gfni"),
        #[cfg(target_arch = "x86_64")]
        "AVX2" => is_x86_feature_detected!("avx2"),
        #[cfg(target_arch = "x86_64")]
        "SSSE3" => is_x86_feature_detected!("ssse3"),
        "NEON" => cfg!(target_arch = "aarch64"),
        _ => false,
    };
    let best = preferences.iter().copied().find(available);
    best.unwrap_or("scalar")
}
