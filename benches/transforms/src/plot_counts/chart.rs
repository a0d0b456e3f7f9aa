//! A row of line charts that share a legend, as one SVG file.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

pub struct Curve {
    pub label: String,
    /// A polynomial length and the value there.
    pub points: Vec<(f64, f64)>,
}

pub struct Panel {
    pub title: &'static str,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    /// Millions of operations, against the length.
    Count,
    /// A fraction, against the logarithm of the length.
    Ratio,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const SIZE: (u32, u32) = (1020, 400);
const LEGEND_HEIGHT: u32 = 36;
const FONT: (&str, u32) = ("sans-serif", 16);

/// Okabe and Ito's palette, which stays distinct under colour blindness, with grey for its yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 0, 0),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(140, 140, 140),
];

pub fn draw(path: &Path, scale: Scale, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let page = SVGBackend::new(path, SIZE).into_drawing_area();
    page.fill(&WHITE)?;
    let (charts, legend) = page.split_vertically(SIZE.1 - LEGEND_HEIGHT);

    let place = |&(len, value): &(f64, f64)| match scale {
        Scale::Count => (len, value / 1e6),
        Scale::Ratio => (len.log2(), value),
    };
    let (x_title, y_title) = match scale {
        Scale::Count => ("length", "operations (millions)"),
        Scale::Ratio => ("log₂ length", "relative to [1, 12]"),
    };

    for (area, panel) in charts.split_evenly((1, panels.len())).iter().zip(panels) {
        let points = panel.curves.iter().flat_map(|curve| &curve.points);
        let (mut right, mut bottom, mut top) = (0.0, f64::MAX, 0.0);
        for (x, y) in points.map(place) {
            (right, bottom, top) = (x.max(right), y.min(bottom), y.max(top));
        }
        let margin = 0.03 * (top - bottom);
        let mut chart = ChartBuilder::on(area)
            .caption(panel.title, (FONT.0, 20))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(0.0..right, bottom - margin..top + margin)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(FONT)
            .x_labels(if scale == Scale::Count { 4 } else { 7 })
            .y_labels(8)
            .x_label_formatter(&|x| format!("{x:.0}"))
            .y_label_formatter(&|y| format!("{y:.2}"))
            .x_desc(x_title)
            .y_desc(y_title)
            .draw()?;
        // Last to first, so that where curves coincide the simplest one shows.
        for (curve, colour) in panel.curves.iter().zip(COLOURS).rev() {
            let points = curve.points.iter().map(place);
            chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
        }
    }
    draw_legend(&legend, &panels[0].curves)?;
    Ok(page.present()?)
}

fn draw_legend(area: &Area, curves: &[Curve]) -> Result<(), Box<dyn Error>> {
    let cells = area.margin(0, 0, 30, 0).split_evenly((1, curves.len()));
    for ((cell, curve), colour) in cells.iter().zip(curves).zip(COLOURS) {
        cell.draw(&PathElement::new(
            [(0, 13), (20, 13)],
            colour.stroke_width(3),
        ))?;
        cell.draw(&Text::new(curve.label.as_str(), (26, 8), FONT))?;
    }
    Ok(())
}
