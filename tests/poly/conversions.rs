//! Each conversion against the definitions, at every length, on every kind of basis and tree.

use std::fmt::Debug;

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{
    Basis, BinaryField, Domain, inverse_taylor_expansion, taylor_expansion,
};

use crate::definitions::{Table, basis_polynomial, horner, power, sum};
use crate::fixtures::{Random, every_kind, with_each_tree};
use crate::gf12::Gf12;

/// Every fitting tree is tried at every length, so each further dimension costs some twenty times more.
const MAX_DIMENSION: usize = 5;

/// Runs a generic check on each kind of small domain, over both fields.
macro_rules! on_small_domains {
    ($check:ident) => {
        for dimension in 1..=MAX_DIMENSION {
            every_kind::<Gf16>(dimension).iter().for_each($check);
            every_kind::<Gf12>(dimension).iter().for_each($check);
        }
    };
}

/// `start`, then junk up to the room needed for `used` entries, then junk that must survive.
fn buffer_from<F: BinaryField>(start: &[F], used: usize, junk: &[F]) -> Vec<F> {
    [start, &junk[start.len()..used.next_power_of_two() + 1]].concat()
}

#[test]
fn newton_and_lch_coefficients_describe_the_same_polynomial() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let [newton, lch] = [Basis::Newton, Basis::Lch].map(|basis| Table::of(domain, basis));
        let f = Random::new().elements::<F>(domain.size());
        for domain in with_each_tree(domain) {
            for len in 1..=domain.size() {
                let mut a = f[..len].to_vec();
                domain.newton_to_lch(&mut a).unwrap();
                assert_eq!(lch.values(&a), newton.values(&f[..len]), "{domain:?} {len}");
                domain.lch_to_newton(&mut a).unwrap();
                assert_eq!(a, f[..len], "{domain:?}");
            }
        }
    }
    on_small_domains!(check);
}

#[test]
fn monomial_and_twisted_lch_coefficients_describe_the_same_polynomial() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let monomial = Table::of(domain, Basis::Monomial);
        let twisted = Table::from_fn(domain, |i, x| {
            basis_polynomial(domain, Basis::Lch, i, domain.basis()[0] * x)
        });
        let h = Random::new().elements::<F>(domain.size());
        for domain in with_each_tree(domain) {
            for len in 1..=domain.size() {
                let mut a = h[..len].to_vec();
                domain.twisted_lch_to_monomial(&mut a).unwrap();
                let expected = twisted.values(&h[..len]);
                assert_eq!(monomial.values(&a), expected, "{domain:?} {len}");
                domain.monomial_to_twisted_lch(&mut a).unwrap();
                assert_eq!(a, h[..len], "{domain:?}");
            }
        }
    }
    on_small_domains!(check);
}

#[test]
fn lch_to_lagrange_gives_the_values_for_every_count_and_length() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let (size, mut random) = (domain.size(), Random::new());
        let (h, junk) = (random.elements::<F>(size), random.elements::<F>(size + 1));
        let lch = Table::of(domain, Basis::Lch);
        for domain in with_each_tree(domain) {
            for len in 1..=size {
                let values = lch.values(&h[..len]);
                for count in 1..=size {
                    let mut a = buffer_from(&h[..len], len.max(count), &junk);
                    domain.lch_to_lagrange(&mut a, count, len).unwrap();
                    assert_eq!(a[..count], values[..count], "{domain:?} {len}");
                    assert_eq!(a[a.len() - 1], junk[a.len() - 1]);
                }
            }
        }
    }
    on_small_domains!(check);
}

