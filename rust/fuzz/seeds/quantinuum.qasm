OPENQASM 2.0;
include "hqslib1.inc";
qreg q[2]; creg a[2]; creg b[4];
U1q(0.5*pi, 0.1) q[0]; ZZ q[0], q[1]; Rxxyyzz(1, 2, 3) q[0], q[1]; order2 q[0], q[1];
measure q -> a; b = (a + 3) << 1 ^ ~a;
if (b >= 2) b[0] = a[1] & a[0];
