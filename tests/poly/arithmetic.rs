//! Evaluation, interpolation and multiplication against the schoolbook methods.

use std::fmt::Debug;
use std::ops::{Add, Mul};

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{BinaryField, Domain, Error};

use crate::definitions::{horner, omega};
use crate::fixtures::{Random, every_kind};
use crate::gf12::Gf12;

/// GF(2)[x] modulo x⁶⁴ + x⁴ + x³ + x + 1: a field with more points than memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Gf64(u64);

impl Add for Gf64 {
    type Output = Self;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "characteristic two")]
    fn add(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Mul for Gf64 {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let times_x = |a: u64| (a << 1) ^ ((a >> 63) * 0x1B);
        let term = |bit: u32| (other.0 >> bit & 1) * self.0;
        Self((0..64).rev().fold(0, |sum, bit| times_x(sum) ^ term(bit)))
    }
}

impl BinaryField for Gf64 {
    const DEGREE: usize = 64;
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn basis_vector(index: usize) -> Self {
        Self(1 << index)
    }
}

fn schoolbook<F: BinaryField>(f: &[F], g: &[F]) -> Vec<F> {
    let mut product = vec![F::ZERO; f.len() + g.len() - 1];
    for (i, &a) in f.iter().enumerate() {
        for (j, &b) in g.iter().enumerate() {
            product[i + j] = product[i + j] + a * b;
        }
    }
    product
}

#[test]
fn evaluate_agrees_with_horner_for_more_or_fewer_points_than_coefficients() {
    let f = Random::new().elements::<Gf12>(16);
    for domain in every_kind::<Gf12>(4) {
        for len in 1..=16 {
            let points = (0..16).map(|i| domain.shift() + omega(domain.basis(), i));
            let values: Vec<Gf12> = points.map(|x| horner(&f[..len], x)).collect();
            for count in 1..=16 {
                assert_eq!(domain.evaluate(&f[..len], count).unwrap(), values[..count]);
            }
            assert_eq!(domain.interpolate(&values[..len]).unwrap(), f[..len]);
        }
    }
}

#[test]
fn whole_fields_are_evaluated_and_interpolated() {
    fn check<F: BinaryField + Debug>() {
        let size = 1 << F::DEGREE;
        let f = Random::new().elements::<F>(size * 3 / 4 + 5);
        for domain in every_kind::<F>(F::DEGREE) {
            let values = domain.evaluate(&f, size).unwrap();
            for i in (0..size).rev().step_by(size / 13) {
                assert_eq!(
                    values[i],
                    horner(&f, domain.point(i).unwrap()),
                    "{domain:?}"
                );
            }
            assert!(
                domain.interpolate(&values[..f.len()]).unwrap() == f,
                "{domain:?}"
            );
        }
    }
    check::<Gf12>();
    check::<Gf16>();
}

#[test]
fn multiply_agrees_with_the_schoolbook_up_to_a_full_domain() {
    let mut random = Random::new();
    let (f, g) = (random.elements::<Gf16>(16), random.elements::<Gf16>(16));
    for domain in every_kind::<Gf16>(4) {
        for (a, b) in (1..=16).flat_map(|a| (1..=17 - a).map(move |b| (a, b))) {
            let (f, g) = (&f[..a], &g[..b]);
            assert_eq!(domain.multiply(f, g).unwrap(), schoolbook(f, g));
        }
    }
}

#[test]
fn the_largest_domain_costs_only_what_the_polynomials_need() {
    let max = usize::BITS as usize - 1;
    let domain = Domain::<Gf64>::cantor(max).unwrap();
    let mut random = Random::new();
    let (f, g) = (random.elements::<Gf64>(40), random.elements::<Gf64>(61));
    let domain = domain.with_shift(random.element());
    assert_eq!(domain.multiply(&f, &g).unwrap(), schoolbook(&f, &g));

    let len = domain.size();
    assert_eq!(domain.evaluate(&f, len), Err(Error::OutOfMemory { len }));
    let dimension = max + 1;
    let too_large = Domain::<Gf64>::cantor(dimension).err();
    assert_eq!(too_large, Some(Error::Dimension { dimension, max }));
}
