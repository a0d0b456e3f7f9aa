//! Runs the transforms over a field of your own: GF(2^12), defined in `gf12.rs`.

mod gf12;

use gf12::Gf12;
use reed_solomon_lch::poly::{BinaryField, Domain, Error};

fn main() -> Result<(), Error> {
    // Twelve is not a power of two, so a Cantor basis stops at dimension 4...
    if let Err(error) = Domain::<Gf12>::cantor(12) {
        println!("Cantor basis: {error}");
    }
    // ...but a tower of subfields reaches the whole field.
    let domain = Domain::<Gf12>::tower(&[1, 2, 4, 12], 12)?;
    println!("tower basis: {:?}", domain.basis());

    // Multiply together the factors x − p for all points p but the first, which is zero.
    let points = (1..domain.size()).filter_map(|index| domain.point(index));
    let mut factors: Vec<Vec<Gf12>> = points.map(|point| vec![point, Gf12::ONE]).collect();
    while factors.len() > 1 {
        let products = factors.chunks(2).map(|pair| match pair {
            [f, g] => domain.multiply(f, g),
            _ => Ok(pair[0].clone()),
        });
        factors = products.collect::<Result<_, _>>()?;
    }

    // By Fermat's little theorem only two terms are left.
    let mut expected = vec![Gf12::ZERO; 4096];
    (expected[0], expected[4095]) = (Gf12::ONE, Gf12::ONE);
    assert_eq!(factors[0], expected);
    println!("the product of x - p over all p other than 0 is x^4095 - 1");
    Ok(())
}
