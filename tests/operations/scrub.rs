//! The `scrub` example, on files.

#[allow(dead_code, reason = "the tests stand in for `main`")]
#[path = "../../examples/scrub/main.rs"]
mod example;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs, process};

use reed_solomon_lch::{Code, Decoder, Layout, MatrixCode, Packing};
use serde_json::Value;

use crate::codeword::{Codeword, random_shards, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(corrupt_short_and_missing_files_are_named_and_mended);
    suite.once(a_missing_file_is_rebuilt_unchecked_when_none_is_spare);
    suite.once(an_existing_copy_is_kept_and_no_other_is_left);
    suite.once(too_much_damage_and_bad_arguments_write_nothing);
    suite.once(a_file_longer_than_most_is_never_cut);
    suite.once(only_regular_files_are_taken_and_each_only_once);
    suite.once(a_sound_block_group_of_any_length_is_left_alone);
    suite.once(any_block_of_an_unpadded_group_is_mended_to_its_own_length);
    suite.once(the_xor_policy_rebuilds_a_block_and_notices_corruption);
    suite.once(damage_that_points_at_padding_is_refused);
    suite.once(unpadded_files_without_their_length_get_advice);
    suite.once(a_wrong_length_or_cell_is_refused_or_doubted);
    suite.once(zeroed_parity_never_outvotes_a_sound_shard);
    suite.once(copies_of_one_shard_never_outvote_a_sound_shard);
    suite.once(data_that_is_zero_or_repeated_in_places_is_still_mended);
    suite.once(scattered_damage_is_mended_in_every_layout);
    suite.once(other_libraries_matrices_are_mended);
    suite.once_on_folder("DEPLOYED_VECTORS", a_flipped_bit_in_minios_shards_is_mended);
}

const CELL: usize = 1024;

/// The counts and content lengths of block groups: within a cell, on and around the ends of cells
/// and stripes, and with a last stripe that reaches the first data block or the last.
const GROUPS: [(usize, usize, usize); 7] = [
    (3, 2, 1),
    (3, 2, 1000),
    (3, 2, CELL),
    (3, 2, 2 * CELL + 1),
    (3, 2, 3 * CELL),
    (6, 3, 6 * CELL + 100),
    (6, 3, 11 * CELL + 100),
];

fn cauchy(k: usize, m: usize) -> Code {
    Code::with_layout(k, m, Layout::Cauchy).unwrap()
}

/// A folder of files named 0, 1 and so on, which hold a codeword.
struct Set {
    folder: PathBuf,
    word: Codeword,
}

impl Set {
    fn new(name: &str, word: Codeword) -> Self {
        let folder = env::temp_dir().join(format!("scrub-{}-{name}", process::id()));
        fs::create_dir(&folder).unwrap();
        let set = Self { folder, word };
        for (index, shard) in set.word.shards.iter().enumerate() {
            fs::write(set.path(index), shard).unwrap();
        }
        set
    }

    fn random(name: &str, k: usize, m: usize, len: usize) -> Self {
        Self::new(name, Codeword::random(&mut seeded(1), cauchy(k, m), len))
    }

    /// Content dealt out in cells, as HDFS stores it: without padding, and without empty files.
    fn block_group(name: &str, code: Code, len: usize) -> Self {
        let k = code.data_shards();
        let content = random_shards(&mut seeded(2), 1, len).remove(0);
        let mut data = vec![Vec::new(); k];
        for (number, cell) in content.chunks(CELL).enumerate() {
            data[number % k].extend(cell);
        }
        let lens: Vec<usize> = data.iter().map(Vec::len).collect();
        data.iter_mut().for_each(|shard| shard.resize(lens[0], 0));
        let mut word = Codeword::from_data(code, data);
        for (shard, &len) in word.shards.iter_mut().zip(&lens) {
            shard.truncate(len);
        }
        let set = Self::new(name, word);
        for index in (0..k).filter(|&index| lens[index] == 0) {
            fs::remove_file(set.path(index)).unwrap();
        }
        set
    }

    fn path(&self, name: impl ToString) -> PathBuf {
        self.folder.join(name.to_string())
    }

