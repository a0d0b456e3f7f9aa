//! A call accepts help from a pool, but never waits for it, and runs no task but its own.
//!
//! A fault here is a hang, so each test has its own process, which an alarm ends.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Barrier, Mutex};
use std::thread;

use rayon::prelude::*;
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::Domain;
use reed_solomon_lch::{Code, Decoder, Encoder, Layout};

use crate::codeword::{Codeword, Loss, seeded};
use crate::memory::left_by;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    let pool = [("RAYON_NUM_THREADS", "3")];
    suite.in_own_process_with(pool, calls_end_while_the_whole_pool_waits_for_the_caller);
    suite.in_own_process_with(pool, calls_inside_the_pool_end_while_its_other_threads_wait);
    suite.in_own_process_with(pool, calls_end_in_a_child_that_is_forked_during_other_calls);
    suite.in_own_process_with(pool, a_lock_may_be_held_across_a_call_in_par_iter);
    suite.in_own_process_with(pool, a_stalled_pool_collects_a_bounded_number_of_offers);
    #[cfg(target_os = "linux")]
    suite.in_own_process_with(pool, helpers_work_on_the_shards_in_every_operation);
}

fn set_alarm() {
    // SAFETY: it only sets a timer.
    unsafe { libc::alarm(240) };
}

/// Jobs of every kind that are large enough to share.
struct Jobs {
    codes: [(Codeword, Encoder, Decoder); 2],
    domain: Domain<Gf16>,
    values: Vec<Gf16>,
}

impl Jobs {
    fn new() -> Self {
        set_alarm();
        // Threads divide the shards of the first, and share the transforms of the second.
        let codes = [(10, 4, 100_000), (500, 100, 2000)].map(|(k, m, len)| {
            let code = Code::new(k, m).unwrap();
            let word = Codeword::random(&mut seeded(1), code, len);
            (word, Encoder::new(code), Decoder::new(code))
        });
        let domain = Domain::cantor(13).unwrap();
        let mut values = Self::coefficients();
        let alone = domain.batch(64).unwrap().single_threaded();
        alone.lch_to_lagrange(&mut values, 8192, 8192).unwrap();
        Self {
            codes,
            domain,
            values,
        }
    }

    fn coefficients() -> Vec<Gf16> {
        (0..1 << 19).map(|i| Gf16::new((i / 9) as u16)).collect()
    }

    fn assert_all_are_right(&self) {
        self.assert_coding_is_right();
        #[cfg(feature = "stream")]
        super::streams::assert_streams_are_right(&self.codes[0].0.shards[..11].concat());
    }

    fn assert_coding_is_right(&self) {
        for (word, encoder, decoder) in &self.codes {
            let (k, loss) = (word.code.data_shards(), Loss::of(word.code, 1..4));
            word.assert_encodes(encoder);
            word.assert_decodes(decoder, &loss);
            assert_eq!(encoder.verify(word.data(), &word.shards[k..]), Ok(true));

            let plan = decoder.plan(&loss.present, &loss.wanted).unwrap();
            let mut sums = vec![vec![0; word.len()]; 3];
            (plan.add_part(&word.present(plan.sources()), &mut sums)).unwrap();
            word.assert_shards((1..).zip(sums));
        }
        let (mut values, batch) = (Self::coefficients(), self.domain.batch(64).unwrap());
        batch.lch_to_lagrange(&mut values, 8192, 8192).unwrap();
        assert!(values == self.values);
    }
}

/// Runs `work` while that many of the pool's threads wait for it to end.
fn beside_waiting_threads(count: usize, work: impl FnOnce()) {
    let all = Barrier::new(count + 1);
    rayon::in_place_scope(|scope| {
        (0..count).for_each(|_| scope.spawn(|_| _ = [all.wait(), all.wait()]));
        all.wait();
        let outcome = catch_unwind(AssertUnwindSafe(work));
        all.wait();
        outcome.unwrap();
    });
}

fn calls_end_while_the_whole_pool_waits_for_the_caller() {
    let jobs = Jobs::new();
    beside_waiting_threads(3, || jobs.assert_all_are_right());
}

fn calls_inside_the_pool_end_while_its_other_threads_wait() {
    let jobs = Jobs::new();
    rayon::scope(|_| beside_waiting_threads(2, || jobs.assert_all_are_right()));
}

