//! The drawing as SVG.

use rustc_hash::FxHashMap;

use super::geometry::{Extent, around, direction, distance, halfway, rounded, step};
use super::{BOTTLENECK, Drawing, GROUP, RESOURCE};
use crate::base::text::grouped;
use crate::base::{Result, error};
use crate::layout::{Layout, Node, Point};
use crate::model::Model;
use crate::net::Side;
use crate::render::svg::{Anchor, INK, Svg, clipped, text_width};

/// Past these nobody could read the picture.
const MAX_NODES: usize = 3000;
const MAX_ARCS: usize = 10_000;

const LONGEST_LABEL: usize = 60;

// Sizes in pixels.

/// Of a place.
const RADIUS: f64 = 13.0;
/// Half the length of a transition, and half its thickness.
const HALF_LENGTH: f64 = 15.0;
const HALF_TIMED: f64 = 6.0;
const HALF_IMMEDIATE: f64 = 2.0;
/// From a node's centre: the room that it takes, and where a label to its right begins.
const CLEARANCE: f64 = 16.0;
const LABEL_OFFSET: f64 = 20.0;
/// Around the whole net.
const MARGIN: f64 = 16.0;
const KEY_HEIGHT: f64 = 28.0;
/// The distance between centres that leaves room for two nodes and an arrow.
const ROOMY_GAP: f64 = 54.0;

/// An arc that runs more than this far sideways for each unit down would pass through its rank's labels.
const SHALLOW: f64 = 2.2;

/// More dots than this do not fit in a place, which then shows a number.
const MOST_DOTS: u64 = 4;

const SMALL_FONT: &str = r#"font-size="10""#;

/// Keeps a label readable where an arc passes under it.
const HALO: &str = r##"stroke="#fff" stroke-width="3" stroke-opacity="0.85" stroke-linejoin="round" paint-order="stroke""##;

/// A node on the page.
struct Figure {
    centre: Point,
    /// Half the width and the height of a transition's box.
    half: Option<Point>,
    label: String,
    /// Labels stand to the right in our own layout, where the flow runs down, and below in a drawn one.
    has_label_below: bool,
}

impl Drawing {
    /// The net as SVG. An imported drawing keeps its positions.
    pub fn to_svg(&self) -> Result<String> {
        if self.groups.len() > MAX_NODES || self.net.arc_count() > MAX_ARCS {
            return Err(error!(
                Limit,
                "the net is too large to draw: the limit is {} nodes and {} arcs",
                grouped(MAX_NODES),
                grouped(MAX_ARCS)
            )
            .with_help("draw it with fewer replicas, or write DOT, which has no limit"));
        }
        let drawn = roomy(self.model.drawn(&self.net));
        let mut labels = Vec::new();
        let mut nodes = Vec::new();
        for (node, name) in self.net.node_names().enumerate() {
            // Another tool's drawing has no room for more than the names.
            let label = match drawn[node] {
                Some(_) => clipped(name, LONGEST_LABEL),
                None => clipped(&self.label(node), LONGEST_LABEL),
            };
            nodes.push(Node {
                reach: [CLEARANCE, LABEL_OFFSET + text_width(&label)],
                group: self.groups[node],
                is_aside: false,
            });
            labels.push(label);
        }
        let layout = Model::arrange(&self.net, &drawn, nodes);
        let figures = self.figures(labels, &layout);

        let mut svg = Svg::default();
        let boxes = self.draw_groups(&mut svg, &figures, &layout);
        self.draw_arcs(&mut svg, &figures, &layout);
        for (node, figure) in figures.iter().enumerate() {
            self.draw_node(&mut svg, node, figure);
        }

        let mut points: Vec<Point> = figures.iter().flat_map(Figure::extent).collect();
        points.extend(boxes.iter().flatten());
        points.extend(layout.bends.iter().flatten());
        let [[left, top], [right, bottom]] = around(points, MARGIN);
        let key_width = self.draw_key(&mut svg, [left + MARGIN, bottom + MARGIN / 2.0]);
        let width = (right - left).max(key_width + 2.0 * MARGIN);
        let height = bottom - top + KEY_HEIGHT;
        Ok(svg.finish([left, top], [width, height], "Petri net"))
    }

    fn figures(&self, labels: Vec<String>, layout: &Layout) -> Vec<Figure> {
        // In a drawn net, a transition stands across the way in which its arcs mostly run.
        let mut sideways = vec![0.0; labels.len()];
        for arc in self.net.arcs() {
            let [from, to] = self.net.ends(arc);
            let [x, y] = direction(layout.positions[from], layout.positions[to]);
            sideways[from] += x.abs() - y.abs();
            sideways[to] += x.abs() - y.abs();
        }
        let drawn = self.model.drawn(&self.net);
        let mut figures = Vec::new();
        for (node, label) in labels.into_iter().enumerate() {
            let is_drawn = drawn[node].is_some();
            let half = self.transition(node).map(|t| {
                let thickness = if t.is_timed() {
                    HALF_TIMED
                } else {
                    HALF_IMMEDIATE
                };
                if is_drawn && sideways[node] > 0.0 {
                    [thickness, HALF_LENGTH]
                } else {
                    [HALF_LENGTH, thickness]
                }
            });
            figures.push(Figure {
                centre: layout.positions[node],
                half,
                label,
                has_label_below: is_drawn,
            });
        }
        figures
    }

