//! Asking for just enough blocks of each stripe, from the shards that answer.

use std::io::Read;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;
use std::vec::Vec;
use std::{mem, thread, vec};

use crate::Code;
use crate::stream::format::block::{GoodBlock, StripeInfo};
use crate::stream::sans_io::Stripe;
use crate::stream::sans_io::joiner::Need;
use crate::stream::threads::queue::{MAX_THREADS, Queue, Transfer};
use crate::stream::{ShardReader, Supply};

pub(super) struct Suppliers<R: Read + Send> {
    code: Code,
    patience: Duration,
    /// In the caller's order.
    all: Vec<Supplier<R>>,
    /// Places in `all`, best first: those that have stalled least, then data before parity.
    ranking: Vec<usize>,
    /// The stripe being gathered.
    number: u64,
    queue: Arc<Queue<BlockRead<R>>>,
    threads: Vec<JoinHandle<()>>,
}

struct Supplier<R> {
    index: usize,
    /// `None` while a thread has it.
    reader: Option<ShardReader<R>>,
    /// Whether it is reading for the current stripe, and has not stalled.
    is_expected: bool,
    stalls: u32,
    supply: Supply,
}

struct BlockRead<R> {
    reader: ShardReader<R>,
    number: u64,
}

impl<R: Read + Send> Transfer for BlockRead<R> {
    fn run(&mut self) {
        self.reader.skip_to(self.number);
    }
}

