//! Repeats one call on 64-byte shards and checks its result, for `counts.py`.

use std::env;
use std::error::Error;
use std::hint::black_box;

use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Layout};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const USAGE: &str = "expected Backblaze|HighRate K M encode|plan|repeated|new CALLS";
const LEN: usize = 64;
const LOST: usize = 2;

/// The arguments of a decode.
struct Loss<'a> {
    present: Vec<(usize, &'a [u8])>,
    wanted: [(usize, Vec<u8>); LOST],
}

impl<'a> Loss<'a> {
    /// The first parity shards stand in for the `lost` data.
    fn new(code: Code, shards: &'a [Vec<u8>], lost: [usize; LOST]) -> Self {
        let all = shards.iter().map(Vec::as_slice).enumerate();
        let kept = all.filter(|(index, _)| !lost.contains(index));
        Self {
            present: kept.take(code.data_shards()).collect(),
            wanted: lost.map(|index| (index, vec![0; LEN])),
        }
    }
}

fn main() -> Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let [layout, k, m, call, calls] = &args[..] else {
        return Err(USAGE.into());
    };
    let layout = match layout.as_str() {
        "Backblaze" => Layout::Backblaze,
        "HighRate" => Layout::HighRate,
        _ => return Err(USAGE.into()),
    };
    let code = Code::with_layout(k.parse()?, m.parse()?, layout)?;
    let (k, calls) = (code.data_shards(), calls.parse()?);
    if k <= LOST || code.parity_shards() < LOST {
        return Err("the code must have two or more ways to lose two data shards".into());
    }

    let byte = |place: usize| (place * place % 251) as u8;
    let shard = |index: usize| (index * LEN..).take(LEN).map(byte).collect();
    let mut shards: Vec<Vec<u8>> = (0..code.total_shards()).map(shard).collect();
    let (data, parity) = shards.split_at_mut(k);
    let portable = Encoder::new(code).with_backend(Backend::Portable)?;
    portable.encode(data, parity)?;

    let decoder = Decoder::new(code).single_threaded();
    let decoder = decoder.with_backend(Backend::Avx2)?;
    let pairs = (0..k).flat_map(|a| (a + 1..k).map(move |b| [a, b]));
    let loss = |lost| Loss::new(code, &shards, lost);
    let scattered = [0, k - 1];
    match call.as_str() {
        "encode" => encode(code, &shards, calls),
        "plan" => run_plan(&decoder, &shards, loss(scattered), calls),
        "repeated" => decode(&decoder, &shards, vec![loss(scattered)], calls),
        "new" => decode(&decoder, &shards, pairs.map(loss).collect(), calls),
        _ => Err(USAGE.into()),
    }
}

fn encode(code: Code, shards: &[Vec<u8>], calls: usize) -> Result<()> {
    let encoder = Encoder::new(code).single_threaded();
    let encoder = encoder.with_backend(Backend::Avx2)?;
    let (data, expected) = shards.split_at(code.data_shards());
    let mut parity = vec![vec![0; LEN]; expected.len()];
    for _ in 0..calls {
        black_box(&encoder).encode(black_box(data), black_box(&mut parity))?;
    }
    assert_eq!(parity, expected);
    Ok(())
}

fn run_plan(decoder: &Decoder, shards: &[Vec<u8>], loss: Loss, calls: usize) -> Result<()> {
    let available: Vec<usize> = loss.present.iter().map(|&(index, _)| index).collect();
    let lost = loss.wanted.map(|(index, _)| index);
    let plan = decoder.plan(&available, &lost)?;
    let sources: Vec<&[u8]> = plan.sources().iter().map(|&i| &shards[i][..]).collect();
    let mut outputs = vec![vec![0; LEN]; LOST];
    for _ in 0..calls {
        black_box(&plan).run(black_box(&sources), black_box(&mut outputs))?;
    }
    assert_eq!(outputs, lost.map(|index| &shards[index][..]));
    Ok(())
}

/// Meets the losses in turn, so `calls` must be at least their number.
fn decode(decoder: &Decoder, shards: &[Vec<u8>], mut cycle: Vec<Loss>, calls: usize) -> Result<()> {
    for turn in (0..cycle.len()).cycle().take(calls) {
        let Loss { present, wanted } = &mut cycle[turn];
        black_box(decoder).decode(black_box(present), black_box(&mut wanted[..]))?;
    }
    for (index, shard) in cycle.iter().flat_map(|loss| &loss.wanted) {
        assert_eq!(*shard, shards[*index]);
    }
    Ok(())
}
