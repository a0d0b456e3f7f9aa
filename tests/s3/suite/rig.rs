//! Three servers, their proxies, and a scratch folder to run the command in.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Arc, LazyLock, Mutex};

use serde_json::Value;
use tempfile::TempDir;

use crate::proxy::Network;

/// The first two servers take the usual variables, and the third has its own.
pub const KEYS: [(&str, &str); 2] = [("usual-key", "usual-s3cr3t"), ("own-key", "own-s3cr3t")];
pub const MIB: usize = 1 << 20;

/// The command, built from the package around this one. It is built as for that package's tests, so
/// that the two share their dependencies.
static LCH: LazyLock<PathBuf> = LazyLock::new(|| {
    let built = Command::new(env!("CARGO"))
        .args(
            "test --no-run --locked --features remote --test lch --message-format json".split(' '),
        )
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    assert!(built.status.success(), "lch does not build");
    program_in(&built.stdout)
});

fn program_in(cargo_messages: &[u8]) -> PathBuf {
    let messages = serde_json::Deserializer::from_slice(cargo_messages).into_iter::<Value>();
    let is_lch =
        |it: &Value| it["reason"] == "compiler-artifact" && it["target"]["kind"][0] == "bin";
    let built = messages.flatten().find(is_lch).unwrap();
    built["executable"].as_str().unwrap().into()
}

#[test]
fn a_compiler_warning_does_not_hide_the_program() {
    let messages = br#"
        {"reason": "compiler-message", "target": {"kind": ["bin"]}, "message": {"level": "warning"}}
        {"reason": "compiler-artifact", "target": {"kind": ["test"]}, "executable": "deps/lch-1"}
        {"reason": "compiler-artifact", "target": {"kind": ["bin"]}, "executable": "lch"}"#;
    assert_eq!(program_in(messages), Path::new("lch"));
}

/// The library that `faketime` preloads. Its command would stand between a run and a signal.
static FAKETIME: LazyLock<String> = LazyLock::new(|| {
    let mut faketime = Command::new("faketime");
    let asked = faketime
        .args(["-m", "now", "printenv", "LD_PRELOAD"])
        .output();
    let library = String::from_utf8(asked.expect("faketime is needed").stdout);
    library.unwrap().trim().to_owned()
});

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

#[cfg(unix)]
pub fn terminate(run: &Child) {
    let kill = format!("kill {}", run.id());
    Command::new("sh").args(["-c", &kill]).status().unwrap();
}

pub struct Rig {
    folder: TempDir,
    servers: [Mutex<Child>; 3],
    /// For each server, its proxy's port and its own.
    ports: [[u16; 2]; 3],
    pub network: Arc<Network>,
    /// What `file` held at first.
    pub content: Vec<u8>,
}

impl Rig {
    /// With `len` random bytes in `file`, and an empty bucket named `vault` on each server.
    pub fn with_file(len: usize) -> Arc<Self> {
        let (folder, network) = (TempDir::new().unwrap(), Arc::<Network>::default());
        let mut ports = [[0; 2]; 3];
        let servers = [0, 1, 2].map(|number| {
            let root = folder.path().join(number.to_string());
            fs::create_dir_all(root.join("vault")).unwrap();
            let (key, secret) = KEYS[number / 2];
            let mut server = Command::new(env!("CARGO_BIN_EXE_server"));
            server.arg(root).args([key, secret]);
            let mut server = (server.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()).unwrap();
            let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
            let port = lines.next().unwrap().unwrap().parse().unwrap();
            ports[number] = [network.proxy(number, port), port];
            Mutex::new(server)
        });
        let content = random_bytes(len);
        fs::write(folder.path().join("file"), &content).unwrap();
        Arc::new(Self {
            folder,
            servers,
            ports,
            network,
            content,
        })
    }

    /// With `file` encoded as 4+2 shards, two on each server.
    pub fn with_set(len: usize) -> Arc<Self> {
        let rig = Self::with_file(len);
        rig.run("encode file -k 4 -m 2 -o $0 -o $1 -o $2", 0);
        rig.network.heal();
        rig
    }

    pub fn kill_server(&self, number: usize) {
        let mut server = self.servers[number].lock().unwrap();
        server.kill().unwrap();
        server.wait().unwrap();
    }

    pub fn endpoint(&self, server: usize) -> String {
        format!("http://127.0.0.1:{}", self.proxy_port(server))
    }

    pub fn proxy_port(&self, server: usize) -> u16 {
        self.ports[server][0]
    }

