//! How much longer ten times the bytes take.

use anyhow::Result;
use reed_solomon_lch::Backend;

use crate::clock::Clock;
use crate::codecs::{Codec, Ours};
use crate::heat::{self, Rules};
use crate::losses::Patterns;
use crate::results::figure;
use crate::shape::{Heat, Shape};

pub const SHAPES: &str = "10+4x64k 10+4x1m 10+4x10m 1000+200x6400 1000+200x64k";

pub fn report(heats: &[Heat], backend: Backend, clock: Clock, seed: u64) -> Result<()> {
    let ours: [Box<dyn Codec>; 1] = [Box::new(Ours::on(backend))];
    let rules = Rules {
        patterns: Patterns::Repeated,
        floor: false,
        clock,
        seed,
    };
    println!("| Shape | Job | GB/s | GB/s on ten times the bytes | Times as long |");
    println!("|---|---|--:|--:|--:|");
    for &(shape, ref jobs) in heats {
        let longer = Shape::new(shape.code, shape.len.saturating_mul(10))?;
        let short_rows = heat::run(&ours, shape, jobs, rules)?;
        let long_rows = heat::run(&ours, longer, jobs, rules)?;
        for (row, long_row) in short_rows.iter().zip(long_rows) {
            if let Some((short, long)) = row.speeds[0].zip(long_row.speeds[0]) {
                let cells = [short, long, 10.0 * short / long].map(figure).join(" | ");
                println!("| {} | {} | {cells} |", row.shape, row.job);
            }
        }
    }
    println!("\nOne thread, on {backend}.");
    Ok(())
}
