//! The machinery under the codec.
//!
//! A [`Recovery`] puts the shards in the order of their points, a [`Method`] says how to get the
//! targets from the sources, and the [`Engine`] runs it. All of a method runs on one segment before
//! the next starts, so scratch does not grow with the shard length and memory is crossed once.

mod lists;
mod methods;

/// From a code and its shards' indices to a method.
mod planning {
    pub(super) mod any_code;
    pub(super) mod choose;
    pub(super) mod elimination;
    pub(super) mod memo;
    pub(super) mod positions;
    pub(super) mod quick;
    pub(super) mod recovery;
}

/// A method on whole shards, with its threads and its memory.
mod running {
    mod comparison;
    pub(super) mod job;
    pub(super) mod scratch;
}

/// What the codec offers besides decoding.
mod operations {
    pub(super) mod locate;
    pub(super) mod parity;
    pub(super) mod partial_sums;
}

use core::fmt;

use crate::field::simd::{AddressList, Kernels, Sources, StackList, Symbols, Targets, Uneven};
use crate::{Backend, Error};
pub(crate) use lists::{List, list};
pub(crate) use methods::Method;
pub(crate) use operations::locate::{search_for_corrupt, set_aside_corrupt};
pub(crate) use operations::{parity::Parity, partial_sums::PartialSums};
pub(crate) use planning::any_code::AnyCode;
use planning::choose::Choice;
pub(crate) use planning::elimination::{Elimination, Solution};
pub(crate) use planning::positions::{Positions, Present};
pub(crate) use planning::{choose::Reuse, memo::Memo, quick::QuickPlanner, recovery::Recovery};
use running::scratch::Scratch;

/// A job with fewer bytes of sources and targets fits in a second-level cache, and is over in about
/// the time that it takes to wake a thread.
const SMALL_JOB_LEN: usize = 1 << 20;

/// A back end and its kernels.
pub(crate) type Chosen = (Backend, &'static dyn Kernels);

/// What the shards hold, and what multiplies them.
#[derive(Clone, Copy)]
pub(crate) struct Arithmetic {
    pub(crate) kernels: &'static dyn Kernels,
    pub(crate) symbols: Symbols,
}

/// The back end, threads and memory that an encoder, a decoder or a plan works with.
#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) backend: Backend,
    pub(crate) arithmetic: Arithmetic,
    /// Whether large jobs may use the pool.
    pub(crate) shares: bool,
    pub(crate) allows_odd_len: bool,
    scratch: Scratch,
}

impl Engine {
    pub(crate) fn new((backend, kernels): Chosen, symbols: Symbols, allows_odd_len: bool) -> Self {
        Self {
            backend,
            arithmetic: Arithmetic { kernels, symbols },
            shares: true,
            allows_odd_len,
            scratch: Scratch::default(),
        }
    }

    pub(crate) fn set_backend(&mut self, backend: Chosen) {
        (self.backend, self.arithmetic.kernels) = backend;
    }

    /// Lists the targets beside the sources, and checks that all have one valid length. For an
    /// error, `index` names the shard at a position in the two lists together.
    #[inline(always)]
    pub(crate) fn list<'a>(
        &self,
        sources: Result<Sources<'a>, Uneven>,
        list: &'a mut StackList,
        targets: impl ExactSizeIterator<Item = &'a mut [u8]>,
        index: impl Fn(usize) -> usize,
    ) -> Result<(Sources<'a>, Targets<'a>), Error> {
        let error = |before: usize, uneven: Uneven| Error::UnevenLength {
            index: index(before + uneven.position),
            len: uneven.len,
            first_index: index(0),
            first_len: uneven.expected,
        };
        let sources = sources.map_err(|uneven| error(0, uneven))?;
        let (count, len) = (sources.count(), sources.len());
        let targets = list
            .targets(targets, len)
            .map_err(|uneven| error(count, uneven))?;
        match len.is_multiple_of(2) || self.allows_odd_len {
            true => Ok((sources, targets)),
            false => Err(Error::OddLength { len }),
        }
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("backend", &self.backend)
            .field("single_threaded", &!self.shares)
            .finish_non_exhaustive()
    }
}
