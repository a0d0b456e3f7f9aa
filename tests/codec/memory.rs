//! The heap: how much a job borrows, that all of it comes back, and what happens without it.

use cap::Cap;
use peak_alloc::PeakAlloc;
use reed_solomon_lch::Layout::{HighRate, LowRate, Sequential};
use reed_solomon_lch::{Code, Decoder, Encoder, Error, Packing};

use crate::codeword::{Codeword, Loss, STALE, seeded};
use crate::suite::Suite;

#[global_allocator]
static CAPPED: Cap<PeakAlloc> = Cap::new(HEAP, usize::MAX);
const HEAP: PeakAlloc = PeakAlloc;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

pub fn register(suite: &mut Suite) {
    suite.in_own_process(scratch_stays_under_16_mib_at_any_shard_length);
    suite.in_own_process(a_job_without_room_for_scratch_fails_and_writes_nothing);
    suite.in_own_process(a_last_byte_that_needs_a_copy_gets_it_before_anything_is_written);
    suite.in_own_process(no_mix_of_calls_keeps_more_than_32_mib_a_thread);
    suite.in_own_process(new_loss_patterns_do_not_grow_memory);
    suite.in_own_process(nothing_large_outlives_the_encoder_and_decoder);
    suite.slow(|suite| {
        suite.in_own_process(scratch_stays_under_32_mib_a_thread_in_the_largest_codes);
    });
}

/// So that a test measures the same on any machine, and does not count the pool's own memory.
fn start_two_threads() {
    #[cfg(feature = "rayon")]
    {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2);
        pool.build_global().unwrap();
        rayon::broadcast(|_| ());
    }
}

/// The most that `work` holds at once.
fn peak_of(work: impl FnOnce()) -> usize {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    work();
    HEAP.peak_usage() - before
}

/// What is still allocated after `work`.
pub fn left_by(work: impl FnOnce()) -> usize {
    let before = HEAP.current_usage();
    work();
    HEAP.current_usage().saturating_sub(before)
}

fn scratch_stays_under_16_mib_at_any_shard_length() {
    start_two_threads();
    let code = Code::new(1000, 200).unwrap();
    let loss = Loss::random(&mut seeded(1), code, 200);
    // At the longest, whole rows for the 200 outputs alone would take three times the limit.
    for len in [64, 1000, 4 * KIB, 64 * KIB, 256 * KIB] {
        // The contents do not matter, so one buffer stands for every input.
        let shard = vec![1; len];
        let present: Vec<_> = loss.present.iter().map(|&index| (index, &shard)).collect();
        let mut outputs = vec![vec![0; len]; 200];
        let peak = peak_of(|| {
            let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
            encoder.encode(&[&shard; 1000], &mut outputs).unwrap();
            let mut wanted: Vec<_> = loss.wanted.iter().copied().zip(&mut outputs).collect();
            decoder.decode(&present, &mut wanted).unwrap();
        });
        assert!(peak > 0, "the allocator is not counting");
        assert!(peak <= 16 * MIB, "{peak} bytes for shards of {len}");
    }
}

fn scratch_stays_under_32_mib_a_thread_in_the_largest_codes() {
    // Whole rows of this length would take 64 MiB.
    let shard = vec![1; KIB];
    let mut outputs = vec![shard.clone(); 65536];
    for (k, layout) in [
        (32768, HighRate),
        (49152, HighRate),
        (16384, LowRate),
        (40001, Sequential),
        (20001, Sequential),
    ] {
        let (m, data) = (65536 - k, vec![&shard; k]);
        let code = Code::with_layout(k, m, layout).unwrap();
        let loss = Loss::random(&mut seeded(4), code, m);
        let present: Vec<_> = loss.present.iter().map(|&index| (index, &shard)).collect();

        let encoder = Encoder::new(code).single_threaded();
        let encoding = peak_of(|| encoder.encode(&data, &mut outputs[..m]).unwrap());
        let decoder = Decoder::new(code).single_threaded();
        let mut wanted: Vec<_> = loss.wanted.iter().copied().zip(&mut outputs).collect();
        let decoding = peak_of(|| decoder.decode(&present, &mut wanted).unwrap());
        for peak in [encoding, decoding] {
            assert!((1..32 * MIB).contains(&peak), "{peak} bytes in {code:?}");
        }
    }
}

/// A verify needs room for what it recomputes, beside the scratch that an encode needs.
fn no_mix_of_calls_keeps_more_than_32_mib_a_thread() {
    start_two_threads();
    let shard = vec![0; KIB + 2];
    for (k, m, layout, threads) in [(32768, 32768, HighRate, 2), (40000, 1000, Sequential, 1)] {
        let (data, mut parity) = (vec![&shard; k], vec![shard.clone(); m]);
        let mut encoder = Encoder::new(Code::with_layout(k, m, layout).unwrap());
        if threads == 1 {
            encoder = encoder.single_threaded();
        }
        let peak = peak_of(|| {
            for len in [KIB + 2, 2, KIB] {
                let data: Vec<_> = data.iter().map(|shard| &shard[..len]).collect();
                let mut parity: Vec<_> = parity.iter_mut().map(|shard| &mut shard[..len]).collect();
                encoder.encode(&data, &mut parity).unwrap();
                assert_eq!(encoder.verify(&data, &parity), Ok(true));
            }
        });
        assert!(peak <= threads * 32 * MIB, "{peak} bytes at {k}+{m}");
    }
}

