//! Batches against one polynomial at a time, in the paper's own operations.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt::Debug;
use std::ops::{Add, Mul};
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use rayon::prelude::*;
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{Basis, Batch, BinaryField, Domain, Error, Tree};

use crate::counted::{Counted, Counts};
use crate::definitions::Table;
use crate::fixtures::{Random, every_kind, with_each_tree};
use crate::gf12::Gf12;

const BASES: [Basis; 4] = [Basis::Monomial, Basis::Newton, Basis::Lagrange, Basis::Lch];

trait Field: BinaryField + Debug + Send + Sync {}
impl<F: BinaryField + Debug + Send + Sync> Field for F {}

#[derive(Clone, Copy, Debug)]
enum Job {
    X2L {
        count: usize,
        len: usize,
    },
    L2X {
        count: usize,
        len: usize,
        next: bool,
    },
    Convert {
        len: usize,
        from: Basis,
        to: Basis,
    },
}

impl Job {
    /// The entries that it works in, and how many of those are its result.
    fn entries(self) -> (usize, usize) {
        let (len, results) = match self {
            Self::X2L { count, len } => (len, count),
            Self::L2X { count, len, next } => (len, count + usize::from(next)),
            Self::Convert { len, .. } => return (len, len),
        };
        (len.max(results).next_power_of_two(), results)
    }

    fn on_batch<F: Field>(self, batch: Batch<F>, a: &mut [F]) -> Result<(), Error> {
        match self {
            Self::X2L { count, len } => batch.lch_to_lagrange(a, count, len),
            Self::L2X { count, len, next } => batch.lagrange_to_lch(a, count, len, next),
            Self::Convert { from, to, .. } => batch.convert(a, from, to),
        }
    }

    fn on_domain<F: Field>(self, domain: &Domain<F>, a: &mut [F]) -> Result<(), Error> {
        match self {
            Self::X2L { count, len } => domain.lch_to_lagrange(a, count, len),
            Self::L2X { count, len, next } => domain.lagrange_to_lch(a, count, len, next),
            Self::Convert { from, to, .. } => domain.convert(a, from, to),
        }
    }
}

/// X2L and L2X for this count and length, as far as `size` points allow them.
fn lagrange_jobs(count: usize, len: usize, size: usize) -> Vec<Job> {
    let mut jobs = Vec::from_iter((count > 0).then_some(Job::X2L { count, len }));
    for next in [false, true] {
        if count <= len && (1..=size).contains(&(count + usize::from(next))) {
            jobs.push(Job::L2X { count, len, next });
        }
    }
    jobs
}

/// Two conversions that run all the algorithms but X2L and L2X.
fn other_algorithms(len: usize) -> [Job; 2] {
    let (a, b) = (Basis::Monomial, Basis::Newton);
    [(a, b), (b, a)].map(|(from, to)| Job::Convert { len, from, to })
}

fn conversions(len: usize) -> impl Iterator<Item = Job> {
    (BASES.into_iter()).flat_map(move |from| BASES.map(|to| Job::Convert { len, from, to }))
}

/// The same points and tree over a field that wraps `F`.
fn wrapped<F: Field, W: Field>(domain: &Domain<F>, wrap: fn(F) -> W) -> Domain<W> {
    let basis = Vec::from_iter(domain.basis().iter().copied().map(wrap));
    let shifted = Domain::new(&basis)
        .unwrap()
        .with_shift(wrap(domain.shift()));
    shifted.with_tree(domain.tree().clone()).unwrap()
}

fn column<F: Copy>(matrix: &[F], width: usize, j: usize) -> Vec<F> {
    matrix[j..].iter().copied().step_by(width).collect()
}

