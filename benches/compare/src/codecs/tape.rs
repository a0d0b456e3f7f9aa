//! tape-reed-solomon: matrix codecs over GF(2^8) and GF(2^16), with transforms for some encodes.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::Result;
use reed_solomon_lch::{Code, Layout};
use tape_reed_solomon::{ReedSolomon, ReedSolomon16};

use super::in_place::InPlace;
use super::{Call, Codec, deliver, first_available};
use crate::config::Config;
use crate::losses::Damage;
use crate::shard::Shard;

/// Making a `ReedSolomon16` takes time cubic in the shards: seconds at this many.
const MOST_SHARDS: usize = 1280;

// The two codecs have the same methods, but no trait in common.
macro_rules! coding_methods {
    () => {
        fn instructions(&self) -> String {
            match first_available(&["AVX-512+GFNI", "AVX2+GFNI", "AVX2", "SSSE3", "NEON"]) {
                "AVX2+GFNI" => "AVX2, with GFNI in its transforms alone".to_owned(),
                best => best.to_owned(),
            }
        }

        fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
            let codec = self.codec(config)?;
            let mut parity = Shard::blanks(config.m(), config.len);
            Ok(Box::new(move |sink| {
                codec.encode_sep(data, &mut parity)?;
                deliver(sink, &parity);
                Ok(())
            }))
        }

        fn decoder<'a>(&self, config: Config, damage: Damage<'a>) -> Result<Call<'a>> {
            let codec = self.codec(config)?;
            let repeats = damage.repeats();
            let mut stripe = InPlace::new(damage);
            let mut prepared = None;
            Ok(Box::new(move |sink| {
                if stripe.advance() && repeats {
                    prepared = Some(codec.prepare_decode(&stripe.presence())?);
                }
                match &prepared {
                    Some(prepared) => prepared.reconstruct_data(&mut stripe.shards)?,
                    None => codec.reconstruct_data(&mut stripe.shards)?,
                }
                deliver(sink, stripe.decoded());
                Ok(())
            }))
        }
    };
}

pub struct Tape;

impl Tape {
    fn codec(&self, config: Config) -> Result<ReedSolomon> {
        Ok(ReedSolomon::new(config.k(), config.m())?)
    }
}

impl Codec for Tape {
    fn name(&self) -> &'static str {
        "tape"
    }

    fn supports(&self, config: Config) -> bool {
        config.code.total_shards() <= 256
    }

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Backblaze
    }

    coding_methods!();
}

/// It keeps the last codec that it made, since that takes longer than all of a configuration's jobs.
#[derive(Default)]
pub struct Tape16(RefCell<Option<Rc<ReedSolomon16>>>);

impl Tape16 {
    fn codec(&self, config: Config) -> Result<Rc<ReedSolomon16>> {
        let (k, m) = (config.k(), config.m());
        let codec = match self.0.take() {
            Some(last) if (last.data_shard_count(), last.parity_shard_count()) == (k, m) => last,
            _ => Rc::new(ReedSolomon16::new(k, m)?),
        };
        self.0.replace(Some(Rc::clone(&codec)));
        Ok(codec)
    }
}

impl Codec for Tape16 {
    fn name(&self) -> &'static str {
        "tape16"
    }

    /// Up to 256 shards, another peer is faster on every job.
    fn supports(&self, config: Config) -> bool {
        (257..=MOST_SHARDS).contains(&config.code.total_shards()) && config.len.is_multiple_of(2)
    }

    coding_methods!();
}
