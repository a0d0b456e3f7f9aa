//! Domains of every kind, trees of every shape, and random elements.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use reed_solomon_lch::poly::{BinaryField, Domain, Tree};

use crate::definitions::{omega, power};

pub struct Random(StdRng);

impl Random {
    pub fn new() -> Self {
        Self(StdRng::seed_from_u64(2018))
    }

    pub fn element<F: BinaryField>(&mut self) -> F {
        let vectors: Vec<F> = (0..F::DEGREE).map(F::basis_vector).collect();
        omega(&vectors, self.0.random::<u64>() as usize)
    }

    pub fn elements<F: BinaryField>(&mut self, len: usize) -> Vec<F> {
        (0..len).map(|_| self.element()).collect()
    }

    /// A basis of GF(2^`upper`) over GF(2^`lower`).
    pub fn extension<F: BinaryField>(&mut self, lower: usize, upper: usize) -> Vec<F> {
        let norm = |x, degree: usize| power(x, ((1 << F::DEGREE) - 1) / ((1 << degree) - 1));
        loop {
            // The powers of an element that lies in no field between, times any factor but zero.
            let [x, factor] = [(); 2].map(|()| norm(self.element::<F>(), upper));
            let mut between = (lower..upper).step_by(lower);
            if factor != F::ZERO && between.all(|degree| power(x, 1 << degree) != x) {
                return (0..upper / lower)
                    .map(|i| factor * power(x, i as u64))
                    .collect();
            }
        }
    }

    /// A tower domain from arbitrary bases of the extensions.
    pub fn tower<F: BinaryField>(&mut self, degrees: &[usize], dimension: usize) -> Domain<F> {
        let steps = degrees.windows(2);
        let bases: Vec<Vec<F>> = steps.map(|step| self.extension(step[0], step[1])).collect();
        Domain::from_extensions(&bases, dimension).unwrap()
    }

    /// A domain with no structure to speak of.
    pub fn domain<F: BinaryField>(&mut self, dimension: usize) -> Domain<F> {
        let mut attempts = (0..100).map(|_| Domain::new(&self.elements(dimension)));
        attempts.find_map(Result::ok).unwrap()
    }
}

/// Every tower of subfields from GF(2) to GF(2^`degree`).
pub fn towers(degree: usize) -> Vec<Vec<usize>> {
    if degree == 1 {
        return vec![vec![1]];
    }
    let below = (1..degree)
        .filter(|&d| degree.is_multiple_of(d))
        .flat_map(towers);
    below.map(|tower| [tower, vec![degree]].concat()).collect()
}

/// Every full binary tree with this many leaves.
pub fn all_trees(leaves: usize) -> Vec<Tree> {
    let mut trees = Vec::from_iter((leaves == 1).then(Tree::leaf));
    for d in 1..leaves {
        let columns = all_trees(leaves - d);
        for rows in all_trees(d) {
            trees.extend(columns.iter().map(|columns| Tree::join(&rows, columns)));
        }
    }
    trees
}

/// `domain` with each tree that fits it.
pub fn with_each_tree<F: BinaryField>(domain: &Domain<F>) -> Vec<Domain<F>> {
    let trees = all_trees(domain.dimension()).into_iter();
    let domains = Vec::from_iter(trees.filter_map(|tree| domain.clone().with_tree(tree).ok()));
    assert!(!domains.is_empty(), "the trivial tree fits every basis");
    domains
}

/// One domain of each construction that `F` allows, all shifted but the first.
pub fn every_kind<F: BinaryField>(dimension: usize) -> Vec<Domain<F>> {
    let mut random = Random::new();
    let mut domains = vec![random.domain(dimension)];
    domains.extend(Domain::cantor(dimension));
    for t in [2, 3, 4]
        .into_iter()
        .filter(|&t| F::DEGREE.is_multiple_of(t))
    {
        domains.extend(Domain::generalised_cantor(
            &random.extension(1, t),
            dimension,
        ));
        domains.push(random.tower(&[1, t, F::DEGREE], dimension));
    }
    domains.push(Domain::tower(&[1, 2, 4, F::DEGREE], dimension).unwrap());
    domains.push(random.tower(&[1, 2, 4, F::DEGREE], dimension));
    for domain in &mut domains[1..] {
        *domain = domain.clone().with_shift(random.element());
    }
    domains
}
