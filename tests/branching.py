"""The exact distribution of a Qiskit circuit's bits, by following every branch with a state vector,
and seeded circuits with control flow."""

import operator
from collections import defaultdict

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CASE_DEFAULT, Clbit
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, Statevector

BINARY = {
    "bit_and": operator.and_,
    "bit_or": operator.or_,
    "bit_xor": operator.xor,
    "logic_and": operator.and_,
    "logic_or": operator.or_,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "shift_left": operator.lshift,
    "shift_right": operator.rshift,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.floordiv,
}


def distribution(circuit):
    found = defaultdict(float)
    for state, memory, _ in _run(
        circuit, circuit, Statevector.from_int(0, 2**circuit.num_qubits), {}
    ):
        outcome = "".join(str(memory.get(bit, 0)) for bit in circuit.clbits)
        found[outcome] += np.vdot(state.data, state.data).real
    return found


def _value(node, memory):
    if isinstance(node, tuple):
        return _value(node[0], memory) == node[1]
    if isinstance(node, ClassicalRegister):
        return sum(memory.get(bit, 0) << k for k, bit in enumerate(node))
    if isinstance(node, Clbit) or (isinstance(node, expr.Var) and node.standalone):
        return memory.get(node, 0)
    if isinstance(node, expr.Var):
        return _value(node.var, memory)
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Index):
        return _value(node.target, memory) >> _value(node.index, memory) & 1
    if isinstance(node, expr.Binary):
        value = BINARY[node.op.name.lower()](_value(node.left, memory), _value(node.right, memory))
    elif isinstance(node, expr.Unary):
        value = ~_value(node.operand, memory)
    else:
        value = _value(node.operand, memory)
        value = bool(value) if node.type == types.Bool() else value
    return int(value) % 2 ** getattr(node.type, "width", 1)


def _stored(target, value, memory):
    if isinstance(target, expr.Index):
        place, old = _value(target.index, memory), _value(target.target, memory)
        return _stored(target.target, old & ~(1 << place) | value << place, memory)
    if target.standalone:
        return memory | {target: value}
    bits = [target.var] if isinstance(target.var, Clbit) else target.var
    return memory | {bit: value >> k & 1 for k, bit in enumerate(bits)}


def _run(whole, block, state, memory):
    """Each branch's state, its memory, and the jump that it is in the middle of."""
    branches = [(state, memory, None)]
    for step in block.data:
        branches = [
            after
            for branch in branches
            for after in ([branch] if branch[2] else _step(whole, step, *branch[:2]))
        ]
    return branches


def _step(whole, step, state, memory):
    op, qubits = step.operation, [whole.find_bit(qubit).index for qubit in step.qubits]
    if op.name in ("measure", "reset"):
        for value in (0, 1):
            kraus = np.zeros((2, 2))
            kraus[value if op.name == "measure" else 0, value] = 1
            part = state.evolve(Operator(kraus), qubits)
            if np.linalg.norm(part.data) > 1e-9:
                yield part, memory | dict.fromkeys(step.clbits, value), None
    elif op.name == "store":
        yield state, _stored(op.lvalue, _value(op.rvalue, memory), memory), None
    elif op.name in ("break_loop", "continue_loop"):
        yield state, memory, op.name
    elif op.name in ("if_else", "switch_case"):
        if op.name == "if_else":
            chosen = op.blocks[not _value(op.condition, memory) :]
        else:
            value = _value(op.target, memory)
            chosen = [it for on, it in op.cases_specifier() if value in on or CASE_DEFAULT in on]
        yield from _run(whole, chosen[0], state, memory) if chosen else [(state, memory, None)]
    elif op.name == "for_loop":
        values, variable, body = op.params
        going = [(state, memory)]
        for value in values:
            turn = body.assign_parameters({variable: value}) if body.parameters else body
            ends = [end for start in going for end in _run(whole, turn, *start)]
            yield from ((*end[:2], None) for end in ends if end[2] == "break_loop")
            going = [end[:2] for end in ends if end[2] != "break_loop"]
        yield from ((*end, None) for end in going)
    else:
        yield state.evolve(op, qubits), memory, None


