//! Blocks that are wrong under a good checksum are damage like any other.

use reed_solomon_lch::stream::{self, Error};

use crate::{BLOCK, PAYLOAD, decode, encode, falsify, open_all, random_bytes, small_blocks};

/// Checks that the content comes back, that exactly the `wrong` entries of the list have lost one
/// block each, and that repair gives the `originals`.
#[track_caller]
fn assert_mended(shards: &[Vec<u8>], wrong: &[usize], content: &[u8], originals: &[Vec<u8>]) {
    assert!(decode(shards).unwrap().0 == content);
    let report = stream::verify(open_all(shards)).unwrap();
    for (position, shard) in report.shards.iter().enumerate() {
        let is_wrong = wrong.contains(&position);
        let expected = (!is_wrong, report.stripes - u64::from(is_wrong));
        assert_eq!((shard.intact, shard.good_blocks), expected, "{position}");
    }
    assert!(report.margin().is_some());

    let mut outputs: Vec<_> = (0..originals.len()).map(|i| (i, Vec::new())).collect();
    stream::repair(open_all(shards), &mut outputs).unwrap();
    assert!(outputs.iter().map(|(_, shard)| shard).eq(originals));
}

#[test]
fn each_spare_shard_makes_up_for_one_wrong_block() {
    let content = random_bytes(35 * PAYLOAD);
    let originals = encode(small_blocks(10, 4), &content);
    let cases: [&[usize]; 6] = [&[3], &[13], &[0, 9], &[2, 10], &[1, 5, 11], &[6, 7, 8, 9]];
    for wrong in cases {
        let mut shards = originals.clone();
        for &index in wrong {
            falsify(&mut shards[index], 1, 100 + index);
        }
        assert_mended(&shards, wrong, &content, &originals);
        let report = stream::verify(open_all(&shards)).unwrap();
        assert_eq!(report.margin(), Some(4 - wrong.len()));
    }
}

#[test]
fn a_large_code_locates_more_wrong_blocks_than_could_be_guessed() {
    let content = random_bytes(400 * PAYLOAD);
    let originals = encode(small_blocks(200, 40), &content);
    let (mut shards, wrong) = (originals.clone(), Vec::from_iter((5..240).step_by(12)));
    for &index in &wrong {
        falsify(&mut shards[index], 0, 64 + index);
    }
    assert_mended(&shards, &wrong, &content, &originals);
}

#[test]
fn decode_reports_every_wrong_block_of_a_stripe_whose_hash_failed() {
    let content = random_bytes(10 * PAYLOAD);
    let originals = encode(small_blocks(3, 3), &content);
    for wrong in 0..5 {
        let mut shards = originals[1..].to_vec();
        falsify(&mut shards[wrong], 2, 300);
        // A wrong data block besides puts every block of the stripe in doubt.
        falsify(&mut shards[(wrong + 1) % 2], 2, 200);
        let (decoded, report) = decode(&shards).unwrap();
        assert!(decoded == content);
        assert!(!report.shards[wrong].intact);
    }
}

#[test]
fn a_wrong_hash_length_or_end_in_a_header_is_outvoted() {
    let content = random_bytes(9 * PAYLOAD);
    let originals = encode(small_blocks(2, 1), &content);
    for (number, position, bit) in [(2, 50, 1), (4, 63, 1), (4, 40, 1), (1, 39, 8)] {
        for wrong in 0..3 {
            let mut shards = originals.clone();
            let end = shards[wrong].len().min((number + 1) * BLOCK);
            let block = &mut shards[wrong][number * BLOCK..end];
            block[position] ^= bit;
            crate::specification::seal(block);
            assert_mended(&shards, &[wrong], &content, &originals);
        }
    }
}

#[test]
fn wrong_padding_is_damage_to_the_block_that_holds_it() {
    // Payloads of 4 bytes: the third shard holds one byte of content, and the fourth none.
    let content = random_bytes(4 * PAYLOAD + 9);
    let originals = encode(small_blocks(4, 2), &content);
    for (wrong, position) in [(2, 65), (3, 64), (3, 67)] {
        let mut shards = originals.clone();
        falsify(&mut shards[wrong], 1, position);
        assert_mended(&shards, &[wrong], &content, &originals);
        assert_mended(&shards[..4], &[wrong], &content, &originals);
        assert!(!decode(&shards).unwrap().1.shards[wrong].intact);
    }
}

#[test]
fn of_two_copies_that_differ_the_right_one_is_used() {
    let content = random_bytes(10 * PAYLOAD);
    let originals = encode(small_blocks(2, 1), &content);
    for (wrong, position) in [(0, 100), (0, 101), (2, 100), (2, 101)] {
        let mut shards = [0, 1, 0].map(|index| originals[index].clone());
        falsify(&mut shards[wrong], 3, position);
        assert_mended(&shards, &[wrong], &content, &originals);
    }
}

#[test]
fn with_more_wrong_blocks_than_spare_ones_nothing_wrong_is_written() {
    let content = random_bytes(10 * PAYLOAD);
    let mut shards = encode(small_blocks(2, 1), &content);
    falsify(&mut shards[0], 2, 100);
    falsify(&mut shards[1], 2, 200);
    for shards in [&shards[..], &shards[1..]] {
        let mut output = Vec::new();
        let decoded = stream::decode(open_all(shards), &mut output);
        assert!(matches!(decoded, Err(Error::HashMismatch { stripe: 2 })));
        assert_eq!(output, content[..4 * PAYLOAD]);
        let verified = stream::verify(open_all(shards));
        assert!(matches!(verified, Err(Error::HashMismatch { stripe: 2 })));
    }
}

#[test]
fn decode_reports_which_of_two_copies_of_parity_is_wrong() {
    let mut shards = encode(small_blocks(2, 1), &random_bytes(10 * PAYLOAD));
    shards.push(shards[2].clone());
    falsify(&mut shards[3], 1, 100);
    let report = decode(&shards).unwrap().1;
    let intact = Vec::from_iter(report.shards.iter().map(|shard| shard.intact));
    assert_eq!(intact, [true, true, true, false]);
}
