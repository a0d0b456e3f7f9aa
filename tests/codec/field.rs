//! `Gf16` against multiplication bit by bit.

use rand::Rng;
use reed_solomon_lch::field::Gf16;

use crate::codeword::seeded;
use crate::oracle::GF16;
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(products_and_quotients_match_the_oracle);
    suite.once(every_element_but_zero_has_an_inverse);
    suite.once(powers_match_the_oracle);
    suite.once(the_other_operators_follow_from_xor_and_the_product);
    suite.once(the_basis_is_cantors_and_nests_the_subfields);
}

fn products_and_quotients_match_the_oracle() {
    let mut rng = seeded(1);
    for a in 0..=u16::MAX {
        for b in [0, 1, a, u16::MAX, 1 << (a % 16), rng.random(), rng.random()] {
            let (x, y) = (Gf16::new(a), Gf16::new(b));
            assert_eq!((x * y).get(), GF16.mul_bit_by_bit(a, b), "{x} * {y}");
            if b != 0 {
                assert_eq!((x / y).get(), GF16.div(a, b), "{x} / {y}");
            }
        }
    }
}

fn every_element_but_zero_has_an_inverse() {
    assert_eq!(Gf16::ZERO.inverse(), None);
    for a in 1..=u16::MAX {
        let inverse = Gf16::new(a).inverse().unwrap();
        assert_eq!(GF16.mul_bit_by_bit(a, inverse.get()), 1, "1 / {a:#x}");
    }
}

fn powers_match_the_oracle() {
    let mut rng = seeded(2);
    let random: [u16; 200] = std::array::from_fn(|_| rng.random());
    for base in [0, 1, u16::MAX].into_iter().chain(random) {
        for exponent in [0, 1, 2, 65534, 65535, 65536, u64::MAX, rng.random()] {
            let expected = GF16.pow(base, exponent);
            let power = Gf16::new(base).pow(exponent);
            assert_eq!(power.get(), expected, "{base:#x} ^ {exponent}");
        }
    }
}

fn the_other_operators_follow_from_xor_and_the_product() {
    let mut rng = seeded(3);
    for _ in 0..1000 {
        let (a, b): (u16, u16) = (rng.random(), rng.random_range(1..=u16::MAX));
        let (x, y) = (Gf16::from(a), Gf16::from(b));
        let mut assigned = [x; 4];
        assigned[0] += y;
        assigned[1] -= y;
        assigned[2] *= y;
        assigned[3] /= y;
        let (sum, product) = (a ^ b, GF16.mul_bit_by_bit(a, b));
        let expected = [sum, sum, product, GF16.div(a, b)];
        assert_eq!(assigned.map(u16::from), expected);
        assert_eq!([x + y, x - y, -x].map(u16::from), [sum, sum, a]);
        assert_eq!([x, y].into_iter().sum::<Gf16>().get(), sum);
        assert_eq!([x, y].into_iter().product::<Gf16>().get(), product);
    }
}

fn the_basis_is_cantors_and_nests_the_subfields() {
    for bit in 1..16 {
        let beta = Gf16::new(1 << bit);
        assert_eq!(beta * beta + beta, Gf16::new(1 << (bit - 1)));
    }
    for size in [2, 4, 16, 256] {
        let subfield = || (0..size).map(Gf16::new);
        assert!(subfield().all(|a| subfield().all(|b| (a * b).get() < size)));
    }
}
