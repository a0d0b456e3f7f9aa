//! Any wanted shards come back from any k, in any code, layout, packing and length.

#![no_main]

use libfuzzer_sys::fuzz_target;
use reed_solomon_lch_fuzz::{LossyCase, stale};

fuzz_target!(|input: (LossyCase, u16, u8)| {
    let (LossyCase(case, loss), changed, change) = input;
    let mut shards = case.shards();
    loss.assert_recovered(&case.decode(&shards, &loss), &shards);

    // After an update the shards are a codeword again, so a plan recovers them too.
    let k = case.code.data_shards();
    let index = usize::from(changed) % k;
    let new: Vec<u8> = shards[index].iter().map(|byte| !byte ^ change).collect();
    let (data, parity) = shards.split_at_mut(k);
    case.encoder()
        .update(index, &data[index], &new, parity)
        .unwrap();
    data[index] = new;

    let plan = case.decoder().plan(&loss.present, &loss.wanted).unwrap();
    let sources: Vec<_> = plan.sources().iter().map(|&index| &shards[index]).collect();
    let mut outputs = stale(loss.wanted.len(), case.len);
    plan.run(&sources, &mut outputs).unwrap();
    loss.assert_recovered(&outputs, &shards);

    // Term by term, a large plan would take all the time.
    if k * outputs.len() <= 1 << 14 {
        let all: Vec<_> = plan.sources().iter().copied().zip(sources).collect();
        outputs.iter_mut().for_each(|output| output.fill(0));
        for part in all.chunks(index + 1).rev() {
            plan.add_part(part, &mut outputs).unwrap();
        }
        loss.assert_recovered(&outputs, &shards);
    }
});
