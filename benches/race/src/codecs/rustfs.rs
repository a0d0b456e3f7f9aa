//! rustfs-erasure-codec: a GF(2^8) matrix codec, descended from reed-solomon-erasure.

use std::mem;

use anyhow::Result;
use reed_solomon_lch::{Code, Layout};
use rustfs_erasure_codec::CodecOptions;
use rustfs_erasure_codec::galois_8::{self, ReedSolomon};

use super::{Call, Codec, deliver};
use crate::losses::Damage;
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

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Backblaze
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

    /// It decodes in place, so the output buffers change places with the lost shards. That way it
    /// reads and writes the same memory as the other codecs do.
    fn decoder<'a>(&self, shape: Shape, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let options = CodecOptions {
            inversion_cache: damage.repeats(),
            ..CodecOptions::default()
        };
        let codec = ReedSolomon::with_options(shape.k(), shape.m(), options)?;
        let copy = |bytes| (Shard::copy_of(bytes), false);
        let mut shards: Vec<_> = damage.shards.iter().map(copy).collect();
        let mut spares = Shard::blanks(damage.losses(), shape.len);
        let mut lost: &[usize] = &[];
        Ok(Box::new(move |copies| {
            if damage.advance() {
                let last = mem::replace(&mut lost, &damage.pattern().lost);
                for indices in [last, lost] {
                    for (&index, spare) in indices.iter().zip(&mut spares) {
                        mem::swap(&mut shards[index].0, spare);
                    }
                }
                shards.iter_mut().for_each(|(_, present)| *present = false);
                for &index in &damage.pattern().survivors {
                    shards[index].1 = true;
                }
            }
            lost.iter().for_each(|&index| shards[index].1 = false);
            codec.reconstruct_data(&mut shards)?;
            deliver(copies, lost.iter().map(|&index| &shards[index].0));
            Ok(())
        }))
    }
}
