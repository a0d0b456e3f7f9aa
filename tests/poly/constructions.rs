//! Each kind of basis has the property that defines it.

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{BinaryField, Domain, Error};

use crate::definitions::{inverse, omega, power};
use crate::fixtures::{Random, towers};
use crate::gf12::Gf12;

#[test]
fn the_cantor_points_of_gf16_are_the_integers_in_order() {
    for dimension in 1..=16 {
        let domain = Domain::<Gf16>::cantor(dimension).unwrap();
        assert_eq!(
            (domain.dimension(), domain.size()),
            (dimension, 1 << dimension)
        );
        assert!((0..1 << dimension).all(|i| domain.point(i) == Some(Gf16::new(i as u16))));
        assert_eq!(domain.point(1 << dimension), None);
    }
}

#[test]
fn a_shift_replaces_the_one_before() {
    let domain = Domain::<Gf16>::cantor(3).unwrap();
    let domain = domain
        .with_shift(Gf16::new(0x100))
        .with_shift(Gf16::new(0x21));
    assert_eq!(domain.shift(), Gf16::new(0x21));
    assert_eq!(domain.point(5), Some(Gf16::new(0x24)));
}

#[test]
fn a_cantor_basis_satisfies_its_recurrence_in_any_field() {
    let domain = Domain::<Gf12>::cantor(4).unwrap();
    let beta = domain.basis();
    assert_eq!(beta[0], Gf12::ONE);
    assert!(beta.windows(2).all(|b| b[1] * b[1] + b[1] == b[0]));
}

#[test]
fn a_generalised_cantor_basis_extends_its_base_by_its_recurrence() {
    for (t, dimension) in [(1, 4), (2, 4), (3, 12), (4, 4), (6, 12), (12, 12)] {
        let base = Random::new().extension::<Gf12>(1, t);
        let domain = Domain::generalised_cantor(&base, dimension).unwrap();
        let beta = domain.basis();
        assert_eq!(beta[..t], base);
        assert!((t..dimension).all(|i| power(beta[i], 1 << t) + beta[i] == beta[i - t]));
    }
}

#[test]
fn a_tower_basis_is_made_of_scaled_copies_of_each_subfield() {
    for degrees in towers(12) {
        for domain in [
            Domain::tower(&degrees, 12).unwrap(),
            Random::new().tower(&degrees, 12),
        ] {
            let beta: &[Gf12] = domain.basis();
            for (&degree, i) in degrees.iter().flat_map(|d| (0..12).map(move |i| (d, i))) {
                let ratio = beta[i] * inverse(beta[i - i % degree]);
                assert_eq!(power(ratio, 1 << degree), ratio, "{degrees:?} {i}");
            }
        }
    }
}

#[test]
fn quadratic_tower_steps_have_trace_one() {
    for degrees in towers(16) {
        let domain = Domain::<Gf16>::tower(&degrees, 16).unwrap();
        for step in degrees.windows(2).filter(|step| step[1] == 2 * step[0]) {
            let theta = domain.basis()[step[0]];
            assert_eq!(power(theta, 1 << step[0]) + theta, Gf16::ONE, "{degrees:?}");
        }
    }
}

#[test]
fn a_basis_is_refused_at_the_first_vector_in_the_span_of_the_earlier_ones() {
    for digits in 0..1 << 12 {
        let vectors = [0, 3, 6, 9].map(|shift| Gf12(digits >> shift & 7) * Gf12(0x5A7));
        for len in 1..=4 {
            let spanned = |&i: &usize| (0..1 << i).any(|j| omega(&vectors, j) == vectors[i]);
            let expected = (0..len)
                .find(spanned)
                .map(|index| Error::DependentBasis { index });
            assert_eq!(Domain::new(&vectors[..len]).err(), expected);
        }
    }
}
