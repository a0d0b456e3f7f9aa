//! rusty_erasure: ISA-L's matrix codec, written again in Rust.

use anyhow::Result;
use reed_solomon_lch::{Code, Layout};
use rusty_erasure::{Coder, Matrix};

use super::{Call, Change, Codec, deliver};
use crate::config::Config;
use crate::floor;
use crate::losses::Damage;
use crate::shard::Shard;

pub struct Rusty;

impl Codec for Rusty {
    fn name(&self) -> &'static str {
        "rusty"
    }

    fn instructions(&self) -> String {
        rusty_erasure::best_kernels().name.to_owned()
    }

    fn supports(&self, config: Config) -> bool {
        Matrix::cauchy(config.k(), config.m()).is_ok()
    }

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Cauchy
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let coder = coder(config)?;
        let data: Vec<&[u8]> = data.iter().map(Shard::as_ref).collect();
        let mut parity = Outputs::new(Shard::blanks(config.m(), config.len));
        Ok(Box::new(move |sink| {
            coder.encode(&data, parity.list())?;
            deliver(sink, parity.list());
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let coder = coder(config)?;
        let mut outputs = Outputs::new(Shard::blanks(damage.losses(), config.len));
        let mut shards = vec![None; config.code.total_shards()];
        let mut last_plan = None;
        Ok(Box::new(move |sink| {
            let plan = match (damage.advance(), &mut last_plan) {
                (false, Some(plan)) => plan,
                (_, last_plan) => {
                    shards.fill(None);
                    for (index, shard) in damage.survivors() {
                        shards[index] = Some(shard);
                    }
                    let present: Vec<bool> = shards.iter().map(Option::is_some).collect();
                    last_plan.insert(coder.decode_plan(&present, &damage.pattern().lost)?)
                }
            };
            coder.recover_with(plan, &shards, outputs.list())?;
            deliver(sink, outputs.list());
            Ok(())
        }))
    }

    /// Like ISA-L it adds one shard to the parity, so its caller takes the difference first.
    fn updater<'a>(
        &self,
        config: Config,
        change: Change<'a>,
        parity: Vec<Shard>,
    ) -> Result<Option<Call<'a>>> {
        let (coder, mut parity) = (coder(config)?, Outputs::new(parity));
        let mut difference = Shard::blank(config.len);
        Ok(Some(Box::new(move |sink| {
            floor::xor(change.old, change.new, difference.as_mut());
            coder.update(change.index, difference.as_ref(), parity.list())?;
            deliver(sink, parity.list());
            Ok(())
        })))
    }
}

fn coder(config: Config) -> Result<Coder> {
    Ok(rusty_erasure::coder(Matrix::cauchy(
        config.k(),
        config.m(),
    )?)?)
}

/// Shards beside the list of slices that the coder takes, so that no call has to make one.
struct Outputs {
    slices: Vec<*mut [u8]>,
    _shards: Vec<Shard>,
}

impl Outputs {
    fn new(mut shards: Vec<Shard>) -> Self {
        let slices = shards.iter_mut().map(|shard| &raw mut *shard.as_mut());
        Self {
            slices: slices.collect(),
            _shards: shards,
        }
    }

    fn list(&mut self) -> &mut [&mut [u8]] {
        // SAFETY: the pointers are to distinct shards, which `self` owns and borrows only here.
        unsafe {
            std::slice::from_raw_parts_mut(self.slices.as_mut_ptr().cast(), self.slices.len())
        }
    }
}
