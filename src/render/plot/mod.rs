//! Line charts and heat maps, as SVG.

mod heat;
mod scale;

pub(super) use heat::HeatMap;
use scale::Scale;

use super::svg::{Anchor, COLOURS, INK, Point, Svg, clipped, text_width};

/// The frame of one chart, and the room around it.
const LEFT: f64 = 86.0;
const WIDTH: f64 = 470.0;
const HEIGHT: f64 = 270.0;
const ABOVE: f64 = 44.0;
const BELOW: f64 = 54.0;

const DASHES: [&str; 4] = ["7 4", "2 3", "10 3 2 3", "4 4"];
const MOST_LINES: usize = 12;
const LONGEST_LABEL: usize = 34;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stroke {
    /// An upper bound.
    Bound,
    /// An exact or simulated value.
    Truth,
    /// One of several lesser lines. It does not stretch the scale far beyond the others.
    Aside,
    /// A value that holds until the next point.
    Steps,
    /// Points that are not joined.
    Dots,
}

pub(super) struct Line {
    pub name: String,
    pub stroke: Stroke,
    /// By `x`: the value and the two ends of its interval. The line breaks where there is none.
    pub points: Vec<(f64, Option<[f64; 3]>)>,
}

#[derive(Default)]
pub(super) struct Chart {
    pub title: String,
    pub x: String,
    pub y: String,
    pub lines: Vec<Line>,
    /// Where the bottleneck changes.
    pub marks: Vec<f64>,
}

/// The frame's top, and the scales of its sides.
struct Frame {
    top: f64,
    x: Scale,
    y: Scale,
}

impl Frame {
    fn at(&self, x: f64, y: f64) -> Point {
        [
            LEFT + WIDTH * self.x.share(x),
            self.top + HEIGHT * (1.0 - self.y.share(y).clamp(-50.0, 50.0)),
        ]
    }
}

