//! From lists of shard indices to a method: which shards to read, and in what order.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::engine::lists::mapped;
use crate::engine::methods::Direct;
use crate::engine::{Choice, Engine, List, Method, Positions, QuickPlanner, Reuse, Solution};
use crate::field::simd::{Sources, StackList, Targets, Uneven};
use crate::{Code, Error};

/// How to fill a list of wanted shards from a list of present ones.
#[derive(Clone, Debug)]
pub(crate) struct Recovery {
    /// The indices in the present list, then those in the wanted list.
    indices: List<u16>,
    present: usize,
    /// How many of them the method reads.
    sources: usize,
    /// None if the lists are the method's as they stand, but for spare shards at the end.
    order: Option<Box<Order>>,
    pub(crate) reuse: Reuse,
    choice: Choice,
}

#[derive(Clone, Debug, Default)]
struct Order {
    /// The positions in the present list of the method's sources.
    reads: List<u16>,
    /// The positions in the wanted list of the method's targets.
    writes: List<u16>,
    /// The two positions of each shard that is both present and wanted.
    copies: Vec<(u16, u16)>,
}

impl Order {
    /// With the wanted shards that are not present as the targets, in the order given.
    fn of_wanted(present: &Positions, wanted: &[usize]) -> Self {
        let mut order = Self::default();
        for (position, &index) in wanted.iter().enumerate() {
            match present.get(index) {
                Some(from) => order.copies.push((from, position as u16)),
                None => order.writes.push(position as u16),
            }
        }
        order
    }

    fn changes_nothing(&self) -> bool {
        let is_in_turn = |list: &[u16]| list.iter().zip(0..).all(|(&at, i)| usize::from(at) == i);
        self.copies.is_empty() && is_in_turn(&self.reads) && is_in_turn(&self.writes)
    }
}

impl Recovery {
    /// `indices` are those of `present` shards, and then those that are wanted.
    pub(crate) fn new(
        code: Code,
        engine: &Engine,
        indices: &[usize],
        present: usize,
        reuse: Reuse,
    ) -> Result<Self, Error> {
        let geometry = &code.geometry();
        let (k, total, wanted) = (code.data_shards(), code.total_shards(), &indices[present..]);
        let positions = Positions::new(total, indices[..present].iter().copied())?;
        Positions::new(total, wanted.iter().copied())?;
        let mut order = Order::of_wanted(&positions, wanted);
        let chosen = positions.first(k)?;
        let sources = mapped(&chosen, |index| geometry.point(index.into()));
        order.reads = mapped(&chosen, |index| {
            positions.get(index.into()).unwrap_or_default()
        });

        // Sort `(point, position)` packed into a `usize`. Another type would compile a second sort.
        let key = |&at: &u16| {
            usize::from(geometry.point(wanted[usize::from(at)])) << 16 | usize::from(at)
        };
        let mut keys: List<usize> = order.writes.iter().map(key).collect();
        keys.sort_unstable();
        order.writes = mapped(&keys, |key| key as u16);
        let targets = mapped(&keys, |key| (key >> 16) as u16);
        let choice = Choice::recover(geometry, engine.arithmetic, &sources, &targets, reuse);
        if !matches!(choice.usual, Method::Direct(_)) {
            geometry.sort(&mut order.reads, geometry.split(&sources).0.len());
        }
        Ok(Self::assemble(indices, present, order, reuse, choice))
    }

    /// For no shards. It only holds memory for another.
    pub(crate) fn empty() -> Self {
        Self::assemble(
            &[],
            0,
            Order::default(),
            Reuse::Once,
            Method::Nothing.into(),
        )
    }

    /// Becomes the recovery for one use of these `indices`, and says so, if the `planner` can plan it.
    /// It changes in place, since moving a new one would take a third of the whole decode.
    #[inline]
    pub(crate) fn replan(
        &mut self,
        planner: &QuickPlanner,
        engine: &Engine,
        indices: &[usize],
        present: usize,
    ) -> bool {
        let (sources, wanted) = indices.split_at(present);
        let Some(weights) = planner.weights(sources, wanted) else {
            return false;
        };
        // No plan for one use is run again, so a panic below leaves nothing that could be.
        (self.reuse, self.order) = (Reuse::Once, None);
        (self.present, self.sources) = (present, present);
        self.indices.clear();
        self.indices
            .extend(indices.iter().map(|&index| index as u16));
        self.choice = Method::Direct(Direct::new(
            engine.arithmetic,
            wanted.len(),
            weights,
            Reuse::Once,
        ))
        .into();
        true
    }

