//! Bad arguments get an error that names the cause, and nothing is written.

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{
    Basis, BinaryField, Domain, Error, Tree, inverse_taylor_expansion, taylor_expansion,
};

use crate::fixtures::Random;
use crate::gf12::Gf12;

/// The error from `transform` on `len` elements, which it must leave as they were.
fn refusal<T>(len: usize, transform: impl FnOnce(&mut [Gf16]) -> Result<T, Error>) -> Error {
    let before = Random::new().elements(len);
    let mut buffer = before.clone();
    let error = transform(&mut buffer).err().expect("the call should fail");
    assert_eq!(buffer, before);
    error
}

fn eight_points() -> Domain<Gf16> {
    Domain::new(&[9, 2, 4].map(Gf16::new)).unwrap()
}

#[test]
fn a_length_of_zero_or_past_the_domain_is_refused() {
    let domain = eight_points();
    for length in [0, 9] {
        let errors = [
            refusal(length, |a| domain.newton_to_lch(a)),
            refusal(length, |a| domain.lch_to_newton(a)),
            refusal(length, |a| domain.twisted_lch_to_monomial(a)),
            refusal(length, |a| domain.monomial_to_twisted_lch(a)),
            refusal(length, |a| {
                domain.convert(a, Basis::Monomial, Basis::Lagrange)
            }),
            refusal(length, |a| domain.convert(a, Basis::Lch, Basis::Lch)),
            refusal(length, |a| domain.evaluate(a, 1)),
            refusal(length, |a| domain.multiply(a, &[Gf16::ONE])),
            refusal(length, |a| domain.multiply(&[Gf16::ONE], a)),
            refusal(16, |a| domain.lagrange_to_lch(a, 1, length, false)),
            refusal(16, |a| domain.lch_to_lagrange(a, 1, length)),
        ];
        assert_eq!(
            errors[..],
            vec![Error::Length { length, max: 8 }; errors.len()]
        );
    }
    let product = refusal(5, |a| domain.multiply(a, a));
    assert_eq!(product, Error::Length { length: 9, max: 8 });
}

#[test]
fn a_value_count_outside_the_papers_range_is_refused() {
    let domain = eight_points();
    for (count, length, next, min, max) in [
        (0, 4, false, 1, 4),
        (5, 4, false, 1, 4),
        (8, 8, true, 0, 7),
        (usize::MAX, 4, true, 0, 4),
    ] {
        let error = refusal(16, |a| domain.lagrange_to_lch(a, count, length, next));
        assert_eq!(error, Error::ValueCount { count, min, max });
    }
    let (min, max) = (1, 8);
    for count in [0, 9, usize::MAX] {
        let expected = Error::ValueCount { count, min, max };
        assert_eq!(
            refusal(16, |a| domain.lch_to_lagrange(a, count, 4)),
            expected
        );
        assert_eq!(refusal(4, |a| domain.evaluate(a, count)), expected);
    }
    for count in [0, 9] {
        let error = refusal(count, |a| domain.interpolate(a));
        assert_eq!(error, Error::ValueCount { count, min, max });
    }
}

#[test]
fn a_buffer_without_room_to_work_is_refused() {
    let domain = eight_points();
    for error in [
        refusal(7, |a| domain.lagrange_to_lch(a, 4, 4, true)),
        refusal(7, |a| domain.lagrange_to_lch(a, 1, 5, false)),
        refusal(7, |a| domain.lch_to_lagrange(a, 5, 1)),
        refusal(7, |a| domain.lch_to_lagrange(a, 1, 5)),
    ] {
        assert_eq!(error, Error::BufferTooShort { len: 7, needed: 8 });
    }
}

#[test]
fn a_taylor_degree_below_two_is_refused() {
    for degree in [0, 1] {
        let expected = Error::TaylorDegree { degree };
        assert_eq!(refusal(8, |a| taylor_expansion(a, degree)), expected);
        assert_eq!(
            refusal(8, |a| inverse_taylor_expansion(a, degree)),
            expected
        );
    }
}

#[test]
fn a_dimension_that_the_construction_cannot_reach_is_refused() {
    let base = Random::new().extension::<Gf12>(1, 3);
    for dimension in [0, 13, usize::MAX] {
        let expected = |max| Some(Error::Dimension { dimension, max });
        assert_eq!(Domain::<Gf12>::cantor(dimension).err(), expected(4));
        assert_eq!(
            Domain::<Gf12>::tower(&[1, 2, 6], dimension).err(),
            expected(6)
        );
        assert_eq!(
            Domain::generalised_cantor(&base, dimension).err(),
            expected(12)
        );
        assert_eq!(
            Domain::from_extensions(&[&base], dimension).err(),
            expected(3)
        );
        assert_eq!(Tree::balanced(&[1, 12], dimension).err(), expected(12));
    }
    for dimension in [0, 13] {
        let error = Domain::new(&vec![Gf12(1); dimension]).err();
        assert_eq!(error, Some(Error::Dimension { dimension, max: 12 }));
    }
    let max = usize::BITS as usize - 1;
    for dimension in [0, max + 1, usize::MAX] {
        assert_eq!(
            Tree::trivial(dimension),
            Err(Error::Dimension { dimension, max })
        );
        assert_eq!(
            Tree::cantor(dimension),
            Err(Error::Dimension { dimension, max })
        );
    }
}

