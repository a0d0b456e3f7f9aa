//! A scratch folder to run the command in.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};

use rand::rngs::StdRng;
use rand::{RngCore, SeedableRng};
use serde_json::Value;
use tempfile::TempDir;
use xxhash_rust::xxh3::xxh3_128;

use crate::specification;

pub const LCH: &str = env!("CARGO_BIN_EXE_lch");
pub const BLOCK: usize = 65536;
pub const PAYLOAD: usize = BLOCK - 64;

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    StdRng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

/// The path of a shard of [`Sandbox::with_set`].
pub fn shard(index: usize) -> String {
    format!("set/file.{index:03}.lch")
}

pub struct Sandbox {
    folder: TempDir,
    /// What `file` holds.
    pub content: Vec<u8>,
}

impl Sandbox {
    /// With `len` random bytes in `file`.
    pub fn with_file(len: usize) -> Self {
        let (folder, content) = (TempDir::new().unwrap(), random_bytes(len));
        let sandbox = Self { folder, content };
        sandbox.write("file", &sandbox.content);
        sandbox
    }

    /// With `file` encoded into the folder `set` as 4+2 shards of six blocks, the last one short.
    pub fn with_set() -> Self {
        let sandbox = Self::with_file(22 * PAYLOAD + 3);
        sandbox.run("encode file -k 4 -m 2 -o set --no-sync", 0);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn edit(&self, name: impl AsRef<Path>, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        change(&mut bytes);
        self.write(name, bytes);
    }

    pub fn remove(&self, name: impl AsRef<Path>) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn rename(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// The name and bytes of every file directly in the folder, hidden ones too.
    pub fn files(&self, folder: &str) -> BTreeMap<OsString, Vec<u8>> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let files = entries.filter(|entry| entry.path().is_file());
        files
            .map(|file| (file.file_name(), self.read(file.path())))
            .collect()
    }

    /// Writes 2+2 shards of `content` as the specification has them, with these `indices` only. The
    /// id has a time if `millis` is given, and is else like those of the earlier releases.
    pub fn plant(&self, stem: &str, millis: Option<u64>, content: &str, indices: &[usize]) {
        let mut id = xxh3_128(content.as_bytes()).to_be_bytes();
        if let Some(millis) = millis {
            id[6..10].copy_from_slice(b"time");
            id[10..].copy_from_slice(&millis.to_be_bytes()[2..]);
        }
        let shards = specification::shards(id, 2, 2, 512, content.as_bytes());
        fs::create_dir_all(self.path(stem).parent().unwrap()).unwrap();
        for &index in indices {
            self.write(format!("{stem}.{index:03}.lch"), &shards[index]);
        }
    }

    pub fn command(&self, program: &str, words: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.folder)
            .args(words.split_whitespace());
        command
    }

    /// Runs `lch` with these words, and checks its exit code.
    #[track_caller]
    pub fn run(&self, words: &str, code: i32) -> Ran {
        Ran::expect(&mut self.command(LCH, words), code)
    }

    /// The same, after a line of shell such as a `ulimit`.
    #[cfg(unix)]
    #[track_caller]
    pub fn run_after(&self, setup: &str, words: &str, code: i32) -> Ran {
        let script = format!("{setup}; exec \"$0\" {words}");
        Ran::expect(self.command("sh", "-c").args([&script, LCH]), code)
    }

    #[cfg(unix)]
    pub fn chmod(&self, name: &str, mode: u32) {
        use std::os::unix::fs::PermissionsExt;
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }

    #[cfg(unix)]
    pub fn mode(&self, name: &str) -> u32 {
        use std::os::unix::fs::MetadataExt;
        self.path(name).metadata().unwrap().mode() & 0o7777
    }

    #[track_caller]
    pub fn assert_decodes(&self, paths: &str) -> Ran {
        let ran = self.run(&format!("decode {paths} -o -"), 0);
        assert!(ran.stdout == self.content, "decoded other bytes");
        ran
    }
}

pub struct Ran {
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn expect(command: &mut Command, code: i32) -> Self {
        Self::check(command.output().unwrap(), code, &format!("{command:?}"))
    }

    /// Lets a run that was started earlier finish.
    #[track_caller]
    pub fn finish(child: Child, code: i32) -> Self {
        Self::check(child.wait_with_output().unwrap(), code, "the run")
    }

    #[track_caller]
    fn check(output: Output, code: i32, what: &str) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = output;
        let stderr = String::from_utf8(stderr).unwrap();
        assert_eq!(status.code(), Some(code), "{what}: {stderr}");
        Self { stdout, stderr }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }

    /// Standard output, then standard error.
    pub fn text(&self) -> String {
        format!("{}{}", str::from_utf8(&self.stdout).unwrap(), self.stderr)
    }

    /// The `--set ID` that it says to give.
    pub fn advised_set(&self) -> &str {
        self.stderr.rsplit_once("give ").unwrap().1.trim_end()
    }

    #[track_caller]
    pub fn says(&self, phrase: &str) -> &Self {
        let text = self.text().replace(r"set\", "set/");
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
        self
    }
}
