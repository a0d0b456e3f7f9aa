//! Plonky3's fields as fields of ours, with no vector code of their own.

use std::ops::{Add, Mul};

use p3_binary_dft::{AdditiveNtt, ButterflyField, LchNtt};
use p3_binary_field::TowerLevel;
use p3_matrix::dense::RowMajorMatrix;
use reed_solomon_lch::poly::{BinaryField, Domain, Error};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Theirs<F>(pub F);

impl<F: TowerLevel> Add for Theirs<F> {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl<F: TowerLevel> Mul for Theirs<F> {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
}

impl<F: TowerLevel> BinaryField for Theirs<F> {
    const DEGREE: usize = 1 << F::LOG_BITS;
    const ZERO: Self = Self(F::ZERO);
    const ONE: Self = Self(F::ONE);

    fn basis_vector(index: usize) -> Self {
        Self(F::cantor_basis(index))
    }
}

/// The first 2^16 of Plonky3's points.
pub fn domain<F: TowerLevel>() -> Result<Domain<Theirs<F>>, Error> {
    Domain::new(&Vec::from_iter((0..16).map(Theirs::basis_vector)))
}

pub fn random<F: TowerLevel>(len: usize) -> Vec<F> {
    let element = |_| F::from_le_byte_iter(std::iter::repeat_with(|| fastrand::u8(..)));
    (0..len).map(element).collect()
}

pub fn wrap<F: TowerLevel>(elements: &[F]) -> Vec<Theirs<F>> {
    elements.iter().copied().map(Theirs).collect()
}

/// Panics unless our X2L and L2X give Plonky3's values, on its subspaces and on their cosets.
pub fn check_values<F: ButterflyField>() -> Result<(), Error> {
    for shift in [F::ZERO, random(1)[0]] {
        let (domain, ntt) = (domain()?.with_shift(Theirs(shift)), LchNtt::default());
        for (len, width) in [(2, 1), (1 << 8, 64), (1 << 12, 5), (1 << 16, 1)] {
            let (batch, input) = (domain.batch(width)?, random::<F>(len * width));
            let matrix = || RowMajorMatrix::new(input.clone(), width);
            let case = format!("{}, {len} × {width}", std::any::type_name::<F>());

            let values = wrap(&ntt.shifted_ntt_batch(matrix(), shift).values);
            let mut ours = wrap(&input);
            batch.lch_to_lagrange(&mut ours, len, len)?;
            assert!(ours == values, "X2L differs: {case}");

            let coefficients = wrap(&ntt.shifted_intt_batch(matrix(), shift).values);
            let mut ours = wrap(&input);
            batch.lagrange_to_lch(&mut ours, len, len, false)?;
            assert!(ours == coefficients, "L2X differs: {case}");
        }
    }
    Ok(())
}