    /// Draws a box around each group's nodes and the arcs among them, and returns the boxes.
    fn draw_groups(&self, svg: &mut Svg, figures: &[Figure], layout: &Layout) -> Vec<Extent> {
        let mut points = vec![Vec::new(); self.group_names.len()];
        for (figure, &group) in figures.iter().zip(&self.groups) {
            if let Some(group) = group
                && !figure.has_label_below
            {
                points[group].extend(figure.extent());
            }
        }
        for (arc, bends) in self.net.arcs().zip(&layout.bends) {
            let [from, to] = self.net.ends(arc).map(|node| self.groups[node]);
            if let Some(group) = from
                && from == to
            {
                points[group].extend(bends);
            }
        }
        let mut boxes = Vec::new();
        for (name, points) in self.group_names.iter().zip(points) {
            if !points.is_empty() {
                boxes.push(draw_group(svg, name, points));
            }
        }
        boxes
    }

    fn draw_arcs(&self, svg: &mut Svg, figures: &[Figure], layout: &Layout) {
        let mut arcs_between = FxHashMap::<_, usize>::default();
        for (p, t, _) in self.net.arcs() {
            *arcs_between.entry((p, t)).or_default() += 1;
        }
        for (arc @ (p, t, side), bends) in self.net.arcs().zip(&layout.bends) {
            let [from, to] = self.net.ends(arc).map(|node| &figures[node]);
            let mut route = Vec::new();
            route.extend(from.step_out_of_rank(*bends.first().unwrap_or(&to.centre)));
            route.extend(bends);
            route.extend(to.step_out_of_rank(*bends.last().unwrap_or(&from.centre)));
            if route.is_empty() && arcs_between[&(p, t)] > 1 {
                route.push(bow(from.centre, to.centre, side));
            }
            let [x, y] = draw_arc(svg, [from, to], &route, side);
            if let Some(weight) = self.weight(arc) {
                let style = format!(r#"font-size="11" {HALO}"#);
                svg.text([x + 5.0, y], Anchor::Start, &weight, &style);
            }
        }
    }

    fn draw_node(&self, svg: &mut Svg, node: usize, figure: &Figure) {
        let [x, y] = figure.centre;
        let (colour, width) = if self.is_bottleneck[node] {
            (BOTTLENECK, 3.0)
        } else {
            (INK, 1.3)
        };
        let style =
            |fill: &str| format!(r#"fill="{fill}" stroke="{colour}" stroke-width="{width}""#);
        if let Some((t, [across, down])) = self.transition(node).zip(figure.half) {
            svg.rectangle(
                [x - across, y - down],
                [2.0 * across, 2.0 * down],
                &style(if t.is_timed() { "#fff" } else { INK }),
            );
        } else {
            let place = &self.net.places[node];
            svg.circle(
                figure.centre,
                RADIUS,
                &style(if place.is_resource { RESOURCE } else { "#fff" }),
            );
            draw_tokens(svg, figure.centre, place.tokens);
        }
        if figure.has_label_below {
            let style = format!("{HALO} {SMALL_FONT}");
            svg.text([x, y + 24.0], Anchor::Middle, &figure.label, &style);
        } else {
            svg.text([x + LABEL_OFFSET, y], Anchor::Start, &figure.label, HALO);
        }
    }

    /// Returns the width that it takes.
    fn draw_key(&self, svg: &mut Svg, [left, y]: Point) -> f64 {
        let mut entries = Vec::new();
        if self.net.resources().next().is_some() {
            entries.push(("resource", format!(r#"fill="{RESOURCE}" stroke="{INK}""#)));
        }
        if self.is_bottleneck.contains(&true) {
            let style = format!(r##"fill="#fff" stroke="{BOTTLENECK}" stroke-width="3""##);
            entries.push(("bottleneck", style));
        }
        let mut x = left;
        for (name, style) in entries {
            svg.circle([x + 7.0, y], 7.0, &style);
            svg.text([x + LABEL_OFFSET, y], Anchor::Start, name, "");
            x += 2.0 * LABEL_OFFSET + text_width(name);
        }
        x - left
    }
}

/// The drawing, enlarged as a whole if its nodes are mostly too close for ours.
fn roomy(drawn: Vec<Option<Point>>) -> Vec<Option<Point>> {
    let nearest = |&point: &Point| {
        drawn
            .iter()
            .flatten()
            .map(|&other| distance(point, other))
            .filter(|&gap| gap > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    let mut gaps: Vec<f64> = drawn.iter().flatten().map(nearest).collect();
    gaps.sort_by(f64::total_cmp);
    let lower_quartile = gaps.get(gaps.len() / 4);
    let scale = lower_quartile.map_or(1.0, |gap| (ROOMY_GAP / gap).clamp(1.0, 100.0));
    drawn
        .iter()
        .map(|point| point.map(|point| point.map(|coordinate| scale * coordinate)))
        .collect()
}

/// Draws a box around the points, with the name in its top right corner, and returns the box.
fn draw_group(svg: &mut Svg, name: &str, points: Vec<Point>) -> Extent {
    const PADDING: f64 = 10.0;
    const NAME_HEIGHT: f64 = 12.0;
    let name = clipped(name, LONGEST_LABEL);
    let [[left, top], [right, bottom]] = around(points, PADDING);
    let top = top - NAME_HEIGHT;
    let right = right.max(left + text_width(&name) + 2.0 * PADDING);
    let style = format!(r##"rx="8" fill="{GROUP}" stroke="#b9b29c""##);
    svg.rectangle([left, top], [right - left, bottom - top], &style);
    svg.text(
        [right - 8.0, top + NAME_HEIGHT],
        Anchor::End,
        &name,
        r#"font-weight="bold""#,
    );
    [[left, top], [right, bottom]]
}

/// A bend that keeps arcs between the same two nodes apart: opposite arcs bow to opposite sides, and an
/// inhibitor bows further.
fn bow(from: Point, to: Point, side: Side) -> Point {
    let [x, y] = direction(from, to);
    let depth = if side == Side::Inhibitor { 24.0 } else { 10.0 };
    step(halfway(from, to), [y, -x], depth)
}

/// Draws an arc from rim to rim, with an arrow or an inhibitor's ring, and returns its middle.
fn draw_arc(svg: &mut Svg, [from, to]: [&Figure; 2], bends: &[Point], side: Side) -> Point {
    const HEAD_LENGTH: f64 = 8.0;
    const HEAD_HALF_WIDTH: f64 = 3.2;
    let start = from.rim_toward(*bends.first().unwrap_or(&to.centre));
    let tip = to.rim_toward(*bends.last().unwrap_or(&from.centre));
    let back = direction(tip, *bends.last().unwrap_or(&start));

    // The line ends just inside the head, so that it does not blunt the tip.
    let end = step(tip, back, HEAD_LENGTH - 1.0);
    let corners = [&[start], bends, &[end]].concat();
    svg.raw(format_args!(
        r##"<path d="{}" fill="none" stroke="#444" stroke-width="1.1"/>"##,
        rounded(&corners)
    ));
    if side == Side::Inhibitor {
        let centre = step(tip, back, HEAD_LENGTH / 2.0);
        svg.circle(centre, 3.5, r##"fill="#fff" stroke="#444""##);
    } else {
        let base = step(tip, back, HEAD_LENGTH);
        let barb = |offset| step(base, [-back[1], back[0]], offset);
        let head = [tip, barb(HEAD_HALF_WIDTH), barb(-HEAD_HALF_WIDTH)];
        svg.polygon(&head, r##"fill="#444""##);
    }
    let middle = corners.len() / 2;
    halfway(corners[middle - 1], corners[middle])
}

/// A ring of dots, or a number.
fn draw_tokens(svg: &mut Svg, centre: Point, tokens: u64) {
    if tokens > MOST_DOTS {
        let style = if tokens < 100 { "" } else { SMALL_FONT };
        svg.text(centre, Anchor::Middle, &tokens.to_string(), style);
        return;
    }
    let ring_radius = if tokens == 1 { 0.0 } else { 5.0 };
    for token in 0..tokens {
        let angle = std::f64::consts::TAU * token as f64 / tokens as f64;
        let dot = step(centre, [angle.cos(), angle.sin()], ring_radius);
        svg.circle(dot, 2.8, "");
    }
}

impl Figure {
    /// The room that it takes, with its label.
    fn extent(&self) -> Extent {
        let [x, y] = self.centre;
        let width = text_width(&self.label);
        if self.has_label_below {
            // Half the label's width, in the small font.
            let side = (0.4 * width).max(CLEARANCE);
            [[x - side, y - CLEARANCE], [x + side, y + 2.0 * CLEARANCE]]
        } else {
            [
                [x - CLEARANCE, y - RADIUS],
                [x + LABEL_OFFSET + width, y + RADIUS],
            ]
        }
    }

    /// A first bend for an arc toward `next`, if it would otherwise run along the rank and through its labels.
    fn step_out_of_rank(&self, next: Point) -> Option<Point> {
        let x = next[0] - self.centre[0];
        let y = next[1] - self.centre[1];
        let is_shallow = !self.has_label_below && y != 0.0 && x.abs() > SHALLOW * y.abs();
        is_shallow.then(|| step(self.centre, [x.signum(), 0.8 * y.signum()], 24.0))
    }

    /// Where a line from the centre toward `point` leaves the figure.
    fn rim_toward(&self, point: Point) -> Point {
        let way = direction(self.centre, point);
        let to_rim = match self.half {
            Some([across, down]) => (across / way[0].abs()).min(down / way[1].abs()),
            None => RADIUS,
        };
        step(self.centre, way, to_rim + 1.0)
    }
}