    /// For a matrix code. The `solution` is for the wanted shards that are not `present`, and
    /// `indices` are as for [`Self::new`].
    pub(crate) fn of_solution(
        engine: &Engine,
        indices: &[usize],
        present: &Positions,
        solution: Solution,
        reuse: Reuse,
    ) -> Self {
        let count = present.count();
        let mut order = Order::of_wanted(present, &indices[count..]);
        let position = |index| present.get(index).expect("a source is present");
        order.reads = mapped(&solution.sources, position);
        let (targets, weights) = (order.writes.len(), solution.weights);
        let method = Direct::method(engine.arithmetic, targets, weights, reuse);
        Self::assemble(indices, count, order, reuse, method.into())
    }

    fn assemble(
        indices: &[usize],
        present: usize,
        order: Order,
        reuse: Reuse,
        choice: Choice,
    ) -> Self {
        Self {
            indices: mapped(indices, |index| index as u16),
            present,
            sources: order.reads.len(),
            order: (present == 0 || !order.changes_nothing()).then(|| Box::new(order)),
            reuse,
            choice,
        }
    }

    /// Whether it was made for these lists.
    #[inline(always)]
    pub(crate) fn is_for(
        &self,
        present: impl ExactSizeIterator<Item = usize>,
        wanted: impl ExactSizeIterator<Item = usize>,
    ) -> bool {
        let (own_present, own_wanted) = self.indices.split_at(self.present);
        let agree = |(index, &own): (usize, &u16)| index == usize::from(own);
        (own_present.len(), own_wanted.len()) == (present.len(), wanted.len())
            && present.zip(own_present).all(agree)
            && wanted.zip(own_wanted).all(agree)
    }

    /// Checks the lengths, and fills `wanted`. The lists are those that it was made for.
    #[inline(always)]
    pub(crate) fn run<'a>(
        &self,
        engine: &Engine,
        present: Result<Sources, Uneven>,
        wanted: impl ExactSizeIterator<Item = &'a mut [u8]>,
    ) -> Result<(), Error> {
        let (mut list, wanted) = (StackList::new(), wanted.map(|shard| &mut *shard));
        let index = |position: usize| self.indices[position].into();
        let Some(order) = &self.order else {
            let (present, wanted) = engine.list(present, &mut list, wanted, index)?;
            let method = self.choice.for_len(present.len());
            return engine.run(method, present.shards(0..self.sources), wanted);
        };
        // A matrix code's rows of zeros need no sources, which would give the length.
        let mut wanted = wanted.peekable();
        let present = match wanted.peek() {
            Some(first) if self.present == 0 => Ok(Sources::none(first.len())),
            _ => present,
        };
        let (present, wanted) = engine.list(present, &mut list, wanted, index)?;
        self.run_rearranged(order, engine, present, wanted)
    }

    /// The least offset at which a wanted shard is not what the present ones give. `shards` are
    /// the present ones, and then the wanted.
    pub(crate) fn first_difference(
        &self,
        engine: &Engine,
        shards: Sources,
    ) -> Result<Option<usize>, Error> {
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let mut sources = shards.shards(0..self.sources);
        let mut stored = shards.shards(self.present..shards.count());
        if let Some(order) = &self.order {
            sources = shards.pick(&order.reads, &mut first);
            stored = stored.pick(&order.writes, &mut second);
        }
        engine.first_difference(self.choice.for_len(shards.len()), sources, stored)
    }

    fn run_rearranged(
        &self,
        order: &Order,
        engine: &Engine,
        present: Sources,
        mut wanted: Targets,
    ) -> Result<(), Error> {
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let sources = present.pick(&order.reads, &mut first);
        let targets = wanted.pick(&order.writes, &mut second);
        engine.run(self.choice.for_len(sources.len()), sources, targets)?;
        for &(from, to) in &order.copies {
            let original = present.get(from.into());
            wanted.get(to.into()).copy_from_slice(original);
        }
        Ok(())
    }
}
