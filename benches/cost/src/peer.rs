//! The program in `ours.rs`, on reed-solomon-simd.

use std::error::Error;
use std::hint::black_box;

fn main() -> Result<(), Box<dyn Error>> {
    let (k, m, len) = black_box((10, 4, 4096));
    let data: Vec<Vec<u8>> = (1..=k).map(|index| vec![index as u8; len]).collect();

    let parity = reed_solomon_simd::encode(k, m, &data)?;

    let kept = data.iter().enumerate().skip(1);
    let restored = reed_solomon_simd::decode(k, m, kept, parity.iter().enumerate())?;
    assert_eq!(restored[&0], data[0]);
    Ok(())
}
