//! Points and lines on the page.

use crate::layout::Point;

/// The corners of a rectangle: the top left and the bottom right.
pub(super) type Extent = [Point; 2];

/// How far before a corner a path begins to turn.
const CORNER_RADIUS: f64 = 24.0;

/// The least rectangle that has `margin` around each of the points.
pub(super) fn around(points: impl IntoIterator<Item = Point>, margin: f64) -> Extent {
    let widen = |[low, high]: Extent, [least, most]: Extent| {
        [
            [0, 1].map(|i| low[i].min(least[i])),
            [0, 1].map(|i| high[i].max(most[i])),
        ]
    };
    points
        .into_iter()
        .map(|[x, y]| [[x - margin, y - margin], [x + margin, y + margin]])
        .reduce(widen)
        .unwrap_or_default()
}

pub(super) fn distance(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// Of length 1; straight down if the points are one.
pub(super) fn direction(from: Point, to: Point) -> Point {
    if from == to {
        [0.0, 1.0]
    } else {
        [0, 1].map(|i| (to[i] - from[i]) / distance(from, to))
    }
}

pub(super) fn step(from: Point, way: Point, length: f64) -> Point {
    [0, 1].map(|i| from[i] + length * way[i])
}

pub(super) fn halfway(from: Point, to: Point) -> Point {
    [0, 1].map(|i| from[i].midpoint(to[i]))
}

/// A path along the points, with its corners rounded off.
pub(super) fn rounded(points: &[Point]) -> String {
    let text = |[x, y]: Point| format!("{x:.1},{y:.1}");
    let near = |corner: Point, other: Point| {
        let radius = (distance(corner, other) / 2.0).min(CORNER_RADIUS);
        text(step(corner, direction(corner, other), radius))
    };
    let mut path = format!("M{}", text(points[0]));
    for three in points.windows(3) {
        let corner = three[1];
        let turn_start = near(corner, three[0]);
        let turn_end = near(corner, three[2]);
        path += &format!(" L{turn_start} Q{} {turn_end}", text(corner));
    }
    path + " L" + &text(points[points.len() - 1])
}
