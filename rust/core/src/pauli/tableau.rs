//! The inverse tableau: what each wire's X and Z are, carried back through the Clifford gates so far.

use super::Pauli;
use crate::bits::Bits;
use crate::synthesis::Op;

/// What a tableau's entries must be able to do.
pub trait PauliGroup: Default {
    /// Multiplies by `other` on the right.
    fn times(&mut self, other: &Self);

    /// Multiplies by i^`turns`.
    fn turn(&mut self, turns: u8);
}

impl<B: Bits> PauliGroup for Pauli<B> {
    fn times(&mut self, other: &Self) {
        *self = std::mem::take(self) * other;
    }

    fn turn(&mut self, turns: u8) {
        self.turns = (self.turns + turns) % 4;
    }
}

/// Appends a Clifford gate U to a tableau with the images `[X, Z]` of each wire. The new image of P
/// is the old one of U†·P·U, so a gate takes a product or two, however many came before it.
pub fn append<P: PauliGroup>(tableau: &mut [[P; 2]], op: Op) {
    const X: usize = 0;
    const Z: usize = 1;
    let mut multiply = |(wire, letter): (usize, usize), by: (usize, usize)| {
        let mut image = std::mem::take(&mut tableau[wire][letter]);
        image.times(&tableau[by.0][by.1]);
        tableau[wire][letter] = image;
    };
    let [a, b] = op.qubits();
    match op {
        Op::X(_) => tableau[a][Z].turn(2),
        Op::H(_) => tableau[a].swap(X, Z),
        // S†·X·S = −i·X·Z.
        Op::Phase(_, angle) => {
            if !angle.is_pauli() {
                multiply((a, X), (a, Z));
            }
            tableau[a][X].turn(3 * (angle.split().0 / 2));
        }
        Op::Cx(..) => {
            multiply((a, X), (b, X));
            multiply((b, Z), (a, Z));
        }
        Op::Cz(..) => {
            multiply((a, X), (b, Z));
            multiply((b, X), (a, Z));
        }
    }
}
