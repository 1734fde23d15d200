//! The stabiliser decompositions: each writes one graph as a sum of graphs with fewer T spiders.
//!
//! A T spider contributes ω^x times a Clifford phase, for ω = e^(iπ/4). So k of them contribute
//! ω^|x|, where |x| is their Hamming weight, and each identity below is a sum of Clifford functions
//! that equals ω^|x|. E stands for \[all x are equal\].

use smallvec::{SmallVec, smallvec};

use crate::bits::{Bits, Parity};
use crate::diagram::Graph;
use crate::phase::Phase;
use crate::rewrite::{assume, rules};

/// The most vertices that a move adds before its terms are simplified.
pub const SPARE_VERTICES: usize = 5;

/// The terms of a sum.
pub type Terms<G> = SmallVec<[G; 3]>;

/// One way to split a graph. The vertex sets hold T spiders.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Move<B> {
    /// x = 0 and x = 1, for a spider of any angle (arXiv:2403.10964).
    Cut(usize),
    /// a = 0 and a = 1. An assignment enters only one of the two.
    Branch(Parity<B>),
    /// Three to six spiders whose XOR the hubs force to be a (arXiv:2202.09202). Six need a to be
    /// constant.
    Cat(B, Parity<B>),
    /// Any five spiders, for three terms with one T spider each (arXiv:2202.09202).
    Five(B),
    /// Any six spiders, for seven terms (Bravyi, Smith and Smolin, arXiv:1506.01396).
    Bss(B),
    /// Any two spiders, for two terms.
    Pair(B),
}

impl<B: Bits> Move<B> {
    /// The terms, not yet simplified.
    pub fn apply<G: Graph<Bits = B>>(&self, graph: G) -> Terms<G> {
        match self {
            Self::Cut(v) => {
                both_ways(graph, |term, bit| rules::fix(term, *v, &Parity::constant(bit)))
            }
            Self::Branch(a) => {
                both_ways(graph, |term, bit| guard(term, &a.plus(&Parity::constant(bit))))
            }
            Self::Cat(legs, a) => cat(graph, legs, a),
            Self::Five(legs) => five(graph, legs),
            Self::Bss(legs) => bss(graph, legs),
            Self::Pair(legs) => pair(graph, legs),
        }
    }
}

fn both_ways<G: Graph>(graph: G, change: impl Fn(&mut G, bool)) -> Terms<G> {
    let mut terms: Terms<G> = smallvec![graph.clone(), graph];
    change(&mut terms[0], false);
    change(&mut terms[1], true);
    terms
}

fn guard<G: Graph>(graph: &mut G, a: &Parity<G::Bits>) {
    graph.factor_mut().mul_guard(a);
    assume(graph, a);
}

/// Multiplies by √2^`sqrt2`·ω^`eighths`.
fn scaled<G: Graph>(mut graph: G, sqrt2: i64, eighths: i64) -> G {
    graph.factor_mut().scale(sqrt2, Phase::eighths(eighths));
    graph
}

/// Multiplies by e^(i·`phase`·|x|).
fn rotated<G: Graph>(mut graph: G, legs: &G::Bits, phase: Phase) -> G {
    legs.ones().for_each(|v| graph.add_phase(v, phase));
    graph
}

/// Multiplies by E·e^(i·`phase`·x₁).
fn merged<G: Graph>(mut graph: G, legs: &G::Bits, phase: Phase) -> G {
    let kept = legs.first().expect("a move has legs");
    legs.above(kept).ones().for_each(|gone| rules::fuse(&mut graph, kept, gone));
    graph.add_phase(kept, phase);
    graph
}

/// Multiplies by 2·\[|x| is even\] if `phase` is 0, or by 2·\[|x| is odd\] if it is π.
fn constrained<G: Graph>(mut graph: G, legs: &G::Bits, phase: Phase) -> G {
    let hub = graph.add_vertex(phase);
    graph.toggle_between(&Bits::of([hub]), legs);
    graph
}

