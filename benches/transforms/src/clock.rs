//! Timing in alternating rounds, so that a change in the machine's speed hits every library.

use std::hint::black_box;
use std::time::{Duration, Instant};

const ROUNDS: usize = 9;
const ROUND: Duration = Duration::from_millis(8);

pub type Call<'a> = Box<dyn FnMut() + Send + 'a>;

/// A call that transforms `buffer` again and again.
pub fn on<'a, T: Send + 'a>(mut buffer: T, transform: impl Fn(&mut T) + Send + 'a) -> Call<'a> {
    Box::new(move || transform(black_box(&mut buffer)))
}

/// The microseconds that each call takes: the median of its rounds.
pub fn time(calls: &mut [Call]) -> Vec<f64> {
    let rounds: [Vec<f64>; ROUNDS] = std::array::from_fn(|_| calls.iter_mut().map(round).collect());
    let median = |call: usize| {
        let mut samples = rounds.each_ref().map(|round| round[call]);
        *samples.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
    };
    (0..calls.len()).map(median).collect()
}

fn round(call: &mut Call) -> f64 {
    // Warm the caches.
    call();
    let (start, mut runs) = (Instant::now(), 0);
    while start.elapsed() < ROUND {
        let more = runs / 4 + 1;
        (0..more).for_each(|_| call());
        runs += more;
    }
    start.elapsed().as_secs_f64() * 1e6 / f64::from(runs)
}
