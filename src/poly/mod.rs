//! Fast polynomial transforms over binary fields: additive FFTs, truncated to any length.
//!
//! This is the whole of Nicholas Coxon's *Fast transforms over finite fields of characteristic
//! two* (2018), over any [`BinaryField`]. A [`Domain`] is an ordered set of 2ⁿ points. It
//! evaluates, interpolates and multiplies polynomials, and converts them between any two of four
//! [bases](Basis) in quasi-linear time.
//!
//! ```
//! use reed_solomon_lch::field::Gf16;
//! use reed_solomon_lch::poly::{Basis, Domain};
//!
//! let domain = Domain::<Gf16>::cantor(8)?;
//! let f = [7, 0, 1].map(Gf16::new); // 7 + x²
//!
//! let values = domain.evaluate(&f, 100)?;
//! let x = domain.point(42).unwrap();
//! assert_eq!(values[42], Gf16::new(7) + x * x);
//! assert_eq!(domain.interpolate(&values[..3])?, f);
//!
//! let mut g = f;
//! domain.convert(&mut g, Basis::Monomial, Basis::Newton)?;
//! domain.convert(&mut g, Basis::Newton, Basis::Lagrange)?;
//! assert_eq!(g, values[..3]);
//! # Ok::<(), reed_solomon_lch::poly::Error>(())
//! ```
//!
//! Beneath [`Domain::convert`] are the paper's eight algorithms. They work in place and, unless
//! the field is [vectorised](BinaryField::IS_VECTORISED), perform exactly the field operations that
//! the paper counts. A [`Batch`] runs them on many polynomials at once, and on several threads.
//!
//! | Paper | Function | Paper | Function |
//! |---|---|---|---|
//! | N2X | [`Domain::newton_to_lch`] | X2N | [`Domain::lch_to_newton`] |
//! | L2X | [`Domain::lagrange_to_lch`] | X2L | [`Domain::lch_to_lagrange`] |
//! | M2X | [`Domain::monomial_to_twisted_lch`] | X2M | [`Domain::twisted_lch_to_monomial`] |
//! | TaylorExpansion | [`taylor_expansion`] | InverseTaylorExpansion | [`inverse_taylor_expansion`] |
//!
//! Each conversion lays its coefficients out as a matrix and recurses into the rows and the
//! columns. A [`Tree`] says how wide each matrix is, which changes the cost and never the result.

mod base_case;
mod batch;
mod binary_field;
mod constructions;
mod convert;
mod domain;
mod entries;
mod error;
mod gf16;
mod lagrange;
mod layers;
mod monomial;
mod newton;
mod order;
mod pool;
mod quarters;
mod schedule;
mod slices;
mod taylor;
mod tree;
mod vertex;

pub use batch::Batch;
pub use binary_field::BinaryField;
pub use convert::Basis;
pub use domain::Domain;
pub use error::Error;
pub use taylor::{inverse_taylor_expansion, taylor_expansion};
pub use tree::Tree;