impl<R: Read + Send + 'static> Suppliers<R> {
    pub(super) fn new(code: Code, shards: Vec<ShardReader<R>>, patience: Duration) -> Self {
        let supplier = |reader: ShardReader<R>| Supplier {
            index: reader.index(),
            reader: Some(reader),
            is_expected: false,
            stalls: 0,
            supply: Supply::Unused,
        };
        let mut suppliers = Self {
            code,
            patience,
            ranking: (0..shards.len()).collect(),
            all: shards.into_iter().map(supplier).collect(),
            number: 0,
            queue: Arc::new(Queue::new()),
            threads: Vec::new(),
        };
        suppliers.rank();
        suppliers
    }

    /// Meets the `need` in stripe `number`, as far as it can without waiting for a stalled shard.
    pub(super) fn gather(&mut self, number: u64, need: &Need) {
        self.number = number;
        self.all.iter_mut().for_each(|it| it.is_expected = false);
        while !self.ask(need) && self.expected() > 0 {
            self.wait();
        }
    }

    /// The blocks gathered, by index.
    pub(super) fn blocks(&self) -> Vec<GoodBlock> {
        let mut blocks = Vec::with_capacity(self.code.data_shards());
        blocks.extend(self.readers().filter_map(|it| it.block_of(self.number)));
        blocks.sort_by_key(|block| block.header.index);
        blocks
    }

    /// The last stripe, if all shards that have answered name it, and how many those are.
    pub(super) fn agreed_end(&self) -> Option<(StripeInfo, usize)> {
        let mut answers = self.readers().filter_map(|it| it.answer(self.number));
        let end = answers.next().filter(|answer| answer.is_last)?;
        let votes = answers.try_fold(1, |votes, answer| (answer == end).then_some(votes + 1))?;
        Some((end, votes))
    }

    pub(super) fn readers(&self) -> impl Iterator<Item = &ShardReader<R>> + Clone {
        self.all.iter().filter_map(|it| it.reader.as_ref())
    }

    /// Counts the shards whose blocks differ from the true `stripe` as damaged.
    pub(super) fn confirm(&mut self, stripe: &Stripe) {
        for Supplier { reader, supply, .. } in &mut self.all {
            if reader.as_mut().and_then(|it| it.confirm(stripe)) == Some(false) {
                *supply = Supply::Damaged;
            }
        }
    }

    pub(super) fn finish(mut self) -> Vec<Supply> {
        let supply = |it: &mut Supplier<R>| {
            let error = it.reader.as_mut().and_then(ShardReader::take_error);
            error.map_or(mem::replace(&mut it.supply, Supply::Unused), Supply::Failed)
        };
        self.all.iter_mut().map(supply).collect()
    }

    /// Starts the reads that `need` still takes, best shards first. Returns whether it is met.
    fn ask(&mut self, need: &Need) -> bool {
        let (holders, enough) = match need {
            // Any one block shows whether the content has ended before the range.
            Need::These(holders) if holders.is_empty() => (None, 1),
            Need::These(holders) => (Some(holders), holders.len()),
            Need::AnyK => (None, self.code.data_shards()),
            Need::All => (None, usize::MAX),
        };
        let is_eligible =
            |it: &Supplier<R>| holders.is_none_or(|all| all.contains(&it.index) && it.stalls == 0);
        let (number, mut reads) = (self.number, Vec::new());
        let mut is_covered = vec![false; self.code.total_shards()];
        let mut cover = |index: usize| !mem::replace(&mut is_covered[index], true);
        let has_answered = |it: &ShardReader<R>| it.answer(number).is_some();
        let held = (self.all.iter()).filter(|it| it.reader.as_ref().is_some_and(has_answered));
        let held = held.filter(|it| cover(it.index)).count();
        let expected = self.all.iter().filter(|it| it.is_expected);
        let mut covered = held + expected.filter(|it| cover(it.index)).count();

        for &place in &self.ranking {
            let supplier = &mut self.all[place];
            if covered >= enough || !is_eligible(supplier) {
                continue;
            }
            let is_wanted = |reader: &mut ShardReader<R>| {
                if *need == Need::All {
                    reader.horizon = u64::MAX;
                }
                reader.is_before(number) && (cover(reader.index()) || *need == Need::All)
            };
            if let Some(reader) = supplier.reader.take_if(is_wanted) {
                reads.push((place, BlockRead { reader, number }));
                supplier.is_expected = true;
                covered += 1;
            }
        }
        if !reads.is_empty() {
            self.queue.post(reads);
        }
        held >= enough
    }

    /// Waits for the reads that are expected or, if none is, for a stalled one. Returns `false` if
    /// no shard is being read.
    pub(super) fn wait(&mut self) -> bool {
        let away = self.all.iter().filter(|it| it.reader.is_none()).count();
        let expected = self.expected();
        if away == 0 {
            return false;
        }
        self.start_threads(away - expected + expected.min(MAX_THREADS));
        let finished = match expected {
            0 => self.queue.collect(1, Duration::MAX),
            _ => self.queue.collect(expected, self.patience),
        };
        if finished.is_empty() {
            self.give_up_on_the_expected();
        }
        for (place, BlockRead { reader, number }) in finished {
            let supplier = &mut self.all[place];
            if reader.answer(number).is_none() {
                supplier.supply = Supply::Damaged;
            } else if matches!(supplier.supply, Supply::Unused) {
                supplier.supply = Supply::Good;
            }
            (supplier.reader, supplier.is_expected) = (Some(reader), false);
        }
        true
    }

    /// Starts threads until there are so many. If the system refuses, this thread does the reads.
    fn start_threads(&mut self, threads: usize) {
        while self.threads.len() < threads {
            let queue = Arc::clone(&self.queue);
            let Ok(thread) = thread::Builder::new().spawn(move || queue.serve()) else {
                self.queue.drain();
                return;
            };
            self.threads.push(thread);
        }
    }

    fn give_up_on_the_expected(&mut self) {
        // Reads that never got a thread have not stalled.
        for (place, BlockRead { reader, .. }) in self.queue.recall() {
            let supplier = &mut self.all[place];
            (supplier.reader, supplier.is_expected) = (Some(reader), false);
        }
        for supplier in self.all.iter_mut().filter(|it| it.is_expected) {
            supplier.is_expected = false;
            supplier.stalls = supplier.stalls.saturating_add(1);
            if !matches!(supplier.supply, Supply::Damaged) {
                supplier.supply = Supply::Stalled;
            }
        }
        self.rank();
    }

    fn expected(&self) -> usize {
        self.all.iter().filter(|it| it.is_expected).count()
    }

    fn rank(&mut self) {
        let all = &self.all;
        (self.ranking).sort_by_key(|&place| (all[place].stalls, all[place].index));
    }
}

/// Ends the threads, and waits for that unless one of them may be blocked.
impl<R: Read + Send> Drop for Suppliers<R> {
    fn drop(&mut self) {
        self.queue.close();
        if self.all.iter().all(|it| it.reader.is_some()) {
            self.threads.drain(..).for_each(|thread| _ = thread.join());
        }
    }
}
