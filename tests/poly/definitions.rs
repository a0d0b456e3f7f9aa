//! The polynomials of the paper's introduction, computed straight from their definitions.

use reed_solomon_lch::poly::{Basis, BinaryField, Domain};

pub fn sum<F: BinaryField>(terms: impl IntoIterator<Item = F>) -> F {
    terms.into_iter().fold(F::ZERO, |sum, term| sum + term)
}

pub fn product<F: BinaryField>(factors: impl IntoIterator<Item = F>) -> F {
    factors.into_iter().fold(F::ONE, |a, b| a * b)
}

pub fn power<F: BinaryField>(x: F, exponent: u64) -> F {
    let squares = std::iter::successors(Some(x), |&x| Some(x * x));
    let bits = 0..u64::BITS - exponent.leading_zeros();
    product(
        bits.zip(squares)
            .filter_map(|(k, x)| (exponent >> k & 1 == 1).then_some(x)),
    )
}

pub fn inverse<F: BinaryField>(x: F) -> F {
    power(x, (1 << F::DEGREE) - 2)
}

pub fn horner<F: BinaryField>(coefficients: &[F], x: F) -> F {
    coefficients.iter().rfold(F::ZERO, |sum, &c| sum * x + c)
}

/// The sum of the `vectors` that the bits of `i` select.
pub fn omega<F: BinaryField>(vectors: &[F], i: usize) -> F {
    sum((0..vectors.len())
        .filter(|k| i >> k & 1 == 1)
        .map(|k| vectors[k]))
}

/// The product of (x − ωⱼ)/(ωᵢ − ωⱼ) over the j below `end`, other than i.
fn normalised<F: BinaryField>(beta: &[F], i: usize, end: usize, x: F) -> F {
    let at = |x| product((0..end).filter(|&j| j != i).map(|j| x + omega(beta, j)));
    at(x) * inverse(at(omega(beta, i)))
}

/// Polynomial `i` of `basis` at `x`.
pub fn basis_polynomial<F: BinaryField>(domain: &Domain<F>, basis: Basis, i: usize, x: F) -> F {
    let (beta, shift) = (domain.basis(), domain.shift());
    match basis {
        Basis::Monomial => power(x, i as u64),
        Basis::Newton => normalised(beta, i, i, x + shift),
        Basis::Lagrange => normalised(beta, i, 1 << beta.len(), x + shift),
        Basis::Lch => {
            let bits = (0..beta.len()).map(|k| i & 1 << k);
            product(bits.map(|bit| normalised(beta, bit, bit, x)))
        }
        _ => panic!("{basis:?} is not one of the four bases"),
    }
}

/// Some polynomials' values at all of a domain's points, which determine any combination of them.
pub struct Table<F>(Vec<Vec<F>>);

impl<F: BinaryField> Table<F> {
    pub fn of(domain: &Domain<F>, basis: Basis) -> Self {
        Self::from_fn(domain, |i, x| basis_polynomial(domain, basis, i, x))
    }

    pub fn from_fn(domain: &Domain<F>, polynomial: impl Fn(usize, F) -> F) -> Self {
        let indices = 0..1 << domain.basis().len();
        let points = indices
            .clone()
            .map(|j| domain.shift() + omega(domain.basis(), j));
        Self(
            points
                .map(|x| indices.clone().map(|i| polynomial(i, x)).collect())
                .collect(),
        )
    }

    /// The values of the combination with these coefficients.
    pub fn values(&self, coefficients: &[F]) -> Vec<F> {
        let value = |row: &Vec<F>| sum(row.iter().zip(coefficients).map(|(&a, &b)| a * b));
        self.0.iter().map(value).collect()
    }
}
