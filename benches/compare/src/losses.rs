//! Which shards a decode is given, call after call.

use std::collections::HashSet;

use clap::ValueEnum;
use fastrand::Rng;
use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::shard::Shard;

/// Checking a cycle takes time, so it covers only about this much data if it can.
const CYCLE_BYTES: usize = 16 << 20;
/// The patterns that tape-reed-solomon remembers. It cannot be told not to.
const TAPE_CACHE: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Patterns {
    /// One loss pattern, for which any codec may prepare
    Repeated,
    /// Another loss pattern on each call, for which none may
    New,
}

impl Patterns {
    /// The distinct patterns that a job cycles through. There are none if they must change but
    /// cannot, as when all the data is lost and all the parity is needed.
    pub fn draw(self, config: Config, losses: usize, rng: &mut Rng) -> Vec<Pattern> {
        let mut random = || Pattern::random(config, losses, rng);
        if self == Self::Repeated {
            return vec![random()];
        }
        if losses == config.k() && losses == config.m() {
            return Vec::new();
        }
        let count = (CYCLE_BYTES / config.data_len()).clamp(TAPE_CACHE + 1, 256);
        let (mut cycle, mut seen, mut repeats) = (Vec::new(), HashSet::new(), 0);
        // A small code runs out of patterns first.
        while cycle.len() < count && (repeats < 4 * count || cycle.len() < 2) {
            let pattern = random();
            if seen.insert(pattern.survivors.clone()) {
                cycle.push(pattern);
            } else {
                repeats += 1;
            }
        }
        cycle
    }
}

/// How many of a cycle's patterns are checked. The peers' decodes of a large code take too long for
/// all.
pub fn patterns_to_check(config: Config) -> usize {
    match config.code.total_shards() {
        ..=256 => usize::MAX,
        _ => (CYCLE_BYTES / config.data_len()).max(8),
    }
}

pub struct Pattern {
    /// Exactly k shards in ascending order, with the parity numbered after the data.
    pub survivors: Vec<usize>,
    /// The data shards that are not among them, in ascending order.
    pub lost: Vec<usize>,
}

impl Pattern {
    /// `parity`, numbered from 0, stands in for the `lost` data. Both are in ascending order.
    pub fn new(config: Config, lost: Vec<usize>, parity: &[usize]) -> Self {
        let kept = (0..config.k()).filter(|index| lost.binary_search(index).is_err());
        let stand_ins = parity.iter().map(|index| config.k() + index);
        let survivors = kept.chain(stand_ins).collect();
        Self { survivors, lost }
    }

    pub fn random(config: Config, losses: usize, rng: &mut Rng) -> Self {
        let mut draw = |from: usize| {
            let mut indices: Vec<usize> = (0..from).collect();
            rng.shuffle(&mut indices);
            indices.truncate(losses);
            indices.sort_unstable();
            indices
        };
        Self::new(config, draw(config.k()), &draw(config.m()))
    }
}

/// A decoding job: one codec's shards, and the patterns that its calls meet in turn.
pub struct Damage<'a> {
    /// The data, then the parity.
    pub shards: Vec<&'a [u8]>,
    cycle: &'a [Pattern],
    turn: Option<usize>,
}

impl<'a> Damage<'a> {
    pub fn new(data: &'a [Shard], parity: &'a [Shard], cycle: &'a [Pattern]) -> Self {
        let shards = data.iter().chain(parity).map(Shard::as_ref).collect();
        let turn = None;
        Self {
            shards,
            cycle,
            turn,
        }
    }

    /// The number of data shards that each call decodes.
    pub fn losses(&self) -> usize {
        self.cycle[0].lost.len()
    }

    /// Whether every call meets the same pattern, so that a codec may keep what it works out.
    pub fn repeats(&self) -> bool {
        self.cycle.len() == 1
    }

    /// Moves on to the next call's pattern, and tells whether it differs from the last call's.
    /// The first call is a check, so work done only then is outside the clock.
    pub fn advance(&mut self) -> bool {
        let next = self.turn.map(|turn| turn + 1);
        let next = Some(next.filter(|&turn| turn < self.cycle.len()).unwrap_or(0));
        std::mem::replace(&mut self.turn, next) != next
    }

    pub fn pattern(&self) -> &'a Pattern {
        &self.cycle[self.turn.unwrap_or(0)]
    }

    pub fn survivors(&self) -> impl Iterator<Item = (usize, &'a [u8])> {
        let indices = self.pattern().survivors.iter();
        indices.map(|&index| (index, self.shards[index]))
    }
}
