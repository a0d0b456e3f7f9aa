//! The operation counts that the paper proves, measured through a counting field.

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{
    Basis, BinaryField, Domain, Error, Tree, inverse_taylor_expansion, taylor_expansion,
};

use crate::counted::{Algorithm, Counted, Counts};
use crate::fixtures::{Random, every_kind, towers, with_each_tree};
use crate::gf12::Gf12;

type F = Counted<Gf16>;

/// ⌈log₂ n⌉, signed because the bounds subtract from it.
fn log(n: usize) -> i64 {
    n.next_power_of_two().ilog2().into()
}

/// The additions and multiplications of `transform` on `len` elements.
fn cost(len: usize, transform: impl FnOnce(&mut [F]) -> Result<(), Error>) -> (i64, i64) {
    let counts = Counts::of(|| transform(&mut vec![F::ONE; len])).unwrap();
    (counts.additions as i64, counts.multiplications as i64)
}

/// Every tree that fits a Cantor basis, and every one that fits a basis with nothing equal to one.
fn domains(max_dimension: usize) -> impl Iterator<Item = Domain<F>> {
    (1..=max_dimension).flat_map(|n| {
        let tower = Random::new().tower(&[1, 2, 4, 8, 16], n);
        [
            with_each_tree(&Domain::cantor(n).unwrap()),
            with_each_tree(&tower),
        ]
        .concat()
    })
}

#[test]
fn counts_match_an_independent_transcription_of_the_paper() {
    let balanced = Domain::<F>::cantor(15).unwrap();
    let trivial = balanced
        .clone()
        .with_tree(Tree::trivial(15).unwrap())
        .unwrap();
    for (algorithm, domain, expected) in [
        (Algorithm::N2X, &balanced, (7208, 4932)),
        (Algorithm::L2X, &balanced, (12364, 5052)),
        (Algorithm::X2L, &trivial, (14133, 5052)),
        (Algorithm::X2M, &balanced, (7368, 0)),
        (Algorithm::X2M, &trivial, (22052, 0)),
    ] {
        let counts = algorithm.count(domain, 1000).unwrap();
        assert_eq!(
            (counts.additions, counts.multiplications),
            expected,
            "{algorithm:?}"
        );
    }
}

#[test]
fn newton_conversions_stay_within_their_bounds() {
    for domain in domains(7) {
        for len in 1..=domain.size() {
            let (additions, multiplications) = cost(len, |a| domain.newton_to_lch(a));
            assert_eq!(
                cost(len, |a| domain.lch_to_newton(a)),
                (additions, multiplications)
            );
            let l = len as i64;
            assert!(multiplications <= l / 2 * log(len), "{domain:?} {len}");
            assert!(additions <= l * (log(len) - 1) + 1, "{domain:?} {len}");
        }
    }
}

#[test]
fn monomial_conversions_stay_within_their_bounds() {
    for domain in domains(7) {
        for len in 1..=domain.size() {
            let counts = cost(len, |a| domain.twisted_lch_to_monomial(a));
            assert_eq!(cost(len, |a| domain.monomial_to_twisted_lch(a)), counts);
            let (half, log) = (len as i64 / 2, log(len));
            assert!(counts.0 <= half * log * (log - 1) / 2, "{domain:?} {len}");
            assert!(counts.1 <= half * (3 * log - 4) + 1, "{domain:?} {len}");
        }
    }
}

#[test]
fn the_cantor_tree_meets_the_tighter_bounds_on_additions() {
    let domain = Domain::<F>::cantor(15).unwrap();
    for len in (1..=600).chain([4095, 4096, 4097, 16385, 32768]) {
        let l = len as i64;
        let (newton, _) = cost(len, |a| domain.newton_to_lch(a));
        assert!(4 * newton <= (3 * l - 2) * log(len), "{len}");
        let (monomial, _) = cost(len, |a| domain.twisted_lch_to_monomial(a));
        assert!(
            monomial <= l / 2 * log(len) * log(log(len) as usize),
            "{len}"
        );
    }
}

/// Both Lagrange theorems, where `outputs` is c + b for L2X and c for X2L.
fn assert_lagrange_bounds(domain: &Domain<F>, outputs: usize, len: usize, counts: (i64, i64)) {
    let (n, c, l) = (domain.dimension() as i64, outputs as i64, len as i64);
    let twice_bound = |factor: i64| (c - 1) * (factor * log(outputs) - 1) + 2 * (l - 1);
    let (additions, multiplications) = counts;
    assert!(2 * multiplications <= twice_bound(1), "{domain:?} {c} {l}");
    assert!(2 * additions <= twice_bound(3), "{domain:?} {c} {l}");
    assert!(multiplications <= n << (n - 1), "{domain:?} {c} {l}");
    assert!(
        additions <= ((3 * n - 2) << (n - 1)) + 1,
        "{domain:?} {c} {l}"
    );
}