    fn edit(&self, index: usize, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(index)).unwrap();
        edit(&mut bytes);
        fs::write(self.path(index), bytes).unwrap();
    }

    /// What the example prints without the folder's name, or its error. Its status must tell
    /// whether it mended anything.
    fn scrub(&self, code: &str) -> Result<String, String> {
        let paths = (0..self.word.shards.len()).map(|index| self.path(index).into());
        let args: Vec<OsString> = code.split(' ').map(Into::into).chain(paths).collect();
        let mut out = Vec::new();
        let status = example::scrub(&args, &mut out).map_err(|error| error.to_string())?;
        let mut out = String::from_utf8(out).unwrap();
        assert_eq!(
            status,
            ExitCode::from(if out.contains("mended 0 of") { 0 } else { 2 })
        );
        for index in 0..self.word.shards.len() {
            out = out.replace(&format!("{:?}", self.path(index)), &format!("file {index}"));
        }
        Ok(out)
    }

    /// Exactly these shards have copies, and each is right.
    #[track_caller]
    fn assert_mended(&self, indices: &[usize]) {
        for index in 0..self.word.shards.len() {
            let copy = fs::read(self.path(format!("{index}.mended"))).ok();
            assert_eq!(copy.is_some(), indices.contains(&index), "shard {index}");
            assert!(
                copy.is_none_or(|copy| copy == self.word.shards[index]),
                "shard {index}"
            );
        }
    }

    #[track_caller]
    fn assert_refused(&self, code: &str, phrase: &str) {
        let error = self.scrub(code).unwrap_err();
        assert!(error.contains(phrase), "{error:?} lacks {phrase:?}");
        self.assert_mended(&[]);
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.folder).unwrap();
    }
}

/// The files take two windows, and have a corrupt shard in each: more than could be found at once.
fn corrupt_short_and_missing_files_are_named_and_mended() {
    let set = Set::random("mixed", 3, 4, 1_300_001);
    assert_eq!(set.scrub("cauchy 3 4").unwrap(), "mended 0 of 7 shards\n");
    set.edit(0, |shard| shard[5] ^= 1);
    set.edit(2, |shard| shard.truncate(100));
    set.edit(4, |shard| shard[1_300_000] ^= 0x80);
    fs::remove_file(set.path(6)).unwrap();
    let damaged = fs::read(set.path(0)).unwrap();
    assert_eq!(
        set.scrub("Cauchy 3 4").unwrap(),
        "shard 0, file 0, is corrupt\n\
         shard 2, file 2, has the wrong length\n\
         shard 4, file 4, is corrupt\n\
         shard 6, file 6, is missing\n\
         mended 4 of 7 shards\n"
    );
    set.assert_mended(&[0, 2, 4, 6]);
    assert!(fs::read(set.path(0)).unwrap() == damaged);
}

fn a_missing_file_is_rebuilt_unchecked_when_none_is_spare() {
    let set = Set::random("no-spare", 3, 1, 77);
    fs::remove_file(set.path(1)).unwrap();
    assert!(
        set.scrub("cauchy 3 1")
            .unwrap()
            .contains("none can be checked")
    );
    set.assert_mended(&[1]);
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        assert_eq!(set.path("1.mended").metadata().unwrap().mode() & 0o77, 0);
    }
}

fn an_existing_copy_is_kept_and_no_other_is_left() {
    let set = Set::random("existing", 2, 3, 77);
    for index in [0, 3] {
        fs::remove_file(set.path(index)).unwrap();
    }
    fs::write(set.path("3.mended"), "precious").unwrap();
    assert!(set.scrub("cauchy 2 3").unwrap_err().contains("3.mended"));
    assert_eq!(fs::read(set.path("3.mended")).unwrap(), b"precious");
    assert_eq!(fs::read_dir(&set.folder).unwrap().count(), 4);
}

fn too_much_damage_and_bad_arguments_write_nothing() {
    let set = Set::random("refused", 3, 2, 77);
    for code in ["par2 3 2", "cauchy three 2", "cauchy 3 3", "cauchy 3"] {
        set.assert_refused(code, "expected LAYOUT K M");
    }
    set.assert_refused("cauchy 300 2", "256");
    set.assert_refused("backblaze 3 2", "corrupt");
    (0..2).for_each(|index| set.edit(index, |shard| shard[index] ^= 1));
    set.assert_refused("cauchy 3 2", "corrupt");
    (0..3).for_each(|index| fs::remove_file(set.path(index)).unwrap());
    set.assert_refused("cauchy 3 2", "need 3 files");
}

