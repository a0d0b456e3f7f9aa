//! Random codes, operations, lengths and alignments, with every shard beside a page that may not be
//! touched. A kernel that strays from its shards ends this program with a segmentation fault.

use std::ops::Range;
use std::ptr;
use std::sync::LazyLock;

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use reed_solomon_lch::Layout::{Backblaze, Cauchy, HighRate, LowRate};
use reed_solomon_lch::{Backend, Code, MatrixCode, Plan};

use crate::codeword::{
    Codeword, Loss, STALE, decoder, encoder, formats, of_any_size, random_shards, seeded, stale,
};
use crate::plain_matrix::PlainMatrix;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(random_codes_give_the_oracles_bytes_and_touch_no_others);
    suite.on_every_backend(random_matrices_give_the_textbooks_bytes_and_touch_no_others);
    suite.on_every_backend(jobs_past_the_caches_give_the_oracles_bytes_and_touch_no_others);
}

/// A shard in pages of its own, between two guard pages.
struct Guarded {
    mapping: *mut u8,
    page_len: usize,
    /// The bytes between the guards.
    room: usize,
    shard: Range<usize>,
}

impl Guarded {
    /// The shard touches one of the guards, or starts a few bytes after the first.
    fn new(rng: &mut SmallRng, bytes: &[u8]) -> Self {
        // SAFETY: it only asks for a number.
        let page_len = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let room = (bytes.len() + 64).next_multiple_of(page_len);
        let (last, near) = (room - bytes.len(), rng.random_range(1..64));
        let start = *[0, last, last, near].choose(rng).unwrap();
        // SAFETY: the mapping is new, and holds the pages that are opened and filled.
        let mapping = unsafe {
            let (len, flags) = (room + 2 * page_len, libc::MAP_PRIVATE | libc::MAP_ANON);
            let mapping = libc::mmap(ptr::null_mut(), len, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            let (open, access) = (mapping.add(page_len), libc::PROT_READ | libc::PROT_WRITE);
            assert_eq!(libc::mprotect(open, room, access), 0);
            open.write_bytes(STALE, room);
            mapping.cast()
        };
        let shard = start..start + bytes.len();
        let mut guarded = Self {
            mapping,
            page_len,
            room,
            shard,
        };
        guarded.as_mut().copy_from_slice(bytes);
        guarded
    }

    fn all(rng: &mut SmallRng, shards: &[Vec<u8>]) -> Vec<Self> {
        shards.iter().map(|shard| Self::new(rng, shard)).collect()
    }

    fn open_pages(&self) -> *mut [u8] {
        ptr::slice_from_raw_parts_mut(self.mapping.wrapping_add(self.page_len), self.room)
    }

    /// Whether it holds `expected`, and nothing around that was written.
    fn holds(&self, expected: &[u8]) -> bool {
        // SAFETY: the pages are open and filled, and are lent with `self`.
        let pages = unsafe { &*self.open_pages() };
        let is_stale = |bytes: &[u8]| bytes == vec![STALE; bytes.len()];
        self.as_ref() == expected
            && is_stale(&pages[..self.shard.start])
            && is_stale(&pages[self.shard.end..])
    }
}

impl AsRef<[u8]> for Guarded {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: as in `holds`.
        let pages = unsafe { &*self.open_pages() };
        &pages[self.shard.clone()]
    }
}

impl AsMut<[u8]> for Guarded {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `holds`.
        let pages = unsafe { &mut *self.open_pages() };
        &mut pages[self.shard.clone()]
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping, and nothing borrows it any more.
        unsafe { libc::munmap(self.mapping.cast(), self.room + 2 * self.page_len) };
    }
}

/// Shards that are known to be right, and a guarded copy of each to read.
struct Case<'a> {
    name: String,
    expected: &'a [Vec<u8>],
    shards: Vec<Guarded>,
}

impl<'a> Case<'a> {
    fn new(rng: &mut SmallRng, code: &dyn std::fmt::Debug, expected: &'a [Vec<u8>]) -> Self {
        Self {
            name: format!("{code:?} on shards of {} bytes", expected[0].len()),
            expected,
            shards: Guarded::all(rng, expected),
        }
    }

    fn present(&self, indices: &[usize]) -> Vec<(usize, &Guarded)> {
        (indices.iter().map(|&index| (index, &self.shards[index]))).collect()
    }

