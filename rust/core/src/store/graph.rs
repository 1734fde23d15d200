//! Simplified graphs and batches, as they travel to a worker.

use super::factor::Mask;
use super::reader::malformed;
use super::{Reader, Writer};
use crate::bits::{Batch, Bits, Rows};
use crate::diagram::{Diagram, Graph, Sparse};
use crate::error::Error;
use crate::rewrite::Simplified;

/// The tags of graphs.
const DENSE: u8 = 0;
const SPARSE: u8 = 1;
const GUIDED: u8 = 2;

impl Writer {
    pub(crate) fn simplified(&mut self, diagram: &Simplified) {
        match diagram {
            Simplified::Sparse(graph) => self.graph(SPARSE, &**graph),
            Simplified::Dense(graph) if graph.guides().is_empty() => self.graph(DENSE, graph),
            Simplified::Dense(graph) => {
                self.graph(GUIDED, graph);
                self.guides(graph);
            }
        }
    }

    /// The vertices are renumbered but keep their order and their wires, which contraction follows.
    fn graph(&mut self, tag: u8, graph: &impl Graph<Bits: Mask>) {
        fn renumbered<B: Bits>(set: &B, below: usize, vertices: &[usize]) -> B {
            let earlier = set.ones().take_while(|&w| w < below);
            B::of(earlier.map(|w| vertices.partition_point(|&u| u < w)))
        }
        let vertices: Vec<usize> = graph.vertices().ones().collect();
        self.byte(tag);
        self.factor(graph.factor());
        self.list(&vertices, |writer, &v| {
            writer.phase(graph.phase(v));
            writer.count(graph.qubit(v));
            graph.mask(v).write(writer);
            renumbered(&graph.neighbours(v), v, &vertices).write(writer);
        });
    }

    pub(crate) fn rows(&mut self, rows: Rows) {
        self.count(rows.width());
        self.list(rows.words(), |writer, &word| writer.word(word));
    }
}

impl Reader<'_> {
    /// A graph with `width` parameters. That no rule applies to it is taken on trust.
    pub(crate) fn simplified(&mut self, width: usize) -> Result<Simplified, Error> {
        match self.byte()? {
            SPARSE => Ok(Simplified::Sparse(Box::new(self.graph::<Sparse>(width)?))),
            DENSE => Ok(Simplified::Dense(self.graph(width)?)),
            GUIDED => self.graph(width).and_then(|graph| self.guides(graph)).map(Simplified::Dense),
            _ => Err(malformed("a graph is of an unknown kind")),
        }
    }

    fn graph<G: Graph<Bits: Mask> + Default>(&mut self, width: usize) -> Result<G, Error> {
        let mut graph = G::default();
        *graph.factor_mut() = self.factor(width)?;
        for _ in 0..self.count()? {
            let v = graph.add_vertex(self.phase()?);
            graph.set_qubit(v, self.natural()? as usize);
            graph.add_mask(v, &Mask::read(self, width)?);
            G::Bits::read(self, v)?.ones().for_each(|w| graph.toggle_edge(w, v));
        }
        Ok(graph)
    }

    /// A number of parameters.
    pub(crate) fn width(&mut self) -> Result<usize, Error> {
        self.at_most(Diagram::MAX_PARAMS, "it has too many parameters")
    }

    pub(crate) fn rows(&mut self) -> Result<Batch, Error> {
        Batch::from_words(self.width()?, self.list(Self::word)?)
    }
}