fn a_file_longer_than_most_is_never_cut() {
    let set = Set::random("longer", 3, 2, 77);
    (0..3).for_each(|index| set.edit(index, Vec::clear));
    assert!(set.scrub("cauchy 3 2").unwrap_err().contains("longer"));
    set.assert_mended(&[]);

    let set = Set::random("padded", 1, 2, 77);
    set.edit(2, |shard| shard.push(0));
    assert!(set.scrub("cauchy 1 2").unwrap_err().contains("longer"));
    fs::remove_file(set.path(2)).unwrap();
    set.scrub("cauchy 1 2").unwrap();
    set.assert_mended(&[2]);
}

fn only_regular_files_are_taken_and_each_only_once() {
    let set = Set::random("names", 2, 2, 77);
    let refusal = |names: [&str; 4]| {
        let code = ["cauchy", "2", "2"].map(OsString::from);
        let args = [&code[..], &names.map(|name| set.path(name).into())].concat();
        let outcome = example::scrub(&args, &mut Vec::new());
        outcome.unwrap_err().to_string()
    };
    assert!(refusal(["0", "1", "./1", "3"]).contains("named twice"));
    assert!(refusal(["0", "1", "gone", "gone"]).contains("named twice"));
    assert!(refusal(["0", "1", ".", "3"]).contains("not a regular file"));
    set.assert_mended(&[]);
}

fn a_sound_block_group_of_any_length_is_left_alone() {
    for (k, m, len) in GROUPS {
        let set = Set::block_group("sound", cauchy(k, m), len);
        let code = format!("--cell 1k --length {len} cauchy {k} {m}");
        assert_eq!(
            set.scrub(&code),
            Ok(format!("mended 0 of {} shards\n", k + m))
        );
        set.assert_mended(&[]);
    }
}

fn any_block_of_an_unpadded_group_is_mended_to_its_own_length() {
    for (k, m, len) in GROUPS {
        let set = Set::block_group("blocks", cauchy(k, m), len);
        let code = format!("--length {len} --cell {CELL} cauchy {k} {m}");
        let stored = set.word.shards.iter().enumerate();
        for (index, shard) in stored.filter(|(_, shard)| !shard.is_empty()) {
            for fault in ["is corrupt", "has the wrong length", "is missing"] {
                match fault {
                    "is corrupt" => set.edit(index, |bytes| bytes[shard.len() - 1] ^= 1),
                    "is missing" => fs::remove_file(set.path(index)).unwrap(),
                    _ => set.edit(index, |bytes| bytes.truncate(shard.len() / 2)),
                }
                let total = k + m;
                let report =
                    format!("shard {index}, file {index}, {fault}\nmended 1 of {total} shards\n");
                assert_eq!(set.scrub(&code), Ok(report), "{code}");
                set.assert_mended(&[index]);
                fs::rename(set.path(format!("{index}.mended")), set.path(index)).unwrap();
            }
        }
    }
}

fn the_xor_policy_rebuilds_a_block_and_notices_corruption() {
    let xor = Code::with_layout(2, 1, Layout::Leopard8).unwrap();
    let (set, code) = (
        Set::block_group("xor", xor, 1500),
        "--length 1500 --cell 1k leopard8 2 1",
    );
    set.edit(2, |parity| parity[1000] ^= 1);
    set.assert_refused(code, "corrupt");
    // Past the end of shard 1, its padding is a spare even when the file is gone.
    fs::remove_file(set.path(1)).unwrap();
    set.assert_refused(code, "corrupt");
    set.edit(2, |parity| parity[1000] ^= 1);
    assert!(set.scrub(code).unwrap().contains("none can be checked"));
    set.assert_mended(&[1]);
}

/// The parity is that of longer content, so it agrees with all but the zeros of shard 1.
fn damage_that_points_at_padding_is_refused() {
    let set = Set::block_group("padding", cauchy(3, 2), 2 * CELL);
    fs::remove_file(set.path(1)).unwrap();
    set.assert_refused(
        "--length 1k --cell 1k cauchy 3 2",
        "too many shards are corrupt",
    );
}

