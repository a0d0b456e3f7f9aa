//! Timing in alternating rounds, so that a change in the machine's speed hits every library.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::codecs::Call;

#[derive(Clone, Copy)]
pub struct Clock {
    /// The time that each call gets, over all rounds. A slow call still runs once in each.
    pub budget: Duration,
    pub rounds: u32,
}

impl Clock {
    /// The seconds that each call takes: the median of its rounds.
    pub fn time(self, calls: &mut [Call]) -> Result<Vec<f64>> {
        let mut samples = vec![Vec::new(); calls.len()];
        for _ in 0..self.rounds {
            for (call, samples) in calls.iter_mut().zip(&mut samples) {
                samples.push(round(call, self.budget / self.rounds)?);
            }
        }
        Ok(samples.into_iter().map(median).collect())
    }
}

fn round(call: &mut Call, budget: Duration) -> Result<f64> {
    // The first run warms the caches. It counts only if it uses up the whole budget.
    let first = batch(call, 1)?;
    if first >= budget {
        return Ok(first.as_secs_f64());
    }
    let (mut runs, mut spent) = (0, Duration::ZERO);
    while spent < budget - first {
        let count = runs / 4 + 1;
        spent += batch(call, count)?;
        runs += count;
    }
    Ok(spent.as_secs_f64() / runs as f64)
}

fn batch(call: &mut Call, count: u64) -> Result<Duration> {
    let start = Instant::now();
    for _ in 0..count {
        call(None)?;
    }
    Ok(start.elapsed())
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
