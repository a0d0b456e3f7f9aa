//! Codes that are given by a matrix, against a plain product and a plain elimination.

use std::hash::Hasher;

use fnv::FnvHasher;
use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use reed_solomon_lch::{Backend, Error, MatrixCode};

use crate::codeword::{random_shards, seeded, stale};
use crate::plain_matrix::PlainMatrix;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(the_named_matrices_have_the_frozen_digests);
    suite.on_every_backend(random_matrices_encode_verify_and_update);
    suite.on_every_backend(exactly_the_shards_that_follow_from_those_present_come_back);
    suite.once(isal_rs_cannot_repair_every_five_losses);
    suite.once(a_local_code_reads_only_the_groups_of_its_losses);
    suite.once(a_group_that_holds_global_parity_repairs_its_own_loss);
    suite.once(several_losses_read_their_groups_only_if_that_is_less);
    suite.once(the_largest_codes_come_back_from_their_parity_on_threads);
    suite.once(bad_rows_and_counts_are_refused);
    suite.once(bad_lists_are_refused_and_nothing_is_written);
    suite.once(corrupt_shards_are_found_up_to_half_the_spare_ones);
    suite.once(damage_that_two_sets_explain_is_not_guessed_at);
    suite.once(corrupt_shards_are_found_up_to_half_the_losses_that_any_matrix_bears);
    suite.once(past_that_bound_a_local_code_names_a_sound_shard);
    suite.once(shards_that_no_spare_covers_are_named_and_never_called_sound);
    suite.once(without_spare_shards_the_error_has_the_data_count);
}

type Named = fn(usize, usize) -> Result<MatrixCode, Error>;

const FROZEN_COUNTS: [(usize, usize); 8] = [
    (1, 1),
    (4, 1),
    (2, 2),
    (10, 4),
    (6, 5),
    (29, 51),
    (200, 56),
    (1, 255),
];

/// FNV-1a of the parity, from a model that agrees with those libraries' own parity. Never edit one.
const FROZEN: [(Named, [u64; 8]); 3] = [
    (
        MatrixCode::isal_rs,
        [
            0x372585f77a62959c,
            0x97a59108f9c1fe2d,
            0x974b36aaaccda06d,
            0x0799fab33b794f98,
            0x801340043669f8d6,
            0x40fe4314ad868d81,
            0xa5a06f628a1a5b58,
            0x26e09f050b921794,
        ],
    ),
    (
        MatrixCode::jerasure,
        [
            0x372585f77a62959c,
            0x97a59108f9c1fe2d,
            0xd8e5351221dd6185,
            0x7bd564448ab18149,
            0x033b3365dbe63f76,
            0xac443caffd12e8af,
            0x60fb8fc3797af208,
            0x26e09f050b921794,
        ],
    ),
    (
        MatrixCode::zfec,
        [
            0x372585f77a62959c,
            0x4dd7ad7c47d2d939,
            0x2982b99ab76183b7,
            0x236a2ae0548b1802,
            0xee0e57e268fadfb2,
            0x30c187647c18e433,
            0x99eea5b126ab0e61,
            0x26e09f050b921794,
        ],
    ),
];

fn the_named_matrices_have_the_frozen_digests(backend: Backend) {
    for (named, digests) in FROZEN {
        for ((k, m), digest) in FROZEN_COUNTS.into_iter().zip(digests) {
            let shard = |x: usize| (0..70).map(|at| (x * x + at * (x + 7) + 3) as u8).collect();
            let code = named(k, m).unwrap().with_backend(backend).unwrap();
            let mut hasher = FnvHasher::default();
            hasher.write(&encoded(&code, (0..k).map(shard).collect())[k..].concat());
            assert_eq!(hasher.finish(), digest, "{k}+{m}");
        }
    }
}

fn encoded(code: &MatrixCode, mut shards: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let mut parity = stale(code.parity_shards(), shards[0].len());
    code.encode(&shards, &mut parity).unwrap();
    shards.extend(parity);
    shards
}

/// A matrix that is often sparse or singular, and a codeword of it.
pub fn random_word(
    rng: &mut SmallRng,
    backend: Backend,
) -> (PlainMatrix, MatrixCode, Vec<Vec<u8>>) {
    let most = *[3, 8, 20, 50].choose(rng).unwrap();
    let (k, m) = (rng.random_range(1..=most), rng.random_range(0..=most));
    let (density, largest) = (
        *[0.2, 0.6, 1.0].choose(rng).unwrap(),
        *[1, 3, 255].choose(rng).unwrap(),
    );
    let mut weight = |_| u8::from(rng.random_bool(density)) * rng.random_range(1..=largest);
    let rows: Vec<Vec<u8>> = (0..m).map(|_| (0..k).map(&mut weight).collect()).collect();
    let code = MatrixCode::new(k, &rows)
        .unwrap()
        .with_backend(backend)
        .unwrap();
    let (plain, len) = (
        PlainMatrix { k, rows },
        *[0, 1, 63, 64, 200, 333].choose(rng).unwrap(),
    );
    let shards = plain.shards(random_shards(rng, k, len));
    (plain, code, shards)
}

