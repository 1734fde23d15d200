//! Clifford operators on a table's index, as sums over paths.

use crate::bits::Bits;
use crate::phase::Phase;

/// A vector in a space of paths, on which there is a quadratic form q with values modulo 4:
/// q(d + e) = q(d) + q(e) + 2·B(d, e).
#[derive(Clone, Copy, Debug, Default)]
pub struct Direction {
    /// The variables that it sets.
    pub variables: u128,
    /// The variables with which its B is 1.
    pub partners: u128,
    /// Its q.
    pub quarters: u8,
    /// The bits that it flips in the index that is read.
    pub input: u32,
    /// Those in the index that is written.
    pub output: u32,
}

/// The operator √2^`sqrt2` · e^(i·`phase`) · Σ_d i^q(d) |output ⊕ d.output⟩⟨input ⊕ d.input|, over
/// the span of the `directions`.
#[derive(Clone, Debug, Default)]
pub struct PathSum {
    pub directions: Vec<Direction>,
    pub input: u32,
    pub output: u32,
    pub sqrt2: i64,
    pub phase: Phase,
}

impl Direction {
    /// B.
    pub fn meets(&self, other: &Self) -> bool {
        (self.partners & other.variables).count_ones() % 2 == 1
    }

    pub fn add(&mut self, other: &Self) {
        self.quarters = (self.quarters + other.quarters + 2 * u8::from(self.meets(other))) % 4;
        self.variables ^= other.variables;
        self.partners ^= other.partners;
        self.input ^= other.input;
        self.output ^= other.output;
    }

    /// Adds `by` to each of the `others` that meets this.
    fn clear(&self, others: &mut [Self], by: &Self) {
        others.iter_mut().filter(|other| self.meets(other)).for_each(|other| other.add(by));
    }
}

/// A basis of the same span in two parts: where a linear `key` is zero, and the rest. Those are in
/// reduced echelon form by rising key, so if the key is onto, the j-th has the key 2^j.
pub fn split(
    directions: impl IntoIterator<Item = Direction>,
    key: impl Fn(&Direction) -> u32,
) -> (Vec<Direction>, Vec<Direction>) {
    let (mut kernel, mut rest) = (Vec::new(), Vec::<(u32, Direction)>::new());
    for direction in directions {
        let mut new = (key(&direction), direction);
        let reduce = |entry: &mut (u32, Direction), by: &(u32, Direction)| {
            if entry.0 ^ by.0 < entry.0 {
                entry.0 ^= by.0;
                entry.1.add(&by.1);
            }
        };
        rest.iter().for_each(|basic| reduce(&mut new, basic));
        if new.0 == 0 {
            kernel.push(new.1);
        } else {
            rest.iter_mut().for_each(|basic| reduce(basic, &new));
            rest.push(new);
        }
    }
    rest.sort_unstable_by_key(|entry| entry.0);
    (kernel, rest.into_iter().map(|entry| entry.1).collect())
}

impl PathSum {
    /// The sum over some variables, each with its input, output and q, where `meet` gives their B.
    pub fn new(variables: &[(u32, u32, u8)], meet: impl Fn(usize, usize) -> bool) -> Self {
        let direction = |(at, &(input, output, quarters)): (usize, &(u32, u32, u8))| {
            let others = (0..variables.len()).filter(|&other| other != at && meet(at, other));
            let partners = u128::from(u64::of(others)) | u128::from(quarters % 2) << at;
            Direction { variables: 1 << at, partners, quarters, input, output }
        };
        Self {
            directions: variables.iter().enumerate().map(direction).collect(),
            ..Self::default()
        }
    }

    pub fn identity(rank: usize) -> Self {
        Self::new(&Vec::from_iter((0..rank).map(|bit| (1 << bit, 1 << bit, 0))), |_, _| false)
    }

    /// The Walsh–Hadamard transform, without its factor.
    pub fn hadamard(rank: usize) -> Self {
        let variables = (0..rank).flat_map(|bit| [(1 << bit, 0, 0), (0, 1 << bit, 0)]);
        Self::new(&variables.collect::<Vec<_>>(), |a, b| a ^ b == 1)
    }

    /// This and then `next`, both fresh from [`new`](Self::new), with every path that touches
    /// neither index summed out.
    pub fn then(&self, next: &Self) -> Self {
        let second = next.directions.iter().map(|d| Direction {
            variables: d.variables << 64,
            partners: d.partners << 64,
            input: 0,
            ..*d
        });
        let both = self.directions.iter().map(|&d| Direction { output: 0, ..d }).chain(second);
        let middle = |d: &Direction| match d.variables.trailing_zeros() as usize {
            at @ ..64 => self.directions[at].output,
            at => next.directions[at - 64].input,
        };
        let (unwritten, written) = split(split(both, middle).0, |d| d.output);
        let (mut inner, read) = split(unwritten, |d| d.input);
        let sqrt2 = self.sqrt2 + next.sqrt2;
        let mut sum = Self { directions: [written, read].concat(), sqrt2, ..Self::default() };
        while !inner.is_empty() {
            sum.sum_out(&mut inner);
        }
        sum
    }

    /// Sums over one or two of the `inner` directions. These are local complementation, pivoting
    /// and state copy, as the rewrite rules have them.
    fn sum_out(&mut self, inner: &mut Vec<Direction>) {
        let odd = inner.iter().position(|d| d.quarters % 2 == 1);
        let d = inner.swap_remove(odd.unwrap_or(0));
        if odd.is_some() {
            // 1 ± i
            [&mut *inner, &mut self.directions].into_iter().for_each(|all| d.clear(all, &d));
            self.sqrt2 += 1;
            self.phase += if d.quarters == 1 { Phase::T } else { -Phase::T };
            return;
        }
        self.sqrt2 += 2;
        if let Some(at) = inner.iter().position(|e| d.meets(e)) {
            let e = inner.swap_remove(at);
            for all in [inner, &mut self.directions] {
                d.clear(all, &e);
                e.clear(all, &d);
            }
            self.phase += Phase::PI.times(d.quarters == 2 && e.quarters == 2);
        } else if let Some(at) = self.directions.iter().position(|e| d.meets(e)) {
            // Only the paths with B(d, ·) = q(d)/2 are left.
            let e = self.directions.swap_remove(at);
            d.clear(&mut self.directions, &e);
            if d.quarters == 2 {
                (self.input, self.output) = (self.input ^ e.input, self.output ^ e.output);
                self.phase += Phase::eighths(2 * i64::from(e.quarters));
                for other in inner.iter_mut().chain(&mut self.directions) {
                    other.quarters ^= 2 * u8::from(e.meets(other));
                }
            }
        }
    }
}
