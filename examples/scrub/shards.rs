//! The shard files: how long each should be, and their bytes a window at a time.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::arguments::Arguments;
use super::mend::GRID;
use super::{Result, at};

/// The bytes in memory at a time, of all shards together.
const WINDOW: usize = 8 << 20;

pub struct ShardFile<'a> {
    pub path: &'a Path,
    /// Its length, if it exists.
    pub found_len: Option<u64>,
    /// The length that it should have. Past that, the shard is all zeros.
    pub len: u64,
}

impl ShardFile<'_> {
    pub fn is_whole(&self) -> bool {
        self.found_len == Some(self.len)
    }
}

pub struct Shards<'a> {
    pub files: Vec<ShardFile<'a>>,
    data_shards: usize,
}

/// The same part of every shard. No file ends within it.
pub struct Window {
    pub start: u64,
    pub len: usize,
    pub shards: Vec<Vec<u8>>,
    pub data_shards: usize,
    /// The indices of the shards whose bytes are known here.
    pub present: Vec<usize>,
}

impl<'a> Shards<'a> {
    pub fn find(arguments: &Arguments<'a>) -> Result<Self> {
        let Arguments { paths, cells, .. } = arguments;
        let (k, advice) = (arguments.data_shards, arguments.padding_advice());
        let found_lens = found_lens(paths)?;
        let lens = match cells {
            Some(cells) => (0..paths.len()).map(|i| cells.stored_len(k, i)).collect(),
            None => {
                let too_few = format!("need {k} files of one length{advice}");
                vec![commonest(&found_lens, k).ok_or(too_few)?; paths.len()]
            }
        };
        let file = |((&path, found_len), len)| ShardFile {
            path,
            // Such a system makes no file for a shard of nothing but padding.
            found_len: Option::or(found_len, (cells.is_some() && len == 0).then_some(0)),
            len,
        };
        let files: Vec<_> = paths.iter().zip(found_lens).zip(lens).map(file).collect();

        // It may be the last whole shard, among others that were all cut short.
        if let Some(file) = files.iter().find(|file| file.found_len > Some(file.len)) {
            let (path, len) = (file.path, file.len);
            let cure = "move it away if it is the damaged one";
            return Err(format!(
                "{path:?} is longer than the expected {len} bytes; {cure}{advice}"
            )
            .into());
        }
        let shards = Self {
            files,
            data_shards: k,
        };
        match shards.whole() {
            whole if whole >= k => Ok(shards),
            whole => Err(format!("need {k} whole shards, but only {whole} are{advice}").into()),
        }
    }

    fn whole(&self) -> usize {
        self.files.iter().filter(|file| file.is_whole()).count()
    }

    pub fn has_spares(&self) -> bool {
        self.whole() > self.data_shards
    }

    /// Visits the windows from first to last. Files are opened each time, since a process may have
    /// fewer than a code.
    pub fn for_each_window(&self, mut visit: impl FnMut(&mut Window) -> Result<()>) -> Result<()> {
        let step = (WINDOW / self.files.len()).next_multiple_of(GRID) as u64;
        let mut window = Window {
            start: 0,
            len: 0,
            shards: vec![Vec::new(); self.files.len()],
            data_shards: self.data_shards,
            present: Vec::new(),
        };
        for end in BTreeSet::from_iter(self.files.iter().map(|file| file.len)) {
            while window.start < end {
                window.len = (end - window.start).min(step) as usize;
                self.read(&mut window)?;
                visit(&mut window).map_err(|it| format!("from byte {}: {it}", window.start))?;
                window.start += window.len as u64;
            }
        }
        Ok(())
    }

    fn read(&self, window: &mut Window) -> Result<()> {
        window.present.clear();
        for (index, (file, bytes)) in self.files.iter().zip(&mut window.shards).enumerate() {
            let is_padding = file.len <= window.start;
            bytes.resize(window.len, 0);
            if file.is_whole() && !is_padding {
                read_at(file.path, window.start, bytes).map_err(at(file.path))?;
            } else {
                bytes.fill(0);
            }
            if file.is_whole() || is_padding {
                window.present.push(index);
            }
        }
        Ok(())
    }
}

fn read_at(path: &Path, start: u64, bytes: &mut [u8]) -> io::Result<()> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(bytes)
}

fn found_lens(paths: &[&Path]) -> Result<Vec<Option<u64>>> {
    let mut seen = BTreeSet::new();
    let len_of = |&path: &&Path| match fs::metadata(path) {
        _ if !seen.insert(fs::canonicalize(path).unwrap_or(path.into())) => {
            Err(format!("{path:?} is named twice").into())
        }
        Ok(found) if found.is_file() => Ok(Some(found.len())),
        Ok(_) => Err(format!("{path:?} is not a regular file").into()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(at(path)(error)),
    };
    paths.iter().map(len_of).collect()
}

/// The length that most files have, if at least `needed` do.
fn commonest(lens: &[Option<u64>], needed: usize) -> Option<u64> {
    let mut sorted: Vec<u64> = lens.iter().flatten().copied().collect();
    sorted.sort_unstable();
    let most = sorted.chunk_by(u64::eq).max_by_key(|equal| equal.len())?;
    (most.len() >= needed).then_some(most[0])
}