class RandomProgram:
    """`circuit` has every kind of control flow, and every operator."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.registers = [ClassicalRegister(2, "a"), ClassicalRegister(2, "b")]
        self.circuit = c = QuantumCircuit(QuantumRegister(3, "q"), *self.registers)
        c.add_register(ClassicalRegister(3, "out"))
        self.number, self.flag = c.add_var("n", expr.lift(2, types.Uint(2))), c.add_var("f", True)
        for register in self.registers:
            c.ry(1.2, [0, 1])
            c.measure([0, 1], register)
        for _ in range(4):
            self.statement(2, in_loop=False)
        c.measure(range(3), c.cregs[2])

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def integer(self, depth):
        """An expression of two bits."""
        register = expr.lift(self.pick(*self.registers))
        if depth == 0:
            return self.pick(register, register, self.number)
        left, right = self.integer(depth - 1), self.integer(self.rng.integers(depth))
        name = self.pick("bit_and", "bit_or", "bit_xor", "shift_left", "shift_right")
        return self.pick(
            getattr(expr, name)(left, self.pick(right, int(self.rng.integers(4)))),
            getattr(expr, self.pick("add", "sub", "mul"))(left, right),
            expr.div(left, expr.bit_or(right, 1)),
            expr.bit_not(left),
            expr.cast(self.truth(depth - 1), types.Uint(2)),
        )

    def truth(self, depth):
        if depth == 0:
            return self.pick(self.flag, *map(expr.lift, self.circuit.clbits[:4]))
        left, right = self.integer(depth - 1), self.pick(self.integer(0), int(self.rng.integers(4)))
        compare = self.pick("equal", "not_equal", "less", "less_equal", "greater", "greater_equal")
        connect = self.pick("logic_and", "logic_or", "bit_and", "bit_or", "bit_xor", "equal")
        return self.pick(
            getattr(expr, compare)(left, right),
            getattr(expr, compare)(right, left),
            getattr(expr, connect)(self.truth(depth - 1), self.truth(0)),
            getattr(expr, self.pick("logic_not", "bit_not"))(self.truth(depth - 1)),
            expr.cast(left, types.Bool()),
            expr.index(left, self.pick(0, 1, expr.bit_and(self.integer(0), 1))),
        )

    def statement(self, depth, in_loop):
        c, qubit = self.circuit, int(self.rng.integers(3))
        simple = ["gate", "gate", "measure", "reset", "store", "store"] + ["jump"] * in_loop
        kind = self.pick(*["if", "if", "switch", "for"] * depth, *simple)
        if kind == "gate":
            self.pick(c.x, c.h, lambda q: c.cx(q, q - 1), lambda q: c.rx(0.9, q))(qubit)
        elif kind == "measure":
            c.measure(qubit, int(self.rng.integers(4)))
        elif kind == "reset":
            c.reset(qubit)
        elif kind == "store":
            whole = self.pick(self.number, *self.registers)
            place = self.pick(1, expr.bit_and(self.integer(0), 1))
            bit = self.pick(self.flag, c.clbits[qubit], expr.index(whole, place))
            c.store(*self.pick((whole, self.integer(2)), (bit, self.truth(1))))
        elif kind == "jump":
            with c.if_test(self.truth(1)):
                self.pick(c.break_loop, c.continue_loop)()
        elif kind == "if":
            with c.if_test(
                self.pick(self.truth(2), self.truth(1), (self.registers[0], 2))
            ) as other:
                c.x(qubit)
                self.statement(depth - 1, in_loop)
            if self.pick(True, False):
                with other:
                    self.statement(depth - 1, in_loop)
        elif kind == "switch":
            with c.switch(self.pick(self.registers[1], self.integer(1))) as case:
                for values in [(1, 2), (0,), (case.DEFAULT,)][: self.pick(2, 3)]:
                    with case(*values):
                        c.x(int(self.rng.integers(3)))
                        self.statement(depth - 1, in_loop=False)
        else:
            with c.for_loop(self.pick(range(2), range(3, 0, -2), [1, 5])) as turn:
                self.statement(depth - 1, in_loop=True)
                c.ry(self.pick(turn / 2, np.pi), qubit)
