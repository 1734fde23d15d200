//! From statements to a circuit's instructions.

use std::f64::consts::PI;
use std::sync::Arc;

use smallvec::SmallVec;

use super::parse::{Statement, Target, TargetKind};
use super::product::PauliProduct;
use super::table::Meaning;
use crate::circuit::channel::check_probabilities;
use crate::circuit::{Channel, Circuit};
use crate::error::count;
use crate::formats::ParseError;

/// Why a statement cannot be carried out.
type Expanded<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Appends the statements.
pub fn expand(statements: &[Statement], circuit: &mut Circuit) -> Result<(), ParseError> {
    for statement in statements {
        let start = circuit.instructions().len();
        if statement.meaning == Meaning::Repeat {
            (0..statement.turns).try_for_each(|_| expand(&statement.body, circuit))?;
        } else if let Err(reason) = instruction(statement, circuit) {
            return statement.at.fail(reason);
        } else {
            circuit.attribute(start, statement.at.line);
        }
    }
    Ok(())
}

fn instruction(statement: &Statement, circuit: &mut Circuit) -> Expanded {
    let &Statement { name, meaning, ref arguments, ref targets, .. } = statement;
    let is_qubit = |kind| matches!(kind, TargetKind::Qubit | TargetKind::Pauli(_));
    let qubits = targets.iter().filter(|t| is_qubit(t.kind) && meaning != Meaning::Pad);
    circuit.require_qubits(qubits.map(|target| target.value + 1).max().unwrap_or(0))?;
    let channel = match (meaning, &arguments[..]) {
        (Meaning::Detector, _) => {
            return Ok(circuit.add_detector(&results(targets, circuit)?)?);
        }
        (Meaning::Observable, &[index]) if index >= 0.0 && index.fract() == 0.0 => {
            return observable(index as usize, targets, circuit);
        }
        (Meaning::Observable, _) => return Err("an observable's index is a whole number".into()),
        (Meaning::Readout, _) => return readout(arguments, &results(targets, circuit)?, circuit),
        (Meaning::Correlated, _) => {
            let PauliProduct { letters, .. } =
                PauliProduct::of(targets.iter().map(|t| factor(t, 'I')));
            let (qubits, letters): (Vec<usize>, String) = letters.into_iter().unzip();
            let channel = Arc::new(Channel::new(name, arguments, &letters)?);
            return Ok(circuit.push_noise(&channel, &qubits, None)?);
        }
        (Meaning::Idle(_), _) => check_probabilities(name, arguments).map(|()| None)?,
        (Meaning::Noise(_) | Meaning::Heralded, _) => Some(Channel::new(name, arguments, "")?),
        (Meaning::Layout(_) | Meaning::Rotation(..) | Meaning::RotateProduct(..), _) => None,
        (_, [] | [0.0]) => None,
        // What is left is the probability that a result is flipped.
        _ => Some(Channel::new("X_ERROR", arguments, "")?),
    };
    let channel = channel.map(Arc::new);
    let mut apply = |targets| group(statement, channel.as_ref(), targets, circuit);
    match meaning.arity() {
        Some(arity) => targets.chunks(arity).try_for_each(&mut apply),
        None => targets.chunk_by(|_, next| next.joined).try_for_each(&mut apply),
    }
}

/// Carries out a statement on one group of its targets.
fn group(
    statement: &Statement,
    channel: Option<&Arc<Channel>>,
    targets: &[Target],
    circuit: &mut Circuit,
) -> Expanded {
    let mut qubits: SmallVec<[usize; 3]> = targets.iter().map(|target| target.value).collect();
    // A rotation's period is four half turns. Taking those off first keeps a large angle's digits.
    let angles = || statement.arguments.iter().map(|turns| turns % 4.0 * PI).collect::<Vec<_>>();
    let product =
        |letter| match PauliProduct::of(targets.iter().map(|target| factor(target, letter))) {
            product if product.is_hermitian() => Ok(product),
            _ => Err("this product of Paulis is not Hermitian"),
        };
    let result = circuit.num_clbits();
    match statement.meaning {
        Meaning::Gates(_, gates) => {
            for word in gates.split(' ') {
                let name = word.trim_end_matches(|c: char| c.is_ascii_digit());
                let places = word[name.len()..].bytes().map(|digit| usize::from(digit - b'0'));
                let on: SmallVec<[usize; 3]> = places.map(|place| qubits[place]).collect();
                circuit.push(name, &[], &on)?;
            }
        }
        Meaning::Rotation(_, _, gate) => circuit.push(gate, &angles(), &qubits)?,
        Meaning::Controlled(place, pauli) => {
            controlled(targets[place], targets[1 - place], pauli, circuit)?;
        }
        Meaning::RotateProduct(_, gate) => {
            let product = product('I')?;
            product.enter(circuit)?;
            product.root().map_or(Ok(()), |root| circuit.push(gate, &angles(), &[root]))?;
            product.leave(circuit)?;
        }
        Meaning::Measure(_, letter) => {
            circuit.check_qubits(&qubits)?;
            measure(&product(letter)?, circuit)?;
        }
        Meaning::MeasureProduct => measure(&product('I')?, circuit)?,
        Meaning::Probe => {
            let product = product('I')?;
            if product.is_negative() {
                return Err("this product of Paulis is negative; name each qubit once".into());
            }
            let (qubits, letters): (Vec<usize>, String) = product.letters.into_iter().unzip();
            let probe = Arc::new(Channel::new(statement.name, &[], &letters)?);
            circuit.push_noise(&probe, &qubits, None)?;
        }
        Meaning::MeasureAndReset(letter) => {
            product(letter)?.enter(circuit)?;
            circuit.measure(qubits[0], result)?;
            reset(&product(letter)?, circuit)?;
        }
        Meaning::Reset(letter) => reset(&product(letter)?, circuit)?,
        Meaning::Pad => circuit.set(result, qubits[0] == 1)?,
        Meaning::Heralded => circuit.set(result, false)?,
        _ => circuit.check_qubits(&qubits)?,
    }
    if !matches!(statement.meaning, Meaning::Noise(_) | Meaning::Heralded) {
        qubits.clear();
    }
    let result = (result < circuit.num_clbits()).then_some(result);
    Ok(channel.map_or(Ok(()), |channel| circuit.push_noise(channel, &qubits, result))?)
}

