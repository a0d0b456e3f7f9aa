//! Whatever has happened to a backup, `decode` gives the content of the last encode that succeeded,
//! or of a later one, or says that it may not have. That holds with wrong clocks too.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use fastrand::Rng;

use crate::proxy::Action;
use crate::replacing::{kill, run_with};
use crate::rig::Rig;

const STEPS: usize = 25;
/// More than a pipe holds, so that a run which has taken it has begun.
const HEAD_START: usize = 200_000;

/// How a location is given, and the folder in which its files lie.
type Place = (&'static str, &'static str);

struct History {
    rig: Arc<Rig>,
    rng: Rng,
    places: [Place; 3],
    is_down: [bool; 3],
    /// By how many minutes the clock of an encode may be ahead.
    clocks: &'static [i32],
    has_been_ahead: bool,
    /// Whether a set has since been made out of sight of some location. Only then is a time that
    /// lies ahead an excuse for old content.
    may_be_misdated: bool,
    /// Each encode's content starts with its number.
    encodes: u32,
    last_success: u32,
    /// An encode that is waiting for the end of its input, and its number.
    slow: Option<(Child, u32)>,
    /// Files as they once were.
    attic: Vec<(PathBuf, Vec<u8>)>,
    log: Vec<String>,
}

impl History {
    fn up(&self) -> Vec<Place> {
        let up = (0..3).filter(|&at| !self.is_down[at]);
        up.map(|at| self.places[at]).collect()
    }

    fn all(&self) -> String {
        self.places.map(|(location, _)| location).join(" ")
    }

    /// The next encode, whose content is now in `file`.
    fn encode(&mut self, input: &str, places: &[Place]) -> Command {
        self.encodes += 1;
        fs::write(self.rig.path("file"), self.encodes.to_le_bytes()).unwrap();
        let (k, m) = [(1, 2), (2, 4), (2, 1), (3, 1)][self.rng.usize(..4)];
        let mut outputs: Vec<_> = places.iter().map(|it| format!("-o {}", it.0)).collect();
        self.rng.shuffle(&mut outputs);
        let outputs = outputs.join(" ");
        let words = format!("encode {input} --name file -f --no-sync -k {k} -m {m} {outputs}");

        // Only the sets that a run sees can show that its clock is behind.
        let (sees_all, mut minutes) = (places == self.places, 0);
        if !self.clocks.is_empty() {
            minutes = self.clocks[self.rng.usize(..self.clocks.len())];
            minutes = if sees_all { minutes } else { minutes.max(0) };
        }
        self.may_be_misdated |= self.has_been_ahead && !sees_all;
        self.has_been_ahead |= minutes > 0;
        self.log.push(format!("{words}, {minutes} minutes ahead"));
        self.rig.command_with_clock(&words, minutes)
    }

    fn succeeds(&mut self, mut command: Command) -> bool {
        let status = command.output().unwrap().status;
        self.log.push(status.to_string());
        status.success()
    }

    /// A bucket that is down refuses every request, and a folder that is down is not there.
    fn set_down(&mut self, is_down: [bool; 3]) {
        for (at, (location, folder)) in self.places.into_iter().enumerate() {
            let mut paths = [folder, &format!("{folder}.away")].map(|it| self.rig.path(it));
            if location == folder && is_down[at] != self.is_down[at] {
                paths.rotate_left(self.is_down[at].into());
                fs::rename(&paths[0], &paths[1]).unwrap();
            }
        }
        self.is_down = is_down;
        self.rig.network.rule(move |it| match is_down[it.server] {
            true => Action::Refuse(403),
            false => Action::Pass,
        });
    }

    fn step(&mut self) {
        let kinds = if self.clocks.is_empty() { 14 } else { 18 };
        let kind = self.rng.usize(..kinds);
        self.log
            .push(format!("step {kind}, down {:?}", self.is_down));
        match kind {
            0..3 => self.encode_in_full(),
            3 => self.kill_an_encode(),
            4 | 5 => self.start_or_finish_a_slow_encode(),
            6 | 7 => {
                let stays_up = self.rng.usize(..3);
                let is_down = [0, 1, 2].map(|at| at != stays_up && self.rng.bool());
                self.set_down(is_down);
            }
            8..11 => self.copy_a_new_set_in(),
            11 => self.bring_old_files_back(),
            12 => self.lose_a_file(),
            13 => {
                self.succeeds(
                    self.rig
                        .command(&format!("repair --no-sync {}", self.all())),
                );
            }
            // Wrong clocks matter most where runs overlap.
            _ => self.overtake_an_encode(),
        }
    }

    fn overtake_an_encode(&mut self) {
        if self.slow.is_some() {
            self.start_or_finish_a_slow_encode();
        }
        self.start_or_finish_a_slow_encode();
        self.encode_in_full();
        let earlier = self.slow.take().unwrap().0.wait_with_output().unwrap();
        assert_eq!(earlier.status.code(), Some(4), "{:#?}", self.log);
    }

    fn encode_in_full(&mut self) {
        let encode = self.encode("file", &self.up());
        assert!(self.succeeds(encode), "{:#?}", self.log);
        self.last_success = self.encodes;
        // It is dated after every set but those in the attic.
        if self.may_be_misdated && self.up() == self.places {
            self.may_be_misdated = false;
            self.attic.clear();
        }
    }

