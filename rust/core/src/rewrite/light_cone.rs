//! The simplified diagrams of a light cone, whose state is ψ.

use super::Simplified;
use crate::context::Monitor;
use crate::diagram::{Layer, Script, Terminal};
use crate::error::Error;
use crate::lower::LightCone;
use crate::phase::Phase;

impl LightCone {
    /// ⟨p|ψ⟩.
    pub fn amplitude(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        let outputs = (0..self.width()).map(Terminal::param).collect();
        self.draw(vec![Layer::Apply(&self.ops)], outputs, monitor)
    }

    /// ⟨ψ|M|ψ⟩, where M is what `middle` does. Gates that commute with M cancel.
    pub fn doubled<'a>(
        &'a self,
        middle: impl Iterator<Item = Layer<'a>>,
        monitor: &Monitor,
    ) -> Result<Simplified, Error> {
        let (there, back) = (Layer::Apply(&self.ops), Layer::Undo(&self.ops));
        self.draw([there].into_iter().chain(middle).chain([back]).collect(), self.inputs(), monitor)
    }

    /// The probability that the asked qubits are p.
    pub fn marginal(&self, monitor: &Monitor) -> Result<Simplified, Error> {
        let project = |qubit| Layer::Project { qubit, param: qubit };
        self.doubled((0..self.asked.len()).map(project), monitor)
    }

    fn inputs(&self) -> Vec<Terminal> {
        self.input.iter().copied().map(Terminal::bit).collect()
    }

    fn draw(
        &self,
        layers: Vec<Layer>,
        outputs: Vec<Terminal>,
        monitor: &Monitor,
    ) -> Result<Simplified, Error> {
        let [inputs, outputs] = [self.inputs(), outputs].map(|mut ends| {
            ends.resize(self.width() + self.num_scratch, Terminal::bit(false));
            ends
        });
        let (script, tensors) =
            Script { inputs, layers, outputs, phase: Phase::ZERO }.untapped(&self.tensors);
        Simplified::weighted(&script, &tensors, monitor)
    }
}
