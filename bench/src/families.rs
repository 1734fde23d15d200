//! Seeded families of circuits, as OpenQASM 2.

use rand::seq::{IndexedRandom, index};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The circuit of a name such as `random_q40_t36` or `iqp_q36_cs20_s2`: a family, its qubits, its
/// non-Clifford gates, and a seed that is 1 if left out.
pub fn generate(name: &str) -> Result<String, String> {
    let unknown = || format!("{name} is neither a file nor a name such as random_q40_t36");
    let (family, rest) = name.split_once("_q").ok_or_else(unknown)?;
    let numbers = rest.split('_').map(|part| part.trim_start_matches(char::is_alphabetic).parse());
    let (qubits, count, seed) = match numbers.collect::<Result<Vec<usize>, _>>().as_deref() {
        Ok(&[qubits @ (6..), count]) => (qubits, count, 1),
        Ok(&[qubits @ (6..), count, seed]) => (qubits, count, seed),
        _ => return Err(unknown()),
    };
    let mut writer = Writer { qubits, rng: ChaCha8Rng::seed_from_u64(seed as u64), lines: vec![] };
    match family {
        "random" => writer.clifford_with("t", 1, count, 0.0),
        "toffoli" => {
            writer.layer("h");
            writer.clifford_with("ccx", 3, count, 0.25);
        }
        "gadgets" => (0..count).for_each(|_| writer.rotation()),
        "iqp" => writer.iqp(count),
        "hidden_shift" => writer.hidden_shift(count),
        _ => return Err(unknown()),
    }
    Ok(format!(
        "OPENQASM 2.0;\ninclude \"qelib1.inc\";\nqreg q[{qubits}];\n{}",
        writer.lines.concat()
    ))
}

struct Writer {
    qubits: usize,
    rng: ChaCha8Rng,
    lines: Vec<String>,
}

impl Writer {
    fn gate(&mut self, name: &str, qubits: &[usize]) {
        let operands: Vec<_> = qubits.iter().map(|qubit| format!("q[{qubit}]")).collect();
        self.lines.push(format!("{name} {};\n", operands.join(",")));
    }

    fn layer(&mut self, name: &str) {
        (0..self.qubits).for_each(|qubit| self.gate(name, &[qubit]));
    }

    fn pick(&mut self, among: usize, count: usize) -> Vec<usize> {
        index::sample(&mut self.rng, among, count).into_vec()
    }

    /// Gates drawn evenly from CX, H and S, with `count` of those past a share `from` of the way
    /// replaced by another.
    fn clifford_with(&mut self, other: &str, arity: usize, count: usize, from: f64) {
        let len = (self.qubits * self.qubits).clamp(3000, 8000).max(2 * count);
        let first = (from * len as f64) as usize;
        let places = self.pick(len - first, count);
        for at in 0..len {
            let clifford = [("cx", 2), ("h", 1), ("s", 1)][self.rng.random_range(0..3)];
            let (name, arity) =
                if places.contains(&at.wrapping_sub(first)) { (other, arity) } else { clifford };
            let qubits = self.pick(self.qubits, arity);
            self.gate(name, &qubits);
        }
    }

    /// ±π/4 about a Pauli of weight 2 to 4.
    fn rotation(&mut self) {
        let weight = self.rng.random_range(2..=4);
        let qubits = self.pick(self.qubits, weight);
        let start = self.lines.len();
        for &qubit in &qubits {
            let change = [&[][..], &["h"], &["sdg", "h"]][self.rng.random_range(0..3)];
            change.iter().for_each(|name| self.gate(name, &[qubit]));
        }
        qubits[1..].iter().for_each(|&qubit| self.gate("cx", &[qubit, qubits[0]]));
        let undo: Vec<_> =
            self.lines[start..].iter().rev().map(|line| line.replace("sdg", "s")).collect();
        let name = if self.rng.random() { "t" } else { "tdg" };
        self.gate(name, &qubits[..1]);
        self.lines.extend(undo);
    }

    fn iqp(&mut self, count: usize) {
        self.layer("h");
        for qubit in 0..self.qubits {
            let name = *["t", "tdg", "s", "z"].choose(&mut self.rng).expect("there are four");
            self.gate(name, &[qubit]);
        }
        for at in 0..2 * self.qubits + count {
            let pair = self.pick(self.qubits, 2);
            let controlled_s = [
                ("t", &pair[..1]),
                ("t", &pair[1..]),
                ("cx", &pair),
                ("tdg", &pair[1..]),
                ("cx", &pair),
            ];
            let gates = if at < count { &controlled_s[..] } else { &[("cz", &pair[..])] };
            gates.iter().for_each(|(name, qubits)| self.gate(name, qubits));
        }
        self.layer("h");
    }

    /// For a Maiorana–McFarland bent function, as in Bravyi and Gosset, arXiv:1601.07601. Each of
    /// the two oracles has half of the CCZs.
    fn hidden_shift(&mut self, count: usize) {
        let half = self.qubits / 2;
        let arities = (0..count / 2).flat_map(|_| [3].into_iter().chain([2; 20]));
        let monomials: Vec<_> = arities.map(|arity| self.pick(half, arity)).collect();
        let shift: Vec<_> = (0..self.qubits).filter(|_| self.rng.random()).collect();
        self.layer("h");
        for offset in [0, half] {
            for monomial in &monomials {
                let qubits: Vec<_> = monomial.iter().map(|qubit| qubit + offset).collect();
                let target = &qubits[qubits.len() - 1..];
                self.gate("h", target);
                self.gate(if qubits.len() == 3 { "ccx" } else { "cx" }, &qubits);
                self.gate("h", target);
            }
            (0..half).for_each(|qubit| self.gate("cz", &[qubit, qubit + half]));
            shift.iter().filter(|_| offset == half).for_each(|&qubit| self.gate("z", &[qubit]));
            self.layer("h");
        }
    }
}
