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

const RADIUS: f64 = 13.0;
const LONGEST_LABEL: usize = 60;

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
        // Another tool's drawing has no room for more than the names.
        let drawn = roomy(self.model.drawn(&self.net));
        let label = |(node, name): (usize, &str)| {
            clipped(
                &if drawn[node].is_some() {
                    name.into()
                } else {
                    self.label(node)
                },
                LONGEST_LABEL,
            )
        };
        let labels: Vec<String> = self.net.node_names().enumerate().map(label).collect();
        let node = |(label, &group): (&String, _)| Node {
            reach: [16.0, 20.0 + text_width(label)],
            group,
            is_aside: false,
        };
        let layout = Model::arrange(
            &self.net,
            &drawn,
            labels.iter().zip(&self.groups).map(node).collect(),
        );
        let (figures, mut svg) = (self.figures(labels, &layout), Svg::default());
        let boxes = self.draw_groups(&mut svg, &figures, &layout);
        self.draw_arcs(&mut svg, &figures, &layout);
        figures
            .iter()
            .enumerate()
            .for_each(|(node, figure)| self.draw_node(&mut svg, node, figure));
        let points = figures
            .iter()
            .map(Figure::extent)
            .chain(boxes)
            .flatten()
            .chain(layout.bends.iter().flatten().copied());
        let [[left, top], [right, bottom]] = around(points, 16.0);
        let [width, height] = self.draw_key(&mut svg, [left + 16.0, bottom + 8.0]);
        Ok(svg.finish(
            [left, top],
            [(right - left).max(width + 32.0), bottom - top + height],
            "Petri net",
        ))
    }

    fn figures(&self, labels: Vec<String>, layout: &Layout) -> Vec<Figure> {
        // In a drawn net, a transition stands across the way in which its arcs mostly run.
        let (drawn, mut sideways) = (self.model.drawn(&self.net), vec![0.0; labels.len()]);
        for ends in self.net.arcs().map(|arc| self.net.ends(arc)) {
            let [x, y] = direction(layout.positions[ends[0]], layout.positions[ends[1]]);
            ends.into_iter()
                .for_each(|node| sideways[node] += x.abs() - y.abs());
        }
        let figure = |(node, label): (usize, String)| {
            let thickness = self
                .transition(node)
                .map(|t| if t.is_timed() { 6.0 } else { 2.0 });
            let half = thickness.map(|thickness| {
                if drawn[node].is_some() && sideways[node] > 0.0 {
                    [thickness, 15.0]
                } else {
                    [15.0, thickness]
                }
            });
            Figure {
                centre: layout.positions[node],
                half,
                label,
                has_label_below: drawn[node].is_some(),
            }
        };
        labels.into_iter().enumerate().map(figure).collect()
    }

    fn draw_groups(&self, svg: &mut Svg, figures: &[Figure], layout: &Layout) -> Vec<Extent> {
        let mut points = vec![Vec::new(); self.group_names.len()];
        for (figure, group) in figures
            .iter()
            .zip(&self.groups)
            .filter(|member| !member.0.has_label_below)
        {
            group
                .iter()
                .for_each(|&group| points[group].extend(figure.extent()));
        }
        for (ends, bends) in self
            .net
            .arcs()
            .map(|arc| self.net.ends(arc).map(|node| self.groups[node]))
            .zip(&layout.bends)
        {
            ends[0]
                .iter()
                .filter(|_| ends[0] == ends[1])
                .for_each(|&group| points[group].extend(bends));
        }
        let draw = |(name, points): (&String, Vec<Point>)| {
            let ([[left, top], [right, bottom]], name) =
                (around(points, 10.0), clipped(name, LONGEST_LABEL));
            let (top, right) = (top - 12.0, right.max(left + text_width(&name) + 20.0));
            svg.rectangle(
                [left, top],
                [right - left, bottom - top],
                &format!(r##"rx="8" fill="{GROUP}" stroke="#b9b29c""##),
            );
            svg.text(
                [right - 8.0, top + 12.0],
                Anchor::End,
                &name,
                r#"font-weight="bold""#,
            );
            [[left, top], [right, bottom]]
        };
        self.group_names
            .iter()
            .zip(points)
            .filter(|group| !group.1.is_empty())
            .map(draw)
            .collect()
    }

    fn draw_arcs(&self, svg: &mut Svg, figures: &[Figure], layout: &Layout) {
        let mut between = FxHashMap::<_, usize>::default();
        self.net
            .arcs()
            .for_each(|arc| *between.entry((arc.0, arc.1)).or_default() += 1);
        for (arc, bends) in self.net.arcs().zip(&layout.bends) {
            let ([from, to], mut bends) =
                (self.net.ends(arc).map(|node| &figures[node]), bends.clone());
            // An arc that would run along a rank, and so through the labels, first steps out of it.
            let exit = |figure: &Figure, next: Point| {
                let [x, y] = [0, 1].map(|i| next[i] - figure.centre[i]);
                let is_shallow = !figure.has_label_below && y != 0.0 && x.abs() > 2.2 * y.abs();
                is_shallow.then(|| step(figure.centre, [x.signum(), 0.8 * y.signum()], 24.0))
            };
            let (first, last) = (
                exit(from, *bends.first().unwrap_or(&to.centre)),
                exit(to, *bends.last().unwrap_or(&from.centre)),
            );
            bends = first.into_iter().chain(bends).chain(last).collect();
            // Arcs between the same two nodes bow to different sides.
            if bends.is_empty() && between[&(arc.0, arc.1)] > 1 {
                let ([x, y], bow) = (
                    direction(from.centre, to.centre),
                    if arc.2 == Side::Inhibitor {
                        -24.0
                    } else {
                        -10.0
                    },
                );
                bends.push(step(halfway(from.centre, to.centre), [-y, x], bow));
            }
            let (start, tip) = (
                from.rim_toward(*bends.first().unwrap_or(&to.centre)),
                to.rim_toward(*bends.last().unwrap_or(&from.centre)),
            );
            let back = direction(tip, *bends.last().unwrap_or(&start));
            let corners: Vec<Point> = [start]
                .into_iter()
                .chain(bends)
                .chain([step(tip, back, 7.0)])
                .collect();
            svg.raw(format_args!(
                r##"<path d="{}" fill="none" stroke="#444" stroke-width="1.1"/>"##,
                rounded(&corners)
            ));
            if arc.2 == Side::Inhibitor {
                svg.circle(step(tip, back, 4.0), 3.5, r##"fill="#fff" stroke="#444""##);
            } else {
                let barbs =
                    [3.2, -3.2].map(|side| step(step(tip, back, 8.0), [-back[1], back[0]], side));
                svg.polygon(&[tip, barbs[0], barbs[1]], r##"fill="#444""##);
            }
            if let Some(weight) = self.weight(arc) {
                let [x, y] = halfway(corners[corners.len() / 2 - 1], corners[corners.len() / 2]);
                svg.text(
                    [x + 5.0, y],
                    Anchor::Start,
                    &weight,
                    &format!(r#"font-size="11" {HALO}"#),
                );
            }
        }
    }

    fn draw_node(&self, svg: &mut Svg, node: usize, figure: &Figure) {
        let ([x, y], (colour, width)) = (
            figure.centre,
            if self.is_bottleneck[node] {
                (BOTTLENECK, 3.0)
            } else {
                (INK, 1.3)
            },
        );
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
        let (position, anchor) = if figure.has_label_below {
            ([x, y + 24.0], Anchor::Middle)
        } else {
            ([x + 20.0, y], Anchor::Start)
        };
        svg.text(
            position,
            anchor,
            &figure.label,
            &format!(
                r#"{HALO}{}"#,
                if figure.has_label_below {
                    r#" font-size="10""#
                } else {
                    ""
                }
            ),
        );
    }

    /// Returns the room that it takes.
    fn draw_key(&self, svg: &mut Svg, [left, y]: Point) -> Point {
        let entries = [
            (
                self.net.resources().next().is_some(),
                "resource",
                format!(r#"fill="{RESOURCE}" stroke="{INK}""#),
            ),
            (
                self.is_bottleneck.contains(&true),
                "bottleneck",
                format!(r##"fill="#fff" stroke="{BOTTLENECK}" stroke-width="3""##),
            ),
        ];
        let mut x = left;
        for (_, name, style) in entries.iter().filter(|entry| entry.0) {
            svg.circle([x + 7.0, y], 7.0, style);
            svg.text([x + 20.0, y], Anchor::Start, name, "");
            x += 40.0 + text_width(name);
        }
        [x - left, 28.0]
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
    let scale = gaps
        .get(gaps.len() / 4)
        .map_or(1.0, |gap| (54.0 / gap).clamp(1.0, 100.0));
    drawn
        .iter()
        .map(|point| point.map(|point| point.map(|coordinate| scale * coordinate)))
        .collect()
}

fn draw_tokens(svg: &mut Svg, centre: Point, tokens: u64) {
    if tokens > 4 {
        return svg.text(
            centre,
            Anchor::Middle,
            &tokens.to_string(),
            if tokens < 100 {
                ""
            } else {
                r#"font-size="10""#
            },
        );
    }
    for angle in (0..tokens).map(|token| std::f64::consts::TAU * token as f64 / tokens as f64) {
        svg.circle(
            step(
                centre,
                [angle.cos(), angle.sin()],
                if tokens == 1 { 0.0 } else { 5.0 },
            ),
            2.8,
            "",
        );
    }
}

impl Figure {
    fn extent(&self) -> Extent {
        let ([x, y], width) = (self.centre, text_width(&self.label));
        let side = (0.4 * width).max(16.0);
        if self.has_label_below {
            [[x - side, y - 16.0], [x + side, y + 32.0]]
        } else {
            [[x - 16.0, y - RADIUS], [x + 20.0 + width, y + RADIUS]]
        }
    }

    /// Where a line from the centre toward `point` leaves the figure.
    fn rim_toward(&self, point: Point) -> Point {
        let way = direction(self.centre, point);
        step(
            self.centre,
            way,
            self.half.map_or(RADIUS, |half| {
                (half[0] / way[0].abs()).min(half[1] / way[1].abs())
            }) + 1.0,
        )
    }
}
