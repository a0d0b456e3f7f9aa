//! Which symbols of one word are wrong.
//!
//! Let Λ be the [`Locator`] of the present shards. For a word y with s symbols beyond k, the syndromes
//!
//! ```text
//! Sⱼ = Σ Λ(x)·y(x)·xʲ    for j < s, summed over the present x,
//! ```
//!
//! are zero for a codeword, so they are sums over the wrong symbols alone. Such sums obey a linear
//! recurrence whose characteristic polynomial has the wrong points as its roots.

use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use crate::Code;
use crate::engine::List;
use crate::engine::methods::Locator;
use crate::field::Gf16;
use crate::field::simd::Kernels;
use crate::field::tables::exp;
use crate::poly::Domain;

/// About how many products a conversion costs for each point of a domain, with its setting up.
const TRANSFORM_COST: usize = 48;

const FITS: &str = "a code's points fit the field, and are few enough to allocate";

pub(super) struct KeyEquation {
    /// The point and the index of each present shard, in the order of a word's symbols.
    shards: List<(Gf16, usize)>,
    /// Λ at each of those points.
    weights: List<Gf16>,
    spare: usize,
    /// A power of two above every point.
    size: usize,
}

impl KeyEquation {
    /// For words with a symbol from each of these shards, which are in order and more than k.
    pub(super) fn new(code: Code, kernels: &dyn Kernels, indices: &[usize]) -> Self {
        let geometry = code.geometry();
        let points: List<u16> = indices.iter().map(|&index| geometry.point(index)).collect();
        let logs = Locator::new(&geometry, kernels, &points, points.len()).logs(&points);
        let points = points.iter().map(|&point| geometry.notation.element(point));
        let highest = points.clone().map(Gf16::get).max().unwrap_or(0);
        Self {
            shards: points.zip(indices.iter().copied()).collect(),
            weights: logs.iter().map(|&log| Gf16::new(exp(log))).collect(),
            spare: indices.len() - code.data_shards(),
            size: (usize::from(highest) + 1).next_power_of_two(),
        }
    }

    /// The shards whose symbols are wrong, if changing at most `limit` gives a codeword. The limit
    /// is at most half the spare shards, so there is only one answer.
    pub(super) fn solve(&self, word: &[Gf16], limit: usize) -> Option<Vec<usize>> {
        let locator = shortest_recurrence(&self.syndromes(word), limit)?;
        let roots = self.roots(&locator);
        (roots.len() == locator.len() - 1).then_some(roots)
    }

    /// The domain of all points, if a transform beats this many products for each shard.
    fn domain(&self, products: usize) -> Option<Domain<Gf16>> {
        (products.saturating_mul(self.shards.len()) > TRANSFORM_COST * self.size)
            .then(|| Domain::cantor(self.size.ilog2() as usize).expect(FITS))
    }

    fn syndromes(&self, word: &[Gf16]) -> Vec<Gf16> {
        let points = self.shards.iter().map(|&(x, _)| x);
        let mut terms: List<Gf16> = word
            .iter()
            .zip(&self.weights)
            .map(|(&y, &w)| y * w)
            .collect();
        let Some(domain) = self.domain(self.spare) else {
            let next = |_| {
                let terms = terms.iter_mut().zip(points.clone());
                terms.map(|(term, x)| mem::replace(term, *term * x)).sum()
            };
            return (0..self.spare).map(next).collect();
        };

        // If P takes the terms as its values and V vanishes on the domain, P/V is Σ Sⱼ/zʲ⁺¹. So the
        // syndromes are the top coefficients of P, after a long division by V.
        let mut values = vec![Gf16::ZERO; self.size];
        for (x, term) in points.zip(terms) {
            values[usize::from(x.get())] = term;
        }
        let mut syndromes = domain.interpolate(&values).expect(FITS);
        syndromes.reverse();
        syndromes.truncate(self.spare);
        // In a Cantor basis of dimension n, V has z^(2^i) for each i whose bits are all in n.
        let n = domain.dimension();
        let gaps = (0..n).filter(|i| i & n == *i).map(|i| self.size - (1 << i));
        let gaps: List<usize> = gaps.collect();
        for j in self.size / 2..self.spare {
            let earlier = gaps.iter().filter_map(|&gap| j.checked_sub(gap));
            let carry: Gf16 = earlier.map(|i| syndromes[i]).sum();
            syndromes[j] += carry;
        }
        syndromes
    }

    /// The shards at whose points a polynomial is zero. Its highest coefficient comes first.
    fn roots(&self, polynomial: &[Gf16]) -> Vec<usize> {
        let table = self.domain(polynomial.len()).map(|domain| {
            let ascending: Vec<Gf16> = polynomial.iter().rev().copied().collect();
            domain.evaluate(&ascending, self.size).expect(FITS)
        });
        let value = |x: Gf16| match &table {
            Some(values) => values[usize::from(x.get())],
            None => polynomial.iter().fold(Gf16::ZERO, |sum, &c| sum * x + c),
        };
        let roots = self.shards.iter().filter(|&&(x, _)| value(x) == Gf16::ZERO);
        roots.map(|&(_, index)| index).collect()
    }
}

/// Berlekamp and Massey's algorithm: the fewest c₀ = 1, c₁, …, cₗ with Σ cᵢ·Sⱼ₋ᵢ = 0 for all j ≥ l,
/// or `None` if l would exceed `limit`. A root at point 0 shows as cₗ = 0.
fn shortest_recurrence(sequence: &[Gf16], limit: usize) -> Option<Vec<Gf16>> {
    let mut current = vec![Gf16::ONE];
    // The recurrence before the last one to grow, by how much it missed, and how many steps ago.
    let (mut previous, mut previous_miss, mut age) = (current.clone(), Gf16::ONE, 0);
    for j in 0..sequence.len() {
        age += 1;
        let terms = current.iter().zip(sequence[..=j].iter().rev());
        let miss: Gf16 = terms.map(|(&c, &s)| c * s).sum();
        if miss == Gf16::ZERO {
            continue;
        }
        let order = current.len() - 1;
        let outgrown = (2 * order <= j).then(|| current.clone());
        if outgrown.is_some() {
            if j + 1 - order > limit {
                return None;
            }
            current.resize(j + 2 - order, Gf16::ZERO);
        }
        let scale = miss / previous_miss;
        for (c, &p) in current[age..].iter_mut().zip(&previous) {
            *c += scale * p;
        }
        if let Some(outgrown) = outgrown {
            (previous, previous_miss, age) = (outgrown, miss, 0);
        }
    }
    Some(current)
}
