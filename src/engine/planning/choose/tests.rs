//! Every method on every job that allows it, whatever it would cost, against Lagrange's formula.

use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::{Choice, Direct, Locator, Method, Problem, Reuse};
use crate::engine::methods::Context;
use crate::engine::running::job::cut;
use crate::engine::{Arithmetic, Engine};
use crate::field::Gf16;
use crate::field::simd::{
    AddressList, BLOCK_LEN, Block, Kernels, Sources, StackList, Symbols, Targets,
    testable_backends, through_copy,
};
use crate::threads::Threads;
use crate::{Backend, Code, Error, Layout, Packing};

const LAYOUTS: [Layout; 3] = [Layout::HighRate, Layout::LowRate, Layout::Sequential];
const BYTE_LAYOUTS: [Layout; 3] = [Layout::Backblaze, Layout::Cauchy, Layout::Leopard8];
const PACKINGS: [Packing; 3] = [Packing::Split, Packing::LittleEndian, Packing::BigEndian];
const STALE: u8 = 0xA5;

/// Long segments repeat this many random blocks, so that the slow formula runs on those alone. It is
/// prime, so that a mix-up of slabs shows.
const PERIOD: usize = 3;

/// A job, with the bytes of its sources and those that its targets must get.
struct Case {
    code: Code,
    sources: Vec<u16>,
    targets: Vec<u16>,
    inputs: Vec<Vec<u8>>,
    expected: Vec<Vec<u8>>,
}

impl Case {
    /// Up to `wanted` targets, from the data with parity standing in for `lost` shards of it.
    fn random(rng: &mut SmallRng, code: Code, lost: usize, wanted: usize, len: usize) -> Self {
        let code = code.with_packing(*PACKINGS.choose(rng).unwrap());
        let (data, parity) = (code.geometry().data, code.geometry().parity);
        let (data, parity) = (mixed(rng, data.collect()), mixed(rng, parity.collect()));
        let mut sources = [&data[lost..], &parity[..lost]].concat();
        let mut targets = mixed(rng, [&data[..lost], &parity[lost..]].concat());
        targets.truncate(wanted);
        let [sources, targets] = [&mut sources, &mut targets].map(|points| {
            points.sort_unstable();
            points.iter().map(|&x| x as u16).collect::<Vec<_>>()
        });

        let short = (len - len % BLOCK_LEN).min(PERIOD * BLOCK_LEN) + len % BLOCK_LEN;
        let random = |_| (0..short).map(|_| rng.random()).collect();
        let inputs: Vec<Vec<u8>> = sources.iter().map(random).collect();
        let expected = lagrange(code, &sources, &targets, &inputs);
        let lengthen = |shard: &Vec<u8>| {
            let (blocks, tail) = shard.split_at(short - len % BLOCK_LEN);
            let mut long = blocks.repeat(len.div_ceil(PERIOD * BLOCK_LEN));
            long.truncate(len - tail.len());
            [&long, tail].concat()
        };
        Self {
            code,
            sources,
            targets,
            inputs: inputs.iter().map(lengthen).collect(),
            expected: expected.iter().map(lengthen).collect(),
        }
    }

    /// The sources in the order of their shards.
    fn listed(&self) -> Vec<u16> {
        let (data, mut listed) = (self.code.geometry().data, self.sources.clone());
        listed.sort_by_key(|&point| !data.contains(&point.into()));
        listed
    }

    fn assert_on_every_backend(&self, rng: &mut SmallRng) {
        for backend in testable_backends() {
            self.assert_every_method(rng, backend, Threads::ONE);
        }
    }

