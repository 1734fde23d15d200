//! Shapes of tree that no small diagram produces. The tests of the kernel cover the rest.

use super::code::{Opcode, STACK_DEPTH};
use super::*;
use crate::bits::BitVec;
use crate::diagram::Factor;
use crate::scalar::{Body, Node};

fn node(body: Body<BitVec>) -> Node<BitVec> {
    Node::new(Factor::default(), body)
}

fn one() -> Node<BitVec> {
    node(Body::Product(Vec::new()))
}

/// Runs a fragment of a sum of ones, and gives its slot and its value.
fn run_fragment(code: &[u64], slots: &[Option<usize>]) -> (usize, usize) {
    let ops =
        [Opcode::Return, Opcode::Store, Opcode::Load, Opcode::Scope, Opcode::Constant, Opcode::Add];
    let (mut words, mut stack) = (code.iter(), Vec::new());
    loop {
        let word = *words.next().unwrap() as usize;
        match ops.into_iter().find(|&op| op as usize == word % 256).unwrap() {
            Opcode::Return | Opcode::Store => return (word >> 8, stack.pop().unwrap()),
            Opcode::Load => stack.push(slots[word >> 8].expect("an earlier launch has stored it")),
            Opcode::Constant => {
                words.nth(2);
                stack.push(1);
            }
            Opcode::Add => *stack.last_mut().unwrap() += stack.pop().unwrap(),
            _ => {}
        }
        assert!(stack.len() <= STACK_DEPTH);
    }
}

fn run(program: &Bytecode) -> usize {
    let mut slots = vec![None; program.num_slots() + 1];
    for piece in program.pieces() {
        let words = program.words(piece).unwrap();
        assert_eq!(words.len(), piece.num_words);
        for launch in &piece.launches {
            let starts = words[launch.fragments.clone()].iter();
            let stored: Vec<_> =
                starts.map(|&start| run_fragment(&words[start as usize..], &slots)).collect();
            stored.into_iter().for_each(|(slot, value)| slots[slot] = Some(value));
        }
    }
    slots[program.num_slots()].unwrap()
}

#[test]
fn a_deep_or_a_wide_sum_fits_the_stack_and_runs_in_order() {
    let leaning = |pair: fn(Node<BitVec>) -> Vec<Node<BitVec>>| {
        (1..100).fold(one(), |rest, _| node(Body::Sum(pair(rest))))
    };
    let (left, right) = (leaning(|rest| vec![rest, one()]), leaning(|rest| vec![one(), rest]));
    for root in [left, right, node(Body::Sum(vec![one(); 100]))] {
        let scalar = ParametricScalar { num_params: 0, root, inexact_gate: None };
        for (grain, bytes) in itertools::iproduct!([0, 30, usize::MAX], [0, 1000, usize::MAX]) {
            assert_eq!(run(&Bytecode::new(&scalar, grain, bytes)), 100);
        }
    }
}
