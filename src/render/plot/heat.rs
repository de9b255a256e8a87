//! A figure over two parameters, as coloured cells.

use std::collections::BTreeMap;

use super::scale::Scale;
use super::{ABOVE, BELOW, HEIGHT, LEFT, WIDTH, draw_axes};
use crate::base::text::significant;
use crate::render::svg::{Anchor, Svg};

/// Along either axis. A finer sweep shows every few of its points, since a cell would be under a pixel.
const MOST_CELLS: usize = 160;

/// Points along viridis, which grows lighter evenly and so reads in grey and under colour blindness.
const RAMP: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];

pub(in crate::render) struct HeatMap<'a> {
    pub title: String,
    pub axes: [&'a str; 2],
    /// The two parameters, the figure and the bottleneck.
    pub cells: Vec<([f64; 2], Option<f64>, &'a [String])>,
}

fn fill(share: f64) -> String {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (position as usize).min(RAMP.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|i| {
        (RAMP[below][i] + (position - below as f64) * (RAMP[below + 1][i] - RAMP[below][i])) as u8
    });
    format!(r##"fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges""##)
}

impl HeatMap<'_> {
    /// The values along one axis that get a cell, in order.
    fn values(&self, axis: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self.cells.iter().map(|cell| cell.0[axis]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
            .iter()
            .copied()
            .step_by(values.len().div_ceil(MOST_CELLS).max(1))
            .collect()
    }

    pub fn to_svg(&self) -> String {
        let (mut svg, values) = (Svg::default(), [0, 1].map(|axis| self.values(axis)));
        let index = |axis: usize, value: f64| {
            values[axis]
                .binary_search_by(|known| known.total_cmp(&value))
                .ok()
        };
        let grid: BTreeMap<_, _> = self
            .cells
            .iter()
            .filter_map(|cell| Some(([index(0, cell.0[0])?, index(1, cell.0[1])?], cell)))
            .collect();
        let scale = Scale::spanning(
            &self
                .cells
                .iter()
                .filter_map(|cell| cell.1)
                .collect::<Vec<_>>(),
        );
        let [width, height] = [
            WIDTH / values[0].len() as f64,
            HEIGHT / values[1].len() as f64,
        ];
        let corner = |[column, row]: [usize; 2]| {
            [
                LEFT + width * column as f64,
                ABOVE + HEIGHT - height * row as f64,
            ]
        };
        for (&[column, row], cell) in &grid {
            let style = cell
                .1
                .map_or(r##"fill="#ccc""##.into(), |value| fill(scale.share(value)));
            svg.rectangle(
                corner([column, row + 1]),
                [width + 0.1, height + 0.1],
                &style,
            );
        }
        let mut has_borders = false;
        for (&[column, row], cell) in &grid {
            for next in [[column + 1, row], [column, row + 1]] {
                if grid.get(&next).is_some_and(|other| {
                    other.2 != cell.2 && !other.2.is_empty() && !cell.2.is_empty()
                }) {
                    svg.line(
                        &[corner(next), corner([column + 1, row + 1])],
                        r##"stroke="#fff" stroke-width="2" stroke-linecap="square""##,
                    );
                    has_borders = true;
                }
            }
        }
        let ticks = |values: &Vec<f64>| {
            let shown = values
                .iter()
                .enumerate()
                .step_by(((values.len().max(2) - 1) as f64 / 6.0).ceil() as usize);
            shown
                .map(|(index, &value)| {
                    (
                        (index as f64 + 0.5) / values.len() as f64,
                        significant(value, 4),
                    )
                })
                .collect()
        };
        draw_axes(
            &mut svg,
            ABOVE,
            [&self.title, self.axes[0], self.axes[1]],
            values.each_ref().map(ticks),
            "",
        );
        draw_key(&mut svg, scale);
        let notes = [
            (has_borders, "White lines: the bottleneck changes."),
            (
                self.cells.iter().any(|cell| cell.1.is_none()),
                "Grey: no figure.",
            ),
        ];
        let notes: Vec<&str> = notes
            .into_iter()
            .filter_map(|(applies, note)| applies.then_some(note))
            .collect();
        svg.text(
            [LEFT, ABOVE + HEIGHT + BELOW + 6.0],
            Anchor::Start,
            &notes.join(" "),
            r##"fill="#555""##,
        );
        svg.finish(
            [0.0; 2],
            [LEFT + WIDTH + 130.0, ABOVE + HEIGHT + BELOW + 22.0],
            &self.title,
        )
    }
}

fn draw_key(svg: &mut Svg, scale: Scale) {
    const STEPS: u32 = 54;
    let (x, step) = (LEFT + WIDTH + 20.0, HEIGHT / f64::from(STEPS));
    for index in (0..STEPS).map(f64::from) {
        svg.rectangle(
            [x, ABOVE + index * step],
            [16.0, step + 0.1],
            &fill(1.0 - (index + 0.5) / f64::from(STEPS)),
        );
    }
    for (share, label) in scale.ticks() {
        svg.text(
            [x + 22.0, ABOVE + HEIGHT * (1.0 - share)],
            Anchor::Start,
            &label,
            "",
        );
    }
}