fn random_matrices_encode_verify_and_update(backend: Backend) {
    let rng = &mut seeded(1);
    for _ in 0..100 {
        let (plain, code, mut shards) = random_word(rng, backend);
        let (k, len) = (plain.k, shards[0].len());
        assert!(encoded(&code, shards[..k].to_vec()) == shards);
        assert_eq!(code.verify(&shards[..k], &shards[k..]), Ok(true));

        let (index, (data, parity)) = (rng.random_range(0..k), shards.split_at_mut(k));
        let new = random_shards(rng, 1, len).remove(0);
        code.update(index, &data[index], &new, parity).unwrap();
        data[index] = new;
        assert!(plain.shards(data.to_vec())[k..] == *parity);
        if let Some(byte) = parity.last_mut().and_then(|shard| shard.last_mut()) {
            *byte ^= 1;
            assert_eq!(code.verify(data, parity), Ok(false));
        }
    }
}

fn exactly_the_shards_that_follow_from_those_present_come_back(backend: Backend) {
    let (rng, mut outcomes) = (&mut seeded(2), [0; 2]);
    for _ in 0..200 {
        let (plain, code, shards) = random_word(rng, backend);
        let some = |rng: &mut SmallRng, count: usize| {
            let mut indices = Vec::from_iter(0..shards.len());
            indices.shuffle(rng);
            indices[..rng.random_range(count.min(shards.len())..=shards.len())].to_vec()
        };
        let least = *[0, plain.k].choose(rng).unwrap();
        let (available, wanted) = (some(rng, least), some(rng, 0));
        let (fine, failing): (Vec<_>, Vec<_>) = wanted
            .iter()
            .partition(|&&index| plain.gives(&available, index));
        let present: Vec<_> = available
            .iter()
            .map(|&index| (index, &shards[index]))
            .collect();
        let blanks = |indices: &[usize]| -> Vec<_> {
            indices
                .iter()
                .copied()
                .zip(stale(indices.len(), shards[0].len()))
                .collect()
        };

        outcomes[usize::from(failing.is_empty())] += 1;
        if let Some(&index) = failing.first() {
            let mut outputs = blanks(&wanted);
            assert_eq!(
                code.decode(&present, &mut outputs),
                Err(Error::Unrepairable { index })
            );
            assert_eq!(outputs, blanks(&wanted));
            assert_eq!(
                code.plan(&available, &wanted).err(),
                Some(Error::Unrepairable { index })
            );
        }
        // The second and third meet the remembered pattern.
        for _ in 0..3 {
            let mut outputs = blanks(&fine);
            code.decode(&present, &mut outputs).unwrap();
            assert!(
                outputs
                    .iter()
                    .all(|(index, shard)| *shard == shards[*index])
            );
        }
        let (plan, mut outputs) = (
            code.plan(&available, &fine).unwrap(),
            stale(fine.len(), shards[0].len()),
        );
        assert!(
            plan.sources().is_sorted()
                && plan.sources().iter().all(|index| available.contains(index))
        );
        let sources: Vec<_> = plan.sources().iter().map(|&index| &shards[index]).collect();
        plan.run(&sources, &mut outputs).unwrap();
        assert!(outputs.iter().eq(fine.iter().map(|&index| &shards[index])));
    }
    assert!(outcomes.iter().all(|&count| count > 40), "{outcomes:?}");
}

fn without(total: usize, lost: &[usize]) -> Vec<usize> {
    (0..total).filter(|index| !lost.contains(index)).collect()
}

fn isal_rs_cannot_repair_every_five_losses() {
    let lost = [0, 3, 5, 8, 9];
    let plan = |named: Named| {
        named(6, 5)
            .unwrap()
            .plan(&without(11, &lost), &lost)
            .map(drop)
    };
    assert_eq!(
        plan(MatrixCode::isal_rs),
        Err(Error::Unrepairable { index: 0 })
    );
    assert_eq!(
        [plan(MatrixCode::jerasure), plan(MatrixCode::zfec)],
        [Ok(()), Ok(())]
    );
}

