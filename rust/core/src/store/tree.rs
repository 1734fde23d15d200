//! Trees: those of a scalar, and those that a graph takes to a worker.

use std::sync::Arc;

use super::factor::Mask;
use super::reader::{malformed, require};
use super::{Reader, Writer};
use crate::bits::{BitVec, Bits};
use crate::contract::{Leg, Network, TreeContraction};
use crate::diagram::{Dense, Graph, Guide, Slice, Topology};
use crate::error::Error;

/// The most vertices of a tree. Its rows of bits take their square.
const MAX_LEAVES: usize = 1 << 15;

impl Writer {
    pub(super) fn tree(&mut self, tree: &TreeContraction) {
        self.byte(tree.tabulates.into());
        self.count(tree.network.len());
        for (v, leg) in tree.network.legs.iter().enumerate() {
            self.phase(leg.phase);
            self.byte(leg.is_gadget.into());
            leg.mask.write(self);
            BitVec::of(leg.neighbours.ones().take_while(|&w| w < v)).write(self);
        }
        self.topology(&tree.topology);
    }

    fn topology(&mut self, topology: &Topology) {
        topology.joins.iter().flatten().for_each(|&child| self.count(child));
    }

    /// The labels and guides that follow a guided graph.
    pub(super) fn guides(&mut self, graph: &Dense<BitVec>) {
        graph.vertices().ones().for_each(|v| self.natural(graph.label(v).into()));
        self.list(graph.guides(), |writer, guide| {
            writer.byte(guide.tabulates.into());
            writer.list(&guide.slices, |writer, slice| {
                writer.natural(slice.label.into());
                writer.byte(slice.is_dual.into());
            });
            writer.list(&guide.labels, |writer, &label| writer.natural(label.into()));
            writer.topology(&guide.topology);
        });
    }
}

impl Reader<'_> {
    /// A tree in a scope of `width` parameters.
    pub(super) fn tree(&mut self, width: usize) -> Result<TreeContraction, Error> {
        let (tabulates, mut legs) = (self.flag()?, Vec::<Leg<BitVec>>::new());
        for vertex in 0..self.at_most(MAX_LEAVES, "a tree has too many leaves")? {
            let (phase, is_gadget) = (self.phase()?, self.flag()?);
            let (mask, neighbours) = (BitVec::read(self, width)?, BitVec::read(self, vertex)?);
            neighbours.ones().for_each(|w| legs[w].neighbours.toggle(vertex));
            legs.push(Leg { vertex, phase, is_gadget, neighbours, mask });
        }
        let topology = self.topology(legs.len())?;
        TreeContraction::new(Network::of_legs(legs), topology, tabulates)
            .ok_or_else(|| malformed("a join makes too large a table"))
    }

    fn topology(&mut self, leaves: usize) -> Result<Topology, Error> {
        require(leaves > 0, "a tree has no leaves")?;
        let mut is_taken = vec![false; leaves];
        let joins = self.repeat(leaves - 1, |reader| {
            let mut child = || -> Result<usize, Error> {
                let child = reader.at_most(is_taken.len() - 1, "a join comes before its child")?;
                require(!std::mem::replace(&mut is_taken[child], true), "a node has two parents")?;
                Ok(child)
            };
            let children = [child()?, child()?];
            is_taken.push(false);
            Ok(children)
        })?;
        Ok(Topology { joins })
    }

    pub(super) fn guides(&mut self, mut graph: Dense<BitVec>) -> Result<Dense<BitVec>, Error> {
        let label = |reader: &mut Self| Ok(reader.natural()? as u32);
        for v in graph.vertices().ones() {
            graph.set_label(v, label(self)?);
        }
        let guides = self.list(|reader| {
            let tabulates = reader.flag()?;
            let slices = reader
                .list(|reader| Ok(Slice { label: label(reader)?, is_dual: reader.flag()? }))?;
            let labels: Arc<[u32]> = reader.list(label)?.into();
            Ok(Guide {
                topology: Arc::new(reader.topology(labels.len())?),
                slices,
                labels,
                tabulates,
            })
        })?;
        graph.set_guides(guides);
        Ok(graph)
    }
}
