OPENQASM 2.0;
include "qelib1.inc";
opaque delay(t) a;
gate rzz(t) a, b { cx a, b; u1(t) b; cx a, b; }
gate mcx_1 a, b, c { h c; ccz a, b, c; h c; }
qreg q[4]; qreg r[4]; creg c[4]; // registers
u3(pi/2, -1e-3, 2^ln(3)) q; cu(1, 2, 3, 4) q[0], r; rzz(0.5) q, r; barrier q, r;
mcx_1 q[0], q[1], r[2]; mcp(pi/4) q[0], q[1], q[2], r[0]; xx_plus_yy(1, 2) q[0], q[1];
measure q -> c;
