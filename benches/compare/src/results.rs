//! The results, as JSON and as Markdown.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::{fmt, fs};

use serde::{Deserialize, Serialize};

use crate::config::{Config, Job};
use crate::losses::Patterns;

#[derive(Serialize, Deserialize)]
pub struct Results {
    pub processor: String,
    pub patterns: Patterns,
    /// Ours, then the peers.
    pub codecs: Vec<CodecInfo>,
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub struct CodecInfo {
    pub name: String,
    pub instructions: String,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// The set that the configuration came from, or nothing.
    #[serde(default)]
    pub set: String,
    pub job: String,
    pub config: String,
    /// The code's data and parity shards together.
    pub shards: usize,
    /// Each codec's GB/s of data shards, if it can do the configuration.
    pub speeds: Vec<Option<f64>>,
    /// The speed of the same reads and writes with only XOR between them.
    pub floor: Option<f64>,
}

impl Row {
    pub fn new(config: Config, job: Job, speeds: Vec<Option<f64>>, floor: Option<f64>) -> Self {
        let shards = config.code.total_shards();
        let config = match job {
            Job::Lost(count @ 2..) | Job::Drawn(count) => format!("{config}, {count} lost"),
            _ => config.to_string(),
        };
        let job = job.title().to_owned();
        Self {
            set: String::new(),
            job,
            config,
            shards,
            speeds,
            floor,
        }
    }

    /// Our speed and the fastest peer's.
    pub fn ours_and_best_peer(&self) -> Option<(f64, f64)> {
        let (ours, peers) = self.speeds.split_first()?;
        ours.zip(peers.iter().flatten().copied().reduce(f64::max))
    }

    pub fn ratio(&self) -> Option<f64> {
        self.ours_and_best_peer().map(|(ours, peer)| ours / peer)
    }
}

impl Results {
    /// The rows of each job, in the order in which the jobs first ran.
    pub fn by_job(&self) -> Vec<(&str, Vec<&Row>)> {
        let mut jobs: Vec<(&str, Vec<&Row>)> = Vec::new();
        for row in &self.rows {
            match jobs.iter_mut().find(|(job, _)| *job == row.job) {
                Some((_, rows)) => rows.push(row),
                None => jobs.push((&row.job, vec![row])),
            }
        }
        jobs
    }

    /// The configurations, in the order in which they first ran.
    pub fn configs(&self) -> Vec<&str> {
        distinct(self.rows.iter().map(|row| row.config.as_str()))
    }

    fn sets(&self) -> Vec<&str> {
        distinct(self.rows.iter().map(|row| row.set.as_str()))
    }

    pub fn method(&self) -> &'static str {
        match self.patterns {
            Patterns::Repeated => "Each decode repeats one loss pattern.",
            Patterns::New => "Each decode meets a new loss pattern on every call.",
        }
    }

    fn preamble(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "GB/s of data shards on one core of {}.", self.processor)?;
        writeln!(f, "The ratio is our speed over the fastest peer's.")?;
        if self.rows.iter().any(|row| row.job == Job::Update.title()) {
            writeln!(f, "An update counts only the shard that changes.")?;
        }
        writeln!(f, "{}\n", self.method())
    }

    /// The mean, the worst and the share lost of one set's ratios, for each job.
    fn summary(&self, set: &str) -> Vec<Line> {
        let jobs = self.by_job();
        let line = |shards: RangeInclusive<usize>, reduce: fn(&[f64]) -> f64| {
            let cell = |(_, rows): &(&str, Vec<&Row>)| {
                let rows = rows
                    .iter()
                    .filter(|row| row.set == set && shards.contains(&row.shards));
                let ratios: Vec<f64> = rows.filter_map(|row| row.ratio()).collect();
                cell((!ratios.is_empty()).then(|| reduce(&ratios)))
            };
            jobs.iter().map(cell).collect::<Vec<_>>()
        };
        let worst = |ratios: &[f64]| ratios.iter().copied().fold(f64::INFINITY, f64::min);
        let filled = |(_, cells): &(&str, Vec<String>)| cells.iter().any(|cell| !cell.is_empty());
        let mut lines = vec![
            ("Mean, up to 256 shards", line(0..=256, geometric_mean)),
            ("Mean, more shards", line(257..=usize::MAX, geometric_mean)),
        ];
        if !lines.iter().all(filled) {
            lines.clear();
        }
        lines.push(("Mean", line(0..=usize::MAX, geometric_mean)));
        lines.push(("Worst", line(0..=usize::MAX, worst)));
        lines.push(("Per cent lost", line(0..=usize::MAX, per_cent_lost)));
        let label = |label: &str| match set {
            "" => label.to_owned(),
            _ => format!("{set}: {}", label.to_lowercase()),
        };
        let lines = lines.into_iter().filter(filled);
        lines.map(|(name, cells)| (label(name), cells)).collect()
    }
}

