//! Any matrix, singular ones too, gives just the shards that a plain elimination says it can.

#![no_main]

#[path = "../../tests/operations/plain_matrix.rs"]
mod plain_matrix;

use arbitrary::{Result, Unstructured};
use fastrand::Rng;
use libfuzzer_sys::fuzz_target;
use plain_matrix::PlainMatrix;
use reed_solomon_lch::{Error, MatrixCode};
use reed_solomon_lch_fuzz::{available_backends, stale};

fuzz_target!(|bytes: &[u8]| {
    let _ = run(&mut Unstructured::new(bytes));
});

fn run(input: &mut Unstructured) -> Result<()> {
    let (k, m) = (input.int_in_range(1..=20)?, input.int_in_range(0..=12)?);
    let (len, mask): (usize, u8) = (input.int_in_range(0..=300)?, input.arbitrary()?);
    let backend = *input.choose(&available_backends())?;
    let mut rng = Rng::with_seed(input.arbitrary()?);
    let mut some = |bits: u32| {
        let mut indices: Vec<usize> = (0..k + m).filter(|index| bits >> index & 1 == 0).collect();
        rng.shuffle(&mut indices);
        indices
    };
    let (available, asked) = (some(input.arbitrary()?), some(input.arbitrary()?));
    // Few distinct weights make a singular matrix likely.
    let mut row = |_| {
        (0..k)
            .map(|_| Ok(input.arbitrary::<u8>()? & !mask))
            .collect()
    };
    let rows: Vec<Vec<u8>> = (0..m).map(&mut row).collect::<Result<_>>()?;
    let code = MatrixCode::new(k, &rows)
        .unwrap()
        .with_backend(backend)
        .unwrap();

    let (plain, mut data, mut parity) = (PlainMatrix { k, rows }, stale(k, len), stale(m, len));
    data.iter_mut().for_each(|shard| rng.fill(shard));
    code.encode(&data, &mut parity).unwrap();
    let mut shards = plain.shards(data);
    assert!(parity == shards[k..]);

    let (wanted, hopeless): (Vec<_>, Vec<_>) = asked
        .iter()
        .partition(|&&index| plain.gives(&available, index));
    for index in hopeless {
        assert_eq!(
            code.plan(&available, &[index]).err(),
            Some(Error::Unrepairable { index })
        );
    }
    let expected: Vec<_> = wanted.iter().map(|&index| shards[index].clone()).collect();
    let listed = |indices: &[usize], shards: &[Vec<u8>]| -> Vec<_> {
        indices
            .iter()
            .map(|&index| (index, shards[index].clone()))
            .collect()
    };
    let mut outputs = stale(wanted.len(), len);
    code.decode(
        &listed(&available, &shards),
        &mut Vec::from_iter(wanted.iter().copied().zip(&mut outputs)),
    )
    .unwrap();
    assert!(outputs == expected);

    let (plan, mut sums) = (
        code.plan(&available, &wanted).unwrap(),
        vec![vec![0; len]; wanted.len()],
    );
    for part in listed(plan.sources(), &shards).chunks(3) {
        plan.add_part(part, &mut sums).unwrap();
    }
    assert!(sums == expected);

    // With one corrupt shard, no other may be named. If no others give it, the call says so.
    if let (Some((&corrupt, others)), 1..) = (available.split_first(), len) {
        shards[corrupt][len / 2] ^= 1;
        match code.locate_errors(&listed(&available, &shards)) {
            Ok(found) => assert_eq!(found, [corrupt]),
            Err(Error::Unverifiable { indices }) => {
                assert_eq!(indices.contains(&corrupt), !plain.gives(others, corrupt));
            }
            Err(Error::Unlocatable { .. }) => assert!(plain.gives(others, corrupt)),
            Err(error) => assert!(matches!(error, Error::NoSpareShards { .. })),
        }
    }
    Ok(())
}
