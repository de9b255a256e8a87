//! A figure over two parameters, as coloured cells.

use std::collections::BTreeMap;

use super::scale::Scale;
use super::{ABOVE, BELOW, HEIGHT, KEY_WIDTH, LEFT, WIDTH, draw_axes};
use crate::base::text::readable;
use crate::render::svg::{Anchor, Point, Svg};

/// Along either axis. A finer sweep shows every few of its points, since a cell would be under a pixel.
const MOST_CELLS: usize = 160;

/// The most gaps between the labels of an axis.
const MOST_LABEL_GAPS: usize = 6;

/// Cells overlap by this many pixels, so that no seam shows between them.
const OVERLAP: f64 = 0.1;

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
    pub cells: Vec<Cell<'a>>,
}

pub(in crate::render) struct Cell<'a> {
    pub parameters: [f64; 2],
    pub figure: Option<f64>,
    pub bottleneck: &'a [String],
}

/// The cells that are shown, by column and row from the bottom left.
struct Grid<'a> {
    cells: BTreeMap<[usize; 2], &'a Cell<'a>>,
    cell_size: Point,
}

/// The colour at this share of the ramp.
fn fill(share: f64) -> String {
    let position = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
    let below = (position as usize).min(RAMP.len() - 2);
    let blend = position - below as f64;
    let channel = |i: usize| RAMP[below][i] + blend * (RAMP[below + 1][i] - RAMP[below][i]);
    let [red, green, blue] = [0, 1, 2].map(|i| channel(i) as u8);
    format!(r##"fill="#{red:02x}{green:02x}{blue:02x}" shape-rendering="crispEdges""##)
}

impl HeatMap<'_> {
    /// The values along one axis that get a cell, in order.
    fn values(&self, axis: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self
            .cells
            .iter()
            .map(|cell| cell.parameters[axis])
            .collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
            .iter()
            .copied()
            .step_by(values.len().div_ceil(MOST_CELLS).max(1))
            .collect()
    }

    pub fn to_svg(&self) -> String {
        let columns = self.values(0);
        let rows = self.values(1);
        let grid = Grid::new(&self.cells, &columns, &rows);
        let figures: Vec<f64> = self.cells.iter().filter_map(|cell| cell.figure).collect();
        let scale = Scale::of_nines(&figures).unwrap_or_else(|| Scale::spanning(&figures));

        let mut svg = Svg::default();
        grid.draw_cells(&mut svg, scale);
        let borders = grid.borders();
        for border in &borders {
            let style = r##"stroke="#fff" stroke-width="2" stroke-linecap="square""##;
            svg.line(border, style);
        }
        let names = [&self.title, self.axes[0], self.axes[1]];
        draw_axes(&mut svg, ABOVE, names, [ticks(&columns), ticks(&rows)], "");
        draw_key(&mut svg, scale);

        let mut notes = Vec::new();
        if !borders.is_empty() {
            notes.push("White lines: the bottleneck changes.");
        }
        if figures.len() < self.cells.len() {
            notes.push("Grey: no figure.");
        }
        let bottom = ABOVE + HEIGHT + BELOW;
        svg.text(
            [LEFT, bottom + 6.0],
            Anchor::Start,
            &notes.join(" "),
            r##"fill="#555""##,
        );
        svg.finish(
            [0.0; 2],
            [LEFT + WIDTH + KEY_WIDTH, bottom + 22.0],
            &self.title,
        )
    }
}

impl<'a> Grid<'a> {
    fn new(all: &'a [Cell<'a>], columns: &[f64], rows: &[f64]) -> Self {
        let index =
            |values: &[f64], value| values.binary_search_by(|known| known.total_cmp(&value));
        let mut cells = BTreeMap::new();
        for cell in all {
            let [x, y] = cell.parameters;
            if let (Ok(column), Ok(row)) = (index(columns, x), index(rows, y)) {
                cells.insert([column, row], cell);
            }
        }
        Self {
            cells,
            cell_size: [WIDTH / columns.len() as f64, HEIGHT / rows.len() as f64],
        }
    }

    /// The bottom left corner of a cell.
    fn corner(&self, [column, row]: [usize; 2]) -> Point {
        let [width, height] = self.cell_size;
        [
            LEFT + width * column as f64,
            ABOVE + HEIGHT - height * row as f64,
        ]
    }

    fn draw_cells(&self, svg: &mut Svg, scale: Scale) {
        let size = self.cell_size.map(|length| length + OVERLAP);
        for (&[column, row], cell) in &self.cells {
            let style = match cell.figure {
                Some(figure) => fill(scale.share(figure)),
                None => r##"fill="#ccc""##.into(),
            };
            svg.rectangle(self.corner([column, row + 1]), size, &style);
        }
    }

    /// The edges between cells whose bottlenecks are known and differ.
    fn borders(&self) -> Vec<[Point; 2]> {
        let mut borders = Vec::new();
        for (&[column, row], cell) in &self.cells {
            for next in [[column + 1, row], [column, row + 1]] {
                let Some(neighbour) = self.cells.get(&next) else {
                    continue;
                };
                let are_known = !cell.bottleneck.is_empty() && !neighbour.bottleneck.is_empty();
                if are_known && cell.bottleneck != neighbour.bottleneck {
                    borders.push([self.corner(next), self.corner([column + 1, row + 1])]);
                }
            }
        }
        borders
    }
}

/// A label at the middle of every few cells.
fn ticks(values: &[f64]) -> Vec<(f64, String)> {
    let stride = (values.len().max(2) - 1).div_ceil(MOST_LABEL_GAPS);
    let mut ticks = Vec::new();
    for (index, &value) in values.iter().enumerate().step_by(stride) {
        let share = (index as f64 + 0.5) / values.len() as f64;
        ticks.push((share, readable(value, 4)));
    }
    ticks
}

fn draw_key(svg: &mut Svg, scale: Scale) {
    const STEPS: u32 = 54;
    let x = LEFT + WIDTH + 20.0;
    let step = HEIGHT / f64::from(STEPS);
    for index in (0..STEPS).map(f64::from) {
        svg.rectangle(
            [x, ABOVE + index * step],
            [16.0, step + OVERLAP],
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