/// For x of even weight,
///
/// ```text
/// 4 legs:  ω^|x| = i + (1 − i)·E·(−i)^x₁
/// 6 legs:  ω^|x| = (−1 + i)/2 − (1 + i)/2·i^|x| + 2·E·(−i)^x₁
/// ```
///
/// A leg that is missing is a bit that we know: first a, which makes the weight even, and then 0.
fn cat<G: Graph>(mut graph: G, legs: &G::Bits, a: &Parity<G::Bits>) -> Terms<G> {
    let is_padded = legs.len() % 2 == 1 || !a.mask.is_empty();
    let known = if is_padded { a.clone() } else { Parity::constant(false) };
    if !is_padded && a.constant {
        rules::commute_pi(&mut graph, legs.first().expect("a move has legs"), a);
    }
    let mut base = rotated(graph, legs, -Phase::T);
    base.factor_mut().mul_phase(-Phase::T, &known);

    let mut equal = base.clone();
    if is_padded {
        if legs.len() == 4 {
            guard(&mut equal, &known);
        }
        let value = if legs.len() == 4 { Parity::constant(false) } else { known.clone() };
        legs.ones().for_each(|v| rules::fix(&mut equal, v, &value));
        equal.factor_mut().mul_phase(-Phase::S, &value);
    } else {
        equal = merged(equal, legs, -Phase::S);
    }
    if legs.len() + usize::from(is_padded) == 4 {
        return smallvec![scaled(base, 0, 2), scaled(equal, 1, -1)];
    }
    let mut weighted = rotated(base.clone(), legs, Phase::S);
    weighted.factor_mut().mul_phase(Phase::S, &known);
    smallvec![scaled(base, -1, 3), scaled(weighted, -1, 5), scaled(equal, 2, 0)]
}

/// A sixth leg that equals the XOR of the five, with the phase π/4 − π/4, makes a cat.
fn five<G: Graph>(mut graph: G, legs: &G::Bits) -> Terms<G> {
    let legs = legs.clone().toggled(graph.add_vertex(Phase::ZERO));
    cat(scaled(constrained(graph, &legs, Phase::ZERO), -2, 0), &legs, &Parity::constant(false))
}

/// ω^|x| = E·i^x₁ + ω·\[x₁ ≠ x₂\].
fn pair<G: Graph>(graph: G, legs: &G::Bits) -> Terms<G> {
    let base = rotated(graph, legs, -Phase::T);
    smallvec![
        merged(base.clone(), legs, Phase::S),
        scaled(constrained(base, legs, Phase::PI), -2, 1)
    ]
}

/// ```text
/// ω^|x| = ω³/4·(√2 + 1) + ω³/4·(√2 − 1)·(−1)^|x| + ω⁵·i^|x|·([odd]/2 + [even]/√2)
///       + 2·E·(−i)^x₁ + ω/16·(φ(x₁ x₂ x₃ x₄ x₅; x₆) + φ(x₁ x₂ x₄ x₅ x₆; x₃))
/// φ(y; z) = (−1)^z · Σ_w (−1)^(Σ w_j·(y_j + z) + Σ w_j·w_(j+2))
/// ```
///
/// In the form of Kissinger and van de Wetering, arXiv:2109.01076.
fn bss<G: Graph>(graph: G, legs: &G::Bits) -> Terms<G> {
    let base = rotated(graph, legs, -Phase::T);
    // √2 ± 1 is no power of √2, but √2 times it is (1 + ω^k)(1 + ω^−k), for k = 1 and 3.
    let uniform = |phase: Phase, k: i64| {
        let mut term = scaled(rotated(base.clone(), legs, phase), -5, 3);
        term.add_vertex(Phase::eighths(k));
        term.add_vertex(Phase::eighths(-k));
        term
    };
    let weighted = |phase, sqrt2| {
        scaled(constrained(rotated(base.clone(), legs, Phase::S), legs, phase), sqrt2, 5)
    };
    let pentagram = |centre: usize| {
        let mut term = scaled(base.clone(), -8, 1);
        let z = legs.ones().nth(centre).expect("there are six");
        term.add_phase(z, Phase::PI);
        let w = [(); 5].map(|()| term.add_vertex(Phase::ZERO));
        for (j, y) in legs.ones().filter(|&y| y != z).enumerate() {
            [y, z, w[(j + 2) % 5]].into_iter().for_each(|other| term.toggle_edge(w[j], other));
        }
        term
    };
    smallvec![
        uniform(Phase::ZERO, 1),
        uniform(Phase::PI, 3),
        weighted(Phase::PI, -4),
        weighted(Phase::ZERO, -3),
        scaled(merged(base.clone(), legs, -Phase::S), 2, 0),
        pentagram(5),
        pentagram(2),
    ]
}
