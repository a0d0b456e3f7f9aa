//! The GF(2^16) peers: reed-solomon-simd, and Commonware's fork of it.

use std::ops::Range;

use anyhow::{Context, Result};
use commonware_cryptography::reed_solomon as commonware;
use reed_solomon_lch::Code;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use super::{Call, Codec, Sink, deliver, first_available};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

/// Codes long shards a byte range at a time, if asked to. That keeps a peer's work space in the
/// cache, at the price of copying each range's results out of it.
struct Ranges {
    len: usize,
    width: usize,
    outputs: Vec<Shard>,
}

impl Ranges {
    fn new(config: Config, width: Option<usize>, outputs: usize) -> Self {
        let len = config.len;
        let width = width.filter(|&width| width < len && len.is_multiple_of(width));
        Self {
            len,
            width: width.unwrap_or(len),
            outputs: Shard::blanks(width.map_or(0, |_| outputs), len),
        }
    }

    fn iter(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let width = self.width;
        (0..self.len).step_by(width).map(move |at| at..at + width)
    }

    fn collect<'a>(
        &mut self,
        range: Range<usize>,
        results: impl Iterator<Item = &'a [u8]>,
        sink: Option<&mut Sink>,
    ) {
        if self.width == self.len {
            return deliver(sink, results);
        }
        for (output, result) in self.outputs.iter_mut().zip(results) {
            output.as_mut()[range.clone()].copy_from_slice(result);
        }
        deliver(sink.filter(|_| range.end == self.len), &self.outputs);
    }
}

// The two have the same methods, but no trait in common.
macro_rules! encoder {
    ($type:ty, $width:expr, $config:ident, $data:ident) => {{
        let mut ranges = Ranges::new($config, $width, $config.m());
        let mut encoder = <$type>::new($config.k(), $config.m(), ranges.width)?;
        Ok(Box::new(move |mut sink| {
            for range in ranges.iter() {
                for shard in $data {
                    encoder.add_original_shard(&shard.as_ref()[range.clone()])?;
                }
                let result = encoder.encode()?;
                ranges.collect(range, result.recovery_iter(), sink.as_deref_mut());
            }
            Ok(())
        }))
    }};
}

macro_rules! add_survivors {
    ($decoder:ident, $config:ident, $damage:ident, $range:ident) => {
        for (index, shard) in $damage.survivors() {
            let shard = &shard[$range.clone()];
            match index.checked_sub($config.k()) {
                None => $decoder.add_original_shard(index, shard)?,
                Some(parity) => $decoder.add_recovery_shard(parity, shard)?,
            }
        }
    };
}

pub struct ReedSolomonSimd {
    pub range_len: Option<usize>,
}

impl Codec for ReedSolomonSimd {
    fn name(&self) -> &'static str {
        "reed-solomon-simd"
    }

    fn instructions(&self) -> String {
        first_available(&["AVX2", "SSSE3", "NEON"]).to_owned()
    }

    fn supports(&self, config: Config) -> bool {
        config.len.is_multiple_of(2) && ReedSolomonEncoder::supports(config.k(), config.m())
    }

    /// Ranges off the 64-byte grid would pair other bytes.
    fn writes(&self, code: Code) -> bool {
        self.range_len.is_none() && Code::new(code.data_shards(), code.parity_shards()) == Ok(code)
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        encoder!(ReedSolomonEncoder, self.range_len, config, data)
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let mut ranges = Ranges::new(config, self.range_len, damage.losses());
        let mut decoder = ReedSolomonDecoder::new(config.k(), config.m(), ranges.width)?;
        Ok(Box::new(move |mut sink| {
            damage.advance();
            for range in ranges.iter() {
                add_survivors!(decoder, config, damage, range);
                let result = decoder.decode()?;
                let restored = result.restored_original_iter().map(|(_, shard)| shard);
                ranges.collect(range, restored, sink.as_deref_mut());
            }
            Ok(())
        }))
    }
}

pub struct Commonware {
    pub range_len: Option<usize>,
}

impl Codec for Commonware {
    fn name(&self) -> &'static str {
        "commonware"
    }

    fn instructions(&self) -> String {
        first_available(&["AVX-512+GFNI", "AVX2", "NEON"]).to_owned()
    }

    fn supports(&self, config: Config) -> bool {
        config.len.is_multiple_of(2) && commonware::Encoder::supports(config.k(), config.m())
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        encoder!(commonware::Encoder, self.range_len, config, data)
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let mut ranges = Ranges::new(config, self.range_len, damage.losses());
        let mut decoder = commonware::Decoder::new(config.k(), config.m(), ranges.width)?;
        // A plan pays only if it is used more than once.
        let plans = damage.repeats() || ranges.width < config.len;
        let mut plan = None;
        Ok(Box::new(move |mut sink| {
            if damage.advance() && plans {
                let indices = damage.pattern().survivors.iter().copied();
                let data = indices.clone().filter(|&index| index < config.k());
                let parity = indices.filter_map(|index| index.checked_sub(config.k()));
                plan = Some(commonware::Plan::new(config.k(), config.m(), data, parity)?);
            }
            for range in ranges.iter() {
                add_survivors!(decoder, config, damage, range);
                let result = match &plan {
                    Some(plan) => decoder.decode_with_plan(plan)?,
                    None => decoder.decode()?,
                };
                let result = result.context("nothing decoded")?;
                let restored = result.original_iter().map(|(_, shard)| shard);
                ranges.collect(range, restored, sink.as_deref_mut());
            }
            Ok(())
        }))
    }
}
