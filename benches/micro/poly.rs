//! How the time of the general transforms grows with the length ℓ, over GF(2^16).
//!
//! Throughput is reported in units of ℓ·log₂ ℓ, so a quasi-linear algorithm shows a level rate.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{Domain, Error, Tree, taylor_expansion};

const LENGTHS: [usize; 3] = [1 << 8, 1 << 12, 1 << 16];

/// Times `transform` at each length, on random elements padded to a power of two.
fn measure<T>(
    criterion: &mut Criterion,
    name: &str,
    lengths: &[usize],
    transform: impl Fn(&mut [Gf16], usize) -> Result<T, Error>,
) {
    let mut random = StdRng::seed_from_u64(2018);
    let mut group = criterion.benchmark_group(name);
    for &len in lengths {
        let elements = (0..len.next_power_of_two()).map(|_| Gf16::new(random.random()));
        let mut buffer: Vec<Gf16> = elements.collect();
        let work = len as f64 * (len as f64).log2();
        group.throughput(Throughput::Elements(work as u64));
        group.bench_function(BenchmarkId::from_parameter(len), |bencher| {
            bencher.iter(|| transform(black_box(&mut buffer), len).unwrap());
        });
    }
    group.finish();
}

fn algorithms(c: &mut Criterion) {
    let domain = Domain::cantor(16).unwrap();
    measure(c, "N2X", &LENGTHS, |a, _| domain.newton_to_lch(a));
    measure(c, "L2X", &LENGTHS, |a, len| {
        domain.lagrange_to_lch(a, len, len, false)
    });
    measure(c, "X2L", &LENGTHS, |a, len| {
        domain.lch_to_lagrange(a, len, len)
    });
    // Over `Gf16`, only the monomial conversions follow the domain's tree.
    for (name, tree) in [("cantor", Tree::cantor(16)), ("trivial", Tree::trivial(16))] {
        let domain = domain.clone().with_tree(tree.unwrap()).unwrap();
        measure(c, &format!("X2M/{name}"), &LENGTHS, |a, _| {
            domain.twisted_lch_to_monomial(a)
        });
    }
    measure(c, "TaylorExpansion", &LENGTHS, |a, _| {
        taylor_expansion(a, 2)
    });
}

/// Throughput counts every polynomial, so that widths can be compared.
fn batches(c: &mut Criterion) {
    let (domain, len) = (Domain::cantor(16).unwrap(), 4096_usize);
    let mut random = StdRng::seed_from_u64(2018);
    let mut group = c.benchmark_group("X2L of 4096 by width");
    for width in [1, 3, 16, 64, 100] {
        let batch = domain.batch(width).unwrap().single_threaded();
        let mut buffer = Vec::from_iter((0..len * width).map(|_| Gf16::new(random.random())));
        group.throughput(Throughput::Elements(
            (width * len) as u64 * u64::from(len.ilog2()),
        ));
        group.bench_function(BenchmarkId::from_parameter(width), |bencher| {
            bencher.iter(|| {
                batch
                    .lch_to_lagrange(black_box(&mut buffer), len, len)
                    .unwrap()
            });
        });
    }
    group.finish();
}

/// A transform padded to a power of two would take the same time at the last four lengths.
fn truncation(c: &mut Criterion) {
    let domain = Domain::cantor(16).unwrap();
    let lengths = [4096, 4097, 5120, 6144, 8192];
    measure(c, "truncated L2X", &lengths, |a, len| {
        domain.lagrange_to_lch(a, len, len, false)
    });
}

/// The length is the product's.
fn multiplication(c: &mut Criterion) {
    let domain = Domain::cantor(16).unwrap();
    measure(c, "multiply", &LENGTHS, |a, len| {
        domain.multiply(&a[..len / 2], &a[len / 2 - 1..])
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    algorithms(&mut criterion);
    batches(&mut criterion);
    truncation(&mut criterion);
    multiplication(&mut criterion);
    criterion.final_summary();
}
