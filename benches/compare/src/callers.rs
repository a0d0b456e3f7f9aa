//! The speed of a default encoder relative to a `single_threaded` one, which should never be much
//! under 1. The callers are one thread, sixteen, and one that pauses so that the pool falls asleep.

use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use reed_solomon_lch::Layout::{Backblaze, Cauchy, HighRate, LowRate};
use reed_solomon_lch::{Code, Encoder, Layout};

/// The first is MinIO's block of 1 MiB.
const CONFIGS: [(Layout, usize, usize, usize); 5] = [
    (Backblaze, 12, 4, 87_382),
    (Backblaze, 10, 4, 256 << 10),
    (Cauchy, 6, 3, 1 << 20),
    (HighRate, 1000, 200, 1024),
    (LowRate, 342, 681, 4096),
];

/// The two encoders take turns this often, and the median ratio counts.
const ROUNDS: usize = 9;
const TURN: Duration = Duration::from_millis(60);
const PAUSE: Duration = Duration::from_micros(300);

type Stripe = Vec<Vec<u8>>;

/// The encodes a second, with one caller for each stripe. The time of their pauses does not count.
fn speed(encoder: &Encoder, stripes: &mut [Stripe], pause: Duration) -> f64 {
    let (all, start) = (&Barrier::new(stripes.len()), Instant::now());
    let call = move |stripe: &mut Stripe| {
        let (data, parity) = stripe.split_at_mut(encoder.code().data_shards());
        all.wait();
        let calls = (0..).take_while(|_| start.elapsed() < TURN);
        calls.fold(0, |calls, _: u32| {
            encoder.encode(data, black_box(&mut *parity)).unwrap();
            let end = Instant::now();
            while end.elapsed() < pause {}
            calls + 1
        })
    };
    let calls: u32 = thread::scope(|scope| {
        let callers = stripes.iter_mut().map(|it| scope.spawn(move || call(it)));
        let callers: Vec<_> = callers.collect();
        callers.into_iter().map(|it| it.join().unwrap()).sum()
    });
    f64::from(calls) / (start.elapsed() - calls * pause).as_secs_f64()
}

pub fn report(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    println!("| Configuration | 1 caller | 16 callers | 1 caller that pauses |\n|---|--:|--:|--:|");
    for (layout, k, m, len) in CONFIGS {
        let default = Encoder::new(Code::with_layout(k, m, layout).unwrap());
        let alone = default.clone().single_threaded();
        let mut stripe = vec![vec![0; len]; k + m];
        stripe.iter_mut().for_each(|shard| rng.fill(shard));
        let cases = [(1, Duration::ZERO), (16, Duration::ZERO), (1, PAUSE)];
        let [one, sixteen, pausing] = cases.map(|(callers, pause)| {
            let stripes = &mut vec![stripe.clone(); callers];
            let mut ratios = [(); ROUNDS]
                .map(|()| speed(&default, stripes, pause) / speed(&alone, stripes, pause));
            ratios.sort_by(f64::total_cmp);
            ratios[ROUNDS / 2]
        });
        println!("| `{layout:?}` {k}+{m} × {len} | {one:.2} | {sixteen:.2} | {pausing:.2} |");
    }
}
