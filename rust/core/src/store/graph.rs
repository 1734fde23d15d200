//! Simplified graphs and batches, as they travel to a worker.

use super::factor::Mask;
use super::{Reader, Writer};
use crate::bits::{Batch, Bits, Rows};
use crate::diagram::{Diagram, Graph, Sparse};
use crate::error::Error;
use crate::rewrite::Simplified;

impl Writer {
    pub(crate) fn simplified(&mut self, diagram: &Simplified) {
        self.byte(matches!(diagram, Simplified::Sparse(_)).into());
        match diagram {
            Simplified::Dense(graph) => self.graph(graph),
            Simplified::Sparse(graph) => self.graph(&**graph),
        }
    }

    /// The vertices are renumbered but keep their order and their wires, which contraction follows.
    fn graph(&mut self, graph: &impl Graph<Bits: Mask>) {
        fn renumbered<B: Bits>(set: &B, below: usize, vertices: &[usize]) -> B {
            let earlier = set.ones().take_while(|&w| w < below);
            B::of(earlier.map(|w| vertices.partition_point(|&u| u < w)))
        }
        let vertices: Vec<usize> = graph.vertices().ones().collect();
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
        Ok(if self.flag()? {
            Simplified::Sparse(Box::new(self.graph::<Sparse>(width)?))
        } else {
            Simplified::Dense(self.graph(width)?)
        })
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
