//! No arguments cause a panic, and a call that is refused writes nothing.

#![no_main]

use arbitrary::{Arbitrary, Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::{Code, Decoder, Encoder, Error};
use reed_solomon_lch_fuzz::{Budget, LAYOUTS, PACKINGS, STALE};

/// A right value, or a way to get it wrong. Most are right, so that calls reach the later checks.
#[derive(Clone, Copy, Debug)]
enum Value {
    Right,
    Off(i8),
    Any(usize),
}

impl<'a> Arbitrary<'a> for Value {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match input.arbitrary::<u8>()? {
            0..=207 => Self::Right,
            208..=247 => Self::Off(input.arbitrary()?),
            _ => Self::Any(input.arbitrary()?),
        })
    }
}

impl Value {
    fn of(self, right: usize) -> usize {
        match self {
            Self::Right => right,
            Self::Off(by) => right.wrapping_add_signed(by.into()),
            Self::Any(value) => value,
        }
    }

    /// For a value that is allocated.
    fn small(self, right: usize) -> usize {
        self.of(right) % 1024
    }
}

/// The faults in a list of shards: in its length, and in one shard's index and length.
#[derive(Arbitrary, Debug)]
struct List {
    count: Value,
    victim: u8,
    index: Value,
    len: Value,
}

impl List {
    fn shards(&self, first: usize, count: usize, len: usize, byte: u8) -> Vec<(usize, Vec<u8>)> {
        let shard = |place| (first + place, vec![byte; len]);
        let mut shards: Vec<_> = (0..self.count.small(count)).map(shard).collect();
        if let Some(place) = usize::from(self.victim).checked_rem(shards.len()) {
            shards[place] = (
                self.index.of(first + place),
                vec![byte; self.len.small(len)],
            );
        }
        shards
    }
}

#[derive(Arbitrary, Debug)]
enum Call {
    Encode,
    Update(Value, Value),
    AddShard(Value),
    Decode,
    Plan(List),
    Reconstruct(u16),
    JoinInto(Value),
}

#[derive(Arbitrary, Debug)]
struct Input {
    data_shards: (u8, Value),
    parity_shards: (u8, Value),
    layout: Option<u8>,
    packing: u8,
    len: u8,
    inputs: List,
    outputs: List,
    call: Call,
}

fuzz_target!(|input: (Budget, Input)| {
    let (budget, input) = input;
    let Ok(code) = code(&input) else { return };
    let (k, m) = (code.data_shards(), code.parity_shards());
    let len = usize::from(input.len).min(budget.bytes / (k + m));
    let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
    // As if the first m shards were lost.
    let present = input.inputs.shards(m, k, len, 1);
    let mut wanted = input.outputs.shards(0, m, len, STALE);
    let (available, inputs): (Vec<usize>, Vec<Vec<u8>>) = present.iter().cloned().unzip();
    let (lost, mut outputs): (Vec<usize>, Vec<Vec<u8>>) = wanted.iter().cloned().unzip();
    let shard = vec![1; input.inputs.len.small(len)];

    let result = match input.call {
        Call::Encode => encoder.encode(&inputs, &mut outputs),
        Call::Update(index, new_len) => {
            let new = vec![2; new_len.small(len)];
            encoder.update(index.of(k - 1), &shard, &new, &mut outputs)
        }
        Call::AddShard(index) => encoder.add_shard(index.of(k - 1), &shard, &mut outputs),
        Call::Decode => decoder.decode(&present, &mut wanted),
        Call::Plan(sources) => decoder.plan(&available, &lost).and_then(|plan| {
            let sources = sources.shards(0, k, len, 1);
            let sources: Vec<_> = sources.iter().map(|(_, shard)| shard).collect();
            plan.run(&sources, &mut outputs)
        }),
        Call::JoinInto(payload_len) => {
            outputs = vec![vec![STALE; payload_len.of(k * len) % (1 << 16)]];
            decoder.join_into(&present, &mut outputs[0])
        }
        Call::Reconstruct(gaps) => {
            let all = input
                .inputs
                .shards(0, k + m, len, 1)
                .into_iter()
                .enumerate();
            let keep = |(i, (_, shard))| (gaps >> (i % 16) & 1 == 0_u16).then_some(shard);
            let before: Vec<Option<Vec<u8>>> = all.map(keep).collect();
            let mut shards = before.clone();
            let result = decoder.reconstruct(&mut shards);
            assert!(result.is_ok() || shards == before);
            result
        }
    };

    if let Err(error) = result {
        let buffers = outputs
            .iter()
            .chain(wanted.iter().map(|(_, buffer)| buffer));
        let untouched = buffers.flatten().all(|&byte| byte == STALE);
        assert!(untouched, "written despite: {error}");
        assert!(!error.to_string().is_empty());
    }
});

fn code(input: &Input) -> Result<Code, Error> {
    let [k, m] = [input.data_shards, input.parity_shards].map(|(n, value)| value.of(n.into()));
    let code = match input.layout {
        None => Code::new(k, m),
        Some(layout) => Code::with_layout(k, m, LAYOUTS[usize::from(layout) % LAYOUTS.len()]),
    };
    Ok(code?.with_packing(PACKINGS[usize::from(input.packing) % PACKINGS.len()]))
}