    fn kill_an_encode(&mut self) {
        let encode = self.encode("file", &self.up());
        if run_with(&self.rig, encode, self.rng.usize(..30), kill).is_none() {
            self.last_success = self.encodes;
        }
        self.set_down(self.is_down);
    }

    fn start_or_finish_a_slow_encode(&mut self) {
        if let Some((mut run, number)) = self.slow.take() {
            if self.rng.usize(..4) == 0 {
                run.kill().unwrap();
            }
            if run.wait_with_output().unwrap().status.success() {
                self.last_success = self.last_success.max(number);
            }
            return;
        }
        // With the longer blocks, it has written none yet.
        let input = ["-", "- --block-size 1M"][self.encodes as usize % 2];
        let mut run = (self.encode(input, &self.up()).stdin(Stdio::piped()).spawn()).unwrap();
        let content = [&self.encodes.to_le_bytes()[..], &[0; HEAD_START]].concat();
        run.stdin.as_mut().unwrap().write_all(&content).unwrap();
        self.slow = Some((run, self.encodes));
    }

    /// As an S3 client or `cp` would, which may be cut short.
    fn copy_a_new_set_in(&mut self) {
        _ = fs::remove_dir_all(self.rig.path("scratch"));
        let encode = self.encode("file", &[("scratch", "scratch")]);
        assert!(self.succeeds(encode));
        let (files, up) = (self.rig.files("scratch"), self.up());
        let copied = self.rng.usize(1..2 * files.len());
        for (file, (_, folder)) in files.iter().zip(up.iter().cycle()).take(copied) {
            fs::create_dir_all(self.rig.path(folder)).unwrap();
            fs::copy(file, self.rig.path(folder).join(file.file_name().unwrap())).unwrap();
        }
        self.last_success = self.encodes;
    }

    fn shards(&self) -> Vec<PathBuf> {
        let files = self.up().into_iter().flat_map(|it| self.rig.files(it.1));
        let mut shards = Vec::from_iter(files.filter(|it| it.extension().unwrap() == "lch"));
        shards.sort();
        shards
    }

    /// Puts back those from the attic whose names are free, and fills the attic anew.
    fn bring_old_files_back(&mut self) {
        let now = self.shards().into_iter();
        let now = now.map(|it| (it.clone(), fs::read(it).unwrap())).collect();
        for (path, bytes) in std::mem::replace(&mut self.attic, now) {
            if !path.exists() && path.parent().unwrap().exists() {
                fs::write(path, bytes).unwrap();
            }
        }
    }

    /// Never the last of a set, since nothing could tell of that set then.
    fn lose_a_file(&mut self) {
        let (shards, set) = (self.shards(), |it| fs::read(it).unwrap()[16..32].to_vec());
        if let Some(victim) = self.rng.choice(&shards)
            && shards.iter().filter(|&it| set(it) == set(victim)).count() > 1
        {
            fs::remove_file(victim).unwrap();
        }
    }

    /// Whether `decode` succeeded without a word that would excuse old content.
    fn check(&self) -> bool {
        let mut decode = self.rig.command(&format!("decode -q {} -o -", self.all()));
        let output = decode.output().unwrap();
        let is_excuse = |line: &str| self.may_be_misdated || !line.contains("in the future");
        if str::from_utf8(&output.stderr)
            .unwrap()
            .lines()
            .any(is_excuse)
        {
            return false;
        }
        assert!(output.status.success(), "{:#?}", self.log);
        let number = u32::from_le_bytes(output.stdout[..4].try_into().unwrap());
        assert!(number >= self.last_success, "{number}: {:#?}", self.log);
        true
    }
}

fn holds_in(places: [Place; 3]) {
    holds_with(places, 6, &[]);
    holds_with(places, 2, &[0, 0, 0, 0, 0, -10, -5, 5, 10]);
}

fn holds_with(places: [Place; 3], seeds: usize, clocks: &'static [i32]) {
    let mut silent = 0;
    for seed in 0..seeds {
        let mut history = History {
            rig: Rig::with_file(0),
            rng: Rng::with_seed(seed as u64),
            places,
            is_down: [false; 3],
            clocks,
            has_been_ahead: false,
            may_be_misdated: false,
            encodes: 0,
            last_success: 1,
            slow: None,
            attic: Vec::new(),
            log: vec![format!("seed {seed}")],
        };
        let first = history.encode("file", &places);
        assert!(history.succeeds(first));
        for _ in 0..STEPS {
            history.step();
            silent += usize::from(history.check());
        }
        if history.slow.is_some() {
            history.start_or_finish_a_slow_encode();
            history.check();
        }
    }
    assert!(
        silent > seeds * STEPS / 10,
        "only {silent} were free of doubt"
    );
}

#[test]
fn no_history_of_buckets_gives_old_content_in_silence() {
    holds_in([
        ("$0", "0/vault/db"),
        ("$1", "1/vault/db"),
        ("$2", "2/vault/db"),
    ]);
}

#[test]
fn no_history_of_folders_gives_old_content_in_silence() {
    holds_in([("a", "a"), ("b", "b"), ("c", "c")]);
}

#[test]
fn no_history_of_both_gives_old_content_in_silence() {
    holds_in([("$0", "0/vault/db"), ("b", "b"), ("c", "c")]);
}
