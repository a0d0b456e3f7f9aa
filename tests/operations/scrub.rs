//! The `scrub` example, on files.

#[allow(dead_code, reason = "the tests stand in for `main`")]
#[path = "../../examples/scrub.rs"]
mod example;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, process};

use reed_solomon_lch::{Code, Layout};
use serde_json::Value;

use crate::codeword::{Codeword, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(corrupt_short_and_missing_files_are_named_and_mended);
    suite.once(a_missing_file_is_rebuilt_unchecked_when_none_is_spare);
    suite.once(an_existing_copy_is_kept_and_no_other_is_left);
    suite.once(too_much_damage_and_bad_arguments_write_nothing);
    suite.once(a_file_longer_than_most_is_never_cut);
    suite.once(only_regular_files_are_taken_and_each_only_once);
    suite.once_on_folder("DEPLOYED_VECTORS", a_flipped_bit_in_minios_shards_is_mended);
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
        let code = Code::with_layout(k, m, Layout::Cauchy).unwrap();
        Self::new(name, Codeword::random(&mut seeded(1), code, len))
    }

    fn path(&self, name: impl ToString) -> PathBuf {
        self.folder.join(name.to_string())
    }

    fn edit(&self, index: usize, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.path(index)).unwrap();
        edit(&mut bytes);
        fs::write(self.path(index), bytes).unwrap();
    }

    /// What the example prints without the folder's name, or its error.
    fn scrub(&self, code: &str) -> Result<String, String> {
        let paths = (0..self.word.shards.len()).map(|index| self.path(index).into());
        let args: Vec<OsString> = code.split(' ').map(Into::into).chain(paths).collect();
        let mut out = Vec::new();
        example::scrub(&args, &mut out).map_err(|error| error.to_string())?;
        let mut out = String::from_utf8(out).unwrap();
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
            self.word.assert_shards(copy.map(|copy| (index, copy)));
        }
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
    let assert_refused = |code: &str, phrase: &str| {
        let error = set.scrub(code).unwrap_err();
        assert!(error.contains(phrase), "{error:?} lacks {phrase:?}");
        set.assert_mended(&[]);
    };
    for code in ["zfec 3 2", "cauchy three 2", "cauchy 3 3", "cauchy 3"] {
        assert_refused(code, "expected LAYOUT K M");
    }
    assert_refused("cauchy 300 2", "256");
    assert_refused("backblaze 3 2", "corrupt");
    (0..2).for_each(|index| set.edit(index, |shard| shard[index] ^= 1));
    assert_refused("cauchy 3 2", "corrupt");
    (0..3).for_each(|index| fs::remove_file(set.path(index)).unwrap());
    assert_refused("cauchy 3 2", "need 3 files");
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