fn unpadded_files_without_their_length_get_advice() {
    for (k, m, len) in GROUPS
        .into_iter()
        .filter(|&(k, _, len)| len % (k * CELL) != 0)
    {
        let set = Set::block_group("advice", cauchy(k, m), len);
        let (Ok(said) | Err(said)) = set.scrub(&format!("cauchy {k} {m}"));
        assert!(said.contains("give --length and --cell"), "{len}: {said}");
    }
}

fn a_wrong_length_or_cell_is_refused_or_doubted() {
    let set = Set::block_group("lengths", cauchy(3, 2), 2100);
    let max = u64::MAX;
    for (options, phrase) in [
        ("--length 2100", "need each other"),
        ("--cell 1k", "need each other"),
        ("--length 2100 --cell 0", "at least 1"),
        ("--length 2,100 --cell 1k", "--length takes bytes"),
        ("--length -1 --cell 1k", "--length takes bytes"),
        (
            &format!("--length 2100 --cell {max}k"),
            "--cell takes bytes",
        ),
        ("--cell 1k --length 2100 --cell 1k", "twice"),
        (
            "--length 2099 --cell 1k",
            "longer than the expected 51 bytes",
        ),
        ("--length 0 --cell 1k", "longer than the expected 0 bytes"),
        (
            "--length 2100 --cell 1m",
            "longer than the expected 0 bytes",
        ),
        (&format!("--length {max} --cell 1"), "need 3 whole shards"),
        (&format!("--length {max} --cell {max}"), "longer"),
    ] {
        set.assert_refused(&format!("{options} cauchy 3 2"), phrase);
    }
    set.assert_refused("--length 2100 --cell 1k highrate 3 2", "need backblaze");
    let report = set.scrub("--length 2101 --cell 1k cauchy 3 2").unwrap();
    assert!(report.contains("check --length and --cell"), "{report}");
}

fn zeroed_parity_never_outvotes_a_sound_shard() {
    // Parity is zeroed in whole or in part, and then a data shard is rebuilt from it.
    let high_rate = Code::with_layout(3, 2, Layout::HighRate).unwrap();
    let low_rate = Code::with_layout(3, 2, Layout::LowRate).unwrap();
    let codes = [
        ("cauchy", cauchy(3, 2)),
        ("highrate", high_rate),
        ("novelpoly", low_rate.with_packing(Packing::BigEndian)),
    ];
    let ranges = [0..5000, 1000..1030, 1001..1008, 70..71, 4997..4998];
    let cases = codes
        .iter()
        .flat_map(|code| ranges.clone().map(|it| (code, it)));
    for (&(name, code), zeroed) in cases {
        let set = Set::new("zeroed", Codeword::random(&mut seeded(6), code, 5000));
        let mut shards = set.word.shards.clone();
        shards[3][zeroed].fill(0);
        let mut rebuilt = [(0, vec![0; 5000])];
        let present = [1, 2, 3].map(|index| (index, &shards[index]));
        let decoder = Decoder::new(set.word.code);
        decoder.decode(&present, &mut rebuilt).unwrap();
        fs::write(set.path(0), &rebuilt[0].1).unwrap();
        fs::write(set.path(3), &shards[3]).unwrap();
        set.assert_refused(&format!("{name} 3 2"), "shard 4 may be sound");
    }

    // Content that fills only the first block loses all its parity.
    let set = Set::block_group("zeroed", cauchy(3, 2), 1000);
    (3..5).for_each(|index| set.edit(index, |shard| shard.fill(0)));
    set.assert_refused("--length 1000 --cell 1k cauchy 3 2", "shard 0 may be sound");
}

fn copies_of_one_shard_never_outvote_a_sound_shard() {
    for (k, m, sound) in [(4, 2, 5), (4, 2, 1), (2, 2, 1), (2, 4, 1)] {
        for copied in [0..500, 100..200] {
            let code = Code::with_layout(k, m, Layout::Backblaze).unwrap();
            let set = Set::new("copies", Codeword::random(&mut seeded(3), code, 500));
            let bytes = &set.word.shards[0][copied.clone()];
            for index in (1..k + m).filter(|&index| index != sound) {
                set.edit(index, |shard| shard[copied.clone()].copy_from_slice(bytes));
            }
            let refusal = format!("shard {sound} may be sound");
            set.assert_refused(&format!("backblaze {k} {m}"), &refusal);
        }
    }
}

