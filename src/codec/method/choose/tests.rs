//! Every way on every job that allows it, whatever it would cost, against Lagrange's formula.

use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use rand::rngs::SmallRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::{Job, Locator, Matrix, Method, Way, split_known};
use crate::codec::method::Context;
use crate::codec::scratch::Scratch;
use crate::codec::threads::Threads;
use crate::field::Gf16;
use crate::field::simd::{BLOCK_LEN, Block, Kernels, Stripe, testable_backends};
use crate::{Backend, Code, Layout, Packing};

const LAYOUTS: [Layout; 3] = [Layout::HighRate, Layout::LowRate, Layout::Sequential];
const PACKINGS: [Packing; 2] = [Packing::Split, Packing::LittleEndian];
const STALE: u8 = 0xA5;

/// Long stripes repeat this many random blocks, so that the slow formula runs on those alone. It is
/// prime, so that a mix-up of columns shows.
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
        let (data, parity) = (code.data_points(), code.parity_points());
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

    /// Runs every way and both locators on one back end.
    fn assert_every_method(
        &self,
        rng: &mut SmallRng,
        (backend, kernels): (String, &'static dyn Kernels),
        threads: Threads,
    ) {
        let Self { code, .. } = *self;
        let (sources, targets) = (&self.sources[..], &self.targets[..]);
        let job = Job {
            code,
            sources,
            targets,
        };
        let locators = [0, 1 << 20].map(|uses| Locator::new(code, kernels, sources, uses));
        assert!(matches!(locators, [Locator::Pieces(_), Locator::Table(_)]));

        let is_encode = split_known(code, sources).1.is_empty();
        let mut methods = vec![Method::recover(code, kernels, sources, targets)];
        methods.extend(job.small_code(kernels).filter(|_| is_encode));
        for locator in &locators {
            let each_way = ways(&job, is_encode).into_iter();
            methods.extend(each_way.map(|way| job.build(way, locator)));
            for step in 0..4 {
                methods.extend(job.residual(locator, |encode, solve| {
                    let encode_way = ways(encode, true).into_iter().cycle().nth(step)?;
                    Some((encode_way, *ways(solve, false).choose(rng)?))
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

    /// Runs `method` on one stripe within longer shards, with stale scratch and targets.
    fn outputs(
        &self,
        rng: &mut SmallRng,
        method: &Method,
        kernels: &'static dyn Kernels,
        threads: Threads,
    ) -> Vec<Vec<u8>> {
        let [from, to] = [(); 2].map(|()| rng.random_range(0..3) * BLOCK_LEN);
        let whole = Stripe::new(self.inputs[0].len(), self.code.packing());
        let stripe = Stripe { from, to, ..whole };
        let shifted = |input: &Vec<u8>| [&vec![STALE; from][..], input].concat();
        let inputs: Vec<Vec<u8>> = self.inputs.iter().map(shifted).collect();
        let mut scratch = vec![Block::ZERO; method.scratch_rows() * stripe.width()];
        Block::as_bytes_mut(&mut scratch).fill(STALE);
        let mut outputs = vec![vec![STALE; to + stripe.len]; self.targets.len()];
        let context = Context {
            kernels,
            stripe,
            fits_in_cache: rng.random(),
            threads,
            pool: &Scratch::default(),
        };
        let sources: Vec<&[u8]> = inputs.iter().map(Vec::as_slice).collect();
        let mut targets: Vec<&mut [u8]> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
        method.run(context, &sources, &mut targets, &mut scratch);
        for output in &mut outputs {
            assert!(output.drain(..to).all(|byte| byte == STALE));
        }
        outputs
    }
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

/// The ways that can do a job, which `is_encode` if it goes from data to parity.
fn ways(job: &Job, is_encode: bool) -> Vec<Way> {
    let mut ways = vec![Way::Matrix];
    for points in [job.sources, job.targets] {
        let is_one_block = |&log_len: &u32| {
            let block = |&point: &u16| u32::from(point) >> log_len;
            points.iter().all(|point| block(point) == block(&points[0]))
        };
        ways.push(Way::Blocks((1..).find(is_one_block).unwrap()));
    }
    if is_encode {
        ways.extend(job.own_blocks().map(Way::OwnBlocks));
        if job.code.layout() == Layout::Sequential && job.sources.len() > 1 {
            ways.push(Way::Prefix);
        }
    }
    ways
}

/// The plain matrix product, with the weights of Lagrange's formula over the sources and padding.
fn lagrange(code: Code, sources: &[u16], targets: &[u16], inputs: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let padding = code.zero_points().map(|point| point as u16);
    let known: Vec<u16> = sources.iter().copied().chain(padding).collect();
    let vanishing = |x: u16| -> Gf16 {
        let others = known.iter().filter(|&&other| other != x);
        others.map(|&other| Gf16::new(x ^ other)).product()
    };
    let at_sources: Vec<Gf16> = sources.iter().map(|&x| vanishing(x)).collect();
    let len = inputs[0].len();
    let target = |&y: &u16| {
        let (at_y, mut output) = (vanishing(y), vec![0; len]);
        for ((&x, &at_x), input) in sources.iter().zip(&at_sources).zip(inputs) {
            let weight = at_y / (at_x * Gf16::new(x ^ y));
            for (input, output) in input.chunks(BLOCK_LEN).zip(output.chunks_mut(BLOCK_LEN)) {
                let half = input.len() / 2;
                for i in 0..half {
                    let (low, high) = match code.packing() {
                        Packing::Split => (i, half + i),
                        Packing::LittleEndian => (2 * i, 2 * i + 1),
                    };
                    let symbol = Gf16::new(u16::from_le_bytes([input[low], input[high]]));
                    let product = (weight * symbol).get().to_le_bytes();
                    output[low] ^= product[0];
                    output[high] ^= product[1];
                }
            }
        }
        output
    };
    targets.iter().map(target).collect()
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
            for backend in testable_backends() {
                case.assert_every_method(rng, backend, Threads::One);
            }
        }
    }
}

/// Whole columns of full blocks take their narrowest pass straight from and to the shards, here
/// with each kind of twiddle.
#[test]
fn every_method_gives_the_matrix_product_on_long_runs_of_full_blocks() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for (k, m) in [(1100, 64), (64, 1100)].repeat(2) {
        let case = Case::random(rng, Code::new(k, m).unwrap(), 0, m, 2 * BLOCK_LEN);
        for backend in testable_backends() {
            case.assert_every_method(rng, backend, Threads::One);
        }
    }
}

/// A few targets take their sources in batches, whose size and form depend on the length.
#[test]
fn the_matrix_is_right_for_a_few_targets_of_any_length() {
    let rng = &mut SmallRng::seed_from_u64(4);
    for (k, m) in [(7, 5), (13, 5), (40, 300)] {
        for (len, wanted) in [
            (510, 1),
            (512, 1),
            (1090, 1),
            (4096, 1),
            (4166, 2),
            (4096, 5),
        ] {
            let case = Case::random(rng, Code::new(k, m).unwrap(), 1, wanted, len);
            let Case {
                sources, targets, ..
            } = &case;
            for (backend, kernels) in testable_backends() {
                let locator = Locator::new(case.code, kernels, sources, 0);
                let matrix = Method::Matrix(Matrix::new(&locator, sources, targets));
                let outputs = case.outputs(rng, &matrix, kernels, Threads::One);
                assert!(
                    outputs == case.expected,
                    "{k}+{m} on {backend}, {len} bytes"
                );
            }
        }
    }
}

/// These outgrow the first-level cache, so transforms descend by rows, and threads share them.
#[test]
fn every_method_gives_the_matrix_product_on_wide_stripes() {
    let rng = &mut SmallRng::seed_from_u64(2);
    let shapes = [(16, 16, 2100), (30, 32, 130), (90, 4, 100), (4, 90, 100)];
    for ((k, m, width), layout) in shapes.into_iter().flat_map(|s| LAYOUTS.map(|l| (s, l))) {
        let len = width * BLOCK_LEN + [0, 10].choose(rng).unwrap();
        for case in cases(rng, Code::with_layout(k, m, layout).unwrap(), len) {
            let (best, kernels) = Backend::first_with(Backend::kernels);
            case.assert_every_method(rng, (best.to_string(), kernels), Threads::Pool);
        }
    }
}