/// The title, and each axis with its name and its ticks, which lie at shares of its length.
fn draw_axes(
    svg: &mut Svg,
    top: f64,
    [title, x, y]: [&str; 3],
    [across, up]: [Vec<(f64, String)>; 2],
    grid: &str,
) {
    let bottom = top + HEIGHT;
    svg.text(
        [LEFT, top - 22.0],
        Anchor::Start,
        &clipped(title, 70),
        r#"font-weight="bold" font-size="15""#,
    );
    for (x, label) in across
        .into_iter()
        .map(|(share, label)| (LEFT + WIDTH * share, label))
    {
        svg.line(&[[x, top], [x, bottom + 4.0]], grid);
        svg.text([x, bottom + 15.0], Anchor::Middle, &label, "");
    }
    for (y, label) in up
        .into_iter()
        .map(|(share, label)| (bottom - HEIGHT * share, label))
    {
        svg.line(&[[LEFT - 4.0, y], [LEFT + WIDTH, y]], grid);
        svg.text([LEFT - 8.0, y], Anchor::End, &label, "");
    }
    svg.rectangle(
        [LEFT, top],
        [WIDTH, HEIGHT],
        r##"fill="none" stroke="#777""##,
    );
    svg.text(
        [LEFT + WIDTH / 2.0, bottom + 37.0],
        Anchor::Middle,
        &clipped(x, 60),
        "",
    );
    let middle = top + HEIGHT / 2.0;
    svg.text(
        [14.0, middle],
        Anchor::Middle,
        &clipped(y, 38),
        &format!(r#"transform="rotate(-90 14 {middle})""#),
    );
}

/// The charts, one below another.
pub(super) fn charts(charts: &[Chart]) -> String {
    let mut svg = Svg::default();
    charts.iter().enumerate().for_each(|(index, chart)| {
        chart.draw(&mut svg, ABOVE + index as f64 * (ABOVE + HEIGHT + BELOW))
    });
    let names = charts
        .iter()
        .flat_map(|chart| &chart.lines)
        .map(|line| text_width(&clipped(&line.name, LONGEST_LABEL)));
    let size = [
        LEFT + WIDTH + 62.0 + names.fold(130.0, f64::max),
        charts.len() as f64 * (ABOVE + HEIGHT + BELOW),
    ];
    svg.finish(
        [0.0; 2],
        size,
        charts.first().map_or("", |chart| &chart.title),
    )
}

impl Chart {
    fn frame(&self, top: f64) -> Frame {
        let values = |aside: bool| {
            let lines = self
                .lines
                .iter()
                .filter(move |line| (line.stroke == Stroke::Aside) == aside);
            lines
                .flat_map(|line| &line.points)
                .filter_map(|point| point.1)
                .flatten()
        };
        let most = 2.5 * values(false).fold(0.0, f64::max);
        let ys: Vec<f64> = values(false)
            .chain(values(true).filter(|&value| value <= most))
            .collect();
        let xs: Vec<f64> = self
            .lines
            .iter()
            .flat_map(|line| &line.points)
            .map(|point| point.0)
            .collect();
        Frame {
            top,
            x: Scale::spanning(&xs),
            y: Scale::around(&ys),
        }
    }

    fn draw(&self, svg: &mut Svg, top: f64) {
        let frame = self.frame(top);
        draw_axes(
            svg,
            top,
            [&self.title, &self.x, &self.y],
            [frame.x.ticks(), frame.y.ticks()],
            r##"stroke="#e4e4e4""##,
        );
        let mut row = (0..).map(|row| top + 8.0 + 20.0 * f64::from(row));
        let mut entry = |svg: &mut Svg, name: &str, style: &str| {
            let (x, y) = (LEFT + WIDTH + 14.0, row.next().unwrap_or(top));
            svg.line(&[[x, y], [x + 30.0, y]], style);
            svg.text(
                [x + 36.0, y],
                Anchor::Start,
                &clipped(name, LONGEST_LABEL),
                "",
            );
            [x + 15.0, y]
        };
        let mut others = usize::from(self.lines.iter().any(|line| line.stroke == Stroke::Truth))..;
        let is_in_view = |line: &&Line| {
            line.points
                .iter()
                .any(|point| point.1.is_some_and(|values| values[0] <= frame.y.high))
        };
        let lines: Vec<&Line> = self.lines.iter().filter(is_in_view).collect();
        for line in lines.iter().take(MOST_LINES) {
            let (colour, style) = line.style(&mut others);
            // A nested picture cuts off what leaves the frame.
            let (x, y, width, height) = (LEFT - 4.0, top, WIDTH + 8.0, HEIGHT + 4.0);
            svg.raw(format_args!(r#"<svg x="{x}" y="{y}" width="{width}" height="{height}" viewBox="{x} {y} {width} {height}">"#));
            line.draw(svg, &frame, colour, &style);
            svg.raw(format_args!("</svg>"));
            let key = entry(svg, &line.name, &style);
            if line.stroke == Stroke::Dots {
                svg.circle(key, 3.0, &format!(r#"fill="{colour}""#));
            }
        }
        if lines.len() > MOST_LINES {
            entry(
                svg,
                &format!("{} more not shown", lines.len() - MOST_LINES),
                "",
            );
        }
        let style = r##"stroke="#777" stroke-dasharray="1 3" stroke-width="1.5""##;
        self.marks
            .iter()
            .map(|&x| frame.at(x, 0.0)[0])
            .for_each(|x| svg.line(&[[x, top], [x, top + HEIGHT]], style));
        if !self.marks.is_empty() {
            entry(svg, "bottleneck changes", style);
        }
    }
}

impl Line {
    /// Lines differ in their dashes as well as their colours.
    fn style(&self, others: &mut std::ops::RangeFrom<usize>) -> (&'static str, String) {
        let index = if matches!(self.stroke, Stroke::Bound | Stroke::Truth) {
            0
        } else {
            others.next().unwrap_or(0)
        };
        let colour = if self.stroke == Stroke::Bound {
            INK
        } else {
            COLOURS[index % COLOURS.len()]
        };
        let (width, dashes) = match self.stroke {
            Stroke::Dots => (0.0, "none"),
            Stroke::Aside => (1.8, DASHES[index % DASHES.len()]),
            Stroke::Steps if index > 0 => (2.2, DASHES[(index - 1) % DASHES.len()]),
            _ => (2.2, "none"),
        };
        (
            colour,
            format!(
                r#"stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}" stroke-linejoin="round""#
            ),
        )
    }

    fn draw(&self, svg: &mut Svg, frame: &Frame, colour: &str, style: &str) {
        for stretch in self.points.split(|point| point.1.is_none()) {
            let along = |part: usize| {
                stretch
                    .iter()
                    .filter_map(move |&(x, values)| Some(frame.at(x, values?[part])))
            };
            let mut points: Vec<Point> = along(0).collect();
            if along(1).ne(along(2)) {
                svg.polygon(
                    &along(1).chain(along(2).rev()).collect::<Vec<_>>(),
                    &format!(r#"fill="{colour}" opacity="0.25""#),
                );
            }
            if self.stroke == Stroke::Dots || points.len() <= 25 && self.stroke != Stroke::Aside {
                points
                    .iter()
                    .for_each(|&point| svg.circle(point, 3.0, &format!(r#"fill="{colour}""#)));
            }
            if self.stroke == Stroke::Steps {
                points = points
                    .windows(2)
                    .flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]], pair[1]])
                    .collect();
            }
            points.dedup_by_key(|point| point.map(|coordinate| (4.0 * coordinate) as i64));
            svg.line(&points, style);
        }
    }
}
