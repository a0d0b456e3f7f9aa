//! `lch verify`.

use crate::args::Verify;
use crate::console::{Console, complain};
use crate::failure::{Failure, Status};
use crate::find::{Health, ShardSet};
use crate::report::{doubts, json, lines};

pub fn verify(args: &Verify, console: &Console) -> Result<Status, Failure> {
    let mut set = ShardSet::find(&args.shards, false, console)?;
    let report = set.verify(false, console)?;
    let health = Health::new(&set, Some(&report));
    if !args.json {
        console.report(&lines::findings(&health))?;
    }
    let (status, lost) = match doubts::check_other_sets(&set) {
        Ok(()) => (health.status(), None),
        Err(lost) if lost.status == Status::Unrecoverable => (lost.status, Some(lost.message)),
        Err(obstacle) => return Err(obstacle),
    };
    set.confirm(status)?;
    if args.json {
        console.answer_json(&json::verify(&health, &report, status))?;
    } else {
        if let Some(margin) = report.margin().filter(|_| set.is_spread()) {
            let spread = health.spread();
            console.report(&[lines::locations(&spread, margin)])?;
            doubts::warn_of_crowding(&spread, set.code.parity_shards());
        }
        console.report(&[lines::verdict(&health, &report)])?;
    }
    doubts::warn_of_absences(&set);
    if let Some(lost) = lost {
        complain(format_args!("lch: {lost}"));
    }
    Ok(status)
}
