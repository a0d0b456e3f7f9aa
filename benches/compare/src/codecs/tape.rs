//! tape-reed-solomon: matrix codecs over GF(2^8) and GF(2^16), with transforms for some encodes.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::Result;
use reed_solomon_lch::{Code, Layout};
use tape_reed_solomon::{ReedSolomon, ReedSolomon16};

use super::in_place::InPlace;
use super::{Call, Codec, deliver, first_available};
use crate::losses::Damage;
use crate::shape::Shape;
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

        fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
            let codec = self.codec(shape)?;
            let mut parity = Shard::blanks(shape.m(), shape.len);
            Ok(Box::new(move |sink| {
                codec.encode_sep(data, &mut parity)?;
                deliver(sink, &parity);
                Ok(())
            }))
        }

        fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
            let codec = self.codec(shape)?;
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
    fn codec(&self, shape: Shape) -> Result<ReedSolomon> {
        Ok(ReedSolomon::new(shape.k(), shape.m())?)
    }
}

impl Codec for Tape {
    fn name(&self) -> &'static str {
        "tape"
    }

    fn supports(&self, shape: Shape) -> bool {
        shape.code.total_shards() <= 256
    }

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Backblaze
    }

    coding_methods!();
}

/// It keeps the last codec that it made, since that takes longer than all of a shape's jobs.
#[derive(Default)]
pub struct Tape16(RefCell<Option<Rc<ReedSolomon16>>>);

impl Tape16 {
    fn codec(&self, shape: Shape) -> Result<Rc<ReedSolomon16>> {
        let (k, m) = (shape.k(), shape.m());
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
    fn supports(&self, shape: Shape) -> bool {
        (257..=MOST_SHARDS).contains(&shape.code.total_shards()) && shape.len.is_multiple_of(2)
    }

    coding_methods!();
}