    /// Checks that `operation` turns stale outputs into the `wanted` shards.
    #[track_caller]
    fn assert_gives(
        &self,
        rng: &mut SmallRng,
        wanted: &[usize],
        operation: impl FnOnce(&mut [Guarded]),
    ) {
        let mut outputs = Guarded::all(rng, &stale(wanted.len(), self.expected[0].len()));
        operation(&mut outputs);
        for (&index, output) in wanted.iter().zip(&outputs) {
            let is_right = output.holds(&self.expected[index]);
            assert!(is_right, "shard {index} of {wanted:?} in {}", self.name);
        }
    }

    #[track_caller]
    fn assert_plan_runs(&self, rng: &mut SmallRng, plan: &Plan) {
        let sources = self.present(plan.sources());
        self.assert_gives(rng, plan.wanted(), |outputs| {
            let shards: Vec<_> = sources.iter().map(|(_, shard)| shard).collect();
            plan.run(&shards, outputs).unwrap();
        });
        let (first, second) = sources.split_at(rng.random_range(0..=sources.len()));
        if sources.len() * plan.wanted().len() * self.expected[0].len() < 1 << 24 {
            self.assert_gives(rng, plan.wanted(), |outputs| {
                outputs.iter_mut().for_each(|shard| shard.as_mut().fill(0));
                plan.add_part(first, outputs).unwrap();
                plan.add_part(second, outputs).unwrap();
            });
        }
    }

    fn assert_inputs_are_intact(&self) {
        let mut pairs = self.shards.iter().zip(self.expected);
        assert!(pairs.all(|(got, shard)| got.holds(shard)), "{}", self.name);
    }
}

fn numbered<'a>(indices: &[usize], outputs: &'a mut [Guarded]) -> Vec<(usize, &'a mut Guarded)> {
    indices.iter().copied().zip(outputs).collect()
}

/// Runs each operation that both kinds of code have. They share no trait.
macro_rules! assert_operations {
    ($rng:expr, $case:expr, $k:expr, $encoder:expr, $decoder:expr, $loss:expr) => {{
        let (rng, case, k, loss): (&mut SmallRng, &Case, usize, &Loss) = ($rng, $case, $k, $loss);
        let (data, parity) = case.shards.split_at(k);
        let all_parity = Vec::from_iter(k..case.shards.len());
        case.assert_gives(rng, &all_parity, |outputs| {
            $encoder.encode(data, outputs).unwrap();
        });
        assert_eq!($encoder.verify(data, parity), Ok(true), "{}", case.name);

        // Encode with one shard replaced, which must not verify, and then put the right one back.
        let index = rng.random_range(0..k);
        let other = random_shards(rng, 1, case.expected[0].len());
        let other = Guarded::new(rng, &other[0]);
        let mut changed: Vec<_> = data.iter().collect();
        changed[index] = &other;
        case.assert_gives(rng, &all_parity, |outputs| {
            $encoder.encode(&changed, outputs).unwrap();
            let mut pairs = outputs.iter().zip(parity);
            let is_same = pairs.all(|(new, old)| new.as_ref() == old.as_ref());
            assert_eq!($encoder.verify(data, outputs), Ok(is_same), "{}", case.name);
            let (old, new) = (other.as_ref(), data[index].as_ref());
            $encoder.update(index, old, new, outputs).unwrap();
        });

        // A pattern that repeats gets another plan.
        for _ in 0..2 {
            case.assert_gives(rng, &loss.wanted, |outputs| {
                let mut wanted = numbered(&loss.wanted, outputs);
                ($decoder.decode(&case.present(&loss.present), &mut wanted)).unwrap();
            });
        }
        case.assert_plan_runs(rng, &$decoder.plan(&loss.present, &loss.wanted).unwrap());
        case.assert_inputs_are_intact();
    }};
}

/// Mostly within a few bytes of a whole number of blocks, and at most `most`.
fn random_len(rng: &mut SmallRng, most: usize) -> usize {
    let len = match rng.random_range(0..4) {
        0 => rng.random_range(0..=130),
        1 => of_any_size(rng, 17),
        _ => 64 * of_any_size(rng, 11) + [0, 2, 3, 4, 4, 4, 5, 6, 36].choose(rng).unwrap() - 4,
    };
    len % (most + 1)
}