/// What `work` gives when the heap can grow by only `room` bytes.
fn with_room_for<T>(room: usize, work: impl FnOnce() -> T) -> T {
    CAPPED.set_limit(CAPPED.allocated() + room).unwrap();
    let result = work();
    CAPPED.set_limit(usize::MAX).unwrap();
    result
}

/// Runs `work` on a pool of two threads, each of which has made the allocations of its first steal.
fn on_two_threads(work: impl FnOnce() + Send) {
    #[cfg(feature = "rayon")]
    {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
        let both = std::sync::Barrier::new(2);
        pool.unwrap().install(|| {
            rayon::join(|| both.wait(), || both.wait());
            work();
        });
    }
    #[cfg(not(feature = "rayon"))]
    work();
}

/// The rooms come from what the job takes on one thread, so they suit any back end. With exactly
/// that, the first scratch takes the last byte, and any later allocation is refused in every run.
fn a_job_without_room_for_scratch_fails_and_writes_nothing() {
    let code = Code::new(512, 512).unwrap();
    let word = Codeword::random(&mut seeded(5), code, 8 * KIB);
    let all_parity = Vec::from_iter(512..1024);
    let [most, some] = [512, 100].map(|lost| Loss::random(&mut seeded(6), code, lost));

    let try_rooms = |loss: Option<&Loss>| {
        let indices = loss.map_or(&all_parity, |loss| &loss.wanted);
        let present = word.present(loss.map_or(&[], |loss| &loss.present));
        let new_codec = || (Encoder::new(code), Decoder::new(code));
        let run = |codec: &(Encoder, Decoder), wanted: &mut [(usize, Vec<u8>)]| match loss {
            Some(_) => codec.1.decode(&present, wanted),
            None => {
                let mut parity: Vec<_> = wanted.iter_mut().map(|(_, shard)| shard).collect();
                codec.0.encode(word.data(), &mut parity)
            }
        };
        let ((encoder, decoder), mut wanted) = (new_codec(), word.wanted(indices));
        let alone = (encoder.single_threaded(), decoder.single_threaded());
        let peak = peak_of(|| run(&alone, &mut wanted).unwrap());

        let codec = new_codec();
        wanted = word.wanted(indices);
        let error = with_room_for(peak / 2, || run(&codec, &mut wanted)).unwrap_err();
        let Error::OutOfMemory { len: scratch } = error else {
            panic!("{error}");
        };
        assert!(wanted == word.wanted(indices), "written despite: {error}");
        run(&codec, &mut wanted).unwrap();
        word.assert_shards(wanted);

        // The peak may include the list that keeps the scratch afterwards, which a job can do
        // without. So go down through that, for one thread's scratch and for two.
        for room in [peak, peak + scratch]
            .into_iter()
            .flat_map(|room| (0..16).map(move |step| room - 8 * step))
        {
            let (codec, mut wanted) = (new_codec(), word.wanted(indices));
            match with_room_for(room, || run(&codec, &mut wanted)) {
                Ok(()) => word.assert_shards(wanted),
                Err(error) => {
                    assert!(
                        room < peak && matches!(error, Error::OutOfMemory { .. }),
                        "{error}, in {room}"
                    );
                    assert!(wanted == word.wanted(indices), "written despite: {error}");
                }
            }
        }
    };
    on_two_threads(|| {
        [None, Some(&most), Some(&some)]
            .into_iter()
            .for_each(try_rooms)
    });
}

fn a_last_byte_that_needs_a_copy_gets_it_before_anything_is_written() {
    let code = Code::new(2, 100)
        .unwrap()
        .with_packing(Packing::LittleEndian);
    let word = Codeword::random(&mut seeded(7), code, 4097);
    let (stale, mut refusals) = (vec![vec![STALE; 4097]; 100], 0);
    for room in (0..64 * KIB).step_by(512) {
        let (encoder, mut parity) = (Encoder::new(code), stale.clone());
        match with_room_for(room, || encoder.encode(word.data(), &mut parity)) {
            Ok(()) => word.assert_parity(&parity),
            Err(error) => {
                assert!(matches!(error, Error::OutOfMemory { .. }), "{error}");
                assert!(parity == stale, "written despite: {error}");
                refusals += 1;
            }
        }
    }
    assert!((1..128).contains(&refusals), "{refusals} refusals");
}

fn new_loss_patterns_do_not_grow_memory() {
    let mut rng = seeded(2);
    for (k, m) in [(20, 10), (200, 50), (50, 200)] {
        let word = Codeword::random(&mut rng, Code::new(k, m).unwrap(), 64);
        let decoder = Decoder::new(word.code);
        let mut decode_new_patterns = |patterns: usize| {
            for count in (1..=m).cycle().take(patterns) {
                word.assert_decodes(&decoder, &Loss::random(&mut rng, word.code, count));
            }
        };
        decode_new_patterns(200);
        // Scratch may still grow to suit a rare plan, but 32 bytes kept a pattern would show.
        let growth = left_by(|| decode_new_patterns(1500));
        assert!(growth < 32 * 1500, "{growth} more bytes at {k}+{m}");
    }
}

fn nothing_large_outlives_the_encoder_and_decoder() {
    start_two_threads();
    let mut rng = seeded(3);
    for (k, m, len) in [
        (1000, 200, 8 * KIB),
        (342, 681, 4 * KIB),
        (10, 4, 256 * KIB),
    ] {
        let word = Codeword::random(&mut rng, Code::new(k, m).unwrap(), len);
        let left = left_by(|| word.assert_round_trip(&mut rng, Encoder::new(word.code).backend()));
        assert!(left < 16 * KIB, "{left} bytes are left at {k}+{m}");
    }
}