/// Two rows over all six data shards, then the XOR of each three.
fn local_code() -> MatrixCode {
    let rows = [
        [1, 2, 3, 16, 32, 48],
        [1, 4, 5, 29, 116, 105],
        [1, 1, 1, 0, 0, 0],
        [0, 0, 0, 1, 1, 1],
    ];
    MatrixCode::new(6, &rows).unwrap()
}

fn a_local_code_reads_only_the_groups_of_its_losses() {
    let sources = |available: &[usize], wanted: &[usize]| {
        local_code()
            .plan(available, wanted)
            .unwrap()
            .sources()
            .to_vec()
    };
    assert_eq!(sources(&without(10, &[1]), &[1]), [0, 2, 8]);
    assert_eq!(sources(&without(10, &[9]), &[9]), [3, 4, 5]);
    assert_eq!(sources(&without(10, &[1, 4]), &[4]), [3, 5, 9]);
    assert_eq!(sources(&[8, 0, 2], &[1]), [0, 2, 8]);
    assert_eq!(sources(&without(10, &[0, 1]), &[1]), [2, 3, 4, 5, 6, 8]);
    assert_eq!(sources(&without(10, &[]), &[7]), [7]);
}

/// Ceph's `lrc`, with its groups: each has its share of the data and of the global parity, and the
/// XOR of those l shards.
fn ceph_code(global: MatrixCode, l: usize) -> (MatrixCode, Vec<Vec<usize>>) {
    let (k, m) = (global.data_shards(), global.parity_shards());
    let unit = |x: usize| (0..k).map(|at| u8::from(at == x)).collect();
    let mut rows = encoded(&global, (0..k).map(unit).collect());
    let (count, mut groups) = ((k + m) / l, Vec::new());
    for number in 0..count {
        let share = |len: usize| number * len / count..(number + 1) * len / count;
        let mut group: Vec<usize> = share(k).chain(share(m).map(|row| k + row)).collect();
        let xor = |at: usize| group.iter().fold(0, |sum, &index| sum ^ rows[index][at]);
        rows.push((0..k).map(xor).collect());
        group.push(rows.len() - 1);
        groups.push(group);
    }
    (MatrixCode::new(k, &rows[k..]).unwrap(), groups)
}

/// The sources of a plan, which must give the right bytes.
fn repair(code: &MatrixCode, lost: &[usize], wanted: &[usize]) -> Vec<usize> {
    let shards = encoded(code, random_shards(&mut seeded(6), code.data_shards(), 8));
    let plan = code.plan(&without(shards.len(), lost), wanted).unwrap();
    let sources: Vec<_> = plan.sources().iter().map(|&index| &shards[index]).collect();
    let mut outputs = stale(wanted.len(), 8);
    plan.run(&sources, &mut outputs).unwrap();
    assert!(outputs.iter().eq(wanted.iter().map(|&at| &shards[at])));
    plan.sources().to_vec()
}

fn a_group_that_holds_global_parity_repairs_its_own_loss() {
    let shapes = [
        (4, 2, 3),
        (8, 4, 6),
        (8, 4, 3),
        (12, 6, 9),
        (24, 12, 18),
        (64, 32, 6),
    ];
    for (k, m, l) in shapes {
        for (named, _) in FROZEN {
            let (code, groups) = ceph_code(named(k, m).unwrap(), l);
            let code = code.with_backend(Backend::Portable).unwrap();
            for (group, other) in groups.iter().zip(groups.iter().cycle().skip(1)) {
                // A first row of all ones makes some groups smaller still.
                for &index in group {
                    for lost in [&[index][..], &[index, other[l]]] {
                        let sources = repair(&code, lost, &[index]);
                        assert!(sources.len() <= l, "{k}, {m}, {l}: {lost:?} {sources:?}");
                    }
                }
            }
        }
    }
}

fn several_losses_read_their_groups_only_if_that_is_less() {
    let (code, groups) = ceph_code(MatrixCode::zfec(12, 3).unwrap(), 5);
    assert_eq!(groups[0], [0, 1, 2, 3, 12, 15]);
    assert_eq!(repair(&code, &[0], &[0, 9]), [1, 2, 3, 9, 12, 15]);
    assert_eq!(
        repair(&code, &[0, 13], &[13, 0]),
        [1, 2, 3, 4, 5, 6, 7, 12, 15, 16]
    );
    for lost in [&[0, 4, 8][..], &[0, 1]] {
        assert!(repair(&code, lost, lost).len() <= 12);
    }
}

