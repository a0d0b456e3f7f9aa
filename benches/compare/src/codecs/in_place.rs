//! Shards for the peers that decode in place, in a list that flags each as present or not.

use std::mem;

use crate::losses::Damage;
use crate::shard::Shard;

pub struct InPlace<'a> {
    damage: Damage<'a>,
    pub shards: Vec<(Shard, bool)>,
    /// Output buffers change places with the lost shards. So a peer must write them to pass the
    /// check, and it writes the same memory on every call, as the other codecs do.
    spares: Vec<Shard>,
    lost: &'a [usize],
}

impl<'a> InPlace<'a> {
    pub fn new(damage: Damage<'a>) -> Self {
        let copy = |bytes| (Shard::copy_of(bytes), false);
        Self {
            shards: damage.shards.iter().map(copy).collect(),
            spares: Shard::blanks(damage.losses(), damage.shards[0].len()),
            lost: &[],
            damage,
        }
    }

    /// Loses the next call's shards, and tells whether they differ from the last call's.
    pub fn advance(&mut self) -> bool {
        if !self.damage.advance() {
            // A peer may have flagged what it decoded.
            self.lost
                .iter()
                .for_each(|&index| self.shards[index].1 = false);
            return false;
        }
        let pattern = self.damage.pattern();
        for indices in [mem::replace(&mut self.lost, &pattern.lost), self.lost] {
            for (&index, spare) in indices.iter().zip(&mut self.spares) {
                mem::swap(&mut self.shards[index].0, spare);
            }
        }
        self.shards
            .iter_mut()
            .for_each(|(_, present)| *present = false);
        for &index in &pattern.survivors {
            self.shards[index].1 = true;
        }
        true
    }

    pub fn presence(&self) -> Vec<bool> {
        self.shards.iter().map(|(_, present)| *present).collect()
    }

    pub fn decoded(&self) -> impl Iterator<Item = &Shard> {
        self.lost.iter().map(|&index| &self.shards[index].0)
    }
}
