//! Charts as SVG.

use std::ops::Range;

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

const WIDTH: u32 = 560;
const PLOT_HEIGHT: u32 = 380;
const LEGEND_COLUMNS: usize = 3;
const LEGEND_LINE: u32 = 20;
const FONT: &str = "sans-serif";

/// A colour from Okabe and Ito's palette, which stays distinct under colour blindness.
#[derive(Clone, Copy, Debug)]
pub struct Colour(u8, u8, u8);

impl Colour {
    /// For the plan.
    pub const PLAN: Self = Self(34, 34, 34);
    /// For what stays in the background.
    pub const GREY: Self = Self(130, 130, 130);

    /// For what is neither the plan nor a tracker.
    pub const ACCENT: Self = Self(51, 34, 136);

    pub(crate) const LIMIT: Self = Self(213, 94, 0);

    /// A tracker's colour, by its name.
    pub fn of_tracker(name: &str) -> Self {
        match name {
            "feedback" => Self(213, 94, 0),
            "mean" => Self(230, 159, 0),
            "marginal" => Self(204, 121, 167),
            "conditional" => Self(0, 158, 115),
            "value" => Self(0, 114, 178),
            "replan" => Self(86, 180, 233),
            _ => Self::GREY,
        }
    }

    pub(crate) fn css(self) -> String {
        format!("#{:02x}{:02x}{:02x}", self.0, self.1, self.2)
    }
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Style {
    /// A solid line.
    Line,
    /// A thin, pale line.
    Faint,
    /// A dashed line.
    Dashed,
    /// A dot at each point.
    Dots,
    /// A solid line, with a dot at each point.
    LineWithDots,
    /// A filled outline.
    Area,
}

#[derive(Clone, Debug)]
struct Series {
    /// Empty to stay out of the legend.
    name: String,
    colour: Colour,
    style: Style,
    points: Vec<(f64, f64)>,
}

impl Series {
    fn paint(&self) -> ShapeStyle {
        let colour = RGBColor(self.colour.0, self.colour.1, self.colour.2);
        match self.style {
            Style::Faint => colour.mix(0.45).stroke_width(1),
            Style::Area => colour.mix(0.24).filled(),
            _ => colour.stroke_width(2),
        }
    }
}

/// Series of points on two axes, with a legend.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Chart {
    title: String,
    x_label: String,
    y_label: String,
    /// Makes the x axis logarithmic.
    pub log_x: bool,
    /// Gives both axes one scale, for a view of space.
    pub same_scale: bool,
    series: Vec<Series>,
}

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// 1, 2 and 5 times each power of ten, within a range.
fn round_numbers(range: Range<f64>) -> Vec<f64> {
    let decades = range.start.log10().floor() as i32..=range.end.log10().ceil() as i32;
    decades
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
        .filter(|tick| range.contains(tick))
        .collect()
}

