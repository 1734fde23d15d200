//! A join as a batched matrix product, between three Clifford operators.
//!
//! A join of tables U and V is W\[c\] = Σ (−1)^(a·M·b) · U\[a\] · V\[b\] over aP + bQ = c. Its
//! coefficients are a stabiliser state on three parties, which is locally equivalent to Bell pairs
//! and GHZ states (Bravyi, Fattal and Gottesman, quant-ph/0504208): matrix indices and batch indices.
//! They are found here by linear algebra on the pairs (a, b), in four steps.
//!
//! 1. A direction that only one table sees is summed inside that table, by a Fourier transform.
//! 2. What is left splits into directions that all three tables see (batch), that one does not
//!    (rows, columns and the inner index), and pairs x, y of which W sees only the sum s: a
//!    convolution.
//! 3. Each table takes the signs that depend on its own index alone. All that remains is the
//!    alternating part of M on the convolution.
//! 4. Where that part is zero, a Fourier transform makes the convolution a batch index. Two
//!    directions that it pairs multiply as Pauli matrices do, so one transform makes them 2×2
//!    matrices.

use super::clifford::PathSum;
use super::product::Shape;
use super::ranks::Coupling;
use crate::bits::{Basis, Bits};

/// The operators that bring U and V to their matrices, and that bring the product to W.
pub struct Factorisation {
    pub shape: Shape,
    pub operands: [PathSum; 2],
    pub result: PathSum,
}

/// A pair has a in its low half, and b in its high half.
const A: u64 = u32::MAX as u64;

/// The two children's couplings, as maps on pairs.
struct Pairs<'a>([&'a [Coupling]; 2]);

/// The bits that a variable sets in each index of the matrix product.
#[derive(Clone, Copy, Default)]
struct Indices {
    batch: u32,
    row: u32,
    column: u32,
    inner: u32,
}

/// A variable of one table's operator.
#[derive(Clone, Copy, Default)]
struct IndexBit {
    pair: u64,
    /// Which of the rows, sums and columns it moves, in that order. W takes the signs among those.
    place: Option<usize>,
    /// The place that it is the Fourier dual of.
    dual: Option<usize>,
    /// Whether both U and V see it, so that U alone takes the signs among such.
    is_shared: bool,
    indices: Indices,
}

impl Pairs<'_> {
    fn map(&self, pair: u64, image: impl Fn(&Coupling) -> u64) -> u64 {
        pair.ones().fold(0, |sum, at| sum ^ image(&self.0[at / 32][at % 32]))
    }

    /// aP + bQ.
    fn result(&self, pair: u64) -> u64 {
        self.map(pair, |coupling| coupling.parent)
    }

    /// The bits of another pair whose parity is its b times this one's a·M.
    fn signs(&self, pair: u64) -> u64 {
        self.map(pair & A, |coupling| coupling.sibling) << 32
    }

    /// The same for the symmetric form a·M·b′ + a′·M·b.
    fn partners(&self, pair: u64) -> u64 {
        self.signs(pair) | self.map(pair & !A, |coupling| coupling.sibling)
    }

    /// That form with each of a `set`.
    fn meetings(&self, set: &[u64], pair: u64) -> u64 {
        let partners = self.partners(pair);
        u64::of((0..set.len()).filter(|&at| partners.dot(&[set[at]])))
    }

    /// A basis on which the form is zero but within some twins, which come first; and their number.
    fn symplectic(&self, mut pending: Vec<u64>) -> (Vec<u64>, usize) {
        let (mut twins, mut radical) = (Vec::new(), Vec::new());
        while let Some(first) = pending.pop() {
            let of_first = self.partners(first);
            let Some(at) = pending.iter().position(|&other| of_first.dot(&[other])) else {
                radical.push(first);
                continue;
            };
            let second = pending.swap_remove(at);
            let of_second = self.partners(second);
            for other in &mut pending {
                other.xor_if(&second, of_first.dot(&[*other]));
                other.xor_if(&first, of_second.dot(&[*other]));
            }
            twins.extend([first, second]);
        }
        let count = twins.len() / 2;
        ([twins, radical].concat(), count)
    }
}

/// A basis of the kernel of `image` in the span of some vectors, and those that complete it.
pub fn kernel_and_rest(
    vectors: impl IntoIterator<Item = u64>,
    image: impl Fn(u64) -> u64,
) -> [Vec<u64>; 2] {
    let (mut kernel, mut rest, mut basis) = (Vec::new(), Vec::new(), Basis::default());
    for vector in vectors {
        match basis.relation(image(vector), vector) {
            Some(sum) => kernel.push(sum),
            None => rest.push(vector),
        }
    }
    [kernel, rest]
}

/// The vectors that extend a `span`, which grows by them.
fn extending(span: &mut Basis<u64>, vectors: impl IntoIterator<Item = u64>) -> Vec<u64> {
    vectors.into_iter().filter(|&vector| span.relation(vector, ()).is_none()).collect()
}

