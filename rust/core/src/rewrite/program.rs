//! The simplified diagrams of a program with no noise, whose state is ψ.

use super::Simplified;
use crate::bits::Bits;
use crate::context::Monitor;
use crate::diagram::{Layer, Script, Terminal};
use crate::error::Error;
use crate::lower::Program;

impl Program {
    /// ⟨p|ψ⟩.
    pub fn amplitude(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        let outputs = (0..self.num_wires).map(Terminal::param).collect();
        self.simplify(Script::amplitude(self, self.inputs(), outputs), monitor)
    }

    /// ⟨ψ|M|ψ⟩, where M is what `middle` does. Gates that commute with M cancel.
    pub fn doubled<'a>(
        &'a self,
        middle: impl Iterator<Item = Layer<'a>>,
        monitor: &Monitor,
    ) -> Result<Simplified, Error> {
        let mut script = Script::amplitude(self, self.inputs(), self.inputs());
        script.layers.extend(middle.chain([Layer::Undo(&self.operations)]));
        self.simplify(Script { phase: Default::default(), ..script }, monitor)
    }

    /// The probability that the outputs of a light cone are p.
    pub fn marginal(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        let project = |qubit| Layer::Project { qubit, param: qubit };
        self.doubled((0..self.outputs.len()).map(project), monitor)
    }

    /// Simplifies a script of this program, which has at most two parameters for each wire.
    pub fn simplify(&self, script: Script, monitor: &Monitor) -> Result<Simplified, Error> {
        let (script, tensors) = script.with_tensors(2 * self.num_wires);
        Simplified::weighted(&script, &tensors, monitor)
    }

    fn inputs(&self) -> Vec<Terminal> {
        (0..self.num_wires).map(|wire| Terminal::bit(self.input.contains(wire))).collect()
    }
}
