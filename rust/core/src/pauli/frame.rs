//! Many Paulis side by side, carried through Clifford gates together.

use super::Pauli;
use crate::bits::Bits;
use crate::synthesis::Op;

/// Numbered Paulis, stored by qubit, so that a gate acts on all of them with an XOR or two.
pub struct Frame<B> {
    /// For each qubit, the Paulis that have an X there.
    pub xs: Vec<B>,
    /// Those that have a Z.
    pub zs: Vec<B>,
    pub turns: Vec<u8>,
}

impl<B: Bits> Frame<B> {
    pub fn of(width: usize, paulis: &[&Pauli<B>]) -> Self {
        Self {
            xs: transposed(paulis.iter().map(|pauli| &pauli.x), width),
            zs: transposed(paulis.iter().map(|pauli| &pauli.z), width),
            turns: paulis.iter().map(|pauli| pauli.turns).collect(),
        }
    }

    pub fn paulis(&self) -> Vec<Pauli<B>> {
        let [xs, zs] = [&self.xs, &self.zs].map(|columns| transposed(columns, self.turns.len()));
        xs.into_iter()
            .zip(zs)
            .zip(&self.turns)
            .map(|((x, z), &turns)| Pauli { x, z, turns })
            .collect()
    }

    /// Whether a Clifford gate may change any of them.
    #[inline]
    pub fn is_changed_by(&self, op: Op) -> bool {
        let ([a, b], Self { xs, zs, .. }) = (op.qubits(), self);
        let sets = match op {
            Op::H(_) | Op::Cx(..) => [&xs[a], &zs[b]],
            Op::X(_) => [&zs[a]; 2],
            Op::Cz(..) | Op::Phase(..) => [&xs[a], &xs[b]],
        };
        !sets.iter().all(|set| set.is_empty())
    }

    /// Replaces each P by U†·P·U, for a Clifford gate U.
    pub fn pull_back(&mut self, op: Op) {
        let Self { xs, zs, turns } = self;
        let mut turn = |set: &B, by: u8| set.ones().for_each(|at| turns[at] = (turns[at] + by) % 4);
        let [a, b] = op.qubits();
        match op {
            Op::X(_) => turn(&zs[a], 2),
            Op::H(_) => {
                turn(&xs[a].and(&zs[a]), 2);
                std::mem::swap(&mut xs[a], &mut zs[a]);
            }
            // S†·X·S = −i·X·Z.
            Op::Phase(_, angle) => {
                turn(&xs[a], 3 * (angle.split().0 / 2));
                if !angle.is_pauli() {
                    zs[a].xor(&xs[a]);
                }
            }
            Op::Cx(..) => {
                xs[b] = xs[b].plus(&xs[a]);
                zs[a] = zs[a].plus(&zs[b]);
            }
            Op::Cz(..) => {
                turn(&xs[a].and(&xs[b]), 2);
                zs[a].xor(&xs[b]);
                zs[b].xor(&xs[a]);
            }
        }
    }
}

/// The `width` columns of a matrix.
pub fn transposed<'a, B: Bits>(rows: impl IntoIterator<Item = &'a B>, width: usize) -> Vec<B> {
    let mut columns = vec![B::default(); width];
    for (at, row) in rows.into_iter().enumerate() {
        row.ones().for_each(|column| columns[column].toggle(at));
    }
    columns
}
