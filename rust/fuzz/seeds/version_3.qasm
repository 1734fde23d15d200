OPENQASM 3.0;
include "stdgates.inc";
const int n = 5; const angle[4] a = τ / 3; qubit[n] q; bit[2] c; bit d = measure q[4];
gate g(t, k) a { gphase(-t / 2); pow(k) @ U(t, sin(t) ** 2, 0x1F % 3) a; }
for int i in [0:2:n - 3] { negctrl(2) @ inv @ g(a * i, 2) q[i], q[i + 1], q[-1]; }
for float x in {0.5, 1} for i in [1:0] rx(x) q;
/* timing */ box[1us] { delay[5ns] q; }
@annotation text
c = measure q[0:1];
if (c == "10" && !c[0] || (c[{1, 0}] != 3)) { reset q[:2]; } else if (d == true) x q;
