//! Why a domain, a tree or a transform was refused.

/// The largest dimension whose points a `usize` can count.
pub(super) const MAX_DIMENSION: usize = usize::BITS as usize - 1;

/// A refused argument. Whatever returns one has written nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A dimension is zero, or more than the field, the construction or a `usize` allows.
    #[error("dimension {dimension} is out of range; it must be from 1 to {max}")]
    Dimension {
        /// The dimension asked for.
        dimension: usize,
        /// The largest that is possible.
        max: usize,
    },

    /// The vectors of a basis are not linearly independent over GF(2).
    #[error("basis vector {index} is zero or a sum of earlier ones; they must be independent")]
    DependentBasis {
        /// The first vector in the span of those before it.
        index: usize,
    },

    /// A list of degrees does not describe a tower of fields.
    #[error(
        "entry {index} of the tower is missing or wrong; the degrees must start at 1, \
         and each must be a larger multiple of the one before"
    )]
    NotATower {
        /// The first entry at fault.
        index: usize,
    },

    /// A construction needs a subfield that the field does not have.
    #[error("GF(2^{field_degree}) has no subfield of degree {degree}")]
    NoSuchSubfield {
        /// The degree asked for.
        degree: usize,
        /// The degree of the field, which it must divide.
        field_degree: usize,
    },

    /// An element of a subfield's basis lies outside that subfield.
    #[error("element {index} of the basis given for GF(2^{degree}) is not in that subfield")]
    OutsideSubfield {
        /// The element's position in that basis.
        index: usize,
        /// The degree of the subfield.
        degree: usize,
    },

    /// A tree does not have one leaf for each basis vector, or for each subtree to graft.
    #[error("the tree has {leaves} leaves, but needs {needed}")]
    LeafCount {
        /// How many leaves it has.
        leaves: usize,
        /// How many it should have.
        needed: usize,
    },

    /// A tree splits a basis where the ratios of its first vectors do not form a subfield.
    #[error(
        "the tree does not fit the basis: it splits {leaves} vectors after the first {split}, \
         whose ratios are not all in GF(2^{split})"
    )]
    TreeDoesNotFit {
        /// The number of leaves below the vertex at fault.
        leaves: usize,
        /// How many of them are below its first child.
        split: usize,
    },

    /// A polynomial has no coefficients, or more than the domain has points.
    #[error("polynomial length {length} is out of range; it must be from 1 to {max}")]
    Length {
        /// The number of coefficients.
        length: usize,
        /// The number of points in the domain.
        max: usize,
    },

    /// Too few or too many values are given or asked for.
    #[error("value count {count} is out of range; it must be from {min} to {max}")]
    ValueCount {
        /// The number of values.
        count: usize,
        /// The fewest that the other arguments allow.
        min: usize,
        /// The most that they allow.
        max: usize,
    },

    /// A buffer lacks the room that a transform works in.
    #[error("the buffer holds {len} elements, but the transform needs {needed}")]
    BufferTooShort {
        /// The buffer's length.
        len: usize,
        /// The shortest that would do.
        needed: usize,
    },

    /// A batch was asked for with no polynomials in it.
    #[error("the width of a batch must be at least 1")]
    ZeroWidth,

    /// A batch's buffer does not hold the same number of elements for each polynomial.
    #[error("the buffer holds {len} elements, which is not a multiple of the width {width}")]
    PartialEntry {
        /// The buffer's length.
        len: usize,
        /// The number of polynomials.
        width: usize,
    },

    /// A batch needs more elements than a `usize` can count.
    #[error("{entries} entries of width {width} are more elements than any buffer can hold")]
    SizeOverflow {
        /// The entries that the transform works in.
        entries: usize,
        /// The number of polynomials.
        width: usize,
    },

    /// A Taylor expansion at xᵗ − x was asked for with t below 2.
    #[error("cannot expand at x^{degree} - x; the degree must be at least 2")]
    TaylorDegree {
        /// The value of t.
        degree: usize,
    },

    /// The memory for a result could not be allocated.
    #[error("cannot allocate {len} field elements")]
    OutOfMemory {
        /// The number of elements.
        len: usize,
    },
}

/// Checks that `dimension` is from 1 to `max`, and that a `usize` can count its points.
pub(super) fn check_dimension(dimension: usize, max: usize) -> Result<(), Error> {
    let max = max.min(MAX_DIMENSION);
    if !(1..=max).contains(&dimension) {
        return Err(Error::Dimension { dimension, max });
    }
    Ok(())
}

/// Checks that `degrees` are those of a tower of fields over GF(2), and returns the last.
pub(super) fn check_tower(degrees: &[usize]) -> Result<usize, Error> {
    if degrees.first() != Some(&1) {
        return Err(Error::NotATower { index: 0 });
    }
    let is_step = |pair: &[usize]| pair[1] > pair[0] && pair[1].is_multiple_of(pair[0]);
    match degrees.windows(2).position(|pair| !is_step(pair)) {
        Some(step) => Err(Error::NotATower { index: step + 1 }),
        None => Ok(degrees[degrees.len() - 1]),
    }
}
