//! A user's diagram, with the numbers of its spiders, which the user may hold.

use quizx::graph::{EType, GraphLike};

use super::factor::Mask;
use super::reader::require;
use super::{Kind, Reader, Writer};
use crate::bits::SparseBits;
use crate::diagram::{Colour, Diagram, Graph, Loose, Spider};
use crate::error::Error;

impl Diagram {
    /// The diagram as bytes, for another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (mut writer, graph) = (Writer::new(Kind::Diagram), &self.graph);
        writer.count(self.num_params);
        writer.text(self.inexact_gate.as_deref());
        writer.count(graph.quizx.vindex());
        for v in 0..graph.quizx.vindex() {
            writer.byte(graph.contains(v).into());
            if graph.contains(v) {
                writer.spider(&graph.spider(v));
                writer.real(graph.quizx.qubit(v));
            }
        }
        writer.list(&self.edges().collect::<Vec<_>>(), |writer, &(u, v, hadamard)| {
            writer.count(u);
            writer.count(v);
            writer.byte(hadamard.into());
        });
        writer.factor(graph.factor());
        writer.list(&self.loose, |writer, loose| {
            writer.byte(matches!(loose, Loose::Pair(..)).into());
            match loose {
                Loose::Node(spider) => writer.spider(spider),
                Loose::Pair(u, v) => [u, v].into_iter().for_each(|spider| writer.spider(spider)),
            }
        });
        writer.byte(self.on_wires.into());
        writer.finish()
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Reader::open(bytes, Kind::Diagram, |reader| {
            let width = reader.width()?;
            let mut diagram = Self { inexact_gate: reader.text()?, ..Self::new(width)? };
            reader.spiders(&mut diagram)?;
            reader.edges(&mut diagram)?;
            *diagram.graph.factor_mut() = reader.factor(width)?;
            diagram.loose = reader.list(|reader| {
                let (is_pair, first) = (reader.flag()?, reader.spider(width)?);
                Ok(if is_pair {
                    Loose::Pair(first, reader.spider(width)?)
                } else {
                    Loose::Node(first)
                })
            })?;
            diagram.on_wires = reader.flag()?;
            Ok(diagram)
        })
    }
}

impl Writer {
    fn spider(&mut self, spider: &Spider) {
        self.byte((spider.colour == Colour::X).into());
        self.phase(spider.phase);
        spider.params.write(self);
    }
}

impl Reader<'_> {
    fn spider(&mut self, width: usize) -> Result<Spider, Error> {
        let colour = if self.flag()? { Colour::X } else { Colour::Z };
        Ok(Spider { colour, phase: self.phase()?, params: SparseBits::read(self, width)? })
    }

    fn spiders(&mut self, diagram: &mut Diagram) -> Result<(), Error> {
        // A number that is not in use is held until the end, or the next spider would take it.
        let mut unused = Vec::new();
        for _ in 0..self.count()? {
            if self.flag()? {
                let v = diagram.add_spider(&self.spider(diagram.num_params)?)?;
                diagram.graph.quizx.set_qubit(v, self.real()?);
            } else {
                unused.push(diagram.graph.add_vertex(Default::default()));
            }
        }
        unused.into_iter().for_each(|v| diagram.graph.remove_vertex(v));
        Ok(())
    }

    fn edges(&mut self, diagram: &mut Diagram) -> Result<(), Error> {
        let graph = &mut diagram.graph;
        for _ in 0..self.count()? {
            let (u, v) = (self.natural()? as usize, self.natural()? as usize);
            let is_new = u != v && graph.contains(u) && graph.contains(v) && !graph.connected(u, v);
            require(is_new, "an edge does not join two spiders for the first time")?;
            graph.quizx.add_edge_with_type(u, v, if self.flag()? { EType::H } else { EType::N });
        }
        Ok(())
    }
}
