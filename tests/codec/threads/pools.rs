//! Which rayon pool does the work, and that the bytes do not depend on it.

use std::cell::Cell;
use std::sync::LazyLock;
use std::thread;

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use reed_solomon_lch::Layout::{Backblaze, Cauchy, HighRate, Leopard8, LowRate, Sequential};
use reed_solomon_lch::Packing::{BigEndian, LittleEndian, Split};
use reed_solomon_lch::{Backend, Code, Decoder, Encoder};

use crate::codeword::{Codeword, Loss, decoder, encoder, seeded};
use crate::limits::unpadded_codeword;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(calls_from_inside_rayon_tasks_are_right);
    suite.once(calls_on_short_shards_from_inside_rayon_tasks_are_right);
    suite.once(a_call_runs_no_queued_task);
    suite.in_own_process(a_large_job_starts_the_global_pool);
    suite.in_own_process(small_jobs_never_start_the_global_pool);
    suite.in_own_process(single_threaded_never_starts_the_global_pool);
    suite.in_own_process(a_large_job_stays_in_the_callers_pool);
    // No system has room for such a stack.
    let no_threads = [("RUST_MIN_STACK", "1152921504606846976")];
    suite.in_own_process_with(no_threads, large_jobs_are_done_where_no_thread_can_start);
    suite.in_own_process(long_shards_give_the_same_bytes_on_three_threads);
    suite.in_own_process(many_short_shards_give_the_same_bytes_on_three_threads);
    suite.slow(|suite| {
        suite.on_every_backend(many_short_shards_give_the_same_bytes_on_any_thread_count);
        suite.on_every_backend(long_shards_give_the_same_bytes_on_any_thread_count);
    });
}

fn on_threads(count: usize, work: impl FnOnce() + Send) {
    let pool = ThreadPoolBuilder::new().num_threads(count).build().unwrap();
    pool.install(work);
}

/// An encode, and decodes with many and with few shards lost.
fn assert_codes(word: &Codeword, encoder: &Encoder, decoder: &Decoder) {
    word.assert_encodes(encoder);
    for count in [word.code.parity_shards(), 2] {
        word.assert_decodes(decoder, &Loss::random(&mut seeded(0), word.code, count));
    }
}

fn assert_codes_on_any_thread_count(words: &[Codeword], counts: &[usize], backend: Backend) {
    for word in words {
        let (encoder, decoder) = (encoder(word.code, backend), decoder(word.code, backend));
        for &count in counts {
            on_threads(count, || assert_codes(word, &encoder, &decoder));
        }
    }
}

fn a_call_runs_no_queued_task() {
    thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
    let (encoder, shard) = (Encoder::new(Code::new(100, 1).unwrap()), vec![0; 11_000]);
    let task = || {
        assert!(DEPTH.replace(DEPTH.get() + 1) == 0);
        encoder
            .encode(&[&shard; 100], &mut [shard.clone()])
            .unwrap();
        DEPTH.set(DEPTH.get() - 1);
    };
    on_threads(16, || {
        rayon::scope(|scope| (0..10_000).for_each(|_| scope.spawn(|_| task())));
    });
}

/// In its own process, since the calls of other tests would leave it fewer threads.
fn long_shards_give_the_same_bytes_on_three_threads() {
    assert_codes_on_any_thread_count(long_shards(), &[3], Backend::best());
}

fn many_short_shards_give_the_same_bytes_on_three_threads() {
    assert_codes_on_any_thread_count(many_short_shards(), &[3], Backend::best());
}

fn long_shards_give_the_same_bytes_on_any_thread_count(backend: Backend) {
    assert_codes_on_any_thread_count(long_shards(), &[1, 2, 3, 8, 25], backend);
}

fn many_short_shards_give_the_same_bytes_on_any_thread_count(backend: Backend) {
    assert_codes_on_any_thread_count(many_short_shards(), &[1, 2, 5], backend);
}

fn long_shards() -> &'static [Codeword] {
    static WORDS: LazyLock<[Codeword; 8]> = LazyLock::new(|| {
        let shapes = [
            (10, 4, HighRate, Split, 200_001),
            (200, 40, HighRate, LittleEndian, 10_002),
            (30, 70, LowRate, Split, 20_037),
            (45, 30, Sequential, LittleEndian, 30_001),
            (16, 40, LowRate, BigEndian, 20_001),
            (12, 4, Backblaze, Split, 87_382),
            (6, 3, Cauchy, Split, 130_003),
            (128, 128, Leopard8, Split, 4_161),
        ];
        shapes.map(|(k, m, layout, packing, len)| {
            let code = Code::with_layout(k, m, layout).unwrap();
            Codeword::random(&mut seeded(1), code.with_packing(packing), len)
        })
    });
    &*WORDS
}

