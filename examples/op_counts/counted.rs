//! A field that counts the operations done in it.

use std::cell::Cell;
use std::ops::{Add, Mul};

use reed_solomon_lch::poly::{BinaryField, Domain, Error};

thread_local! {
    static ADDITIONS: Cell<usize> = const { Cell::new(0) };
    static MULTIPLICATIONS: Cell<usize> = const { Cell::new(0) };
}

/// An element of `F` whose sums and products are tallied, whatever the operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counted<F>(pub F);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    pub additions: usize,
    pub multiplications: usize,
}

impl Counts {
    /// The operations that `work` does on this thread.
    pub fn of(work: impl FnOnce() -> Result<(), Error>) -> Result<Self, Error> {
        ADDITIONS.set(0);
        MULTIPLICATIONS.set(0);
        work()?;
        Ok(Self {
            additions: ADDITIONS.get(),
            multiplications: MULTIPLICATIONS.get(),
        })
    }
}

/// The algorithms that the paper plots, under its names.
#[derive(Clone, Copy, Debug)]
pub enum Algorithm {
    N2X,
    L2X,
    X2L,
    X2M,
}

impl Algorithm {
    pub const ALL: [Self; 4] = [Self::N2X, Self::L2X, Self::X2L, Self::X2M];

    /// The cost at polynomial length ℓ, with c = ℓ and b = 0.
    pub fn count<F: BinaryField>(
        self,
        domain: &Domain<Counted<F>>,
        length: usize,
    ) -> Result<Counts, Error> {
        let max = domain.size();
        if length > max {
            return Err(Error::Length { length, max });
        }
        let mut buffer = vec![Counted::ZERO; length.next_power_of_two()];
        Counts::of(|| match self {
            Self::N2X => domain.newton_to_lch(&mut buffer[..length]),
            Self::L2X => domain.lagrange_to_lch(&mut buffer, length, length, false),
            Self::X2L => domain.lch_to_lagrange(&mut buffer, length, length),
            Self::X2M => domain.twisted_lch_to_monomial(&mut buffer[..length]),
        })
    }
}

impl<F: BinaryField> Add for Counted<F> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        ADDITIONS.set(ADDITIONS.get() + 1);
        Self(self.0 + other.0)
    }
}

impl<F: BinaryField> Mul for Counted<F> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        MULTIPLICATIONS.set(MULTIPLICATIONS.get() + 1);
        Self(self.0 * other.0)
    }
}

impl<F: BinaryField> BinaryField for Counted<F> {
    const DEGREE: usize = F::DEGREE;
    const ZERO: Self = Self(F::ZERO);
    const ONE: Self = Self(F::ONE);

    fn basis_vector(index: usize) -> Self {
        Self(F::basis_vector(index))
    }
}
