//! Encodes, loses the first data shard and decodes it. The code is known only at run time.

use std::error::Error;
use std::hint::black_box;

use reed_solomon_lch::{Code, Decoder, Encoder};

fn main() -> Result<(), Box<dyn Error>> {
    let (k, m, len) = black_box((10, 4, 4096));
    let data: Vec<Vec<u8>> = (1..=k).map(|index| vec![index as u8; len]).collect();

    let code = Code::new(k, m)?;
    let mut parity = vec![vec![0; len]; m];
    Encoder::new(code).encode(&data, &mut parity)?;

    let shards = data.iter().chain(&parity).enumerate();
    let present: Vec<_> = shards.skip(1).collect();
    let mut wanted = [(0, vec![0; len])];
    Decoder::new(code).decode(&present, &mut wanted)?;
    assert_eq!(wanted[0].1, data[0]);
    Ok(())
}
