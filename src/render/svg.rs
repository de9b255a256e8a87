//! The few SVG elements that plots and drawings are made of.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use crate::base::text::{markup, printable};

pub(super) use crate::layout::Point;

/// The colours of Okabe and Ito, which stay apart under colour blindness.
pub(super) const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
];
pub(super) const INK: &str = "#1a1a1a";

pub(super) const FONT_SIZE: f64 = 13.0;

/// As shares of the font's size: a mean letter's width, and how far the baseline lies below the middle.
const LETTER_WIDTH: f64 = 0.56;
const BASELINE_DROP: f64 = 0.35;

/// About how wide a text is.
pub(super) fn text_width(text: &str) -> f64 {
    LETTER_WIDTH * FONT_SIZE * text.width() as f64
}

/// The text, cut short if it has more than `most` characters.
pub(super) fn clipped(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.into()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// Elements in the order in which they are painted. Styles are attributes, and never come from a model.
#[derive(Default)]
pub(super) struct Svg(String);

impl Svg {
    pub fn raw(&mut self, element: std::fmt::Arguments) {
        _ = writeln!(self.0, "{element}");
    }

    /// `y` is the middle of the line.
    pub fn text(&mut self, [x, y]: Point, anchor: Anchor, text: &str, style: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let text = markup(&printable(text));
        let y = y + BASELINE_DROP * FONT_SIZE;
        self.raw(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" {style}>{text}</text>"#
        ));
    }

    pub fn rectangle(&mut self, [x, y]: Point, [width, height]: Point, style: &str) {
        self.raw(format_args!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" {style}/>"#
        ));
    }

    pub fn circle(&mut self, [x, y]: Point, radius: f64, style: &str) {
        self.raw(format_args!(
            r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" {style}/>"#
        ));
    }

    pub fn line(&mut self, points: &[Point], style: &str) {
        self.raw(format_args!(
            r#"<polyline points="{}" fill="none" {style}/>"#,
            coordinates(points)
        ));
    }

    pub fn polygon(&mut self, points: &[Point], style: &str) {
        self.raw(format_args!(
            r#"<polygon points="{}" {style}/>"#,
            coordinates(points)
        ));
    }

    /// The whole picture, on white. `title` is for those who cannot see it.
    pub fn finish(self, [left, top]: Point, [width, height]: Point, title: &str) -> String {
        let frame = format!(r#"width="{width:.0}" height="{height:.0}""#);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {frame} viewBox=\"{left:.0} {top:.0} {width:.0} {height:.0}\" role=\"img\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n<title>{}</title>\n\
             <rect x=\"{left:.0}\" y=\"{top:.0}\" {frame} fill=\"#fff\"/>\n{}</svg>\n",
            markup(&printable(title)),
            self.0
        )
    }
}

fn coordinates(points: &[Point]) -> String {
    points
        .iter()
        .map(|[x, y]| format!("{x:.1},{y:.1}"))
        .collect::<Vec<_>>()
        .join(" ")
}