fn data_that_is_zero_or_repeated_in_places_is_still_mended() {
    let damages: [fn(&mut Vec<u8>); 2] = [|it| it[700] ^= 1, |it| it.fill(0x5A)];
    // With one data shard, the parity is a copy of it.
    for (k, filled, filler) in [(1, 1, 7), (4, 2, 0), (4, 4, 0xFF)] {
        let mut data = random_shards(&mut seeded(4), filled, 2000);
        data.resize(k, vec![0; 2000]);
        data.iter_mut().for_each(|it| it[..1500].fill(filler));
        let code = Code::with_layout(k, 2, Layout::Backblaze).unwrap();
        for (index, damage) in (0..k + 2).flat_map(|index| damages.map(|it| (index, it))) {
            let set = Set::new("constant", Codeword::from_data(code, data.clone()));
            set.edit(index, damage);
            set.scrub(&format!("backblaze {k} 2")).unwrap();
            set.assert_mended(&[index]);
        }
    }
}

/// Every shard is corrupt, but each in another run of 64 bytes. The last run is short.
fn scattered_damage_is_mended_in_every_layout() {
    for (name, layout) in [
        ("backblaze", Layout::Backblaze),
        ("cauchy", Layout::Cauchy),
        ("leopard8", Layout::Leopard8),
        ("highrate", Layout::HighRate),
        ("lowrate", Layout::LowRate),
        ("sequential", Layout::Sequential),
    ] {
        let code = Code::with_layout(4, 3, layout).unwrap();
        let set = Set::new("scattered", Codeword::random(&mut seeded(5), code, 350));
        (0..6).for_each(|index| set.edit(index, |shard| shard[64 * index + 20] ^= 1));
        fs::remove_file(set.path(6)).unwrap();
        set.scrub(&format!("{name} 4 3")).unwrap();
        set.assert_mended(&[0, 1, 2, 3, 4, 5, 6]);
    }
}

fn other_libraries_matrices_are_mended() {
    for (name, matrix) in [
        ("isal_rs", MatrixCode::isal_rs(4, 3)),
        ("jerasure", MatrixCode::jerasure(4, 3)),
        ("zfec", MatrixCode::zfec(4, 3)),
    ] {
        // A small object fills one shard, and in the first two codes its parity is copies of it.
        for filled in [4, 1] {
            let mut shards = random_shards(&mut seeded(6), filled, 777);
            shards.resize(7, vec![0; 777]);
            let (data, parity) = shards.split_at_mut(4);
            matrix.as_ref().unwrap().encode(data, parity).unwrap();
            let code = cauchy(4, 3);
            let set = Set::new("matrices", Codeword { code, shards });
            set.edit(0, |shard| shard[..100].fill(1));
            set.edit(5, |shard| shard[776] ^= 1);
            fs::remove_file(set.path(2)).unwrap();
            set.scrub(&format!("{name} 4 3")).unwrap();
            set.assert_mended(&[0, 2, 5]);
        }
    }
}

fn a_flipped_bit_in_minios_shards_is_mended(folder: &Path) {
    let sets: Value =
        serde_json::from_slice(&fs::read(folder.join("minio.json")).unwrap()).unwrap();
    let shard = |index: usize| hex::decode(sets[0]["shards"][index.to_string()].as_str().unwrap());
    for index in 0..5 {
        let code = Code::with_layout(3, 2, Layout::Backblaze).unwrap();
        let shards = (0..5).map(|index| shard(index).unwrap()).collect();
        let set = Set::new("minio", Codeword { code, shards });
        set.edit(index, |shard| shard[4098 - 1000 * index] ^= 1 << index);
        let expected = format!("shard {index}, file {index}, is corrupt\nmended 1 of 5 shards\n");
        assert_eq!(set.scrub("backblaze 3 2"), Ok(expected));
        set.assert_mended(&[index]);
    }
}
