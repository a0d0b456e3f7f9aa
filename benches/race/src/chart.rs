//! The README's chart: a panel for each job, and in it a pair of bars for each shape.

use std::fmt;

use crate::results::{Results, Row, figure};

/// Four panels and their labels fit a README's 880 pixels unscaled.
const PANEL_WIDTH: usize = 175;
/// The longest bar leaves the rest of its panel for its figures.
const LONGEST_BAR: f64 = 96.0;
const TOP: usize = 92;
const ROW_HEIGHT: usize = 30;
const BAR_HEIGHT: usize = 11;
const OURS: &str = "#1f6feb";
const PEER: &str = "#afb8c1";

/// Displays as SVG.
pub struct Chart<'a>(pub &'a Results);

impl fmt::Display for Chart<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let jobs = self.0.by_job();
        let shapes = self.0.shapes();
        let longest = shapes.iter().map(|shape| shape.chars().count()).max();
        let labels_width = 20 + longest.unwrap_or(0) * 13 / 2;
        let width = labels_width + PANEL_WIDTH * jobs.len().max(4);
        let height = TOP + ROW_HEIGHT * shapes.len() + 8;
        writeln!(
            f,
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#24292f">"##
        )?;
        writeln!(f, r#"<rect width="100%" height="100%" fill="white"/>"#)?;

        let title = format!("GB/s on one core of {}", self.0.processor);
        text(f, 12, 24, r#"font-size="15" font-weight="bold""#, &title)?;
        let legend = [
            (12, OURS, "reed-solomon-lch"),
            (150, PEER, "the fastest peer on each shape"),
        ];
        for (x, colour, name) in legend {
            bar(f, x, 37, BAR_HEIGHT as f64, colour)?;
            text(f, x + 16, 47, "", name)?;
        }
        text(f, 360, 47, "", self.0.method())?;
        for (line, shape) in shapes.iter().enumerate() {
            let y = TOP + line * ROW_HEIGHT + BAR_HEIGHT + 4;
            text(f, labels_width - 10, y, r#"text-anchor="end""#, shape)?;
        }
        for (column, (job, rows)) in jobs.iter().enumerate() {
            let x = labels_width + column * PANEL_WIDTH;
            text(f, x, TOP - 12, r#"font-weight="bold""#, job)?;
            panel(f, x, &shapes, rows)?;
        }
        writeln!(f, "</svg>")
    }
}

/// Bars from zero, on one linear scale.
fn panel(f: &mut fmt::Formatter<'_>, x: usize, shapes: &[&str], rows: &[&Row]) -> fmt::Result {
    let duels = rows.iter().filter_map(|row| row.duel());
    let scale = LONGEST_BAR / duels.map(|(a, b)| a.max(b)).fold(0.0, f64::max);
    for (line, shape) in shapes.iter().enumerate() {
        let row = rows.iter().find(|row| row.shape == *shape);
        let Some((ours, peer)) = row.and_then(|row| row.duel()) else {
            continue;
        };
        let y = TOP + line * ROW_HEIGHT;
        let ours_label = format!("{} ({}×)", figure(ours), figure(ours / peer));
        let bars = [
            (y, ours, OURS, ours_label),
            (y + BAR_HEIGHT + 1, peer, PEER, figure(peer)),
        ];
        for (y, speed, colour, label) in bars {
            bar(f, x, y, speed * scale, colour)?;
            let end = x + (speed * scale) as usize;
            text(f, end + 5, y + 10, r#"font-size="11""#, &label)?;
        }
    }
    Ok(())
}

fn bar(f: &mut fmt::Formatter<'_>, x: usize, y: usize, width: f64, colour: &str) -> fmt::Result {
    writeln!(
        f,
        r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{BAR_HEIGHT}" fill="{colour}"/>"#
    )
}

fn text(f: &mut fmt::Formatter<'_>, x: usize, y: usize, style: &str, words: &str) -> fmt::Result {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    let words = words.replace('>', "&gt;");
    writeln!(f, r#"<text x="{x}" y="{y}" {style}>{words}</text>"#)
}