fn calls_end_in_a_child_that_is_forked_during_other_calls() {
    let (jobs, is_done) = (Jobs::new(), AtomicBool::new(false));
    // SAFETY: the child only makes calls of the crate and allocates, which the C library allows.
    let status_of_child = |_| unsafe {
        let (child, mut status) = (libc::fork(), -1);
        if child == 0 {
            set_alarm();
            let outcome = catch_unwind(|| jobs.assert_all_are_right());
            libc::_exit(outcome.is_err().into());
        }
        libc::waitpid(child, &mut status, 0);
        status
    };
    let is_started = Barrier::new(2);
    let statuses: Vec<_> = thread::scope(|scope| {
        jobs.assert_all_are_right();
        scope.spawn(|| {
            is_started.wait();
            // No streams here: std takes a lock to start a thread, which the child could inherit.
            while !is_done.load(Relaxed) {
                jobs.assert_coding_is_right();
            }
        });
        is_started.wait();
        let statuses = (0..10).map(status_of_child).collect();
        is_done.store(true, Relaxed);
        statuses
    });
    assert_eq!(statuses, [0; 10]);
}

/// A call that ran another of these tasks while it waited would wait for its own lock.
fn a_lock_may_be_held_across_a_call_in_par_iter() {
    let (jobs, locks) = (Jobs::new(), [(); 2].map(|()| Mutex::new(0)));
    (0..40).into_par_iter().with_max_len(1).for_each(|task| {
        let mut calls = locks[task % 2].lock().unwrap();
        jobs.assert_all_are_right();
        *calls += 1;
    });
    assert_eq!(locks.map(|lock| lock.into_inner().unwrap()), [20; 2]);
}

fn a_stalled_pool_collects_a_bounded_number_of_offers() {
    set_alarm();
    let encoder = Encoder::new(Code::with_layout(63, 1, Layout::Cauchy).unwrap());
    let (shard, mut parity) = (vec![1; 1 << 16], [vec![0; 1 << 16]]);
    let mut encode = || (0..1100).for_each(|_| encoder.encode(&[&shard; 63], &mut parity).unwrap());
    beside_waiting_threads(3, || {
        let (first, later) = (left_by(&mut encode), left_by(&mut encode));
        assert!((1100..1 << 20).contains(&first), "{first} bytes");
        assert!(later < 1100, "{later} more bytes");
    });
}

/// The first thread to touch a fresh page takes its fault, so a helper's faults show its work.
#[cfg(target_os = "linux")]
fn helpers_work_on_the_shards_in_every_operation() {
    const LEN: usize = 1 << 20;
    type Operation<'a> = &'a dyn Fn(&[&mut [u8]], &mut [&mut [u8]]);
    // SAFETY: all zeros are a valid record, which the call then fills.
    let own_faults = || unsafe {
        let mut usage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
        usage.ru_minflt
    };
    let helpers_faults = || {
        rayon::broadcast(|_| own_faults())
            .into_iter()
            .sum::<libc::c_long>()
    };
    // SAFETY: the mapping is new, and is lent to `operation` alone until it is unmapped.
    let on_fresh_pages = |operation: Operation| unsafe {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        let pages = libc::mmap(std::ptr::null_mut(), 6 * LEN, access, flags, -1, 0);
        assert_ne!(pages, libc::MAP_FAILED);
        libc::madvise(pages, 6 * LEN, libc::MADV_NOHUGEPAGE);
        let bytes = std::slice::from_raw_parts_mut(pages.cast::<u8>(), 6 * LEN);
        let mut shards: Vec<_> = bytes.chunks_mut(LEN).collect();
        let (sources, targets) = shards.split_at_mut(4);
        operation(sources, targets);
        libc::munmap(pages, 6 * LEN);
    };

    set_alarm();
    let code = Code::with_layout(4, 2, Layout::Cauchy).unwrap();
    let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
    let matrix = reed_solomon_lch::MatrixCode::zfec(4, 2).unwrap();
    let plan = decoder.plan(&[2, 3, 4, 5], &[0, 1]).unwrap();
    let operations: [(&str, Operation); 7] = [
        ("encode", &|data, out| encoder.encode(data, out).unwrap()),
        ("matrix", &|data, out| matrix.encode(data, out).unwrap()),
        ("verify", &|data, out| {
            assert!(encoder.verify(data, out).unwrap())
        }),
        ("update", &|data, out| {
            encoder.update(0, data[0], data[1], out).unwrap()
        }),
        ("decode", &|present, out| {
            let mut wanted = Vec::from_iter((0..).zip(out));
            (decoder.decode(&Vec::from_iter((2..).zip(present)), &mut wanted)).unwrap();
        }),
        ("run", &|sources, out| plan.run(sources, out).unwrap()),
        ("add_part", &|part, out| {
            (plan.add_part(&Vec::from_iter((2..).zip(part)), out)).unwrap();
        }),
    ];
    for (name, operation) in operations {
        // On a busy machine, a helper may come too late many times.
        let was_helped = (0..5000).any(|_| {
            let before = helpers_faults();
            on_fresh_pages(operation);
            helpers_faults() - before >= 16
        });
        assert!(was_helped, "no helper took part in {name}");
    }
}
