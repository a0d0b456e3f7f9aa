//! What a call through the shared library costs beside the same call from Rust, as Markdown.
//!
//! Both sides code the same buffers, whose addresses are in no order, with lists built beforehand.
//! They take turns, and each case reports Rust's median time and C's median overhead.
//! Arguments such as `10+4` choose among the configurations.

use std::env;
use std::ffi::{c_int, c_void};
use std::hint::black_box;
use std::ptr;
use std::time::{Duration, Instant};

use lch::{LCH_LAYOUT_BACKBLAZE, LCH_LAYOUT_CAUCHY, LCH_LAYOUT_DEFAULT, LCH_OK};
use libloading::{Library, library_filename};
use reed_solomon_lch::{Code, Decoder, Encoder, Layout};

const LEN: usize = 4096;
const CONFIGS: [(usize, usize, Option<Layout>); 10] = [
    (4, 2, Some(Layout::Cauchy)),
    (4, 2, None),
    (10, 4, Some(Layout::Cauchy)),
    (10, 4, None),
    (20, 4, Some(Layout::Backblaze)),
    (16, 16, Some(Layout::Backblaze)),
    (32, 32, Some(Layout::Backblaze)),
    (128, 128, None),
    (1000, 200, None),
    (32768, 32768, None),
];

/// Short enough that most turns meet no interruption.
const TURN: Duration = Duration::from_micros(200);
const ROUND: Duration = Duration::from_millis(6);

/// Where a codec's scratch happens to lie can move its time by a third, so each round makes new
/// ones.
const ROUNDS: usize = 15;

type Handle = *mut c_void;
type List = *const *mut u8;
type New = unsafe extern "C" fn(usize, usize, u32, *mut Handle) -> c_int;
type Free = unsafe extern "C" fn(Handle);
type Call = unsafe extern "C" fn(Handle, usize, List, List) -> c_int;
type Update = unsafe extern "C" fn(Handle, usize, usize, *const u8, *const u8, List) -> c_int;

struct Functions {
    new: New,
    free: Free,
    encode: Call,
    decode: Call,
    verify: Call,
    update: Update,
}

/// Rust's time for a call, and C's as a multiple of it.
#[derive(Clone, Copy)]
struct Timing {
    seconds: f64,
    ratio: f64,
}

