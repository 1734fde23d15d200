//! The state as a tree of isometries, and drawing shots from that.
//!
//! A subtree maps the bits of its cut to a state of its wires. That map is kept as an isometry times
//! a small matrix, and the matrix is passed up. So whatever has not been drawn yet has the identity
//! for its environment, and a shot needs one vector on each edge, never a density matrix.

use num::complex::Complex64;

use super::join::Join;
use super::matrix::{Matrix, add_multiple, normalise, weight};
use crate::bits::SparseBits;
use crate::context::Monitor;
use crate::error::Error;
use crate::phase::Phase;
use crate::sample::generator::Generator;

pub struct TreeState {
    forks: Vec<Fork>,
    /// The whole tree, with its state in the basis of its top.
    root: (Subtree, Matrix),
}

/// Some wires, and an orthonormal basis for the states that they can be in.
#[derive(Clone, Copy)]
struct Subtree {
    top: Top,
    dimension: usize,
    wires: usize,
}

#[derive(Clone, Copy)]
enum Top {
    Wire(usize),
    Fork(usize),
}

struct Fork {
    /// The one with fewer wires first, each with its stride in the basis of the two together.
    branches: [(Subtree, usize); 2],
    /// The fork's own basis in terms of that, unless they are the same.
    isometry: Option<Matrix>,
}

/// The sums of every subset of some vectors, in the order of counting.
fn subset_sums(vectors: &[u64]) -> Vec<usize> {
    vectors.iter().fold(vec![0], |mut sums, &vector| {
        sums.extend_from_within(..);
        let half = sums.len() / 2;
        sums[half..].iter_mut().for_each(|sum| *sum ^= vector as usize);
        sums
    })
}

impl Join {
    /// The columns are indexed by the cuts, and the rows of the result by those of `u` and then `v`.
    fn apply(&self, u: &Matrix, v: &Matrix) -> Result<Matrix, Error> {
        let (kernel, mut walsh) =
            (self.basis.len() - self.p.len(), Matrix::zeros(u.rows, u.num_columns())?);
        for (column, a) in walsh.columns_mut().zip(subset_sums(&self.basis)) {
            column.copy_from_slice(u.column(a));
        }
        for half in (0..kernel).map(|bit| u.rows << bit) {
            for block in walsh.entries.chunks_exact_mut(2 * half) {
                let (lower, upper) = block.split_at_mut(half);
                lower.iter_mut().zip(upper).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
            }
        }
        let (mut joined, ps) =
            (Matrix::zeros(u.rows * v.rows, 1 << self.rank)?, subset_sums(&self.p));
        for ((v, q), m) in v.columns().zip(subset_sums(&self.q)).zip(subset_sums(&self.m)) {
            for (rest, p) in ps.iter().enumerate() {
                let sign = if (rest & m >> kernel).count_ones() % 2 == 1 { -1.0 } else { 1.0 };
                let u = walsh.column((rest << kernel) | (m % (1 << kernel)));
                for (part, v) in joined.column_mut(p ^ q).chunks_exact_mut(u.len()).zip(v) {
                    add_multiple(part, sign * v, u);
                }
            }
        }
        normalise(&mut joined.entries);
        Ok(joined)
    }
}

impl TreeState {
    /// For vertices with these phases. `ends` gives the wire that each is the last of, if any.
    pub fn new(
        joins: &[Join],
        phases: &[Phase],
        ends: &[Option<usize>],
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let leaf = |(phase, end): (&Phase, &Option<usize>)| {
            let (zero, one) = (Complex64::ZERO, Complex64::ONE);
            let branch = end.map(|wire| Subtree { top: Top::Wire(wire), dimension: 2, wires: 1 });
            let matrix = match end {
                Some(_) => Matrix { rows: 2, entries: vec![one, zero, zero, phase.exp()] },
                None => Matrix { rows: 1, entries: vec![one, phase.exp()] },
            };
            (branch, matrix)
        };
        let (mut subtrees, mut forks) =
            (Vec::from_iter(phases.iter().zip(ends).map(leaf)), Vec::new());
        for join in joins {
            monitor.check()?;
            let [(a, u), (b, v)] = join.sides.map(|side| std::mem::take(&mut subtrees[side]));
            // A vertex with no edge has no index bit, so its two values are summed.
            let [u, v] = [(u, join.basis.len()), (v, join.q.len())]
                .map(|(matrix, rank)| if rank == 0 { matrix.summed() } else { matrix });
            let mut matrix = join.apply(&u, &v)?;
            let (Some(a), Some(b)) = (a, b) else {
                subtrees.push((a.or(b), matrix));
                continue;
            };
            let mut isometry = None;
            if matrix.rows > matrix.num_columns() {
                let rest = matrix.orthonormalise(monitor)?;
                isometry = Some(std::mem::replace(&mut matrix, rest));
            }
            let mut branches = [(a, 1), (b, a.dimension)];
            branches.sort_by_key(|branch| branch.0.wires);
            let (top, wires) = (Top::Fork(forks.len()), a.wires + b.wires);
            subtrees.push((Some(Subtree { top, dimension: matrix.rows, wires }), matrix));
            forks.push(Fork { branches, isometry });
        }
        let (root, matrix) = subtrees.pop().expect("there is a wire");
        Ok(Self { forks, root: (root.expect("every wire has an end"), matrix.summed()) })
    }