    /// Runs every method and both locators on one back end.
    fn assert_every_method(
        &self,
        rng: &mut SmallRng,
        (backend, kernels): (String, &'static dyn Kernels),
        threads: Threads,
    ) {
        let Self { code, .. } = *self;
        let (sources, targets) = (&self.listed()[..], &self.targets[..]);
        let (geometry, symbols) = (&code.geometry(), code.symbols());
        let arithmetic = Arithmetic { kernels, symbols };
        let reuse = *[Reuse::Long, Reuse::Often].choose(rng).unwrap();
        let problem = Problem::new(geometry, arithmetic, sources, &self.sources, targets, reuse);
        let locators = [0, 1 << 20].map(|uses| Locator::new(geometry, kernels, sources, uses));
        let is_encode = geometry.split(sources).1.is_empty();
        // The scale of a Cauchy encode is 1, which has nothing to tabulate.
        let has_table = !(is_encode && code.layout() == Layout::Cauchy);
        assert_eq!(
            locators.each_ref().map(|locator| locator.table.is_some()),
            [false, has_table]
        );

        let choice = Choice::recover(geometry, arithmetic, sources, targets, Reuse::Often);
        let mut methods = vec![choice.usual];
        for locator in &locators {
            methods.extend(problem.kinds().map(|kind| problem.build(kind, locator)));
            let often = Problem {
                reuse: Reuse::Often,
                ..problem
            };
            let program = often.add_first(locator).map(|(_, program)| program);
            methods.extend(program.map(|program| Method::AddFirst(program.into())));
            for step in 0..4 {
                methods.extend(problem.residual(locator, |encode, solve| {
                    let encode_kind = encode.kinds().nth(step % encode.kinds().count())?;
                    Some((encode_kind, solve.kinds().choose(rng)?))
                }));
            }
        }
        for method in &methods {
            assert!(
                self.outputs(rng, method, kernels, threads) == self.expected,
                "{code:?} on {backend}, {} bytes from {sources:?} to {targets:?} by {method:?}",
                self.inputs[0].len(),
            );
        }
    }

    /// Runs `method` on some bytes within longer shards, with stale scratch and targets.
    fn outputs(
        &self,
        rng: &mut SmallRng,
        method: &Method,
        kernels: &'static dyn Kernels,
        threads: Threads,
    ) -> Vec<Vec<u8>> {
        let offsets = [(); 2].map(|()| rng.random_range(0..3) * BLOCK_LEN);
        let symbols = self.code.symbols();
        let context = Context {
            arithmetic: Arithmetic { kernels, symbols },
            is_large: rng.random(),
            fetches: rng.random(),
            streams: rng.random(),
            adds: false,
            threads,
        };
        self.outputs_of(method, offsets, |from, to| run(method, context, from, to))
    }

    /// What `work` writes to targets that start `to` bytes past a cache line. Long targets lie whole
    /// pages apart, so that products can stream to them, and leaves find them crowded.
    fn outputs_of(
        &self,
        method: &Method,
        [from, to]: [usize; 2],
        work: impl FnOnce(Sources, Targets) -> Result<(), Error>,
    ) -> Vec<Vec<u8>> {
        let (len, count) = (self.inputs[0].len(), self.targets.len());
        let order = match method {
            Method::Direct(_) | Method::AddFirst(_) => self.listed(),
            _ => self.sources.clone(),
        };
        let input = |point| &self.inputs[self.sources.binary_search(point).unwrap()];
        let shifted = |point| [&vec![STALE; from][..], input(point)].concat();
        let inputs: Vec<Vec<u8>> = order.iter().map(shifted).collect();
        let pitch = (to + len).next_multiple_of(if len < Targets::STREAM_STEP { 1 } else { 4096 });
        let mut memory = vec![Block::ZERO; (count * pitch).div_ceil(BLOCK_LEN)];
        let memory = &mut Block::as_bytes_mut(&mut memory)[..count * pitch];
        memory.fill(STALE);
        let (mut first, mut second) = (StackList::new(), StackList::new());
        let sources = first.sources(inputs.iter().map(Vec::as_slice)).unwrap();
        let mut targets = second.targets(memory.chunks_mut(pitch), pitch).unwrap();
        work(sources.bytes(from..from + len), targets.bytes(to..to + len)).unwrap();
        let output = |shard: &[u8]| {
            let mut around = shard[..to].iter().chain(&shard[to + len..]).take(to + 256);
            assert!(around.all(|&byte| byte == STALE));
            shard[to..to + len].to_vec()
        };
        memory.chunks(pitch).map(output).collect()
    }
}

/// Runs `method` in segments with stale scratch, on a copy of what it cannot take.
fn run(
    method: &Method,
    context: Context,
    sources: Sources,
    mut targets: Targets,
) -> Result<(), Error> {
    let Arithmetic { kernels, symbols } = context.arithmetic;
    if method.needs_copy(context.arithmetic, sources.len()) {
        let run = |sources: Sources, targets: Targets| run(method, context, sources, targets);
        return through_copy(kernels, symbols, sources, targets, false, run);
    }
    let width = (method.segment_width(kernels.traits())).min(sources.len().div_ceil(BLOCK_LEN));
    let mut scratch = vec![Block::ZERO; method.scratch_blocks(width)];
    for bytes in cut(0..sources.len(), width) {
        Block::as_bytes_mut(&mut scratch).fill(STALE);
        method.run(
            context,
            sources.bytes(bytes.clone()),
            targets.bytes(bytes),
            &mut scratch,
        );
    }
    Ok(())
}

/// The points shuffled or only rotated, so that a prefix is scattered or a run.
fn mixed(rng: &mut SmallRng, mut points: Vec<usize>) -> Vec<usize> {
    let by = rng.random_range(0..points.len());
    match rng.random() {
        true => points.shuffle(rng),
        false => points.rotate_left(by),
    }
    points
}

/// The plain matrix product. In every layout a shard is a multiplier times the value of a polynomial,
/// so the weights are those of Lagrange's formula over the sources and the padding.
fn lagrange(code: Code, sources: &[u16], targets: &[u16], inputs: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let (data, notation) = (code.geometry().data, code.geometry().notation);
    let padded = match code.layout() {
        Layout::HighRate | Layout::LowRate | Layout::Leopard8 => data.end.next_power_of_two(),
        _ => data.end,
    };
    let known: Vec<u16> = sources
        .iter()
        .copied()
        .chain((data.end..padded).map(|x| x as u16))
        .collect();
    let roots: Vec<u16> = data
        .filter(|_| code.layout() == Layout::Cauchy)
        .map(|x| x as u16)
        .collect();
    let vanishing = |x: u16, points: &[u16]| -> Gf16 {
        let others = points.iter().filter(|&&other| other != x);
        others.map(|&other| notation.element(x ^ other)).product()
    };
    let scale = |x: u16| vanishing(x, &known) / vanishing(x, &roots);
    let at_sources: Vec<Gf16> = sources.iter().map(|&x| scale(x)).collect();
    let offsets = symbol_offsets(code.symbols(), inputs[0].len());
    let target = |&y: &u16| {
        let (at_y, mut output) = (scale(y), vec![0; inputs[0].len()]);
        for ((&x, &at_x), input) in sources.iter().zip(&at_sources).zip(inputs) {
            let weight = at_y / (at_x * notation.element(x ^ y));
            for &(low, high) in &offsets {
                let symbol = u16::from_le_bytes([input[low], high.map_or(0, |high| input[high])]);
                let product = notation
                    .number(weight * notation.element(symbol))
                    .to_le_bytes();
                output[low] ^= product[0];
                high.into_iter().for_each(|high| output[high] ^= product[1]);
            }
        }
        output
    };
    targets.iter().map(target).collect()
}

/// The offsets of each symbol's low byte, and of its high byte if it has one.
fn symbol_offsets(symbols: Symbols, len: usize) -> Vec<(usize, Option<usize>)> {
    let paired = if symbols.are_bytes() { 0 } else { len & !1 };
    let pair = |i: usize| match symbols {
        Symbols::Pairs { big_endian: false } => (2 * i, Some(2 * i + 1)),
        Symbols::Pairs { big_endian: true } => (2 * i + 1, Some(2 * i)),
        _ => {
            let (start, low) = (i / 32 * 64, i / 32 * 64 + i % 32);
            (low, Some(low + (paired - start).min(64) / 2))
        }
    };
    (0..paired / 2)
        .map(pair)
        .chain((paired..len).map(|at| (at, None)))
        .collect()
}

/// A whole encode, some of the parity, and a decode.
fn cases(rng: &mut SmallRng, code: Code, len: usize) -> [Case; 3] {
    let (k, m) = (code.data_shards(), code.parity_shards());
    let lost = rng.random_range(1..=k.min(m));
    let [some, others] = [(); 2].map(|()| rng.random_range(1..=m));
    [(0, m), (0, some), (lost, others)]
        .map(|(lost, wanted)| Case::random(rng, code, lost, wanted, len))
}

#[test]
fn every_method_gives_the_matrix_product_on_random_jobs() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for (round, layout) in LAYOUTS.into_iter().cycle().take(240).enumerate() {
        // Some rounds have many shards on one side, to reach twiddles outside the subfield.
        let most = match round % 20 {
            0 => [1200, 12],
            1 => [12, 1200],
            _ => [4, 12, 40, 70].map(|most| [most; 2])[round % 4],
        };
        let [k, m] = most.map(|most| rng.random_range(1..=most));
        let len = *[2, 64, 70, 128, 190].choose(rng).unwrap();
        for case in cases(rng, Code::with_layout(k, m, layout).unwrap(), len) {
            case.assert_on_every_backend(rng);
        }
    }
}