fn the_largest_codes_come_back_from_their_parity_on_threads() {
    for named in [MatrixCode::jerasure, MatrixCode::zfec] {
        let code = named(128, 128).unwrap();
        let shards = encoded(&code, random_shards(&mut seeded(3), 128, 4099));
        let present: Vec<_> = shards.iter().enumerate().skip(128).collect();
        let mut wanted: Vec<_> = stale(128, 4099).into_iter().enumerate().collect();
        code.decode(&present, &mut wanted).unwrap();
        assert!(wanted.iter().all(|(index, shard)| *shard == shards[*index]));
    }
}

fn bad_rows_and_counts_are_refused() {
    let too_large = |data_shards, parity_shards| {
        Some(Error::MatrixTooLarge {
            data_shards,
            parity_shards,
        })
    };
    for (named, _) in FROZEN {
        assert_eq!(named(0, 2).err(), Some(Error::NoDataShards));
        for (k, m) in [(256, 1), (1, 256), (usize::MAX, 2), (2, usize::MAX)] {
            assert_eq!(named(k, m).err(), too_large(k, m));
        }
        assert_eq!(named(256, 0).unwrap().total_shards(), 256);
    }
    assert_eq!(
        MatrixCode::new(0, &[[0; 0]]).err(),
        Some(Error::NoDataShards)
    );
    assert_eq!(MatrixCode::new(2, &[[1; 2]; 255]).err(), too_large(2, 255));
    let error = MatrixCode::new(2, &[&[1, 2][..], &[1, 2, 3]]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "parity row 1 has 3 weights, but needs one for each of 2 data shards"
    );
}

fn bad_lists_are_refused_and_nothing_is_written() {
    let (code, shard, mut parity) = (MatrixCode::zfec(2, 2).unwrap(), &[1_u8; 8][..], stale(2, 8));
    let uneven = |index, first_index| {
        Err(Error::UnevenLength {
            index,
            len: 7,
            first_index,
            first_len: 8,
        })
    };
    assert_eq!(
        code.encode(&[shard], &mut parity),
        Err(Error::WrongDataCount {
            expected: 2,
            actual: 1
        })
    );
    assert_eq!(
        code.encode(&[shard; 2], &mut parity[1..]),
        Err(Error::WrongParityCount {
            expected: 2,
            actual: 1
        })
    );
    assert_eq!(
        code.encode(&[shard, &shard[1..]], &mut parity),
        uneven(1, 0)
    );
    assert_eq!(
        code.update(1, shard, &shard[1..], &mut parity),
        uneven(1, 1)
    );
    assert_eq!(
        code.update(2, shard, shard, &mut parity),
        Err(Error::NotDataShard {
            index: 2,
            data_shards: 2
        })
    );

    let mut decode =
        |present: &[(usize, &[u8])], wanted| code.decode(present, &mut [(wanted, &mut parity[0])]);
    assert_eq!(decode(&[(3, shard), (1, &shard[1..])], 0), uneven(1, 3));
    assert_eq!(
        decode(&[(3, shard), (3, shard)], 0),
        Err(Error::RepeatedIndex { index: 3 })
    );
    assert_eq!(
        decode(&[(3, shard), (1, shard)], 4),
        Err(Error::IndexOutOfRange {
            index: 4,
            total_shards: 4
        })
    );
    assert_eq!(decode(&[], 0), Err(Error::Unrepairable { index: 0 }));
    assert_eq!(parity, stale(2, 8));
}

fn locate(code: &MatrixCode, shards: &[Vec<u8>], indices: &[usize]) -> Result<Vec<usize>, Error> {
    code.locate_errors(&Vec::from_iter(
        indices.iter().map(|&index| (index, &shards[index])),
    ))
}

fn corrupt_shards_are_found_up_to_half_the_spare_ones() {
    let rng = &mut seeded(4);
    for round in 0..200 {
        let (k, m) = (rng.random_range(1..=12), rng.random_range(1..=7));
        let code = [MatrixCode::jerasure, MatrixCode::zfec][round % 2](k, m).unwrap();
        let mut shards = encoded(&code, random_shards(rng, k, 150));
        let (mut indices, spare) = (without(k + m, &[]), rng.random_range(1..=m));
        indices.shuffle(rng);
        indices.truncate(k + spare);
        assert_eq!(
            locate(&code, &shards, &indices[..k]),
            Err(Error::NoSpareShards { data_shards: k })
        );

        // The damage is at one offset of all, at an offset of each one's own, or everywhere.
        let mut corrupt: Vec<usize> = indices.choose_multiple(rng, spare / 2).copied().collect();
        for &index in &corrupt {
            let damaged = [77..78, index * 7..index * 7 + 1, 0..150][round % 3].clone();
            shards[index][damaged]
                .iter_mut()
                .for_each(|byte| *byte ^= rng.random_range(1..=255));
        }
        corrupt.sort_unstable();
        assert_eq!(locate(&code, &shards, &indices).as_ref(), Ok(&corrupt));

        let sound = indices.iter().find(|index| !corrupt.contains(index));
        shards[*sound.unwrap()][149] ^= 1;
        if round % 3 == 1 && spare % 2 == 1 {
            assert_eq!(
                locate(&code, &shards, &indices),
                Err(Error::Unlocatable { most: spare / 2 })
            );
        }
    }
}