#[test]
fn degrees_that_are_no_tower_are_refused() {
    let cases: [(&[usize], usize); 5] = [
        (&[], 0),
        (&[2, 4], 0),
        (&[1, 0], 1),
        (&[1, 2, 2], 2),
        (&[1, 4, 6, 12], 2),
    ];
    for (degrees, index) in cases {
        let expected = Some(Error::NotATower { index });
        assert_eq!(Domain::<Gf12>::tower(degrees, 1).err(), expected);
        assert_eq!(Tree::largest_subfield(degrees, 1).err(), expected);
        assert_eq!(Tree::balanced(degrees, 1).err(), expected);
    }
}

#[test]
fn a_subfield_that_the_field_lacks_is_refused() {
    let missing = |degree| {
        Some(Error::NoSuchSubfield {
            degree,
            field_degree: 16,
        })
    };
    let base = [1, 2, 4].map(Gf16::new);
    assert_eq!(Domain::<Gf16>::tower(&[1, 2, 6], 2).err(), missing(6));
    assert_eq!(Domain::<Gf16>::generalised_cantor(&[], 1).err(), missing(0));
    assert_eq!(Domain::generalised_cantor(&base, 1).err(), missing(3));
    assert_eq!(
        Domain::from_extensions(&[&base[..2], &base], 1).err(),
        missing(6)
    );
}

#[test]
fn elements_that_are_no_basis_of_their_subfield_are_refused() {
    let [one, in_gf4, in_gf16, outside] = [1, 2, 4, 16].map(Gf16::new);
    let outside_of = |degree| Some(Error::OutsideSubfield { index: 1, degree });
    assert_eq!(
        Domain::generalised_cantor(&[one, in_gf16], 1).err(),
        outside_of(2)
    );
    let tower = |theta| Domain::from_extensions(&[[one, in_gf4], [one, theta]], 1).err();
    assert_eq!(tower(outside), outside_of(4));
    assert_eq!(tower(in_gf4), Some(Error::DependentBasis { index: 2 }));
    assert_eq!(tower(in_gf16), None);
}

#[test]
fn a_tree_that_does_not_fit_is_refused() {
    let miscount = Some(Error::LeafCount {
        leaves: 4,
        needed: 3,
    });
    let four = Tree::cantor(4).unwrap();
    assert_eq!(four.graft(&vec![Tree::leaf(); 3]).err(), miscount);
    assert_eq!(eight_points().with_tree(four).err(), miscount);

    let error = eight_points()
        .with_tree(Tree::cantor(3).unwrap())
        .unwrap_err();
    assert_eq!(
        error,
        Error::TreeDoesNotFit {
            leaves: 3,
            split: 2
        }
    );
    assert_eq!(
        error.to_string(),
        "the tree does not fit the basis: it splits 3 vectors after the first 2, \
         whose ratios are not all in GF(2^2)"
    );
}

#[test]
fn a_batch_of_no_polynomials_is_refused() {
    assert_eq!(eight_points().batch(0).err(), Some(Error::ZeroWidth));
}

#[test]
fn a_batch_refuses_a_buffer_that_is_not_whole_entries() {
    let domain = eight_points();
    let batch = domain.batch(3).unwrap();
    for error in [
        refusal(13, |a| batch.lch_to_lagrange(a, 2, 2)),
        refusal(13, |a| batch.lagrange_to_lch(a, 2, 2, false)),
        refusal(13, |a| batch.convert(a, Basis::Lch, Basis::Lch)),
    ] {
        assert_eq!(error, Error::PartialEntry { len: 13, width: 3 });
    }
}

#[test]
fn a_batch_checks_counts_and_lengths_in_entries_and_its_room_in_elements() {
    let domain = eight_points();
    let batch = domain.batch(3).unwrap();
    for length in [0, 9] {
        for error in [
            refusal(3 * length, |a| {
                batch.convert(a, Basis::Monomial, Basis::Lch)
            }),
            refusal(48, |a| batch.lch_to_lagrange(a, 1, length)),
            refusal(48, |a| batch.lagrange_to_lch(a, 1, length, false)),
        ] {
            assert_eq!(error, Error::Length { length, max: 8 });
        }
    }
    let (count, min, max) = (usize::MAX, 1, 8);
    for error in [
        refusal(24, |a| batch.lch_to_lagrange(a, count, 8)),
        refusal(24, |a| batch.lagrange_to_lch(a, count, 8, false)),
    ] {
        assert_eq!(error, Error::ValueCount { count, min, max });
    }
    let (len, needed) = (21, 24);
    for error in [
        refusal(len, |a| batch.lch_to_lagrange(a, 5, 2)),
        refusal(len, |a| batch.lagrange_to_lch(a, 4, 4, true)),
    ] {
        assert_eq!(error, Error::BufferTooShort { len, needed });
    }
}

#[test]
fn a_batch_of_more_elements_than_can_be_counted_is_refused() {
    let (domain, entries, width) = (eight_points(), 4, usize::MAX / 4 + 1);
    let batch = domain.batch(width).unwrap();
    for error in [
        refusal(0, |a| batch.lch_to_lagrange(a, 3, 1)),
        refusal(0, |a| batch.lagrange_to_lch(a, 1, 3, false)),
    ] {
        assert_eq!(error, Error::SizeOverflow { entries, width });
    }
}

#[test]
#[should_panic(expected = "the slices must have one length")]
fn add_multiple_refuses_slices_of_different_lengths() {
    Gf16::add_multiple(&mut [Gf16::ONE; 64], Gf16::ONE, &[Gf16::ONE; 65]);
}