/// Holds the outer columns and a middle one to a field that is not vectorised. Scratch starts as junk.
fn check<F: Field>(domain: &Domain<F>, width: usize, jobs: impl IntoIterator<Item = Job>) {
    let (paper, batch) = (wrapped(domain, Counted), domain.batch(width).unwrap());
    let jobs = Vec::from_iter(jobs);
    let longest = jobs.iter().map(|job| job.entries().0).max().unwrap();
    // A prime period, which no stride of the transforms shares.
    let elements = Random::new().elements::<F>(1009).into_iter().cycle();
    let input = Vec::from_iter(elements.take((longest + 1) * width));
    for job in jobs {
        let (room, results) = job.entries();
        let spare = usize::from(!matches!(job, Job::Convert { .. }));
        let input = &input[..(room + spare) * width];
        let mut actual = input.to_vec();
        job.on_batch(batch, &mut actual).unwrap();
        assert_eq!(actual[room * width..], input[room * width..], "{job:?}");
        for j in HashSet::from([0, width / 2, width - 1]) {
            let mut expected = Vec::from_iter(column(input, width, j).into_iter().map(Counted));
            job.on_domain(&paper, &mut expected).unwrap();
            let mut pairs = column(&actual, width, j)
                .into_iter()
                .zip(expected)
                .take(results);
            assert!(
                pairs.all(|(a, b)| a == b.0),
                "{domain:?} {job:?} {j} of {width}"
            );
        }
    }
}

fn pool(threads: usize) -> rayon::ThreadPool {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    builder.build().unwrap()
}

#[test]
fn every_polynomial_of_a_batch_gets_its_values_by_the_definitions() {
    fn check<F: Field>(domain: &Domain<F>) {
        for basis in [Basis::Monomial, Basis::Newton, Basis::Lch] {
            let table = Table::of(domain, basis);
            for (len, width) in [(16, 1), (16, 4), (11, 3), (16, 35), (5, 64)] {
                let (input, batch) = (
                    Random::new().elements(len * width),
                    domain.batch(width).unwrap(),
                );
                let mut a = input.clone();
                batch.convert(&mut a, basis, Basis::Lagrange).unwrap();
                for j in 0..width {
                    let values = table.values(&column(&input, width, j));
                    assert_eq!(column(&a, width, j), values[..len], "{domain:?} {basis:?}");
                }
                batch.convert(&mut a, Basis::Lagrange, basis).unwrap();
                assert_eq!(a, input, "{domain:?} {basis:?}");
            }
        }
    }
    every_kind::<Gf16>(4).iter().for_each(check);
    every_kind::<Gf12>(4).iter().for_each(check);
}

#[test]
fn batches_take_every_count_and_length() {
    for dimension in 1..=5 {
        let size = 1 << dimension;
        let cases = (0..=size).flat_map(|count| (1..=size).map(move |len| (count, len)));
        let jobs = Vec::from_iter(cases.flat_map(|(count, len)| lagrange_jobs(count, len, size)));
        let mut random = Random::new();
        let gf16 = random
            .domain::<Gf16>(dimension)
            .with_shift(random.element());
        for width in [1, 3, 8, 33] {
            check(&gf16, width, jobs.clone());
        }
        let gf12 = random
            .domain::<Gf12>(dimension)
            .with_shift(random.element());
        check(&gf12, 2, jobs);
    }
}

#[test]
fn batches_convert_between_all_bases_along_every_tree() {
    let jobs = || [1, 2, 3, 7, 16, 21, 32].into_iter().flat_map(conversions);
    for domain in every_kind::<Gf16>(5).iter().flat_map(with_each_tree) {
        check(&domain, 2, jobs());
        check(&domain, 37, jobs());
    }
    for domain in every_kind::<Gf12>(5).iter().flat_map(with_each_tree) {
        check(&domain, 3, jobs());
    }
}

#[test]
fn long_batches_agree_with_single_polynomials() {
    let mut random = StdRng::seed_from_u64(2018);
    for (dimension, width) in [(15, 1), (13, 2), (12, 5), (11, 16), (10, 64), (7, 1000)] {
        let size = 1 << dimension;
        for domain in every_kind::<Gf16>(dimension)
            .iter()
            .skip(dimension % 2)
            .step_by(2)
        {
            let [a, b] = [(); 2].map(|()| random.random_range(1..=size));
            let cases = [
                (size, size),
                (a, a),
                (a, b),
                (size, b % 50 + 1),
                (b % 50, size),
            ];
            let mut jobs = cases
                .map(|(count, len)| lagrange_jobs(count, len, size))
                .concat();
            jobs.extend([size, a].into_iter().flat_map(other_algorithms));
            check(domain, width, jobs);
        }
    }
}