fn damage_that_two_sets_explain_is_not_guessed_at() {
    let code = local_code();
    let mut shards = encoded(&code, random_shards(&mut seeded(5), 6, 100));
    shards[4][50] ^= 9;
    assert_eq!(locate(&code, &shards, &without(10, &[])), Ok(vec![4]));
    // The XOR of a group says that one of its shards is wrong, and not which.
    assert_eq!(
        locate(&code, &shards, &without(10, &[6, 7])),
        Err(Error::Unlocatable { most: 1 })
    );
}

fn corrupt_shards_are_found_up_to_half_the_losses_that_any_matrix_bears() {
    let (rng, mut pairs) = (&mut seeded(7), 0);
    for _ in 0..100 {
        let (k, m) = (rng.random_range(1..=3), rng.random_range(2..=7));
        let row = |_| (0..k).map(|_| rng.random_range(0..4)).collect();
        let rows: Vec<Vec<u8>> = (0..m).map(row).collect();
        let (code, plain) = (MatrixCode::new(k, &rows).unwrap(), PlainMatrix { k, rows });
        let all = without(k + m, &[]);
        let is_fatal = |&lost: &u32| {
            let rest: Vec<usize> = (0..k + m).filter(|at| lost >> at & 1 == 0).collect();
            !all.iter().all(|&index| plain.gives(&rest, index))
        };
        let losses = (0..1 << (k + m)).filter(is_fatal).map(u32::count_ones);
        let borne = losses.min().unwrap() as usize - 1;

        let mut shards = plain.shards(random_shards(rng, k, 1));
        let mut corrupt: Vec<usize> = all.choose_multiple(rng, borne / 2).copied().collect();
        corrupt.sort_unstable();
        corrupt.iter().for_each(|&index| shards[index][0] ^= 1);
        pairs += usize::from(corrupt.len() > 1);
        let is_uncovered = |&index: &usize| !plain.gives(&without(k + m, &[index]), index);
        let indices = Vec::from_iter((0..k + m).filter(is_uncovered));
        let expected = match borne {
            0 => Err(Error::Unverifiable { indices }),
            _ => Ok(corrupt),
        };
        assert_eq!(locate(&code, &shards, &all), expected);
    }
    assert!(pairs > 10, "{pairs}");
}

/// The XOR of each pair of eight data shards, then one row over all. It bears any two losses.
fn code_of_pairs() -> MatrixCode {
    let pair = |number: u8| (0..8).map(|x| u8::from(x / 2 == number)).collect();
    let rows: Vec<Vec<u8>> = (0..4).map(pair).chain([(1..=8).collect()]).collect();
    MatrixCode::new(8, &rows).unwrap()
}

fn past_that_bound_a_local_code_names_a_sound_shard() {
    let code = code_of_pairs();
    let mut shards = encoded(&code, random_shards(&mut seeded(8), 8, 100));
    shards[0][50] ^= 1;
    assert_eq!(locate(&code, &shards, &without(13, &[])), Ok(vec![0]));
    shards[8][50] ^= 1;
    assert_eq!(locate(&code, &shards, &without(13, &[])), Ok(vec![12]));
}

fn shards_that_no_spare_covers_are_named_and_never_called_sound() {
    let code = MatrixCode::new(4, &[[1, 1, 0, 0], [0, 0, 1, 1], [1, 2, 4, 8]]).unwrap();
    let mut shards = encoded(&code, random_shards(&mut seeded(9), 4, 100));
    shards[0].fill(0xEE);
    let indices = vec![0, 1];
    let error = locate(&code, &shards, &[5, 3, 2, 1, 0]).unwrap_err();
    assert_eq!(error, Error::Unverifiable { indices });
    assert!(error.to_string().starts_with("cannot check shards [0, 1],"));
    assert_eq!(locate(&code, &shards, &[5, 3, 2]), Ok(vec![]));
}

fn without_spare_shards_the_error_has_the_data_count() {
    for present in [&[][..], &[0, 8, 12]] {
        assert_eq!(
            locate(&code_of_pairs(), &stale(13, 4), present),
            Err(Error::NoSpareShards { data_shards: 8 })
        );
    }
}