impl Chart {
    /// An empty chart.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        Self { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    /// Adds a series, less any point that is not finite. An empty name keeps it out of the legend.
    pub fn add(&mut self, name: &str, colour: Colour, style: Style, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.series.push(Series { name: name.into(), colour, style, points });
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Widens the axes to hold these points.
    pub fn include(&mut self, points: impl IntoIterator<Item = (f64, f64)>) {
        points.into_iter().for_each(|point| self.add("", Colour::GREY, Style::Faint, [point]));
    }

    /// A band of two standard deviations, from points `(x, mean, standard deviation)`.
    pub fn add_band(&mut self, name: &str, colour: Colour, points: &[(f64, f64, f64)]) {
        let edge = |sign: f64| points.iter().map(move |(x, mean, std_dev)| (*x, mean + sign * 2.0 * std_dev));
        self.add(name, colour, Style::Area, edge(1.0).chain(edge(-1.0).rev()));
    }

    /// The chart as an SVG document.
    pub fn svg(&self) -> String {
        let (mut svg, named) = (String::new(), self.series.iter().filter(|series| !series.name.is_empty()).count());
        let height = PLOT_HEIGHT + LEGEND_LINE * named.div_ceil(LEGEND_COLUMNS) as u32 + 8;
        let (x, y) = self.ranges();
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        let drawn = if self.log_x {
            self.draw(area, x.clone().log_scale().with_key_points(round_numbers(x)), y)
        } else {
            self.draw(area, x, y)
        };
        drawn.expect("drawing into a string cannot fail");
        svg
    }

    fn ranges(&self) -> (Range<f64>, Range<f64>) {
        let extent = |coordinate: fn(&(f64, f64)) -> f64| {
            let values = || self.series.iter().flat_map(|series| &series.points).map(coordinate);
            (values().reduce(f64::min).unwrap_or(1.0), values().reduce(f64::max).unwrap_or(1.0))
        };
        let ((left, right), (bottom, top)) = (extent(|point| point.0), extent(|point| point.1));
        let span = |low: f64, high: f64| (1.08 * (high - low)).max(1e-3 * high.abs()).max(1e-6);
        let (mut width, mut height) = (span(left, right), span(bottom, top));
        if self.same_scale {
            let aspect = f64::from(WIDTH - 84) / f64::from(PLOT_HEIGHT - 96);
            (width, height) = (width.max(height * aspect), height.max(width / aspect));
        }
        let about = |middle: f64, size: f64| middle - 0.5 * size..middle + 0.5 * size;
        (
            if self.log_x {
                (left / 1.5).max(1e-6)..(right * 1.5).max(1e-5)
            } else {
                about(0.5 * (left + right), width)
            },
            about(0.5 * (bottom + top), height),
        )
    }

    fn draw<X>(&self, area: DrawingArea<SVGBackend<'_>, plotters::coord::Shift>, x: X, y: Range<f64>) -> Drawn
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        area.fill(&WHITE)?;
        let (plot, legend) = area.split_vertically(PLOT_HEIGHT);
        let mut builder = ChartBuilder::on(&plot);
        builder.caption(&self.title, (FONT, 20)).margin(12).x_label_area_size(44).y_label_area_size(60);
        let mut chart = builder.build_cartesian_2d(x, y)?;
        let tick = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x_label).y_desc(&self.y_label).label_style((FONT, 15)).axis_desc_style((FONT, 17));
        mesh.x_labels(8).y_labels(7).x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.07)).draw()?;
        for series in &self.series {
            let (points, paint) = (series.points.iter().copied(), series.paint());
            match series.style {
                Style::Area => chart.draw_series([Polygon::new(series.points.clone(), paint)])?,
                Style::Dashed => chart.draw_series(DashedLineSeries::new(points, 6, 5, paint))?,
                Style::Dots => chart.draw_series(points.map(|point| Circle::new(point, 5, paint.filled())))?,
                Style::LineWithDots => chart.draw_series(LineSeries::new(points, paint.filled()).point_size(4))?,
                Style::Line | Style::Faint => chart.draw_series(LineSeries::new(points, paint))?,
            };
        }
        for (i, series) in self.series.iter().filter(|series| !series.name.is_empty()).enumerate() {
            let x = 24 + 178 * (i % LEGEND_COLUMNS) as i32;
            let y = 8 + (LEGEND_LINE as usize * (i / LEGEND_COLUMNS)) as i32;
            let paint = series.paint();
            match series.style {
                Style::Area => legend.draw(&Rectangle::new([(x, y - 6), (x + 20, y + 6)], paint))?,
                Style::Dots => legend.draw(&Circle::new((x + 10, y), 5, paint.filled()))?,
                Style::Dashed => [0, 12]
                    .into_iter()
                    .try_for_each(|gap| legend.draw(&PathElement::new([(x + gap, y), (x + gap + 8, y)], paint)))?,
                _ => legend.draw(&PathElement::new([(x, y), (x + 20, y)], paint))?,
            }
            legend.draw(&Text::new(series.name.clone(), (x + 26, y - 5), (FONT, 15)))?;
        }
        area.present()
    }
}