/// These are too short to stripe, so the threads share each transform, or take a block each.
fn many_short_shards() -> &'static [Codeword] {
    static WORDS: LazyLock<[Codeword; 4]> = LazyLock::new(|| {
        let shapes = [
            (32768, 32768, HighRate, 64),
            (16320, 64, HighRate, 130),
            (64, 16000, LowRate, 130),
            (9000, 3000, Sequential, 130),
        ];
        shapes.map(|(k, m, layout, len)| {
            let code = Code::with_layout(k, m, layout).unwrap();
            unpadded_codeword(&mut seeded(2), code, len)
        })
    });
    &*WORDS
}

/// A job that is large enough to share.
fn large() -> Codeword {
    Codeword::random(&mut seeded(3), Code::new(60, 20).unwrap(), 64 << 10)
}

fn calls_from_inside_rayon_tasks_are_right() {
    let word = large();
    let (encoder, decoder) = (Encoder::new(word.code), Decoder::new(word.code));
    for count in [1, 4] {
        on_threads(count, || {
            let tasks = (0..3 * count).into_par_iter();
            tasks.for_each(|_| assert_codes(&word, &encoder, &decoder));
        });
    }
}

fn calls_on_short_shards_from_inside_rayon_tasks_are_right() {
    let code = Code::new(4032, 64).unwrap();
    let word = unpadded_codeword(&mut seeded(6), code, 600);
    let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
    on_threads(4, || {
        (0..12).into_par_iter().for_each(|_| {
            assert_codes(&word, &encoder, &decoder);
            assert_eq!(encoder.verify(word.data(), &word.shards[4032..]), Ok(true));
        });
    });
}

/// The global pool can be configured only until it starts.
fn global_pool_has_started() -> bool {
    ThreadPoolBuilder::new().build_global().is_err()
}

fn a_large_job_starts_the_global_pool() {
    let word = large();
    word.assert_encodes(&Encoder::new(word.code));
    assert!(global_pool_has_started());
}

fn small_jobs_never_start_the_global_pool() {
    for (k, m, len) in [(10, 4, 4096), (32, 32, 1024), (342, 681, 12)] {
        let word = Codeword::random(&mut seeded(4), Code::new(k, m).unwrap(), len);
        assert_codes(&word, &Encoder::new(word.code), &Decoder::new(word.code));
    }
    #[cfg(feature = "stream")]
    super::streams::assert_streams_are_right(b"hello");
    assert!(!global_pool_has_started());
}

fn single_threaded_never_starts_the_global_pool() {
    let many = unpadded_codeword(&mut seeded(5), Code::new(32768, 32768).unwrap(), 64);
    for word in [large(), many] {
        let (code, backend) = (word.code, Backend::best());
        // The choice must outlive a change of back end, a clone and the making of a plan.
        let encoder = Encoder::new(code).single_threaded().with_backend(backend);
        let decoder = Decoder::new(code).single_threaded().with_backend(backend);
        let (encoder, decoder) = (encoder.unwrap().clone(), decoder.unwrap().clone());
        assert_codes(&word, &encoder, &decoder);

        let loss = Loss::of(code, code.data_shards()..code.total_shards());
        let (plan, mut parity) = (
            decoder.plan(&loss.present, &loss.wanted),
            word.stale_parity(),
        );
        plan.unwrap().run(word.data(), &mut parity).unwrap();
        word.assert_parity(&parity);
    }
    assert!(!global_pool_has_started());
}

fn a_large_job_stays_in_the_callers_pool() {
    let word = large();
    let (encoder, decoder) = (Encoder::new(word.code), Decoder::new(word.code));
    on_threads(2, || assert_codes(&word, &encoder, &decoder));
    assert!(!global_pool_has_started());
}

fn large_jobs_are_done_where_no_thread_can_start() {
    assert!(thread::Builder::new().spawn(|| ()).is_err());
    let many = unpadded_codeword(&mut seeded(7), Code::new(16320, 64).unwrap(), 130);
    for word in [large(), many] {
        let (encoder, decoder) = (Encoder::new(word.code), Decoder::new(word.code));
        assert_codes(&word, &encoder, &decoder);

        let (data, parity) = word.shards.split_at(word.code.data_shards());
        assert_eq!(encoder.verify(data, parity), Ok(true));
        let mut present: Vec<_> = word.shards.iter().cloned().enumerate().collect();
        present[3].1[99] ^= 1;
        assert_eq!(decoder.locate_errors(&present), Ok(vec![3]));
    }
}
