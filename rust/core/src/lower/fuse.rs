//! The first step of gate fusion, which always pays: runs of gates on one wire or two become blocks.

use itertools::Itertools;
use num::complex::Complex64;

use super::state_vector::apply;
use super::{Block, Operation, Program};
use crate::bits::Bits;

use crate::synthesis::Op;

impl Program {
    /// Its input and its gates as blocks, for a start from |0…0⟩. Each run of gates on one wire becomes
    /// a block, and so does each run on two, from its first gate on both to its last.
    ///
    /// It must have no noise and no symbols. The global phase is left out.
    pub fn as_blocks(&self) -> Vec<Block> {
        let mut runs = Vec::new();
        // For each wire, its last run on several wires, and the gates on it alone since then.
        let mut last = vec![None; self.width()];
        let mut since = vec![Vec::new(); self.width()];
        self.input.ones().for_each(|wire| since[wire].push(Op::X(wire as u32)));
        for operation in &self.operations {
            if let Some(op) = operation.gate() {
                let [a, b] = op.qubits();
                if a == b {
                    since[a].push(op);
                    continue;
                } else if let Some(at) = last[a].filter(|_| last[a] == last[b])
                    && let Run::Gates(ops) = &mut runs[at]
                {
                    [a, b].into_iter().for_each(|wire| ops.append(&mut since[wire]));
                    ops.push(op);
                    continue;
                }
            }
            let run = match operation {
                &Operation::Gate(op) => Run::Gates(vec![op]),
                Operation::Block(block) => Run::Block(block),
                _ => continue,
            };
            let before = operation.wires().map(|wire| std::mem::take(&mut since[wire]));
            runs.extend(before.filter(|ops| !ops.is_empty()).map(Run::Gates));
            operation.wires().for_each(|wire| last[wire] = Some(runs.len()));
            runs.push(run);
        }
        runs.extend(since.into_iter().filter(|ops| !ops.is_empty()).map(Run::Gates));
        runs.into_iter().map(Run::into_block).collect()
    }
}

enum Run<'a> {
    /// The first of these acts on all their wires.
    Gates(Vec<Op>),
    Block(&'a Block),
}

impl Run<'_> {
    fn into_block(self) -> Block {
        let mut ops = match self {
            Self::Gates(ops) => ops,
            Self::Block(block) => return block.clone(),
        };
        let wires = Vec::from_iter(ops[0].qubits().into_iter().dedup().map(|wire| wire as u32));
        // The matrix is treated as a state, in which the high bits number the rows.
        let (width, size) = (wires.len(), 1 << wires.len());
        let row_bit = |wire: usize| width + usize::from(wire as u32 != wires[0]);
        ops.iter_mut().for_each(|op| *op = op.on(op.qubits().map(row_bit)));
        let entries = &mut [Complex64::ZERO; 16][..size * size];
        entries.iter_mut().step_by(size + 1).for_each(|entry| *entry = Complex64::ONE);
        apply(&ops, entries);
        Block::new(wires, entries)
    }
}