    /// The server's own, behind its proxy.
    pub fn port(&self, server: usize) -> u16 {
        self.ports[server][1]
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Where the server keeps a shard of [`with_set`](Self::with_set).
    pub fn shard(&self, index: usize) -> PathBuf {
        self.path(format!("{}/vault/db/file.{index:03}.lch", index % 3))
    }

    pub fn flip(&self, index: usize, position: usize) {
        let mut bytes = fs::read(self.shard(index)).unwrap();
        bytes[position] ^= 1;
        fs::write(self.shard(index), bytes).unwrap();
    }

    /// The name and bytes of every object under `db` on any server.
    pub fn objects(&self) -> BTreeMap<String, Vec<u8>> {
        let files = (0..3).flat_map(|server| self.files(&format!("{server}/vault/db")));
        let read = |path: PathBuf| (name(&path).to_owned(), fs::read(path).unwrap());
        files.map(read).collect()
    }

    /// How many multipart uploads the server has that are neither completed nor aborted.
    pub fn open_uploads(&self, server: usize) -> usize {
        let files = self.files(&server.to_string()).into_iter();
        files.filter(|it| name(it).starts_with(".upload-")).count()
    }

    pub fn files(&self, folder: &str) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        entries.map(|entry| entry.unwrap().path()).collect()
    }

    /// In `words`, `$1` is the prefix `db` on server 1, and `%1` the same without the proxy. Both
    /// wait for ten minutes, so that a test gives a `&timeout=` to each store that is to fail.
    ///
    /// Every run has static credentials, and no address but loopback to go to.
    pub fn command(&self, words: &str) -> Command {
        let mut words = words.to_owned();
        for (server, ports) in self.ports.iter().enumerate() {
            for (sign, port) in ['$', '%'].into_iter().zip(ports) {
                let env = if server == 2 { "&env=OWN" } else { "" };
                let options = format!("endpoint=http://127.0.0.1:{port}&timeout=600{env}");
                words = words.replace(
                    &format!("{sign}{server}"),
                    &format!("s3://vault/db?{options}"),
                );
            }
        }
        let mut command = Command::new(&*LCH);
        command.args(words.split(' ')).current_dir(&self.folder);
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
            .env_clear()
            .env("AWS_ENDPOINT_URL", self.endpoint(0));
        command.env("AWS_METADATA_ENDPOINT", self.endpoint(0));
        for (prefix, (key, secret)) in ["", "OWN_"].into_iter().zip(KEYS) {
            command.env(format!("{prefix}AWS_ACCESS_KEY_ID"), key);
            command.env(format!("{prefix}AWS_SECRET_ACCESS_KEY"), secret);
        }
        command
    }

    /// The same, with a clock that is ahead by some `minutes`. The servers allow 15 either way.
    pub fn command_with_clock(&self, words: &str, minutes: i32) -> Command {
        let mut command = self.command(words);
        if minutes != 0 {
            command.env("LD_PRELOAD", &*FAKETIME);
            command.env("FAKETIME", format!("{minutes:+}m"));
            command.envs([("DONT_FAKE_MONOTONIC", "1"), ("NO_FAKE_STAT", "1")]);
        }
        command
    }

    /// Runs `lch` with these words, and checks its exit code.
    #[track_caller]
    pub fn run(&self, words: &str, code: i32) -> Ran {
        Ran::expect(self.command(words).output().unwrap(), code)
    }

    #[track_caller]
    pub fn assert_decodes(&self, locations: &str) -> Ran {
        let ran = self.run(&format!("decode {locations} -o -"), 0);
        assert!(ran.stdout == self.content, "decoded other bytes");
        ran
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        (0..3).for_each(|number| self.kill_server(number));
    }
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

pub struct Ran {
    pub stdout: Vec<u8>,
    /// Standard output unless it is content, then standard error.
    pub text: String,
}

impl Ran {
    /// Checks the exit code, and that no secret was printed.
    #[track_caller]
    pub fn expect(output: Output, code: i32) -> Self {
        let report = str::from_utf8(&output.stdout).unwrap_or_default();
        let text = format!("{report}{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(output.status.code(), Some(code), "{text}");
        assert!(!text.contains("s3cr3t"), "{text}");
        let stdout = output.stdout;
        Self { stdout, text }
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn says(&self, phrase: &str) -> &Self {
        assert!(
            self.text.contains(phrase),
            "no {phrase:?} in:\n{}",
            self.text
        );
        self
    }

    #[track_caller]
    pub fn never_says(&self, phrase: &str) -> &Self {
        assert!(!self.text.contains(phrase), "{phrase:?} in:\n{}", self.text);
        self
    }
}
