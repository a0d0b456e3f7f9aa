//! `lch verify`.

use crate::args::Verify;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::{Health, ShardSet};
use crate::report::{doubts, json, lines};

pub fn verify(args: &Verify, console: &Console) -> Result<Status, Failure> {
    let mut set = ShardSet::find(&args.shards, console)?;
    let report = set.verify(console)?;
    let health = Health::new(&set, Some(&report));
    if !args.json {
        console.report(&lines::findings(&health))?;
    }
    set.confirm(health.overall_status())?;
    if args.json {
        console.answer_json(&json::verify(&health, &report))?;
    } else {
        if let Some(margin) = report.margin().filter(|_| set.is_spread()) {
            let spread = health.spread();
            console.report(&[lines::locations(&spread, margin)])?;
            console.report(lines::crowding(set.code, &spread).as_slice())?;
        }
        console.report(&[lines::verdict(&health, &report)])?;
    }
    doubts::warn_of_absences(&set);
    if let Some(lost) = doubts::lost_sets(&set) {
        complain(format_args!("lch: {lost}"));
    }
    Ok(health.overall_status())
}
