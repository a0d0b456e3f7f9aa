//! Redraws the paper's plots of operation counts, from counts of this crate's own transforms.
//!
//! In `benches/transforms`:
//! `cargo run --release --features plotters --bin plot_counts -- ../../docs/plots`

mod chart;
#[expect(dead_code, reason = "X2L shares a panel with L2X")]
#[path = "../../../../examples/op_counts/counted.rs"]
mod counted;
#[path = "../../../../examples/custom_field/gf12.rs"]
mod gf12;

use std::error::Error;
use std::iter;
use std::path::Path;
use std::process::ExitCode;

use chart::{Curve, Panel, Scale};
use counted::{Algorithm, Counted, Counts};
use gf12::Gf12;
use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{self, BinaryField, Domain, Tree};

const TOWERS: [&[usize]; 8] = [
    &[1, 12],
    &[1, 2, 12],
    &[1, 3, 12],
    &[1, 4, 12],
    &[1, 6, 12],
    &[1, 2, 4, 12],
    &[1, 2, 6, 12],
    &[1, 3, 6, 12],
];

/// L2X and X2L cost the same when c = ℓ, and each of the others the same as its inverse.
const PANELS: [(Algorithm, &str); 3] = [
    (Algorithm::N2X, "N2X and X2N"),
    (Algorithm::L2X, "L2X and X2L"),
    (Algorithm::X2M, "X2M and M2X"),
];

type Operation = fn(Counts) -> usize;
const ADDITIONS: Operation = |counts| counts.additions;
const MULTIPLICATIONS: Operation = |counts| counts.multiplications;

type Element = Counted<Gf12>;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [directory] = &arguments[..] else {
        eprintln!("usage: plot_counts DIRECTORY");
        return ExitCode::from(2);
    };
    if let Err(error) = draw_all(Path::new(directory)) {
        eprintln!("plot_counts: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn draw_all(directory: &Path) -> Result<(), Box<dyn Error>> {
    std::fs::create_dir_all(directory)?;
    let draw = |name, scale, panels: &[Panel]| chart::draw(&directory.join(name), scale, panels);
    draw("cantor.svg", Scale::Count, &cantor_panels()?)?;

    let plain = tower_domains(false)?;
    let mut additions = Vec::new();
    for (algorithm, title) in PANELS {
        additions.push(tower_panel(title, &plain, &plain[0], algorithm, ADDITIONS)?);
    }
    draw("tower-additions.svg", Scale::Ratio, &additions)?;

    let trace_one = tower_domains(true)?;
    let mut multiplications = Vec::new();
    for (title, domains) in [
        ("Without trace one", &plain),
        ("With trace one", &trace_one),
    ] {
        multiplications.push(tower_panel(
            title,
            domains,
            &plain[0],
            Algorithm::X2M,
            MULTIPLICATIONS,
        )?);
    }
    draw("tower-multiplications.svg", Scale::Ratio, &multiplications)
}

/// Sixteen lengths in each octave up to `size`, and the one past each power of two, where costs
/// jump.
fn lengths(size: usize) -> impl Iterator<Item = usize> {
    let is_round = |len: usize| len.trailing_zeros() + 4 >= len.ilog2();
    (1..=size).filter(move |&len| is_round(len) || (len - 1).is_power_of_two())
}

/// One kind of operation counted at each sampled length.
fn sample<F: BinaryField>(
    domain: &Domain<Counted<F>>,
    algorithm: Algorithm,
    operation: Operation,
) -> Result<Vec<(f64, f64)>, poly::Error> {
    let point = |len| Ok((len as f64, operation(algorithm.count(domain, len)?) as f64));
    lengths(domain.size()).map(point).collect()
}

fn cantor_panels() -> Result<Vec<Panel>, poly::Error> {
    let best = Domain::<Counted<Gf16>>::cantor(15)?;
    let worst = best.clone().with_tree(Tree::trivial(15)?)?;
    let mut panels = Vec::new();
    for (algorithm, title) in PANELS {
        let mut curves = Vec::new();
        for (label, domain, operation) in [
            ("additions, trivial tree", &worst, ADDITIONS),
            ("additions, Cantor tree", &best, ADDITIONS),
            ("multiplications, any tree", &best, MULTIPLICATIONS),
        ] {
            let (label, points) = (label.into(), sample(domain, algorithm, operation)?);
            curves.push(Curve { label, points });
        }
        panels.push(Panel { title, curves });
    }
    Ok(panels)
}

/// Each tower's count as a fraction of the `baseline`'s, taking 0/0 as 1.
fn tower_panel(
    title: &'static str,
    domains: &[Domain<Element>],
    baseline: &Domain<Element>,
    algorithm: Algorithm,
    operation: Operation,
) -> Result<Panel, poly::Error> {
    let baseline = sample(baseline, algorithm, operation)?;
    let mut curves = Vec::new();
    for (degrees, domain) in TOWERS.iter().zip(domains) {
        let mut points = sample(domain, algorithm, operation)?;
        for ((_, count), &(_, base)) in points.iter_mut().zip(&baseline) {
            *count = if *count == base { 1.0 } else { *count / base };
        }
        let label = format!("{degrees:?}");
        curves.push(Curve { label, points });
    }
    Ok(Panel { title, curves })
}

/// A domain for each tower, with that tower's largest-subfield tree.
fn tower_domains(trace_one: bool) -> Result<Vec<Domain<Element>>, poly::Error> {
    let domain = |degrees: &[usize]| {
        let steps = degrees.windows(2);
        let bases = Vec::from_iter(steps.map(|step| extension(step[0], step[1], trace_one)));
        Domain::from_extensions(&bases, 12)?.with_tree(Tree::largest_subfield(degrees, 12)?)
    };
    TOWERS.into_iter().map(domain).collect()
}

/// A basis 1, ϑ, ϑ², … of GF(2^`upper`) over GF(2^`lower`). In a quadratic step ϑ has trace one or
/// not as asked, except in GF(4), which offers no other trace.
fn extension(lower: usize, upper: usize, trace_one: bool) -> Vec<Element> {
    let frobenius = |x: Element, times| (0..times).fold(x, |x, _| x * x);
    let has_trace_one = |x| upper == 2 * lower && frobenius(x, lower) + x == Element::ONE;
    let theta = (0..4096)
        .map(|bits| Counted(Gf12(bits)))
        .filter(|&x| (1..=upper).find(|&k| frobenius(x, k) == x) == Some(upper))
        .min_by_key(|&x| has_trace_one(x) != trace_one)
        .expect("every subfield has a generator");
    let powers = iter::successors(Some(Element::ONE), |&power| Some(power * theta));
    powers.take(upper / lower).collect()
}