#[test]
fn every_method_gives_the_matrix_product_on_bytes() {
    let rng = &mut SmallRng::seed_from_u64(5);
    for (round, layout) in BYTE_LAYOUTS.into_iter().cycle().take(90).enumerate() {
        let [k, m] = [(); 2].map(|()| rng.random_range(1..=[4, 8, 32, 70, 128][round % 5]));
        let len = *[1, 64, 71, 128, 191].choose(rng).unwrap();
        for case in cases(rng, Code::with_layout(k, m, layout).unwrap(), len) {
            case.assert_on_every_backend(rng);
        }
    }
}

/// The last slabs overlap those before them in a way that depends on each kernel's width.
#[test]
fn every_method_gives_the_matrix_product_at_every_length() {
    let rng = &mut SmallRng::seed_from_u64(6);
    for len in (1..1200).filter(|&len| len < BLOCK_LEN || len % 7 < 2) {
        let layout = *[LAYOUTS, BYTE_LAYOUTS].concat().choose(rng).unwrap();
        let code = Code::with_layout(rng.random_range(1..=8), rng.random_range(1..=5), layout);
        for case in cases(rng, code.unwrap(), len) {
            case.assert_on_every_backend(rng);
        }
    }
}

/// Full leaves go straight from and to the shards, here with each kind of twiddle.
#[test]
fn every_method_gives_the_matrix_product_on_long_runs_of_full_cosets() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for (k, m) in [(1100, 64), (64, 1100)].repeat(2) {
        let case = Case::random(rng, Code::new(k, m).unwrap(), 0, m, 2 * BLOCK_LEN);
        case.assert_on_every_backend(rng);
    }
}

