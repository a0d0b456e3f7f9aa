//! The README's chart: a panel for each job, and in it a bar for each configuration's ratio.

use std::fmt;

use crate::results::{Results, Row};

/// Four panels and their labels fit a README's 880 pixels unscaled.
const PANEL_WIDTH: usize = 168;
/// The pixels for a ratio that is ten times as large.
const DECADE: f64 = 50.0;
/// From a panel's left edge to where a bar starts, at a ratio of 1.
const LEVEL: f64 = 22.0;
const TOP: usize = 116;
const ROW_HEIGHT: usize = 22;
const BAR_HEIGHT: usize = 14;
const FASTER: &str = "#1f6feb";
const SLOWER: &str = "#d1570f";

/// Displays as SVG.
pub struct Chart<'a>(pub &'a Results);

impl fmt::Display for Chart<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let jobs = self.0.by_job();
        let configs = self.0.configs();
        let longest = configs.iter().map(|config| config.chars().count()).max();
        let labels_width = 20 + longest.unwrap_or(0) * 15 / 2;
        let width = labels_width + PANEL_WIDTH * jobs.len().max(4);
        let height = TOP + ROW_HEIGHT * configs.len() + 8;
        writeln!(
            f,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#24292f">"##
        )?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;

        let title = "Our speed over that of the fastest peer, on a log scale";
        text(f, 12, 24, r#"font-size="15" font-weight="bold""#, title)?;
        let (processor, ours) = (&self.0.processor, &self.0.codecs[0].instructions);
        text(
            f,
            12,
            44,
            "",
            &format!("One core of {processor}, with {ours}."),
        )?;
        text(f, 12, 60, "", self.0.method())?;
        for (y, colour, name) in [(44, FASTER, "We are faster"), (60, SLOWER, "We are slower")] {
            bar(f, (width - 130) as f64, y - 11, 14.0, colour)?;
            text(f, width - 110, y, "", name)?;
        }
        for (line, config) in configs.iter().enumerate() {
            let y = TOP + line * ROW_HEIGHT + 11;
            text(f, labels_width - 10, y, r#"text-anchor="end""#, config)?;
        }
        for (column, (job, rows)) in jobs.iter().enumerate() {
            let x = labels_width + column * PANEL_WIDTH;
            text(f, x + 14, TOP - 28, r#"font-weight="bold""#, job)?;
            panel(f, x as f64 + LEVEL, &configs, rows)?;
        }
        writeln!(f, "</svg>")
    }
}

/// Bars from `level`: to the right where we are faster, and to the left where we are slower.
fn panel(f: &mut fmt::Formatter<'_>, level: f64, configs: &[&str], rows: &[&Row]) -> fmt::Result {
    let (top, bottom) = (TOP - 6, TOP + ROW_HEIGHT * configs.len() - 2);
    for (ratio, colour) in [(1.0_f64, "#57606a"), (10.0, "#e6eaef"), (100.0, "#e6eaef")] {
        let (x, style) = (
            level + DECADE * ratio.log10(),
            r#"font-size="11" text-anchor="middle""#,
        );
        writeln!(f, r#"<path d="M{x} {top}V{bottom}" stroke="{colour}"/>"#)?;
        text(f, x as usize, TOP - 10, style, &format!("{ratio}×"))?;
    }
    for (line, config) in configs.iter().enumerate() {
        let row = rows.iter().find(|row| row.config == *config);
        let Some(ratio) = row.and_then(|row| row.ratio()) else {
            continue;
        };
        let (y, end) = (TOP + line * ROW_HEIGHT, level + DECADE * ratio.log10());
        let colour = if ratio < 1.0 { SLOWER } else { FASTER };
        bar(f, level.min(end), y, (end - level).abs(), colour)?;
        let decimals = usize::from(ratio < 10.0) + usize::from(ratio < 1.0);
        let label = format!("{ratio:.decimals$}");
        text(
            f,
            level.max(end) as usize + 5,
            y + 11,
            r#"font-size="11""#,
            &label,
        )?;
    }
    Ok(())
}

fn bar(f: &mut fmt::Formatter<'_>, x: f64, y: usize, width: f64, colour: &str) -> fmt::Result {
    writeln!(
        f,
        r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{BAR_HEIGHT}" fill="{colour}"/>"#
    )
}

fn text(f: &mut fmt::Formatter<'_>, x: usize, y: usize, style: &str, words: &str) -> fmt::Result {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    let words = words.replace('>', "&gt;");
    writeln!(f, r#"<text x="{x}" y="{y}" {style}>{words}</text>"#)
}