impl Factorisation {
    /// The join of two tables with these couplings. It has at least as many rows as columns if the
    /// first is the larger.
    pub fn new(couplings: [&[Coupling]; 2]) -> Self {
        let pairs = Pairs(couplings);
        let units = |side: usize| (0..couplings[side].len()).map(move |at| 1 << (32 * side + at));
        let result = |pair| pairs.result(pair);

        let [only_u, rest_u] = kernel_and_rest(units(0), result);
        let [only_v, rest_v] =
            kernel_and_rest(units(1), |b| result(b) | pairs.meetings(&only_u, b) << 32);
        let [not_u, _] = kernel_and_rest(rest_v.iter().copied(), |b| pairs.meetings(&only_u, b));
        let [not_v, _] = kernel_and_rest(rest_u.iter().copied(), |a| pairs.meetings(&only_v, a));
        let rest = [rest_u, rest_v].concat();
        let [convolved, _] = kernel_and_rest(not_u.iter().chain(&not_v).copied(), result);
        let (sums, twins) = pairs.symplectic(convolved);

        let mut span = Basis::default();
        extending(&mut span, sums.iter().flat_map(|sum| [sum & A, sum & !A]));
        let (rows, columns) = (extending(&mut span, not_v), extending(&mut span, not_u));
        let [not_w, _] = kernel_and_rest(rest.iter().copied(), result);
        let (inner, batch) = (extending(&mut span, not_w), extending(&mut span, rest));

        let plain = |pair| IndexBit { pair, ..IndexBit::default() };
        let mut variables =
            [only_u, only_v, vec![]].map(|own| Vec::from_iter(own.into_iter().map(plain)));
        let mut add = |tables: &[usize], variable| {
            tables.iter().for_each(|&table| variables[table].push(variable));
        };
        let none = Indices::default();
        for (at, &pair) in batch.iter().enumerate() {
            let indices = Indices { batch: 1 << at, ..none };
            add(&[0, 1, 2], IndexBit { indices, is_shared: true, ..plain(pair) });
        }
        for (at, &pair) in inner.iter().enumerate() {
            let indices = Indices { inner: 1 << (twins + at), ..none };
            add(&[0, 1], IndexBit { indices, is_shared: true, ..plain(pair) });
        }
        for (at, &pair) in rows.iter().enumerate() {
            let indices = Indices { row: 1 << (twins + at), ..none };
            add(&[0, 2], IndexBit { indices, place: Some(at), ..plain(pair) });
        }
        for (at, &pair) in columns.iter().enumerate() {
            let indices = Indices { column: 1 << (twins + at), ..none };
            let place = Some(rows.len() + sums.len() + at);
            add(&[1, 2], IndexBit { indices, place, ..plain(pair) });
        }
        for (at, &sum) in sums.iter().enumerate() {
            // Twins leave the sign (−1)^(y₁·x₀). With h dual to the first, and y, x and s of the
            // second: the row is h, the inner index h + y, and the column h + s = (h + y) + x.
            let (place, bit) = (Some(rows.len() + at), 1 << (at / 2));
            let (row, column, inner) = (bit, bit, bit);
            for (table, pair) in [sum & A, sum & !A, sum & A].into_iter().enumerate() {
                let own = IndexBit { place, ..plain(pair) };
                let indices = match at.checked_sub(2 * twins) {
                    Some(single) => Indices { batch: 1 << (batch.len() + single), ..none },
                    None if at % 2 == 0 => Indices { row, column, inner, ..none },
                    None if table == 0 => Indices { inner, ..none },
                    None => Indices { column, ..none },
                };
                if at < 2 * twins && at % 2 == 1 {
                    add(&[table], IndexBit { indices, ..own });
                } else {
                    add(&[table], own);
                    add(&[table], IndexBit { indices, dual: place, ..plain(0) });
                }
            }
        }

        let shape = Shape {
            batch: batch.len() + sums.len() - 2 * twins,
            rows: rows.len() + twins,
            columns: columns.len() + twins,
            inner: inner.len() + twins,
        };
        let places = [rows, sums, columns].concat();
        let signs: Vec<u64> = places.iter().map(|&pair| pairs.signs(pair)).collect();
        let taken_by_w = |a: Option<usize>, b: Option<usize>| {
            a.zip(b).is_some_and(|(a, b)| signs[a.min(b)].dot(&[places[a.max(b)]]))
        };
        let [u, v, mut w] =
            [0, 1, 2].map(|table| operator(table, &variables[table], &pairs, shape, taken_by_w));
        w.sqrt2 = -2 * variables[2].iter().filter(|each| each.dual.is_some()).count() as i64;
        Self { shape, operands: [u, v], result: w }
    }
}

/// The operator of U, V or W, which are tables 0, 1 and 2.
fn operator(
    table: usize,
    variables: &[IndexBit],
    pairs: &Pairs,
    shape: Shape,
    taken_by_w: impl Fn(Option<usize>, Option<usize>) -> bool,
) -> PathSum {
    let takes_sign =
        |a: &IndexBit, b: &IndexBit| table == 0 || table == 1 && !(a.is_shared && b.is_shared);
    let describe = |each: &IndexBit| {
        let Indices { batch, row, column, inner } = each.indices;
        let sign = 2 * u8::from(takes_sign(each, each) && pairs.signs(each.pair).dot(&[each.pair]));
        let of_w = u8::from(taken_by_w(each.place, each.place));
        let (index, quarters) = ((each.pair >> (32 * (table % 2))) as u32, (sign + 3 * of_w) % 4);
        match table {
            0 => (index, row | (inner | batch << shape.inner) << shape.rows, quarters),
            1 => (index, inner | (column | batch << shape.columns) << shape.inner, quarters),
            _ => {
                let input = row | (column | batch << shape.columns) << shape.rows;
                (input, pairs.result(each.pair) as u32, of_w)
            }
        }
    };
    let partners: Vec<u64> = variables.iter().map(|each| pairs.partners(each.pair)).collect();
    PathSum::new(&variables.iter().map(describe).collect::<Vec<_>>(), |first, second| {
        let (a, b) = (&variables[first], &variables[second]);
        let are_dual =
            a.dual.is_some() && a.dual == b.place || b.dual.is_some() && b.dual == a.place;
        are_dual
            ^ taken_by_w(a.place, b.place)
            ^ (takes_sign(a, b) && partners[first].dot(&[b.pair]))
    })
}