#[test]
fn a_short_batch_works_in_a_large_domain() {
    let domain = Domain::<Gf16>::cantor(16).unwrap();
    check(&domain, 7, [1, 5, 64].into_iter().flat_map(conversions));
    let trivial = domain.with_tree(Tree::trivial(16).unwrap()).unwrap();
    check(&trivial, 7, [1, 5, 64].into_iter().flat_map(conversions));
}

#[test]
fn threads_do_not_change_the_results() {
    fn check_sharing<F: Field>(domain: Domain<F>, width: usize) {
        let (size, len) = (domain.size(), domain.size() * 7 / 8 + 1);
        let cases = [(size, size), (len, len), (size, 5), (5, size)];
        let mut jobs = cases
            .map(|(count, len)| lagrange_jobs(count, len, size))
            .concat();
        jobs.extend(other_algorithms(len));
        let domain = domain.with_shift(Random::new().element());
        pool(3).install(|| check(&domain, width, jobs));
    }
    check_sharing(Domain::<Gf16>::cantor(13).unwrap(), 75);
    check_sharing(Domain::<Gf16>::cantor(3).unwrap(), 100_001);
    check_sharing(Random::new().domain::<Counted<Gf16>>(16), 1);
}

#[test]
fn batches_may_be_started_from_the_pools_own_jobs() {
    let domain = Domain::<Gf16>::cantor(13).unwrap();
    let job = Job::X2L {
        count: 8192,
        len: 8192,
    };
    pool(3).install(|| {
        (64..72)
            .into_par_iter()
            .for_each(|width| check(&domain, width, [job]))
    });
}

#[test]
fn a_single_threaded_batch_and_a_small_one_stay_on_the_calling_thread() {
    let domain = Domain::<Counted<Gf16>>::cantor(16).unwrap();
    let batch = domain.batch(1).unwrap();
    for (batch, len) in [(batch.single_threaded(), 1 << 16), (batch, 1 << 14)] {
        let mut a = vec![Counted::ONE; len];
        let counts = Counts::of(|| batch.lch_to_lagrange(&mut a, len, len)).unwrap();
        assert_eq!(counts.multiplications, len / 2 * len.ilog2() as usize);
    }
}

/// A field with its own `add_multiple`, which notices when a helper calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Sociable(Gf16);

thread_local!(static IS_CALLER: Cell<bool> = const { Cell::new(false) });
static WAS_HELPED: AtomicBool = AtomicBool::new(false);
static HELPERS_PANIC: AtomicBool = AtomicBool::new(false);

impl Add for Sociable {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Mul for Sociable {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl BinaryField for Sociable {
    const DEGREE: usize = 16;
    const ZERO: Self = Self(Gf16::ZERO);
    const ONE: Self = Self(Gf16::ONE);
    const IS_VECTORISED: bool = true;

    fn basis_vector(index: usize) -> Self {
        Self(Gf16::basis_vector(index))
    }

    fn add_multiple(sum: &mut [Self], factor: Self, term: &[Self]) {
        if !IS_CALLER.get() {
            WAS_HELPED.store(true, Relaxed);
            assert!(!HELPERS_PANIC.load(Relaxed), "on a helper");
        }
        for (sum, &term) in sum.iter_mut().zip(term) {
            *sum = *sum + factor * term;
        }
    }
}

/// While other tests keep the cores busy, a call gets no help. So this one tries again and again.
#[test]
fn helpers_run_the_fields_own_vector_code_and_their_panics_reach_the_caller() {
    pool(2).install(|| {
        IS_CALLER.set(true);
        let domain = wrapped(&Domain::cantor(8).unwrap(), Sociable);
        let was_helped = (0..10_000).any(|_| {
            let jobs = lagrange_jobs(256, 256, 256).into_iter();
            check(&domain, 2048, jobs.chain(lagrange_jobs(77, 200, 256)));
            WAS_HELPED.load(Relaxed)
        });
        assert!(was_helped);

        HELPERS_PANIC.store(true, Relaxed);
        let (batch, ones) = (domain.batch(2048).unwrap(), vec![Sociable::ONE; 1 << 19]);
        let transform = || batch.lch_to_lagrange(&mut ones.clone(), 256, 256);
        let panic = (0..100_000).find_map(|_| catch_unwind(transform).err());
        assert_eq!(panic.unwrap().downcast_ref(), Some(&"on a helper"));
    });
}