#[test]
fn lagrange_to_lch_stays_within_its_bounds() {
    for domain in domains(6) {
        let size = domain.size();
        for len in 1..=size {
            let cases = (0..=len).flat_map(|c| [(c, 0), (c, 1)]);
            for (c, b) in cases.filter(|(c, b)| (1..=size).contains(&(c + b))) {
                let counts = cost(size, |a| domain.lagrange_to_lch(a, c, len, b == 1));
                assert_lagrange_bounds(&domain, c + b, len, counts);
            }
        }
    }
}

#[test]
fn lch_to_lagrange_stays_within_its_bounds() {
    for domain in domains(6) {
        let size = domain.size();
        for (c, len) in (1..=size).flat_map(|c| (1..=size).map(move |len| (c, len))) {
            let counts = cost(size, |a| domain.lch_to_lagrange(a, c, len));
            assert_lagrange_bounds(&domain, c, len, counts);
        }
    }
}

#[test]
fn both_lagrange_conversions_cost_the_same_when_count_equals_length() {
    let best = Domain::<F>::cantor(9).unwrap();
    let worst = best.clone().with_tree(Tree::trivial(9).unwrap()).unwrap();
    let tower = Random::new().tower(&[1, 4, 16], 9);
    for domain in [best, worst, tower] {
        for len in 1..=512 {
            let counts = Algorithm::L2X.count(&domain, len).unwrap();
            assert_eq!(Algorithm::X2L.count(&domain, len).unwrap(), counts, "{len}");
        }
    }
}

#[test]
fn taylor_expansions_stay_within_their_bound() {
    for (t, len) in (2..=20).flat_map(|t| (1..=200).map(move |len| (t, len))) {
        let (additions, multiplications) = cost(len, |a| taylor_expansion(a, t));
        assert_eq!(
            cost(len, |a| inverse_taylor_expansion(a, t)),
            (additions, 0)
        );
        assert!(
            additions <= len as i64 / 2 * log(len.div_ceil(t)),
            "{t} {len}"
        );
        assert_eq!(multiplications, 0);
    }
}

#[test]
fn undoing_the_twist_takes_at_most_two_multiplications_a_coefficient() {
    for domain in every_kind::<F>(5) {
        for len in 1..=32 {
            let twisted = cost(len, |a| domain.twisted_lch_to_monomial(a));
            let plain = cost(len, |a| domain.convert(a, Basis::Lch, Basis::Monomial));
            assert_eq!(plain.0, twisted.0);
            assert!(plain.1 - twisted.1 <= (2 * len as i64 - 3).max(0));
        }
    }
}

#[test]
fn on_a_cantor_basis_the_cantor_tree_adds_least_and_the_trivial_tree_most() {
    let best = Domain::<F>::cantor(6).unwrap();
    let worst = best.clone().with_tree(Tree::trivial(6).unwrap()).unwrap();
    for domain in with_each_tree(&best) {
        for (algorithm, len) in (1..=64).flat_map(|len| Algorithm::ALL.map(|a| (a, len))) {
            let counts = [&best, &domain, &worst].map(|d| algorithm.count(d, len).unwrap());
            assert!(counts.is_sorted_by_key(|counts| counts.additions));
            assert_eq!(counts[1].multiplications, counts[0].multiplications);
        }
    }
}

#[test]
fn a_cantor_basis_needs_no_multiplications_for_the_monomial_basis_with_any_tree() {
    for domain in with_each_tree(&Domain::<F>::cantor(7).unwrap()) {
        for len in 1..=128 {
            assert_eq!(
                cost(len, |a| domain.convert(a, Basis::Lch, Basis::Monomial)).1,
                0
            );
            assert_eq!(
                cost(len, |a| domain.convert(a, Basis::Monomial, Basis::Lch)).1,
                0
            );
        }
    }
}

/// The multiplications of a full-length X2M if just the vertices with a `free` d do none.
fn scaling_cost(tree: &Tree, free: &dyn Fn(usize) -> bool) -> usize {
    let Some((rows, columns)) = tree.children() else {
        return 0;
    };
    let (width, height) = (1 << rows.leaves(), 1 << columns.leaves());
    let own = if free(rows.leaves()) {
        0
    } else {
        width * height + height - width - 2
    };
    own + height * scaling_cost(&rows, free) + width * scaling_cost(&columns, free)
}

#[test]
fn trace_one_steps_need_no_multiplications() {
    for degrees in towers(12) {
        let tree = Tree::largest_subfield(&degrees, 12).unwrap();
        let bound = scaling_cost(&tree, &|d| degrees.contains(&(2 * d)));
        let domain = Domain::<Counted<Gf12>>::tower(&degrees, 12).unwrap();
        let counts = Algorithm::X2M
            .count(&domain.with_tree(tree).unwrap(), 4096)
            .unwrap();
        assert!(counts.multiplications <= bound, "{degrees:?}");
    }

    let degrees = [1, 2, 4, 8, 16];
    let multiplications = |domain: Domain<F>| cost(1000, |a| domain.monomial_to_twisted_lch(a)).1;
    assert_eq!(multiplications(Domain::tower(&degrees, 16).unwrap()), 0);
    assert!(multiplications(Random::new().tower(&degrees, 16)) > 0);
}
