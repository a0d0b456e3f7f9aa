//! Conversions between polynomial bases commute, and agree with Horner's rule, on any domain. A batch
//! gives each of its polynomials what the domain does.

#![no_main]

use arbitrary::{Arbitrary, Unstructured};
use libfuzzer_sys::fuzz_target;
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{self, Basis, Domain, Tree};
use reed_solomon_lch_fuzz::Budget;

const BASES: [Basis; 4] = [Basis::Monomial, Basis::Newton, Basis::Lagrange, Basis::Lch];

#[derive(Arbitrary, Debug)]
struct Input {
    budget: Budget,
    vectors: Vectors,
    /// The splits of a tree, which is used if it fits the vectors.
    splits: Option<[u8; 15]>,
    shift: u16,
    bases: [u8; 3],
    count: u16,
    taylor_degree: u8,
    width: u8,
    next_value: bool,
    coefficients: Vec<u16>,
}

/// Any of these may be invalid, and must then be refused without a panic.
#[derive(Arbitrary, Debug)]
enum Vectors {
    Cantor(u8),
    GeneralisedCantor(Vec<u8>, u8),
    /// Bit i says whether the tower has a field of degree 2^(i + 1).
    Tower(u8, u8),
    Extensions(Vec<Vec<u8>>, u8),
    Any(Vec<u16>),
}

fuzz_target!(|input: Input| {
    let Ok(domain) = domain(&input.vectors) else {
        return;
    };
    let mut domain = domain.with_shift(Gf16::new(input.shift));
    if let Some(splits) = input.splits {
        let tree = tree(&mut Unstructured::new(&splits), domain.dimension());
        domain = domain.clone().with_tree(tree).unwrap_or(domain);
    }
    let mut f = elements(&input.coefficients);
    f.resize(
        f.len().clamp(1, domain.size().min(input.budget.shards)),
        Gf16::ONE,
    );

    let [a, b, c] = input.bases.map(|basis| BASES[usize::from(basis) % 4]);
    let converted = |route: &[Basis]| {
        let mut g = f.clone();
        for step in route.windows(2) {
            domain.convert(&mut g, step[0], step[1]).unwrap();
        }
        g
    };
    assert_eq!(converted(&[a, b, a]), f);
    assert_eq!(converted(&[a, b, c]), converted(&[a, c]));

    let count = 1 + usize::from(input.count) % domain.size().min(input.budget.shards).min(600);
    let values = domain.evaluate(&f, count).unwrap();
    for index in [0, count / 3, count - 1] {
        assert_eq!(values[index], horner(&f, domain.point(index).unwrap()));
    }
    if count >= f.len() {
        let mut padded = f.clone();
        padded.resize(count, Gf16::ZERO);
        assert_eq!(domain.interpolate(&values).unwrap(), padded);
    }

    let (left, right) = (&f[..=f.len() / 3], &f[f.len() / 3..]);
    let (product, x) = (
        domain.multiply(left, right).unwrap(),
        Gf16::new(input.count),
    );
    assert_eq!(horner(&product, x), horner(left, x) * horner(right, x));

    let (mut g, degree) = (f.clone(), 2 + usize::from(input.taylor_degree));
    poly::taylor_expansion(&mut g, degree).unwrap();
    let digits: Vec<Gf16> = g.chunks(degree).map(|digit| horner(digit, x)).collect();
    assert_eq!(horner(&digits, x.pow(degree as u64) - x), horner(&f, x));
    poly::inverse_taylor_expansion(&mut g, degree).unwrap();
    assert_eq!(g, f);

    let (len, room) = (f.len(), f.len().max(count + 1).next_power_of_two());
    let width = 1 + usize::from(input.width) % (input.budget.bytes / room).max(1);
    let batch = domain.batch(width).unwrap();
    check_batch(
        &f,
        len,
        width,
        len,
        |g| batch.convert(g, a, b),
        |g| domain.convert(g, a, b),
    );
    check_batch(
        &f,
        room,
        width,
        count,
        |g| batch.lch_to_lagrange(g, count, len),
        |g| domain.lch_to_lagrange(g, count, len),
    );
    let (count, next) = (count % (len + 1), input.next_value);
    check_batch(
        &f,
        room,
        width,
        count + usize::from(next),
        |g| batch.lagrange_to_lch(g, count, len, next),
        |g| domain.lagrange_to_lch(g, count, len, next),
    );
});

/// Both must refuse alike, or agree on the first `results` of the `entries`, which are made from `f`.
fn check_batch(
    f: &[Gf16],
    entries: usize,
    width: usize,
    results: usize,
    batch: impl Fn(&mut [Gf16]) -> Result<(), poly::Error>,
    single: impl Fn(&mut [Gf16]) -> Result<(), poly::Error>,
) {
    let element = |i: usize| f[i % f.len()] + Gf16::new(i as u16).pow(3);
    let column = |a: &[Gf16], j: usize| Vec::from_iter(a[j..].iter().copied().step_by(width));
    let input: Vec<Gf16> = (0..entries * width).map(element).collect();
    let mut output = input.clone();
    let outcome = batch(&mut output);
    assert!(outcome.is_ok() || output == input);
    for j in [0, width / 2, width - 1] {
        let mut expected = column(&input, j);
        assert_eq!(single(&mut expected), outcome);
        assert_eq!(column(&output, j)[..results], expected[..results]);
    }
}

fn domain(vectors: &Vectors) -> Result<Domain<Gf16>, poly::Error> {
    let dimension = |&byte: &u8| usize::from(byte % 18);
    match vectors {
        Vectors::Cantor(n) => Domain::cantor(dimension(n)),
        Vectors::GeneralisedCantor(base, n) => {
            Domain::generalised_cantor(&elements(base), dimension(n))
        }
        Vectors::Tower(steps, n) => {
            let above = (0..4).filter(|i| steps >> i & 1 == 1).map(|i| 2 << i);
            let degrees: Vec<usize> = [1].into_iter().chain(above).collect();
            Domain::tower(&degrees, dimension(n))
        }
        Vectors::Extensions(bases, n) => {
            let bases: Vec<_> = bases.iter().map(|basis| elements(basis)).collect();
            Domain::from_extensions(&bases, dimension(n))
        }
        Vectors::Any(basis) => Domain::new(&elements(basis)),
    }
}

fn tree(splits: &mut Unstructured, leaves: usize) -> Tree {
    if leaves == 1 {
        return Tree::leaf();
    }
    let rows = splits.int_in_range(1..=leaves - 1).unwrap();
    Tree::join(&tree(splits, rows), &tree(splits, leaves - rows))
}

fn elements(values: &[impl Copy + Into<u16>]) -> Vec<Gf16> {
    values
        .iter()
        .map(|&value| Gf16::new(value.into()))
        .collect()
}

fn horner(coefficients: &[Gf16], x: Gf16) -> Gf16 {
    coefficients.iter().rfold(Gf16::ZERO, |sum, &c| sum * x + c)
}