    /// Draws every wire of some shots.
    pub fn draw(&self, descent: &mut Descent) -> Result<(), Error> {
        let (root, state) = &self.root;
        let states =
            Matrix { rows: state.rows, entries: state.entries.repeat(descent.shots.len()) };
        self.descend(*root, states, false, descent).map(drop)
    }

    /// Draws a branch's wires, given each shot's state of them. If they are `wanted`, returns the
    /// amplitudes of what each shot drew in the branch's basis states.
    ///
    /// At a fork, the smaller branch is drawn as if the larger had been measured in its own basis,
    /// which does not change its distribution. That measurement is then forgotten, and the larger
    /// goes on from its state given what the smaller drew. Only the smaller is a recursive call.
    fn descend(
        &self,
        mut branch: Subtree,
        mut states: Matrix,
        wanted: bool,
        descent: &mut Descent,
    ) -> Result<Matrix, Error> {
        let (len, mut passed) = (descent.shots.len(), Vec::new());
        let wire = loop {
            descent.monitor.check()?;
            let fork = match branch.top {
                Top::Wire(wire) => break wire,
                Top::Fork(at) => &self.forks[at],
            };
            let [(small, step), (large, stride)] = fork.branches;
            if let Some(isometry) = &fork.isometry {
                states = isometry.times(false, &states)?;
            }
            let (mut own, mut weights) = (Matrix::zeros(small.dimension, len)?, Vec::new());
            for ((own, both), uniform) in
                own.columns_mut().zip(states.columns()).zip(descent.uniforms())
            {
                let given =
                    |b: usize| (0..small.dimension).map(move |a| both[a * step + b * stride]);
                weights.clear();
                weights.extend(
                    (0..large.dimension).map(|b| given(b).map(|it| it.norm_sqr()).sum::<f64>()),
                );
                own.iter_mut().zip(given(pick(&weights, uniform))).for_each(|(own, it)| *own = it);
            }
            let drawn = self.descend(small, own, true, descent)?;
            let mut next = Matrix::zeros(large.dimension, len)?;
            for ((next, both), drawn) in
                next.columns_mut().zip(states.columns()).zip(drawn.columns())
            {
                for (b, next) in next.iter_mut().enumerate() {
                    *next = drawn
                        .iter()
                        .enumerate()
                        .map(|(a, it)| it * both[a * step + b * stride])
                        .sum();
                }
                normalise(next);
            }
            passed.extend(wanted.then_some((fork, drawn)));
            (branch, states) = (large, next);
        };
        let uniforms = descent.uniforms();
        for ((state, shot), uniform) in states.columns_mut().zip(&mut *descent.shots).zip(uniforms)
        {
            let bit = pick(&[weight(&state[..1]), weight(&state[1..])], uniform);
            (state[bit], state[1 - bit]) = (Complex64::ONE, Complex64::ZERO);
            if bit == 1 {
                descent.outputs[wire].add_to(shot.0);
            }
        }
        for (Fork { branches: [(small, step), (large, stride)], isometry }, drawn) in
            passed.into_iter().rev()
        {
            let mut both = Matrix::zeros(small.dimension * large.dimension, len)?;
            for ((both, small), large) in
                both.columns_mut().zip(drawn.columns()).zip(states.columns())
            {
                for (b, large) in large.iter().enumerate() {
                    small
                        .iter()
                        .enumerate()
                        .for_each(|(a, it)| both[a * step + b * stride] = it * large);
                }
            }
            states = match isometry {
                Some(isometry) => isometry.times(true, &both)?,
                None => both,
            };
            states.columns_mut().for_each(normalise);
        }
        Ok(states)
    }
}

/// Some shots on their way down a tree.
pub struct Descent<'a, 'b> {
    pub shots: &'a mut [(&'b mut [u64], Generator)],
    /// Where the next random number is in each one's generator.
    pub place: u64,
    /// The outputs that each wire flips.
    pub outputs: &'a [SparseBits],
    pub monitor: &'a Monitor,
}

impl Descent<'_, '_> {
    fn uniforms(&mut self) -> Vec<f64> {
        self.place += 1;
        self.shots.iter().map(|shot| shot.1.uniform(self.place - 1)).collect()
    }
}

/// The choice that a number in [0, 1) makes, which never has a weight of zero.
fn pick(weights: &[f64], uniform: f64) -> usize {
    let (target, mut sum) = (uniform * weights.iter().sum::<f64>(), 0.0);
    let is_past = |weight: &f64| {
        sum += weight;
        sum > target
    };
    weights.iter().position(is_past).unwrap_or(0)
}
