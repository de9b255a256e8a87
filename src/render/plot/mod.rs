//! Line charts and heat maps, as SVG.

mod heat;
mod scale;

pub(super) use heat::{Cell, HeatMap};
use scale::Scale;

use super::svg::{Anchor, COLOURS, INK, Point, Svg, clipped, text_width};

/// The frame of one chart, and the room around it.
const LEFT: f64 = 86.0;
const WIDTH: f64 = 470.0;
const HEIGHT: f64 = 270.0;
const ABOVE: f64 = 44.0;
const BELOW: f64 = 54.0;
/// The least room for the key, to the right of the frame.
const KEY_WIDTH: f64 = 130.0;

const DASHES: [&str; 4] = ["7 4", "2 3", "10 3 2 3", "4 4"];
const MOST_LINES: usize = 12;
const LONGEST_LABEL: usize = 34;

/// A line with more points than this does not mark each with a dot.
const MOST_DOTS: usize = 25;
const DOT_RADIUS: f64 = 3.0;

/// A lesser line stretches the scale to at most this multiple of the main lines' greatest value.
const MOST_STRETCH: f64 = 2.5;

/// How many heights of the frame a point may lie outside it. Renderers fail on huge coordinates.
const FARTHEST: f64 = 50.0;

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
            self.top + HEIGHT * (1.0 - self.y.share(y).clamp(-FARTHEST, FARTHEST)),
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
    for (share, label) in across {
        let x = LEFT + WIDTH * share;
        svg.line(&[[x, top], [x, bottom + 4.0]], grid);
        svg.text([x, bottom + 15.0], Anchor::Middle, &label, "");
    }
    for (share, label) in up {
        let y = bottom - HEIGHT * share;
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
    for (index, chart) in charts.iter().enumerate() {
        chart.draw(&mut svg, ABOVE + index as f64 * (ABOVE + HEIGHT + BELOW));
    }
    let names = charts
        .iter()
        .flat_map(|chart| &chart.lines)
        .map(|line| text_width(&clipped(&line.name, LONGEST_LABEL)));
    let size = [
        LEFT + WIDTH + 62.0 + names.fold(KEY_WIDTH, f64::max),
        charts.len() as f64 * (ABOVE + HEIGHT + BELOW),
    ];
    svg.finish(
        [0.0; 2],
        size,
        charts.first().map_or("", |chart| &chart.title),
    )
}

/// The list of lines beside a chart.
struct Key {
    next_y: f64,
}

impl Key {
    /// Adds a sample of a line with its name, and returns the middle of the sample.
    fn add(&mut self, svg: &mut Svg, name: &str, style: &str) -> Point {
        let x = LEFT + WIDTH + 14.0;
        let y = self.next_y;
        self.next_y += 20.0;
        svg.line(&[[x, y], [x + 30.0, y]], style);
        let name = clipped(name, LONGEST_LABEL);
        svg.text([x + 36.0, y], Anchor::Start, &name, "");
        [x + 15.0, y]
    }
}

impl Chart {
    fn frame(&self, top: f64) -> Frame {
        let mut xs = Vec::new();
        let mut ys = Vec::new();
        let mut lesser_ys = Vec::new();
        for line in &self.lines {
            for &(x, values) in &line.points {
                xs.push(x);
                let values = values.into_iter().flatten();
                if line.stroke == Stroke::Aside {
                    lesser_ys.extend(values);
                } else {
                    ys.extend(values);
                }
            }
        }
        let most = MOST_STRETCH * ys.iter().copied().fold(0.0, f64::max);
        ys.extend(lesser_ys.into_iter().filter(|&y| y <= most));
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
        let mut key = Key { next_y: top + 8.0 };
        // The first colour is kept for the true value, where there is one.
        let has_truth = self.lines.iter().any(|line| line.stroke == Stroke::Truth);
        let mut next_colour = usize::from(has_truth);
        let is_in_view = |line: &&Line| {
            line.points.iter().any(|point| {
                point
                    .1
                    .is_some_and(|values| frame.y.share(values[0]) <= 1.0)
            })
        };
        let lines: Vec<&Line> = self.lines.iter().filter(is_in_view).collect();
        for line in lines.iter().take(MOST_LINES) {
            let mut index = 0;
            if !matches!(line.stroke, Stroke::Bound | Stroke::Truth) {
                index = next_colour;
                next_colour += 1;
            }
            let (colour, style) = line.style(index);
            line.draw_clipped(svg, &frame, colour, &style);
            let sample = key.add(svg, &line.name, &style);
            if line.stroke == Stroke::Dots {
                draw_dot(svg, sample, colour);
            }
        }
        if lines.len() > MOST_LINES {
            let note = format!("{} more not shown", lines.len() - MOST_LINES);
            key.add(svg, &note, "");
        }

        let style = r##"stroke="#777" stroke-dasharray="1 3" stroke-width="1.5""##;
        for &mark in &self.marks {
            let [x, _] = frame.at(mark, 0.0);
            svg.line(&[[x, top], [x, top + HEIGHT]], style);
        }
        if !self.marks.is_empty() {
            key.add(svg, "bottleneck changes", style);
        }
    }
}

fn draw_dot(svg: &mut Svg, centre: Point, colour: &str) {
    svg.circle(centre, DOT_RADIUS, &format!(r#"fill="{colour}""#));
}

impl Line {
    /// Lines differ in their dashes as well as their colours.
    fn style(&self, index: usize) -> (&'static str, String) {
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

    /// A nested picture cuts off what leaves the frame, but leaves room for the dots on its edges.
    fn draw_clipped(&self, svg: &mut Svg, frame: &Frame, colour: &str, style: &str) {
        let room = DOT_RADIUS + 1.0;
        let [x, y] = [LEFT - room, frame.top];
        let [width, height] = [WIDTH + 2.0 * room, HEIGHT + room];
        let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
        svg.raw(format_args!(
            r#"<svg {place} viewBox="{x} {y} {width} {height}">"#
        ));
        self.draw(svg, frame, colour, style);
        svg.raw(format_args!("</svg>"));
    }

    fn draw(&self, svg: &mut Svg, frame: &Frame, colour: &str, style: &str) {
        for stretch in self.points.split(|point| point.1.is_none()) {
            let [mut points, lows, highs]: [Vec<Point>; 3] = [0, 1, 2].map(|part| {
                stretch
                    .iter()
                    .filter_map(|&(x, values)| Some(frame.at(x, values?[part])))
                    .collect()
            });
            if lows != highs {
                let band: Vec<Point> = lows.into_iter().chain(highs.into_iter().rev()).collect();
                svg.polygon(&band, &format!(r#"fill="{colour}" opacity="0.25""#));
            }
            let has_dots = match self.stroke {
                Stroke::Dots => true,
                Stroke::Aside => false,
                _ => points.len() <= MOST_DOTS,
            };
            if has_dots {
                for &point in &points {
                    draw_dot(svg, point, colour);
                }
            }
            if self.stroke == Stroke::Steps {
                points = points
                    .windows(2)
                    .flat_map(|pair| [pair[0], [pair[1][0], pair[0][1]], pair[1]])
                    .collect();
            }
            // Points within a quarter of a pixel of each other only make the file larger.
            points.dedup_by_key(|point| point.map(|coordinate| (4.0 * coordinate) as i64));
            svg.line(&points, style);
        }
    }
}
