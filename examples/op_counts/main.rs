//! Prints the field operations that the transforms perform on a Cantor basis, as CSV.
//!
//! `cargo run --release --example op_counts -- DIMENSION LENGTH`
//!
//! As in the paper, products by zero and the updates of μ count, and precomputation does not.

mod counted;

use std::process::ExitCode;

use counted::{Algorithm, Counted};
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{Domain, Error, Tree};

fn main() -> ExitCode {
    let arguments = std::env::args_os().skip(1);
    let numbers: Vec<Option<usize>> = arguments.map(|text| text.to_str()?.parse().ok()).collect();
    let [Some(dimension), Some(length)] = numbers[..] else {
        eprintln!("usage: op_counts DIMENSION LENGTH");
        return ExitCode::from(2);
    };
    match table(dimension, length) {
        Ok(table) => {
            print!("{table}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("op_counts: {error}");
            ExitCode::FAILURE
        }
    }
}

fn table(dimension: usize, length: usize) -> Result<String, Error> {
    let cantor = Domain::<Counted<Gf16>>::cantor(dimension)?;
    let balanced = cantor.clone().with_tree(Tree::cantor(dimension)?)?;
    let trivial = cantor.with_tree(Tree::trivial(dimension)?)?;

    let mut table = String::from("algorithm,tree,length,additions,multiplications\n");
    for algorithm in Algorithm::ALL {
        for (tree, domain) in [("balanced", &balanced), ("trivial", &trivial)] {
            let counts = algorithm.count(domain, length)?;
            let (additions, multiplications) = (counts.additions, counts.multiplications);
            table += &format!("{algorithm:?},{tree},{length},{additions},{multiplications}\n");
        }
    }
    Ok(table)
}