/// `names` without repeats, in order.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    names.filter(|&name| seen.insert(name)).collect()
}

/// A table of every codec's speed for each job, and one of the means.
impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.preamble(f)?;
        for CodecInfo { name, instructions } in &self.codecs {
            writeln!(f, "- {name}: {instructions}")?;
        }
        let jobs = self.by_job();
        for (job, rows) in &jobs {
            let names = self.codecs.iter().map(|codec| codec.name.as_str());
            let headings = names.chain(["Ratio", "Floor"]).map(str::to_owned);
            let mut lines = vec![("Configuration".to_owned(), headings.collect())];
            for row in rows {
                let figures = row.speeds.iter().copied().chain([row.ratio(), row.floor]);
                lines.push((row.config.clone(), figures.map(cell).collect()));
            }
            writeln!(f, "\n### {job}\n")?;
            table(f, &lines)?;
        }
        let mut lines: Vec<Line> = self
            .sets()
            .into_iter()
            .flat_map(|set| self.summary(set))
            .collect();
        if lines.is_empty() {
            return Ok(());
        }
        let headings = jobs.iter().map(|(job, _)| job.to_string());
        lines.insert(0, ("Ratio".to_owned(), headings.collect()));
        writeln!(f, "\n### Geometric means\n")?;
        table(f, &lines)
    }
}

/// Displays as one table, with our speed and the ratio for each job.
pub struct Brief<'a>(pub &'a Results);

impl fmt::Display for Brief<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let jobs = self.0.by_job();
        let headings = jobs.iter().flat_map(|&(job, _)| [job, "Ratio"]);
        let mut lines = vec![(
            "Configuration".to_owned(),
            headings.map(str::to_owned).collect(),
        )];
        for set in self.0.sets() {
            let rows = self.0.rows.iter().filter(|row| row.set == set);
            for config in distinct(rows.map(|row| row.config.as_str())) {
                let figures = jobs.iter().flat_map(|(_, rows)| {
                    let row = rows
                        .iter()
                        .find(|row| row.set == set && row.config == config);
                    row.map_or([None; 2], |row| {
                        [row.speeds.first().copied().flatten(), row.ratio()]
                    })
                });
                lines.push((config.to_owned(), figures.map(cell).collect()));
            }
            for (label, ratios) in self.0.summary(set) {
                let cells = ratios.into_iter().flat_map(|ratio| [String::new(), ratio]);
                lines.push((label, cells.collect()));
            }
        }
        self.0.preamble(f)?;
        table(f, &lines)
    }
}

/// A label and its cells.
type Line = (String, Vec<String>);

/// The first line has the headings.
fn table(f: &mut fmt::Formatter<'_>, lines: &[Line]) -> fmt::Result {
    let labels = lines.iter().map(|(label, _)| label.chars().count());
    let width = labels.max().unwrap_or(0);
    let headings = &lines[0].1;
    for (number, (label, cells)) in lines.iter().enumerate() {
        write!(f, "| {label:width$} |")?;
        for (heading, cell) in headings.iter().zip(cells) {
            write!(f, " {cell:>0$} |", heading.len())?;
        }
        if number == 0 {
            write!(f, "\n|-{:-<width$}-|", "")?;
            for heading in headings {
                write!(f, "-{}:|", "-".repeat(heading.len()))?;
            }
        }
        writeln!(f)?;
    }
    Ok(())
}

fn cell(value: Option<f64>) -> String {
    value.map(figure).unwrap_or_default()
}

/// The share of ratios that are further below 1 than noise explains.
fn per_cent_lost(ratios: &[f64]) -> f64 {
    100.0 * ratios.iter().filter(|&&ratio| ratio < 0.95).count() as f64 / ratios.len() as f64
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Three significant digits, which is more than the noise allows.
pub fn figure(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

/// The processor, with its family and model: a virtual machine's name for it says little.
pub fn processor() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields.find_map(|(key, value)| (key.trim() == name).then(|| value.trim()))
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("an {} processor", std::env::consts::ARCH),
    }
}
