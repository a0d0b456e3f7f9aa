//! No offered bytes make a gather panic or give wrong output, and it always comes to an end.

#![no_main]

use arbitrary::Arbitrary;
use bytes::Bytes;
use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::stream::sans_io::{Cutter, Gather, Step};
use reed_solomon_lch::stream::{Error, Format, SetId};
use reed_solomon_lch::{Code, Decoder, Encoder};
use reed_solomon_lch_fuzz::{LAYOUTS, PACKINGS, reseal};

const SET: SetId = SetId::from_bytes([1; 16]);
const BLOCK_LEN: usize = 512;

#[derive(Arbitrary, Debug)]
struct Input {
    data_shards: u8,
    parity_shards: u8,
    layout: u8,
    packing: u8,
    len: u16,
    piece_len: u16,
    range: (u16, u16),
    /// A shard to rebuild, in place of the content.
    rebuilt: Option<u8>,
    /// Once these run out, every answer is the right block.
    answers: Vec<Answer>,
}

#[derive(Arbitrary, Debug)]
enum Answer {
    Right,
    Unavailable,
    Garbage(Vec<u8>),
    Resized(u16),
    Flipped(u16),
    /// A flipped bit under a good checksum.
    Forged(u16),
    /// Any block, offered as any shard's.
    Misplaced {
        from: u8,
        stripe: u8,
        to: usize,
    },
}

fuzz_target!(|input: Input| {
    let (k, m) = (
        1 + usize::from(input.data_shards % 8),
        usize::from(input.parity_shards % 6),
    );
    let code = Code::with_layout(k, m, LAYOUTS[usize::from(input.layout) % LAYOUTS.len()]).unwrap();
    let code = code.with_packing(PACKINGS[usize::from(input.packing) % PACKINGS.len()]);
    let format = Format::with_block_len(code, BLOCK_LEN).unwrap();
    let mut content = vec![0; usize::from(input.len) % 8192];
    fastrand::Rng::with_seed(1).fill(&mut content);

    let (mut cutter, mut stripes) = (Cutter::new(format, SET), Vec::new());
    for mut piece in content.chunks(1 + usize::from(input.piece_len)) {
        stripes.extend(std::iter::from_fn(|| cutter.push(&mut piece).unwrap()));
    }
    stripes.push(cutter.finish().0);
    let (encoder, mut shards) = (Encoder::new(code), vec![Vec::new(); k + m]);
    for block in stripes
        .into_iter()
        .flat_map(|it| it.seal(&encoder).unwrap())
    {
        shards[block.shard].extend([&block.header[..], &block.payload].concat());
    }

    let (len, (start, end)) = (content.len() as u64, input.range);
    let part = |bytes: &[u8], unit: usize, start: u16, end: u16| {
        let [start, end] = [start, end].map(|it| bytes.len().min(usize::from(it) * unit));
        bytes[start.min(end)..end].to_vec()
    };
    let (gather, expected, is_hashed) = match input.rebuilt.map(|it| usize::from(it) % (k + m)) {
        Some(shard) => (
            Gather::rebuild(
                format,
                SET,
                len,
                &[shard],
                u64::from(start % 4) * 512..u64::from(end) * 512,
            ),
            part(&shards[shard], BLOCK_LEN, start % 4, end),
            start % 4 == 0,
        ),
        None => (
            Gather::content(format, SET, len, start.into()..end.into()),
            part(&content, 1, start, end),
            start == 0 && u64::from(end) >= len,
        ),
    };
    let (mut gather, decoder, mut output) = (gather.unwrap(), Decoder::new(code), Vec::new());
    let (mut answers, mut faults, mut is_forged) = (input.answers.into_iter(), 0, false);
    loop {
        match gather.step(&decoder) {
            Ok(Step::Read {
                candidates, range, ..
            }) => {
                let shard = candidates[0];
                let mut block = shards[shard][range.start as usize..range.end as usize].to_vec();
                let (mut to, answer) = (shard, answers.next().unwrap_or(Answer::Right));
                faults += usize::from(!matches!(answer, Answer::Right));
                // The fuzzer sees comparisons, so even its garbage may have a good checksum.
                let may_forge = matches!(answer, Answer::Forged(_) | Answer::Garbage(_));
                match answer {
                    Answer::Right => {}
                    Answer::Unavailable => {
                        gather.unavailable(shard, range.start);
                        continue;
                    }
                    Answer::Garbage(bytes) => block = bytes,
                    Answer::Resized(len) => block.resize(len.into(), 0),
                    Answer::Flipped(bit) | Answer::Forged(bit) => {
                        let at = usize::from(bit / 8) % block.len();
                        block[at] ^= 1 << (bit % 8);
                        if matches!(answer, Answer::Forged(_)) {
                            reseal(&mut block);
                        }
                    }
                    Answer::Misplaced {
                        from,
                        stripe,
                        to: other,
                    } => {
                        let mut blocks = shards[usize::from(from) % (k + m)]
                            .chunks(BLOCK_LEN)
                            .cycle();
                        (block, to) = (
                            blocks.nth(stripe.into()).unwrap().to_vec(),
                            other % (k + m + 1),
                        );
                    }
                }
                is_forged |= gather.offer(to, range.start, Bytes::from(block)).is_ok() && may_forge;
            }
            Ok(Step::Output { pieces, .. }) => output.extend(pieces.concat()),
            Ok(Step::Done) => break assert_eq!(output.len(), expected.len()),
            Err(Error::TooFewBlocks { .. }) => break assert!(faults > m),
            Err(Error::HashMismatch { .. }) => break assert!(is_forged),
            Err(error) => panic!("{error}"),
        }
    }
    assert!(expected.starts_with(&output) || is_forged && !is_hashed);
});
