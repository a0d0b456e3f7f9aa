//! Each library's transform of `width` random polynomials of length `len`, in place on one thread.

use p3_binary_dft::{AdditiveNtt, LchNtt};
use p3_binary_field::{BinaryField16, Ghash128};
use p3_matrix::dense::RowMajorMatrix;
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{BinaryField, Domain};
use reed_solomon_novelpoly::f2e16::{self, Additive};

use crate::clock::{Call, on};
use crate::fields::{self, Theirs};

#[derive(Clone, Copy, Debug)]
pub enum Direction {
    X2L,
    L2X,
}

pub fn random(len: usize) -> Vec<Gf16> {
    (0..len).map(|_| Gf16::new(fastrand::u16(..))).collect()
}

pub fn ours(domain: &Domain<Gf16>, direction: Direction, len: usize) -> Call<'_> {
    on(random(len), move |a| match direction {
        Direction::X2L => domain.lch_to_lagrange(a, len, len).unwrap(),
        Direction::L2X => domain.lagrange_to_lch(a, len, len, false).unwrap(),
    })
}

pub fn our_batch<F: BinaryField + Send + Sync>(
    domain: &Domain<F>,
    direction: Direction,
    buffer: Vec<F>,
    width: usize,
) -> Call<'_> {
    let batch = domain.batch(width).unwrap().single_threaded();
    let len = buffer.len() / width;
    on(buffer, move |a| match direction {
        Direction::X2L => batch.lch_to_lagrange(a, len, len).unwrap(),
        Direction::L2X => batch.lagrange_to_lch(a, len, len, false).unwrap(),
    })
}

pub fn plonky3(direction: Direction, len: usize, width: usize) -> Call<'static> {
    on(fields::random::<BinaryField16>(len * width), move |a| {
        let matrix = RowMajorMatrix::new(std::mem::take(a), width);
        *a = match direction {
            Direction::X2L => LchNtt::default().ntt_batch(matrix).values,
            Direction::L2X => LchNtt::default().intt_batch(matrix).values,
        };
    })
}

/// Its plain transform and, where it has one, that with AVX.
pub fn novelpoly(direction: Direction, len: usize) -> Vec<Call<'static>> {
    type Transform = fn(&mut [Additive], usize, usize);
    let transforms: &[[Transform; 2]] = &[
        [f2e16::afft, f2e16::inverse_afft],
        #[cfg(target_feature = "avx")]
        [f2e16::afft_faster8, f2e16::inverse_afft_faster8],
    ];
    let buffer = Vec::from_iter(random(len).iter().map(|x| Additive(x.get())));
    let calls = transforms.iter().map(|pair| {
        let transform = pair[direction as usize];
        on(buffer.clone(), move |a| transform(a, len, 0))
    });
    calls.collect()
}

/// X2L as anyone would write it for a Cantor basis, where the twiddle of group g is point 2g.
pub fn plain_loop(domain: &Domain<Theirs<Ghash128>>, len: usize) -> Call<'static> {
    let twiddles = Vec::from_iter((0..len / 2).filter_map(|group| domain.point(2 * group)));
    let transform = move |points: &mut Vec<Theirs<Ghash128>>| {
        for half in (0..len.ilog2()).rev().map(|layer| 1 << layer) {
            for (group, &twiddle) in points.chunks_exact_mut(2 * half).zip(&twiddles) {
                let (low, high) = group.split_at_mut(half);
                for (a, b) in low.iter_mut().zip(high) {
                    *a = *a + twiddle * *b;
                    *b = *b + *a;
                }
            }
        }
    };
    let input = fields::wrap(&fields::random(len));
    let (mut ours, mut plain) = (input.clone(), input.clone());
    domain.lch_to_lagrange(&mut ours, len, len).unwrap();
    transform(&mut plain);
    assert!(ours == plain, "the plain loop differs at length {len}");
    on(input, transform)
}