/// The steps of the remainder follow the bits of k. The larger codes have general twiddles.
#[test]
fn every_method_gives_the_matrix_product_on_every_prefix() {
    let rng = &mut SmallRng::seed_from_u64(12);
    for k in (3..=66).chain([257, 342, 511, 600]) {
        let layout = [Layout::Sequential, Layout::Backblaze][usize::from(k < 100 && k % 3 > 0)];
        let (code, len) = (Code::with_layout(k, 70, layout).unwrap(), 64 + k % 4 * 34);
        Case::random(rng, code, 0, 12, len).assert_on_every_backend(rng);
    }
}

/// Each size of coset, with one side or both partly filled, in both directions. The longer shards
/// fill a tile, and many sources go in batches.
#[test]
fn every_method_gives_the_matrix_product_on_small_codes() {
    let rng = &mut SmallRng::seed_from_u64(7);
    let layouts = [
        Layout::HighRate,
        Layout::LowRate,
        Layout::Backblaze,
        Layout::Leopard8,
    ];
    for (n, layout) in [2, 4, 8, 16, 32]
        .into_iter()
        .flat_map(|n| layouts.map(|l| (n, l)))
    {
        let square = Code::with_layout(n, n, layout).unwrap();
        let (few, many) = (n - n / 4, 2 * n + 13);
        let (k, m) = match layout {
            Layout::LowRate => (few, many),
            Layout::Backblaze => (n, many),
            _ => (many, few),
        };
        let uneven = Code::with_layout(k, m, layout).unwrap();
        let len = if n <= 8 {
            256 / n * 2 * BLOCK_LEN
        } else {
            2 * BLOCK_LEN
        };
        for (code, lost, len) in [
            (square, 0, 135),
            (square, n, 192),
            (uneven, 0, len),
            (uneven, 0, 199),
        ] {
            let case = Case::random(rng, code, lost, code.parity_shards(), len);
            case.assert_on_every_backend(rng);
        }
    }
}

/// A few targets take their sources in batches, whose size and form depend on the length.
#[test]
fn the_direct_method_is_right_for_a_few_targets_of_any_length() {
    let rng = &mut SmallRng::seed_from_u64(4);
    for (k, m) in [(7, 5), (13, 5), (13, 20), (40, 300)] {
        for (len, wanted) in [
            (510, 1),
            (512, 1),
            (1090, 1),
            (4096, 1),
            (4166, 2),
            (4096, 5),
            (4102, 17),
        ] {
            let case = Case::random(rng, Code::new(k, m).unwrap(), 1, wanted, len);
            let (listed, symbols) = (case.listed(), case.code.symbols());
            let geometry = &case.code.geometry();
            for (backend, kernels) in testable_backends() {
                let locator = Locator::new(geometry, kernels, &listed, 0);
                let weights = Direct::weights(&locator, &listed, &case.targets);
                let arithmetic = Arithmetic { kernels, symbols };
                let direct = Direct::method(arithmetic, case.targets.len(), weights, Reuse::Once);
                let outputs = case.outputs(rng, &direct, kernels, Threads::ONE);
                assert!(
                    outputs == case.expected,
                    "{k}+{m} on {backend}, {len} bytes"
                );
            }
        }
    }
}