impl Timing {
    fn median(all: impl Iterator<Item = Self>) -> Self {
        let (seconds, ratios) = all.map(|it| (it.seconds, it.ratio)).unzip();
        Self {
            seconds: median(seconds),
            ratio: median(ratios),
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = env::current_exe()?.with_file_name(library_filename("lch"));
    // SAFETY: cargo has just built this library, and the types are those of its header.
    let (c, _library) = unsafe {
        let library = Library::new(path)?;
        let functions = Functions {
            new: *library.get(b"lch_codec_new")?,
            free: *library.get(b"lch_codec_free")?,
            encode: *library.get(b"lch_encode")?,
            decode: *library.get(b"lch_decode")?,
            verify: *library.get(b"lch_verify")?,
            update: *library.get(b"lch_update")?,
        };
        (functions, library)
    };
    println!("| {LEN}-byte shards | Encode | Verify | Update | Most lost | One lost |");
    println!("|---|--:|--:|--:|--:|--:|");
    let chosen: Vec<String> = env::args().filter(|it| it.contains('+')).collect();
    for (k, m, layout) in CONFIGS {
        if !chosen.is_empty() && !chosen.contains(&format!("{k}+{m}")) {
            continue;
        }
        let (code, format) = match layout {
            Some(it @ Layout::Cauchy) => (Code::with_layout(k, m, it)?, LCH_LAYOUT_CAUCHY),
            Some(it) => (Code::with_layout(k, m, it)?, LCH_LAYOUT_BACKBLAZE),
            None => (Code::new(k, m)?, LCH_LAYOUT_DEFAULT),
        };
        let rounds: Vec<_> = (0..ROUNDS)
            .map(|seed| round(&c, code, format, seed))
            .collect();
        let cell = |column: usize| {
            let Timing { seconds, ratio } = Timing::median(rounds.iter().map(|it| it[column]));
            let digits = if seconds < 1e-5 { 2 } else { 0 };
            format!(
                "{:.digits$} µs, {:+.0}%",
                seconds * 1e6,
                (ratio - 1.0) * 100.0
            )
        };
        let cells = [0, 1, 2, 3, 4].map(cell).join(" | ");
        println!("| {:?} {k}+{m} | {cells} |", code.layout());
    }
    Ok(())
}

fn round(c: &Functions, code: Code, format: u32, seed: usize) -> Vec<Timing> {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let encoder = Encoder::new(code).single_threaded();
    let decoder = Decoder::new(code).single_threaded();
    let (mut rng, mut codec) = (fastrand::Rng::with_seed(seed as u64), ptr::null_mut());
    // SAFETY: `codec` is writable.
    assert_eq!(unsafe { (c.new)(k, m, format, &raw mut codec) }, LCH_OK);
    let _shift = black_box(vec![0_u8; rng.usize(..LEN)]);
    let mut shards = vec![vec![0; LEN]; k + m];
    rng.shuffle(&mut shards);
    shards.iter_mut().for_each(|shard| rng.fill(shard));
    let starts: Vec<*mut u8> = shards.iter_mut().map(Vec::as_mut_ptr).collect();
    let (c_data, c_parity) = (starts.as_ptr(), starts[k..].as_ptr());

    let (data, parity) = shards.split_at_mut(k);
    let mut cells = vec![
        compare(
            || encoder.encode(data, parity).is_ok(),
            // SAFETY: the lists have k and m shards, which Rust does not use during the call.
            || unsafe { (c.encode)(codec, LEN, c_data, c_parity) },
        ),
        compare(
            || encoder.verify(data, parity) == Ok(true),
            // SAFETY: as for `encode` above.
            || unsafe { (c.verify)(codec, LEN, c_data, c_parity) },
        ),
        compare(
            || encoder.update(0, &data[0], &data[1], parity).is_ok(),
            // SAFETY: as for `encode` above.
            || unsafe { (c.update)(codec, LEN, 0, starts[0], starts[1], c_parity) },
        ),
    ];
    for lost in [k.min(m), 1] {
        let (mut c_present, mut c_wanted) = (starts.clone(), starts.clone());
        c_present[..lost].fill(ptr::null_mut());
        c_wanted[lost..].fill(ptr::null_mut());
        let mut wanted: Vec<_> = shards.iter_mut().enumerate().collect();
        let present = wanted.split_off(lost);
        cells.push(compare(
            || decoder.decode(&present, &mut wanted).is_ok(),
            // SAFETY: both lists have k + m entries, and Rust does not use the shards meanwhile.
            || unsafe { (c.decode)(codec, LEN, c_present.as_ptr(), c_wanted.as_ptr()) },
        ));
    }
    // SAFETY: `codec` is not used after this.
    unsafe { (c.free)(codec) };
    cells
}

fn compare(mut rust: impl FnMut() -> bool, mut c: impl FnMut() -> c_int) -> Timing {
    let mut c = || c() == LCH_OK;
    // A decoder caches its plan only on the second call.
    time(2, &mut c);
    time(2, &mut rust);
    let calls = (TURN.as_secs_f64() / time(1, &mut rust)) as u32 + 1;
    let (started, mut turns) = (Instant::now(), Vec::new());
    while turns.is_empty() || started.elapsed() < ROUND {
        let seconds = time(calls, &mut rust);
        let ratio = time(calls, &mut c) / seconds;
        turns.push(Timing { seconds, ratio });
    }
    Timing::median(turns.into_iter())
}

/// The seconds for one call.
fn time(calls: u32, call: &mut impl FnMut() -> bool) -> f64 {
    let started = Instant::now();
    for _ in 0..calls {
        assert!(black_box(&mut *call)(), "a call failed");
    }
    started.elapsed().as_secs_f64() / f64::from(calls)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
