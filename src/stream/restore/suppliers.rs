//! Asking for just enough blocks of each stripe, from the shards that answer.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;
use std::vec::Vec;
use std::{mem, thread, vec};

use crate::Code;
use crate::stream::format::block::{BlockRef, StripeInfo};
use crate::stream::threads::queue::{Job, MAX_THREADS, Queue};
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
    queue: Arc<Queue<Errand<R>>>,
    threads: Vec<JoinHandle<()>>,
}

struct Supplier<R> {
    index: usize,
    /// `None` while it is on an errand.
    reader: Option<ShardReader<R>>,
    /// Whether that errand is for the current stripe, and not overdue.
    is_expected: bool,
    stalls: u32,
    supply: Supply,
}

struct Errand<R> {
    reader: ShardReader<R>,
    number: u64,
}

impl<R: Read + Send> Job for Errand<R> {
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

    /// Gets the blocks that the shards `holders` have in stripe `number`. Failing that it gets k
    /// blocks, or as many as there are. Without holders, any one block will do.
    pub(super) fn gather(&mut self, number: u64, holders: Range<usize>) {
        self.number = number;
        self.all.iter_mut().for_each(|it| it.is_expected = false);
        let (count, needed) = (holders.len(), self.code.data_shards());
        if (1..needed).contains(&count) {
            let is_holder = |it: &Supplier<R>| holders.contains(&it.index) && it.stalls == 0;
            while self.ask(Some(count), is_holder) < count && self.expected() > 0 && self.wait() {}
            if self.ask(Some(0), is_holder) == count {
                return;
            }
        }
        let needed = if count == 0 { 1 } else { needed };
        while self.ask(Some(needed), |_| true) < needed && self.wait() {}
    }

    /// Gets every block of the stripe that comes in good time, or else the next that comes at all.
    /// Returns `false` if there are no more.
    pub(super) fn gather_more(&mut self) -> bool {
        let had = self.answers().len();
        loop {
            let readers = self.all.iter_mut().filter_map(|it| it.reader.as_mut());
            readers.for_each(|reader| reader.horizon = u64::MAX);
            self.ask(None, |_| true);
            let has_more = self.answers().len() > had;
            if has_more && self.expected() == 0 || !self.wait() {
                return has_more;
            }
        }
    }

    /// The blocks gathered, and the place of each one's shard.
    pub(super) fn blocks(&self) -> (Vec<usize>, Vec<BlockRef<'_>>) {
        let held = self
            .all
            .iter()
            .map(|it| it.reader.as_ref()?.block_of(self.number));
        let held = held
            .enumerate()
            .filter_map(|(at, block)| Some((at, block?)));
        held.unzip()
    }

    /// What each shard that has answered says of the stripe, or of an end before it.
    pub(super) fn answers(&self) -> Vec<StripeInfo> {
        Vec::from_iter(self.readers().filter_map(|it| it.answer(self.number)))
    }

    pub(super) fn readers(&self) -> impl Iterator<Item = &ShardReader<R>> + Clone {
        self.all.iter().filter_map(|it| it.reader.as_ref())
    }

    /// Counts the blocks of the shards at these places as lost, despite their checksums.
    pub(super) fn reject(&mut self, places: &[usize]) {
        for &place in places {
            let supplier = &mut self.all[place];
            supplier.reader.iter_mut().for_each(ShardReader::reject);
            supplier.supply = Supply::Damaged;
        }
    }

    pub(super) fn finish(mut self) -> Vec<Supply> {
        self.dismiss();
        let supply = |it: Supplier<R>| match it.reader.and_then(ShardReader::into_error) {
            Some(error) => Supply::Failed(error),
            None => it.supply,
        };
        mem::take(&mut self.all).into_iter().map(supply).collect()
    }

    /// Asks the best `eligible` shards, until `enough` different ones have answered or are expected.
    /// Returns how many have answered.
    fn ask(&mut self, enough: Option<usize>, eligible: impl Fn(&Supplier<R>) -> bool) -> usize {
        let (number, mut errands) = (self.number, Vec::new());
        let mut is_covered = vec![false; self.code.total_shards()];
        let mut cover = |index: usize| !mem::replace(&mut is_covered[index], true);
        let held = self.all.iter().filter(|it| eligible(it));
        let held = held.filter_map(|it| it.reader.as_ref());
        let held = held
            .filter(|it| it.answer(number).is_some() && cover(it.index()))
            .count();
        let expected = self.all.iter().filter(|it| it.is_expected);
        let mut covered = held + expected.filter(|it| cover(it.index)).count();

        for &place in &self.ranking {
            if enough.is_some_and(|enough| covered >= enough) {
                break;
            }
            let supplier = &mut self.all[place];
            let is_eligible = eligible(supplier);
            let is_wanted = |reader: &mut ShardReader<R>| {
                is_eligible
                    && reader.is_before(number)
                    && (cover(reader.index()) || enough.is_none())
            };
            if let Some(reader) = supplier.reader.take_if(is_wanted) {
                errands.push((place, Errand { reader, number }));
                supplier.is_expected = true;
                covered += 1;
            }
        }
        if !errands.is_empty() {
            self.queue.post(errands);
        }
        held
    }

    /// Waits for the errands that are expected or, if none is, for any other. Returns `false` if
    /// there is none at all.
    fn wait(&mut self) -> bool {
        let away = self.all.iter().filter(|it| it.reader.is_none()).count();
        let expected = self.expected();
        if away == 0 {
            return false;
        }
        self.staff(away - expected + expected.min(MAX_THREADS));
        let finished = match expected {
            0 => self.queue.collect(1, Duration::MAX),
            _ => self.queue.collect(expected, self.patience),
        };
        if finished.is_empty() {
            self.give_up_on_the_expected();
        }
        for (place, Errand { reader, number }) in finished {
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

    /// Has `threads` threads on the errands. With none to be had, it runs them itself.
    fn staff(&mut self, threads: usize) {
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
        // These only waited for a thread.
        for (place, Errand { reader, .. }) in self.queue.recall() {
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

impl<R: Read + Send> Suppliers<R> {
    /// Ends the threads, and waits for that unless one of them may be blocked.
    fn dismiss(&mut self) {
        self.queue.close();
        let threads = mem::take(&mut self.threads);
        if self.all.iter().all(|it| it.reader.is_some()) {
            threads.into_iter().for_each(|thread| _ = thread.join());
        }
    }
}

impl<R: Read + Send> Drop for Suppliers<R> {
    fn drop(&mut self) {
        self.dismiss();
    }
}