/// These take several segments, whose last is narrower.
#[test]
fn every_method_gives_the_matrix_product_on_wide_segments() {
    let rng = &mut SmallRng::seed_from_u64(2);
    let shapes = [(16, 16, 2100), (30, 32, 130), (90, 4, 100), (4, 90, 100)];
    for ((k, m, width), layout) in shapes.into_iter().flat_map(|s| LAYOUTS.map(|l| (s, l))) {
        let len = width * BLOCK_LEN + [0, 10].choose(rng).unwrap();
        for case in cases(rng, Code::with_layout(k, m, layout).unwrap(), len) {
            let (best, kernels) = Backend::first_with(Backend::kernels);
            case.assert_every_method(rng, (best.to_string(), kernels), Threads(3));
        }
    }
}

/// Only such large cosets have passes that join short rows, and are shared by threads. The slow
/// formula limits them to a few sources, so the tests of the codec have the encodes.
#[test]
fn every_method_gives_the_matrix_product_on_large_cosets() {
    let rng = &mut SmallRng::seed_from_u64(8);
    for (k, m) in [(20, 2000), (9, 4000), (12, 9000)] {
        let code = Code::with_layout(k, m, Layout::Sequential).unwrap();
        let case = Case::random(rng, code, k / 2, 60, 4 * BLOCK_LEN + 6);
        for backend in testable_backends() {
            case.assert_every_method(rng, backend, Threads(3));
        }
    }
}

/// Each code has a mechanism of its own on AVX2. Two of the lengths allow streaming stores.
#[test]
fn every_method_gives_the_matrix_product_on_the_codes_that_stores_use() {
    let rng = &mut SmallRng::seed_from_u64(9);
    for (layout, k, m, mechanism) in [
        (Layout::Backblaze, 10, 4, "dyadic_len: 2"),
        (Layout::Backblaze, 12, 4, "SmallCode"),
        (Layout::Backblaze, 24, 8, "SmallCode"),
        (Layout::Backblaze, 29, 99, "Prefix"),
        (Layout::Backblaze, 32, 32, "SmallCode"),
        (Layout::Cauchy, 6, 2, "dyadic_len: 2"),
        (Layout::Cauchy, 8, 5, "dyadic_len: 4"),
        (Layout::Cauchy, 4, 7, "dyadic_len: 4"),
        (Layout::Leopard8, 6, 2, "SmallCode"),
        (Layout::HighRate, 40, 24, "CosetSum"),
    ] {
        let code = Code::with_layout(k, m, layout).unwrap();
        if let Some(kernels) = Backend::Avx2.detect() {
            let symbols = code.symbols();
            let plan = Choice::encode(&code.geometry(), Arithmetic { kernels, symbols }).usual;
            assert!(alloc::format!("{plan:?}").contains(mechanism), "{code:?}");
        }
        for len in [256, 326, 4352] {
            Case::random(rng, code, 0, m, len).assert_on_every_backend(rng);
        }
    }
}

/// Targets that lie whole pages apart take the transform through scratch, and others do not.
#[test]
fn a_small_code_of_many_shards_is_right_on_crowded_shards_and_on_others() {
    let rng = &mut SmallRng::seed_from_u64(11);
    for (backend, kernels) in testable_backends() {
        for (len, is_crowded) in [(2100, true), (200, false)] {
            let case = Case::random(rng, Code::new(8, 40).unwrap(), 0, 40, len);
            let engine = Engine::new((Backend::Portable, kernels), case.code.symbols(), false);
            let method = &Choice::encode(&case.code.geometry(), engine.arithmetic).usual;
            let outputs = case.outputs_of(method, [0, 0], |from, to| {
                let has_changed = !core::ptr::eq(method.for_placement(from, &to), method);
                assert_eq!(
                    has_changed,
                    is_crowded && kernels.traits().has_many_registers()
                );
                engine.run(method, from, to)
            });
            assert!(outputs == case.expected, "{len} bytes on {backend}");
        }
    }
}

/// The engine cuts long shards where the first target meets a cache line, and again near the end.
#[test]
fn long_shards_are_right_wherever_they_start_and_end() {
    let rng = &mut SmallRng::seed_from_u64(10);
    let offsets = [0, 1, 2, 16, 62, 63].into_iter().cycle();
    for (len, to) in (20_480..20_800).step_by(7).zip(offsets) {
        for layout in [Layout::Backblaze, Layout::HighRate] {
            let case = Case::random(rng, Code::with_layout(10, 4, layout).unwrap(), 0, 4, len);
            let engine = Engine::new(Backend::fastest(), case.code.symbols(), true);
            let method = &Choice::encode(&case.code.geometry(), engine.arithmetic).usual;
            let outputs = case.outputs_of(method, [0, to], |from, to| engine.run(method, from, to));
            assert!(outputs == case.expected, "{layout}, {len} bytes at {to}");
        }
    }
}