fn assert_codeword(rng: &mut SmallRng, word: &Codeword, backend: Backend) {
    let (code, k, m) = (
        word.code,
        word.code.data_shards(),
        word.code.parity_shards(),
    );
    let (encoder, decoder) = (encoder(code, backend), decoder(code, backend));
    let case = Case::new(rng, &code, &word.shards);
    let lost = [m, rng.random_range(1..=m), rng.random_range(1..=m.min(4))];
    let lost = *lost.choose(rng).unwrap();
    let mut loss = Loss::random(rng, code, lost);
    if rng.random() {
        loss.present.truncate(k);
        loss.present.sort_unstable();
    }
    assert_operations!(rng, &case, k, encoder, decoder, &loss);

    let selected = (k..k + m).choose_multiple(rng, lost);
    case.assert_gives(rng, &selected, |outputs| {
        let mut wanted = numbered(&selected, outputs);
        (encoder.encode_selected(&case.shards[..k], &mut wanted)).unwrap();
    });
    if m >= 2 && word.len() > 0 {
        let index = rng.random_range(0..k + m);
        let mut corrupt = Guarded::new(rng, &word.shards[index]);
        corrupt.as_mut()[rng.random_range(0..word.len())] ^= 1;
        let mut present: Vec<_> = case.shards.iter().enumerate().collect();
        present[index].1 = &corrupt;
        let located = decoder.locate_errors(&present);
        assert_eq!(located, Ok(vec![index]), "{}", case.name);
    }
}

fn random_codes_give_the_oracles_bytes_and_touch_no_others(backend: Backend) {
    let rng = &mut seeded(backend as u64);
    for (cases, max_bits, job_len) in [(300, 5, 1 << 18), (60, 7, 1 << 19), (20, 10, 3 << 20)] {
        for _ in 0..cases {
            let (k, m) = (of_any_size(rng, max_bits), of_any_size(rng, max_bits));
            // The byte layouts come last, and are what most stores run.
            let skipped = if k + m <= 64 && rng.random() { 9 } else { 0 };
            let code = formats(k, m).skip(skipped).choose(rng).unwrap();
            let len = random_len(rng, job_len / (k + m));
            let word = Codeword::random(rng, code, len);
            assert_codeword(rng, &word, backend);
        }
    }
}

fn random_matrices_give_the_textbooks_bytes_and_touch_no_others(backend: Backend) {
    let rng = &mut seeded(backend as u64);
    for _ in 0..100 {
        let (k, m) = (of_any_size(rng, 5), of_any_size(rng, 4));
        let mut weight = |_| *[0, 1, rng.random(), rng.random()].choose(rng).unwrap();
        let rows = Vec::from_iter((0..m).map(|_| (0..k).map(&mut weight).collect()));
        let code = MatrixCode::new(k, &rows).unwrap();
        let (code, plain) = (code.with_backend(backend).unwrap(), PlainMatrix { k, rows });
        let len = random_len(rng, (1 << 17) / (k * m));
        let shards = plain.shards(random_shards(rng, k, len));

        let lost = rng.random_range(1..=m);
        let loss = Loss::random(rng, Code::new(k, m).unwrap(), lost);
        let loss = loss.wanting(|&index| plain.gives(&loss.present, index));
        let case = Case::new(rng, &plain.rows, &shards);
        assert_operations!(rng, &case, k, code, code, &loss);
    }
}

/// Such jobs fetch ahead, take their sources in batches, and are shared among threads.
fn jobs_past_the_caches_give_the_oracles_bytes_and_touch_no_others(backend: Backend) {
    static WORDS: LazyLock<[Codeword; 4]> = LazyLock::new(|| {
        let shapes = [
            (4, 2, Backblaze, 9_000_001),
            (20, 3, Cauchy, 560_030),
            (28, 4, HighRate, 400_037),
            (342, 681, LowRate, 12_350),
        ];
        shapes.map(|(k, m, layout, len)| {
            let code = Code::with_layout(k, m, layout).unwrap();
            Codeword::random(&mut seeded(1), code, len)
        })
    });
    let rng = &mut seeded(backend as u64);
    for word in &*WORDS {
        assert_codeword(rng, word, backend);
    }
}
