//! The shapes of reduction trees, apart from any field.

use alloc::vec::Vec;

use super::error::{Error, MAX_DIMENSION, check_dimension, check_tower};

/// A reduction tree: how the transforms split a domain, all the way down.
///
/// A vertex with n leaves, d of them below its first child, treats 2ⁿ coefficients as a matrix
/// with rows of 2ᵈ. Its first child transforms the rows and its second the columns. Wider rows
/// take fewer operations, but the first d basis vectors, divided by the first, must lie in
/// GF(2ᵈ); [`Domain::with_tree`](super::Domain::with_tree) checks that at every vertex.
///
/// A new domain already takes the largest d that fits at each vertex. Choose a tree yourself to
/// compare costs, or to trade operations for locality.
///
/// ```
/// use reed_solomon_lch::poly::Tree;
///
/// let pair = Tree::join(&Tree::leaf(), &Tree::leaf());
/// assert_eq!(Tree::join(&pair, &pair), Tree::cantor(4)?);
/// assert_eq!(Tree::join(&Tree::leaf(), &pair), Tree::trivial(3)?);
/// # Ok::<(), reed_solomon_lch::poly::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    /// The d of each internal vertex, in pre-order. A subtree with n leaves takes n − 1 entries.
    splits: Vec<usize>,
}

impl Tree {
    /// The tree of one vertex, for a domain of dimension 1.
    pub const fn leaf() -> Self {
        Self { splits: Vec::new() }
    }

    /// The tree whose root has the children `rows` (the paper's α) and `columns` (its δ).
    pub fn join(rows: &Self, columns: &Self) -> Self {
        let splits = [&[rows.leaves()], &rows.splits[..], &columns.splits[..]].concat();
        Self { splits }
    }

    /// The tree with d = 1 everywhere. It fits every basis, and costs the most.
    ///
    /// # Errors
    ///
    /// [`Error::Dimension`] unless `dimension` is at least 1 and below [`usize::BITS`].
    pub fn trivial(dimension: usize) -> Result<Self, Error> {
        Self::from_rule(dimension, &|_| 1)
    }

    /// The cheapest tree for a Cantor basis: d is the largest power of two below n.
    ///
    /// # Errors
    ///
    /// As for [`Tree::trivial`].
    pub fn cantor(dimension: usize) -> Result<Self, Error> {
        Self::from_rule(dimension, &|leaves| leaves.next_power_of_two() / 2)
    }

    /// The tree for a [tower basis](super::Domain::tower) that saves operations: d is the largest
    /// of `degrees` below n.
    ///
    /// # Errors
    ///
    /// [`Error::NotATower`] unless `degrees` start at 1 and each properly divides the next, and
    /// [`Error::Dimension`] unless `dimension` is from 1 to the last of them.
    pub fn largest_subfield(degrees: &[usize], dimension: usize) -> Result<Self, Error> {
        Self::from_tower(degrees, dimension, |leaves, split| leaves - split)
    }

    /// The tree for a [tower basis](super::Domain::tower) that reaches cache-sized problems
    /// soonest: d is the one of `degrees` nearest to n/2, the larger in a tie.
    ///
    /// # Errors
    ///
    /// As for [`Tree::largest_subfield`].
    pub fn balanced(degrees: &[usize], dimension: usize) -> Result<Self, Error> {
        Self::from_tower(degrees, dimension, |leaves, d| d.max(leaves - d))
    }

    /// This tree with its leaves, first to last, replaced by `subtrees`.
    ///
    /// The result fits a [generalised Cantor basis](super::Domain::generalised_cantor) over a base
    /// of t vectors if every d of this tree is a power of two and every subtree fits the base. The
    /// last subtree may instead fit the first few vectors of the base.
    ///
    /// ```
    /// use reed_solomon_lch::field::Gf16;
    /// use reed_solomon_lch::poly::{Domain, Tree};
    ///
    /// let base = [1, 6, 11, 3].map(Gf16::new); // a basis of GF(2^4)
    /// let subtrees = [Tree::trivial(4)?, Tree::trivial(4)?, Tree::trivial(2)?];
    /// let tree = Tree::cantor(3)?.graft(&subtrees)?;
    /// Domain::generalised_cantor(&base, 10)?.with_tree(tree)?;
    /// # Ok::<(), reed_solomon_lch::poly::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::LeafCount`] unless there is one subtree for each leaf.
    pub fn graft(&self, subtrees: &[Self]) -> Result<Self, Error> {
        self.check_leaves(subtrees.len())?;
        let mut splits = Vec::new();
        let mut own_splits = self.splits.iter();
        let mut pending = Vec::from([subtrees]);
        while let Some(subtrees) = pending.pop() {
            if let [subtree] = subtrees {
                splits.extend(&subtree.splits);
            } else if let Some(&split) = own_splits.next() {
                let (rows, columns) = subtrees.split_at(split);
                splits.push(rows.iter().map(Self::leaves).sum());
                pending.extend([columns, rows]);
            }
        }
        Ok(Self { splits })
    }

    /// The number of leaves, which is the dimension of the domains that the tree can fit.
    pub fn leaves(&self) -> usize {
        self.splits.len() + 1
    }

    /// The root's children as [`Tree::join`] takes them, or `None` for a leaf.
    pub fn children(&self) -> Option<(Self, Self)> {
        let (&split, rest) = self.splits.split_first()?;
        let (rows, columns) = rest.split_at(split - 1);
        let [rows, columns] = [rows, columns].map(|splits| Self {
            splits: splits.to_vec(),
        });
        Some((rows, columns))
    }

    pub(super) fn check_leaves(&self, needed: usize) -> Result<(), Error> {
        match self.leaves() {
            leaves if leaves == needed => Ok(()),
            leaves => Err(Error::LeafCount { leaves, needed }),
        }
    }

    /// The tree in which a vertex with n leaves splits at the degree d of least `cost(n, d)`.
    fn from_tower(
        degrees: &[usize],
        dimension: usize,
        cost: fn(usize, usize) -> usize,
    ) -> Result<Self, Error> {
        check_dimension(dimension, check_tower(degrees)?)?;
        Self::from_rule(dimension, &|leaves| {
            let splits = degrees.iter().copied().rev().filter(|&d| d < leaves);
            splits.min_by_key(|&d| cost(leaves, d)).unwrap_or(1)
        })
    }

    /// The tree in which a vertex with n leaves splits at `rule(n)`.
    fn from_rule(leaves: usize, rule: &dyn Fn(usize) -> usize) -> Result<Self, Error> {
        check_dimension(leaves, MAX_DIMENSION)?;
        if leaves == 1 {
            return Ok(Self::leaf());
        }
        let split = rule(leaves);
        let rows = Self::from_rule(split, rule)?;
        Ok(Self::join(&rows, &Self::from_rule(leaves - split, rule)?))
    }
}
