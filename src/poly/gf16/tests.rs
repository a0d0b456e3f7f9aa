//! Batches on each back end, against the paper's own operations and against Horner's rule.

use alloc::vec::Vec;
use core::cell::Cell;
use core::ops::{Add, Mul};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::field::Gf16;
use crate::field::simd::{Kernels, testable_backends};
use crate::poly::{Basis, BinaryField, Domain};

std::thread_local! {
    /// What this thread uses in place of the best back end.
    pub(super) static KERNELS: Cell<Option<&'static dyn Kernels>> = const { Cell::new(None) };
}

/// `Gf16` without its vector code.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Scalar(Gf16);

impl Add for Scalar {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Mul for Scalar {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl BinaryField for Scalar {
    const DEGREE: usize = 16;
    const ZERO: Self = Self(Gf16::ZERO);
    const ONE: Self = Self(Gf16::ONE);

    fn basis_vector(index: usize) -> Self {
        Self(Gf16::basis_vector(index))
    }
}

fn elements(len: usize) -> Vec<Gf16> {
    let mut random = StdRng::seed_from_u64(len as u64);
    (0..len).map(|_| Gf16::new(random.random())).collect()
}

fn on_each_back_end(check: impl Fn(&str)) {
    for (name, kernels) in testable_backends() {
        KERNELS.set(Some(kernels));
        check(&name);
    }
}

/// Calls `check` with a domain, a length and a width, for enough of them to reach every kernel.
fn for_each_shape(check: impl Fn(&Domain<Gf16>, usize, usize)) {
    let shifted = Domain::new(&elements(10)).unwrap();
    for domain in [
        Domain::cantor(10).unwrap(),
        shifted.with_shift(Gf16::new(0xBEEF)),
    ] {
        for (len, width) in [
            (1024, 1),
            (777, 1),
            (128, 2),
            (16, 16),
            (100, 3),
            (32, 33),
            (13, 96),
        ] {
            check(&domain, len, width);
        }
    }
}

#[test]
fn add_multiple_works_at_every_length_and_alignment() {
    let (sums, terms, factor) = (elements(200), elements(201), Gf16::new(0x9D35));
    on_each_back_end(|name| {
        for (start, len) in (0..=130).map(|len| (len % 33, len)) {
            let (mut actual, mut expected) = (sums.clone(), sums.clone());
            Gf16::add_multiple(&mut actual[start..][..len], factor, &terms[1..][..len]);
            (0..len).for_each(|i| expected[start + i] += factor * terms[1 + i]);
            assert!(actual == expected, "{name} {len}");
        }
    });
}

#[test]
fn batches_convert_as_the_paper_does() {
    for_each_shape(|domain, len, width| {
        let basis: Vec<Scalar> = domain.basis().iter().copied().map(Scalar).collect();
        let paper = Domain::new(&basis)
            .unwrap()
            .with_shift(Scalar(domain.shift()));
        let (batch, input) = (domain.batch(width).unwrap(), elements(len * width));
        for [from, to] in [
            [Basis::Newton, Basis::Lagrange],
            [Basis::Lagrange, Basis::Newton],
        ] {
            let columns = (0..width).map(|j| {
                let mut f = Vec::from_iter(input[j..].iter().step_by(width).copied().map(Scalar));
                paper.convert(&mut f, from, to).unwrap();
                f
            });
            let columns: Vec<_> = columns.collect();
            let expected =
                Vec::from_iter((0..len * width).map(|i| columns[i % width][i / width].0));
            on_each_back_end(|name| {
                let mut actual = input.clone();
                batch.convert(&mut actual, from, to).unwrap();
                assert!(actual == expected, "{name} {len} × {width} {from:?}");
            });
        }
    });
}

#[test]
fn batches_evaluate_as_horner_does() {
    for_each_shape(|domain, len, width| {
        let (batch, input) = (domain.batch(width).unwrap(), elements(len * width));
        let value = |i: usize| {
            let (x, f) = (domain.point(i / width).unwrap(), input[i % width..].iter());
            f.step_by(width).rfold(Gf16::ZERO, |sum, &c| sum * x + c)
        };
        let expected: Vec<Gf16> = (0..len * width).map(value).collect();
        on_each_back_end(|name| {
            let mut actual = input.clone();
            batch
                .convert(&mut actual, Basis::Monomial, Basis::Lagrange)
                .unwrap();
            assert!(actual == expected, "{name} {len} × {width}");
        });
    });
}
