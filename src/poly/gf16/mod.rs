//! [`Gf16`] as a [`BinaryField`], on the codec's SIMD back ends.

use super::binary_field::{self, BinaryField};
use super::layers::Layers;
use super::slices::Butterfly;
use crate::field::Gf16;
use crate::field::simd::runs::{LANES, RunKernels};

impl BinaryField for Gf16 {
    const DEGREE: usize = 16;
    const ZERO: Self = Self::ZERO;
    const ONE: Self = Self::ONE;
    const IS_VECTORISED: bool = true;

    fn basis_vector(index: usize) -> Self {
        assert!(index < Self::DEGREE, "GF(2^16) has no basis vector {index}");
        Self::new(1 << index)
    }

    #[inline]
    fn add_multiple(sum: &mut [Self], factor: Self, term: &[Self]) {
        match kernels_for(sum.len()) {
            Some(kernels) if sum.len() == term.len() => kernels.add_multiple(sum, factor, term),
            _ => binary_field::add_products(sum, factor, term),
        }
    }

    #[inline]
    fn run_butterfly(kind: Butterfly, a: &mut [Self], twiddle: Self, b: &mut [Self]) {
        match kernels_for(a.len()) {
            Some(kernels) => kernels.butterfly(kind, a, twiddle, b),
            None => binary_field::butterfly(kind, a, twiddle, b),
        }
    }

    fn run_layers(layers: &Layers<Self>, points: &mut [Self]) {
        let Some(kernels) = kernels_for(points.len() / 2) else {
            return layers.for_each(|k| layers.run(k, points, Self::run_butterfly));
        };
        layers.for_each(|k| {
            let layer = layers.get(k);
            let fuses_pairs = layer.butterfly != Butterfly::Half && kernels.fuses_layers();
            // The number of lower layers whose runs fill a vector block, or `None` if this layer's
            // runs do not.
            let wide_below = (layer.half / LANES)
                .checked_ilog2()
                .map(|n| k.min(n as usize));
            match wide_below {
                None if layer.half.is_power_of_two() => kernels.narrow_layer(layer, points),
                Some(below) if fuses_pairs && below % 2 == 1 => {
                    kernels.two_layers([layer, layers.get(k - 1)], points);
                }
                // This layer runs fused with the one above.
                Some(_) if fuses_pairs && k + 1 < layers.count() => {}
                _ => layers.run(k, points, Self::run_butterfly),
            }
        });
    }
}

/// The best kernels, unless the log tables are faster for runs of `len`.
#[inline]
fn kernels_for(len: usize) -> Option<&'static dyn RunKernels> {
    (len >= LANES).then(vector_kernels)?
}

fn vector_kernels() -> Option<&'static dyn RunKernels> {
    #[cfg(test)]
    if let Some(kernels) = tests::KERNELS.get() {
        return Some(kernels.runs());
    }
    crate::known_answer::run_kernels()
}

#[cfg(test)]
mod tests;