#[test]
fn lagrange_to_lch_gives_the_coefficients_and_next_value_for_every_count_and_length() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let (size, mut random) = (domain.size(), Random::new());
        let (h, junk) = (random.elements::<F>(size), random.elements::<F>(size + 1));
        let lch = Table::of(domain, Basis::Lch);
        for domain in with_each_tree(domain) {
            for len in 1..=size {
                let values = lch.values(&h[..len]);
                let cases = (0..=len).flat_map(|c| [(c, 0), (c, 1)]);
                for (c, b) in cases.filter(|(c, b)| (1..=size).contains(&(c + b))) {
                    let start = [&values[..c], &h[c..len]].concat();
                    let mut a = buffer_from(&start, len.max(c + b), &junk);
                    domain.lagrange_to_lch(&mut a, c, len, b == 1).unwrap();
                    let expected = [&h[..c], &values[c..c + b]].concat();
                    assert_eq!(a[..c + b], expected, "{domain:?} {c} {len} {b}");
                    assert_eq!(a[a.len() - 1], junk[a.len() - 1]);
                }
            }
        }
    }
    on_small_domains!(check);
}

#[test]
fn convert_takes_each_basis_to_each_other() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let f = Random::new().elements::<F>(domain.size());
        let tables =
            [Basis::Monomial, Basis::Newton, Basis::Lch].map(|b| (b, Table::of(domain, b)));
        for len in 1..=domain.size() {
            let values = tables[0].1.values(&f[..len]);
            let mut forms = vec![(Basis::Lagrange, values[..len].to_vec())];
            for (basis, table) in &tables {
                let mut form = f[..len].to_vec();
                domain.convert(&mut form, Basis::Monomial, *basis).unwrap();
                assert_eq!(table.values(&form), values, "{domain:?} {basis:?} {len}");
                forms.push((*basis, form));
            }
            for (from, input) in &forms {
                for (to, expected) in &forms {
                    let mut a = input.clone();
                    domain.convert(&mut a, *from, *to).unwrap();
                    assert_eq!(a, *expected, "{domain:?} {from:?} {to:?}");
                }
            }
        }
    }
    on_small_domains!(check);
}

#[test]
fn values_are_the_coefficients_of_the_lagrange_polynomials_away_from_the_domain_too() {
    fn check<F: BinaryField + Debug>(domain: &Domain<F>) {
        let mut random = Random::new();
        let f = random.elements::<F>(domain.size());
        let values = domain.evaluate(&f, domain.size()).unwrap();
        for x in random.elements(4) {
            let term = |i: usize| values[i] * basis_polynomial(domain, Basis::Lagrange, i, x);
            assert_eq!(sum((0..values.len()).map(term)), horner(&f, x));
        }
    }
    on_small_domains!(check);
}

#[test]
fn long_newton_polynomials_keep_their_values_in_deep_trees() {
    let mut random = Random::new();
    for domain in every_kind::<Gf12>(9) {
        let (f, x) = (random.elements::<Gf12>(300), random.element());
        let mut monomial = f.clone();
        domain
            .convert(&mut monomial, Basis::Newton, Basis::Monomial)
            .unwrap();
        let term = |i: usize| f[i] * basis_polynomial(&domain, Basis::Newton, i, x);
        assert_eq!(
            horner(&monomial, x),
            sum((0..f.len()).map(term)),
            "{domain:?}"
        );
    }
}

#[test]
fn taylor_coefficients_sum_back_to_the_polynomial() {
    let f = Random::new().elements::<Gf16>(70);
    for t in (2..=20).chain([70, 71, usize::MAX]) {
        for len in 0..=f.len() {
            let mut a = f[..len].to_vec();
            taylor_expansion(&mut a, t).unwrap();
            for x in (0..len as u16).map(|i| Gf16::new(1000 + i)) {
                let digits: Vec<Gf16> = a.chunks(t).map(|digit| horner(digit, x)).collect();
                let radix = power(x, t as u64) + x;
                assert_eq!(horner(&digits, radix), horner(&f[..len], x), "{t} {len}");
            }
            inverse_taylor_expansion(&mut a, t).unwrap();
            assert_eq!(a, f[..len], "{t}");
        }
    }
}
