//! Reading the blocks that a joiner asks for, without waiting for a shard that stalls.

use std::boxed::Box;
use std::io::Read;
use std::mem;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::vec::Vec;

use super::set::{Set, cause_of_loss};
use crate::Decoder;
use crate::stream::format::{GoodBlock, StripeInfo};
use crate::stream::sans_io::Stripe;
use crate::stream::sans_io::joiner::{Answer, Joiner, blocks_of};
use crate::stream::threads::{MAX_THREADS, Queue};
use crate::stream::{Error, ShardReader, Supply};

/// A reader, and the stripe that it should skip to, or `None` if it should only peek.
type Job<R> = (Box<ShardReader<R>>, Option<u64>);

pub(super) struct Suppliers<R> {
    /// A source's failures are its stalls. One bad block says little about the next.
    joiner: Joiner,
    patience: Duration,
    /// One for each source, or `None` while a thread has it.
    readers: Vec<Option<Box<ShardReader<R>>>>,
    supplies: Vec<Supply>,
    queue: Arc<Queue<Job<R>>>,
    threads: Vec<JoinHandle<()>>,
}

impl<R: Read + Send + 'static> Suppliers<R> {
    pub(super) fn new(Set { readers, joiner }: Set<R>, patience: Duration) -> Self {
        Self {
            joiner,
            patience,
            supplies: readers.iter().map(|_| Supply::Unused).collect(),
            readers: readers.into_iter().map(|it| Some(it.into())).collect(),
            queue: Arc::new(Queue::new(|(reader, number)| match *number {
                Some(number) => reader.skip_to(number),
                None => reader.peek(),
            })),
            threads: Vec::new(),
        }
    }

    /// Reads and joins the joiner's current stripe, and moves past it.
    pub(super) fn next_stripe(&mut self, decoder: &Decoder) -> Result<Stripe, Error> {
        let number = self.joiner.stripes.start;
        self.ask_without_reading();
        loop {
            if let Some((count, best)) = self.joiner.next_read() {
                self.read(&best[..count], Some(number));
            } else if let Some(mut stripe) = self.joiner.join(decoder)? {
                self.settle_end(&mut stripe.info);
                for at in self.joiner.refute(&stripe) {
                    self.readers[at].iter_mut().for_each(|it| it.reject());
                    self.supplies[at] = Supply::Damaged;
                }
                self.joiner.advance(1);
                return Ok(stripe);
            } else if !self.joiner.answers.contains(&Answer::Pending) {
                // The last resorts are blocks that have moved past the range, and stalled readers.
                (self.readers.iter_mut().flatten()).for_each(|it| it.horizon = u64::MAX);
                self.ask_without_reading();
                match [Answer::Pending, Answer::Late].map(|it| self.joiner.answers.contains(&it)) {
                    [true, _] => {}
                    [_, true] => self.read(&[], None),
                    _ => return Err(cause_of_loss(&self.joiner, self.readers.iter().flatten())),
                }
            }
        }
    }

    pub(super) fn finish(mut self) -> Vec<Supply> {
        let errors = self.readers.iter_mut().map(|it| it.as_mut()?.take_error());
        let supplies = errors.zip(mem::take(&mut self.supplies));
        Vec::from_iter(supplies.map(|(error, supply)| error.map_or(supply, Supply::Failed)))
    }

    fn ask_without_reading(&mut self) {
        let number = self.joiner.stripes.start;
        for (answer, reader) in self.joiner.answers.iter_mut().zip(&self.readers) {
            *answer = reader.as_ref().map_or(Answer::Late, |it| it.answer(number));
        }
    }

    /// The hash does not cover the flag that ends the content. Where headers differ on it, it must
    /// win the vote of all shards or of the first k, and no shard may have another block.
    fn settle_end(&mut self, info: &mut StripeInfo) {
        let k = info.format.code().data_shards();
        let mut found = blocks_of(&self.joiner.answers);
        let is_last = |block: &&GoodBlock| block.header.stripe.is_last;
        let is_disputed = found.iter().any(|block| is_last(block) != info.is_last);
        found.dedup_by_key(|block| block.header.index);
        let ends = found.into_iter().take(k).filter(is_last).count();
        if is_disputed && (info.is_last || ends > 1 && 2 * ends > k) {
            let mut holders = Vec::from_iter(0..self.readers.len());
            holders.retain(|&at| matches!(self.joiner.answers[at], Answer::Block(_)));
            self.read(&holders, None);
            while holders.iter().all(|&at| self.readers[at].is_none()) {
                self.read(&[], None);
            }
            let mut next = self.readers.iter().flatten().filter_map(|it| it.peeked);
            info.is_last = next.all(|header| header.stripe.number() <= info.number());
        }
    }

    /// Gives these sources a [`Job`]. Then it waits for the expected jobs or else for a stalled one.
    fn read(&mut self, sources: &[usize], number: Option<u64>) {
        self.queue.post(sources.iter().filter_map(|&at| {
            self.joiner.answers[at] = Answer::Pending;
            Some((at, (self.readers[at].take()?, number)))
        }));
        let mut expected = Vec::from_iter(0..self.readers.len());
        expected.retain(|&at| self.readers[at].is_none());
        let away = expected.len();
        expected.retain(|&at| self.joiner.answers[at] == Answer::Pending);
        while self.threads.len() < away - expected.len() + expected.len().min(MAX_THREADS) {
            let queue = Arc::clone(&self.queue);
            let Ok(thread) = thread::Builder::new().spawn(move || queue.serve()) else {
                self.queue.drain();
                break;
            };
            self.threads.push(thread);
        }
        let finished = match expected.len() {
            0 => self.queue.collect(1, Duration::MAX),
            count => self.queue.collect(count, self.patience),
        };
        if finished.is_empty() {
            // Reads that never got a thread have not stalled.
            for (at, (reader, _)) in self.queue.recall() {
                self.readers[at] = Some(reader);
            }
            for &at in expected.iter().filter(|&&at| self.readers[at].is_none()) {
                self.joiner.answers[at] = Answer::Late;
                self.joiner.failures[at] += 1;
                if !matches!(self.supplies[at], Supply::Damaged) {
                    self.supplies[at] = Supply::Stalled;
                }
            }
        }
        for (at, (reader, _)) in finished {
            self.joiner.answers[at] = reader.answer(self.joiner.stripes.start);
            match (&self.joiner.answers[at], &mut self.supplies[at]) {
                (Answer::Missing, supply) => *supply = Supply::Damaged,
                (_, supply @ Supply::Unused) => *supply = Supply::Good,
                _ => {}
            }
            self.readers[at] = Some(reader);
        }
    }
}

/// Ends the threads, and waits for that unless one of them may be blocked.
impl<R> Drop for Suppliers<R> {
    fn drop(&mut self) {
        self.queue.close();
        if self.readers.iter().all(Option::is_some) {
            self.threads.drain(..).for_each(|thread| _ = thread.join());
        }
    }
}
