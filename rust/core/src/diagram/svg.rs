//! Pictures of diagrams. quizx's own show neither parameters nor Hadamard edges.

use std::f64::consts::TAU;

use quizx::graph::GraphLike;
use rustc_hash::FxHashMap;

use super::{Colour, Diagram};

/// Pixels between neighbouring spiders.
const PITCH: f64 = 70.0;
/// Pixels that a character of a label takes.
const CHARACTER: f64 = 7.0;
/// A wider picture is scaled down to so many pixels.
const PAGE: f64 = 900.0;

impl Diagram {
    /// The diagram as an SVG document, with Hadamard edges dashed and the parameters written out.
    pub fn to_svg(&self) -> String {
        let places = if self.on_wires { self.along_wires() } else { self.around_circle() };
        let longest = self.spiders().map(|(_, spider)| spider.to_string().chars().count()).max();
        let margin = 30.0 + CHARACTER * longest.unwrap_or(0) as f64 / 2.0;
        let (right, bottom) = places
            .values()
            .fold((0.0, 0.0), |(right, bottom), &(x, y)| (f64::max(right, x), f64::max(bottom, y)));
        let (width, height) = (right + 2.0 * margin, bottom + 60.0);
        let (shown_width, shown_height) = (width.min(PAGE), height * (PAGE / width).min(1.0));

        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{shown_width:.0}' \
             height='{shown_height:.0}' viewBox='0 0 {width:.0} {height:.0}' \
             style='max-width: 100%; height: auto' \
             font-family='sans-serif' font-size='12' text-anchor='middle'>\n\
             <rect width='100%' height='100%' fill='white'/>\n\
             <g transform='translate({margin:.0} 30)'>\n"
        );
        for (u, v, hadamard) in self.edges() {
            let ((x1, y1), (x2, y2)) = (places[&u], places[&v]);
            let style = if hadamard { "'#38f' stroke-dasharray='5 3'" } else { "'black'" };
            svg += &format!("<path d='M{x1:.0} {y1:.0}L{x2:.0} {y2:.0}' stroke={style}/>\n");
        }
        for (v, spider) in self.spiders() {
            let (x, y) = places[&v];
            let fill = if spider.colour == Colour::Z { "#cfc" } else { "#f88" };
            svg += &format!(
                "<circle cx='{x:.0}' cy='{y:.0}' r='8' fill='{fill}' stroke='black'/>\
                 <text x='{x:.0}' y='{y:.0}' dy='-13'>{spider}</text>\n"
            );
        }
        svg + "</g>\n</svg>\n"
    }

    /// Each spider on its qubit's line, one column after the older spiders that it touches.
    fn along_wires(&self) -> FxHashMap<usize, (f64, f64)> {
        let graph = &self.graph.quizx;
        let mut places = FxHashMap::<usize, (f64, f64)>::default();
        for v in graph.vertices() {
            let earlier = graph.neighbors(v).filter_map(|w| places.get(&w));
            let x = earlier.map(|place| place.0 + PITCH).fold(0.0, f64::max);
            places.insert(v, (x, graph.qubit(v) * PITCH));
        }
        places
    }

    fn around_circle(&self) -> FxHashMap<usize, (f64, f64)> {
        let count = self.num_spiders() as f64;
        let radius = PITCH * (count / TAU).max(1.0);
        let place = |at: usize| {
            let (sin, cos) = (TAU * at as f64 / count).sin_cos();
            (radius * (1.0 - cos), radius * (1.0 - sin))
        };
        self.graph.quizx.vertices().enumerate().map(|(at, v)| (v, place(at))).collect()
    }
}