/// Flips each bit with the first of `chances` if it is 0, and with the last if it is 1.
fn readout(chances: &[f64], clbits: &[usize], circuit: &mut Circuit) -> Expanded {
    let flip = |chance| Channel::new("X_ERROR", &[chance], "").map(Arc::new);
    let (of_zero, of_one) = (flip(chances[0])?, flip(chances[chances.len() - 1])?);
    for &clbit in clbits {
        if of_zero == of_one {
            circuit.push_noise(&of_zero, &[], Some(clbit))?;
            continue;
        }
        let coins = circuit.add_scratch_clbits(2)?;
        circuit.push_noise(&of_zero, &[], Some(coins))?;
        circuit.push_noise(&of_one, &[], Some(coins + 1))?;
        circuit.begin_if_set(clbit)?;
        circuit.copy_clbit(clbit, coins + 1, true)?;
        circuit.begin_else()?;
        circuit.copy_clbit(clbit, coins, false)?;
        circuit.end_if()?;
    }
    Ok(())
}

fn observable(index: usize, targets: &[Target], circuit: &mut Circuit) -> Expanded {
    let (recorded, paulis): (Vec<Target>, Vec<_>) =
        targets.iter().partition(|target| target.kind == TargetKind::Result);
    circuit.include_in_observable(index, &results(&recorded, circuit)?)?;
    for (qubit, letter, inverted) in paulis.iter().map(|target| factor(target, 'I')) {
        // Between two Paulis that it anticommutes with, a Pauli changes its sign.
        let other = inverted.then_some(if letter == 'X' { 'Z' } else { 'X' });
        let mut letters = other.into_iter().chain([letter]).chain(other);
        letters.try_for_each(|letter| circuit.include_pauli(index, letter, qubit))?;
    }
    Ok(())
}

/// A target as a factor of a product. A bare qubit takes the instruction's `letter`.
fn factor(target: &Target, letter: char) -> (usize, char, bool) {
    let letter = if let TargetKind::Pauli(own) = target.kind { own } else { letter };
    (target.value, letter, target.inverted)
}

fn measure(product: &PauliProduct, circuit: &mut Circuit) -> Expanded {
    product.enter(circuit)?;
    match product.root() {
        Some(root) => circuit.measure(root, circuit.num_clbits())?,
        None => circuit.set(circuit.num_clbits(), product.is_negative())?,
    }
    Ok(product.leave(circuit)?)
}

/// Prepares the +1 eigenstate of a single letter, whatever its sign.
fn reset(pauli: &PauliProduct, circuit: &mut Circuit) -> Expanded {
    pauli.letters.keys().try_for_each(|&qubit| circuit.reset(qubit))?;
    Ok(pauli.turn(circuit, "sxdg")?)
}

fn controlled(control: Target, target: Target, pauli: &str, circuit: &mut Circuit) -> Expanded {
    match (control.kind, target.kind) {
        (TargetKind::Qubit, TargetKind::Qubit) => {
            circuit.push(&format!("c{pauli}"), &[], &[control.value, target.value])?;
        }
        (TargetKind::Sweep, TargetKind::Qubit) => {}
        (_, TargetKind::Qubit) => {
            circuit.begin_if_set(results(&[control], circuit)?[0])?;
            circuit.push(pauli, &[], &[target.value])?;
            circuit.end_if()?;
        }
        _ if pauli != "z" => {
            return Err("a result or a sweep bit can control a gate, but no gate changes it".into());
        }
        // CZ is symmetric, and between two results it is a global phase.
        (TargetKind::Qubit, _) => controlled(target, control, pauli, circuit)?,
        _ => drop(results(&[control, target], circuit)?),
    }
    Ok(())
}

/// The classical bits that `rec[-k]` targets stand for.
fn results(targets: &[Target], circuit: &Circuit) -> Expanded<Vec<usize>> {
    let so_far = circuit.num_clbits();
    let clbit = |&Target { value, .. }: &Target| match so_far.checked_sub(value) {
        Some(clbit) if value > 0 => Ok(clbit),
        _ => Err(format!("rec[-{value}] is out of range after {}", count(so_far, "result")).into()),
    };
    targets.iter().filter(|target| target.kind == TargetKind::Result).map(clbit).collect()
}
