OPENQASM 3.0;
def mx(qubit a) -> bit { bit b; h a; measure a -> b; return b; }
def first(qubit[2] a, int k) -> uint[2] { for i in [0:k] if (mx(a[i])) return i; return 3; }
gate g(t) a { if (t > 0) gpi2(t) a; else v a; }
qreg q[2]; creg rec[2];
#pragma braket verbatim
box { cnot q[0], q[1]; ms(0.1, 0.2, 0.3) q[0], q[1]; pow(0.3) @ g(1) q; }
rec = first(q, 1) ^ 1;
if (ms[0]) { hyz q[1]; }
