//! rustfs-erasure-codec: a GF(2^8) matrix codec, descended from reed-solomon-erasure.

use anyhow::Result;
use rustfs_erasure_codec::galois_8::{self, ReedSolomon};

use super::{Call, Codec, Damage, deliver};
use crate::shape::Shape;
use crate::shard::Shard;

pub struct Rustfs;

impl Codec for Rustfs {
    fn name(&self) -> &'static str {
        "rustfs"
    }

    fn instructions(&self) -> String {
        let backend = galois_8::active_backend_name();
        format!("{backend}; its own AVX2 kernels encode six common small codes")
    }

    fn supports(&self, shape: Shape) -> bool {
        shape.code.total_shards() <= 256
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        let codec = ReedSolomon::new(shape.k(), shape.m())?;
        let mut parity = Shard::blanks(shape.m(), shape.len);
        Ok(Box::new(move |copies| {
            codec.encode_sep(data, &mut parity)?;
            deliver(copies, &parity);
            Ok(())
        }))
    }

    /// The first call, which is the check, leaves the inverted matrix in the codec's cache.
    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
        let codec = ReedSolomon::new(shape.k(), shape.m())?;
        let blanks = Shard::blanks(shape.code.total_shards(), shape.len);
        let mut shards: Vec<_> = blanks.into_iter().map(|shard| (shard, false)).collect();
        for (index, bytes) in damage.survivors {
            shards[index] = (Shard::copy_of(bytes), true);
        }
        Ok(Box::new(move |copies| {
            damage
                .lost
                .iter()
                .for_each(|&index| shards[index].1 = false);
            codec.reconstruct_data(&mut shards)?;
            deliver(copies, damage.lost.iter().map(|&index| &shards[index].0));
            Ok(())
        }))
    }
}
