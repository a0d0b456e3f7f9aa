//! What a race found, as it is saved and as Markdown.

use std::{fmt, fs};

use serde::{Deserialize, Serialize};

use crate::shape::{Job, Shape};

#[derive(Serialize, Deserialize)]
pub struct Results {
    pub processor: String,
    /// Ours, then the peers.
    pub codecs: Vec<Entrant>,
    pub rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
pub struct Entrant {
    pub name: String,
    pub instructions: String,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub job: String,
    pub shape: String,
    /// Each codec's GB/s of data shards, if it can do the shape.
    pub speeds: Vec<Option<f64>>,
}

impl Row {
    pub fn new(shape: Shape, job: Job, speeds: Vec<Option<f64>>) -> Self {
        let shape = match job {
            Job::Lost(count @ 2..) => format!("{shape}, {count} lost"),
            _ => shape.to_string(),
        };
        let job = job.title().to_owned();
        Self { job, shape, speeds }
    }

    /// Our speed and the fastest peer's.
    pub fn duel(&self) -> Option<(f64, f64)> {
        let (ours, peers) = self.speeds.split_first()?;
        ours.zip(peers.iter().flatten().copied().reduce(f64::max))
    }

    fn ratio(&self) -> Option<f64> {
        self.duel().map(|(ours, peer)| ours / peer)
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

    fn table(&self, f: &mut fmt::Formatter<'_>, rows: &[&Row]) -> fmt::Result {
        let width = rows.iter().map(|row| row.shape.chars().count()).max();
        let width = width.unwrap_or(0);
        let names = self.codecs.iter().map(|codec| codec.name.as_str());
        let headings: Vec<&str> = names.chain(["Ratio"]).collect();
        writeln!(f, "| {:width$} | {} |", "Shape", headings.join(" | "))?;
        write!(f, "|-{:-<width$}-|", "")?;
        for heading in &headings {
            write!(f, "-{}:|", "-".repeat(heading.len()))?;
        }
        for row in rows {
            write!(f, "\n| {:width$} |", row.shape)?;
            let cells = row.speeds.iter().copied().chain([row.ratio()]);
            for (heading, cell) in headings.iter().zip(cells) {
                let cell = cell.map(figure).unwrap_or_default();
                write!(f, " {cell:>0$} |", heading.len())?;
            }
        }
        writeln!(f)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "GB/s of data shards on one core of {}.", self.processor)?;
        writeln!(f, "The ratio is our speed over the fastest peer's.\n")?;
        for Entrant { name, instructions } in &self.codecs {
            writeln!(f, "- {name}: {instructions}")?;
        }
        for (job, rows) in self.by_job() {
            writeln!(f, "\n### {job}\n")?;
            self.table(f, &rows)?;
            let ratios = rows.iter().filter_map(|&row| row.ratio().zip(Some(row)));
            if let Some((worst, row)) = ratios.clone().min_by(|a, b| a.0.total_cmp(&b.0)) {
                let logs: Vec<f64> = ratios.map(|(ratio, _)| ratio.ln()).collect();
                let mean = figure((logs.iter().sum::<f64>() / logs.len() as f64).exp());
                let (worst, shape) = (figure(worst), &row.shape);
                writeln!(f, "\nGeometric mean {mean}; worst {worst}, at {shape}.")?;
            }
        }
        Ok(())
    }
}

/// Three significant digits, which is more than the noise allows.
pub fn figure(value: f64) -> String {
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
