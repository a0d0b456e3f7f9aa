//! The codec has transforms of its own, for whole shards. They must agree with the general ones.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::Domain;
use reed_solomon_lch::{Code, Encoder, Layout, Packing};

/// More than one 64-byte block, and not a whole number of them.
const SYMBOLS: usize = 35;

/// One column's parity: L2X over the data and the zero padding, then X2L at the parity's points.
fn parity_by_poly(domain: &Domain<Gf16>, layout: Layout, data: &[Gf16], m: usize) -> Vec<Gf16> {
    let k = data.len();
    let mut buffer = data.to_vec();
    if layout == Layout::HighRate {
        // Data and zeros fill the points from t up to a power of two, so count points downwards
        // from the top: shifting by the last point reverses the order.
        let t = m.next_power_of_two();
        let size = (t + k).next_power_of_two();
        buffer.resize(size - t, Gf16::ZERO);
        buffer.reverse();
        buffer.resize(size, Gf16::ZERO);
        let reversed = domain.clone().with_shift(domain.point(size - 1).unwrap());
        reversed
            .lagrange_to_lch(&mut buffer, size - t, size - t, false)
            .unwrap();
        domain.lch_to_lagrange(&mut buffer, m, size - t).unwrap();
        return buffer[..m].to_vec();
    }
    let len = match layout {
        Layout::LowRate => k.next_power_of_two(),
        Layout::Sequential => k,
        _ => panic!("{layout:?} is not one of the three layouts"),
    };
    buffer.resize((len + m).next_power_of_two(), Gf16::ZERO);
    domain
        .lagrange_to_lch(&mut buffer, len, len, false)
        .unwrap();
    domain.lch_to_lagrange(&mut buffer, len + m, len).unwrap();
    buffer[len..len + m].to_vec()
}

fn column(shards: &[Vec<u8>], index: usize) -> Vec<Gf16> {
    let symbol = |shard: &Vec<u8>| u16::from_le_bytes([shard[2 * index], shard[2 * index + 1]]);
    shards.iter().map(symbol).map(Gf16::new).collect()
}

fn check(layout: Layout) {
    let mut random = StdRng::seed_from_u64(2014);
    let domain = Domain::cantor(16).unwrap();
    let small = (1..=18).flat_map(|k| (1..=18).map(move |m| (k, m)));
    let large = [
        (128, 128),
        (255, 3),
        (3, 300),
        (342, 681),
        (1000, 200),
        (4097, 1025),
    ];
    for (k, m) in small.chain(large) {
        let mut data = vec![vec![0; 2 * SYMBOLS]; k];
        data.iter_mut()
            .for_each(|shard| random.fill(&mut shard[..]));
        let mut parity = vec![vec![0; 2 * SYMBOLS]; m];
        let code = Code::with_layout(k, m, layout).unwrap();
        let encoder = Encoder::new(code.with_packing(Packing::LittleEndian));
        encoder.encode(&data, &mut parity).unwrap();
        for index in 0..SYMBOLS {
            let expected = parity_by_poly(&domain, layout, &column(&data, index), m);
            assert_eq!(column(&parity, index), expected, "{k}+{m}, column {index}");
        }
    }
}

#[test]
fn high_rate_parity_is_l2x_then_x2l() {
    check(Layout::HighRate);
}

#[test]
fn low_rate_parity_is_l2x_then_x2l() {
    check(Layout::LowRate);
}

#[test]
fn sequential_parity_is_l2x_then_x2l() {
    check(Layout::Sequential);
}
