//! From the blocks of each stripe to a range of the content, with as few blocks as will do.

use std::ops::Range;
use std::vec::Vec;

use super::blocks::{Blocks, claims};
use super::rebuild::Rebuilder;
use crate::Decoder;
use crate::stream::format::block::BlockRef;
use crate::stream::{Error, Format};

pub(crate) struct Joiner {
    pub(crate) format: Format,
    pub(crate) range: Range<u64>,
    /// The stripes that are still to be joined. The driver counts them off.
    pub(crate) stripes: Range<u64>,
    pub(crate) rebuilder: Rebuilder,
}

impl Joiner {
    pub(crate) fn new(format: Format, range: Range<u64>, mut rebuilder: Rebuilder) -> Self {
        let stripes = format.stripes_of(&range);
        if stripes.start > 0 {
            rebuilder.skip();
        }
        Self {
            format,
            range,
            stripes,
            rebuilder,
        }
    }

    /// The next stripe, with at least the payloads that the range needs, if `found` gives them.
    pub(crate) fn join<'a>(
        &'a mut self,
        decoder: &Decoder,
        found: &[BlockRef<'a>],
    ) -> Result<Option<Blocks<'a>>, Error> {
        let Some(&stripe) = claims(found).first() else {
            return Ok(None);
        };
        let agreeing = Vec::from_iter(found.iter().copied().filter(|it| it.stripe == stripe));
        let (blocks, is_disputed) = (Blocks::new(stripe, &agreeing), agreeing.len() < found.len());
        // Only the hash can vouch for a block with another header. Without it, a majority must agree.
        let votes = found
            .iter()
            .filter(|it| it.stripe.so_far == stripe.so_far)
            .count();
        if is_disputed && self.rebuilder.has_hash() {
            return self.rebuilder.complete(decoder, found);
        } else if blocks.count() >= self.format.code().data_shards() && 2 * votes > found.len() {
            return self.rebuilder.complete(decoder, &agreeing);
        } else if is_disputed {
            return Ok(None);
        }
        let mut needed = self.format.shards_of(stripe.so_far.len, &self.range);
        let is_enough = needed.all(|index| blocks.payloads[index].is_some());
        if is_enough {
            self.rebuilder.skip();
        }
        Ok(is_enough.then_some(blocks))
    }
}
