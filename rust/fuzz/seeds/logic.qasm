OPENQASM 3.0;
qubit[3] q; bit[3] a; output bit[2] b; output int[3] s;
uint[4] n = 5; bool f; angle[3] t = pi / 2; stretch g;
h q; a = measure q; measure q[0];
if (a[0] ^ a[1] && !(uint[3](a) < n)) x q[{0, 2}]; else { n += popcount(a); f = ~f; }
b = (a >> 1 | a * a)[0:1]; b[a[0]] ^= f; s = int[3](a) / 3 - n % 2; t <<= 1;
switch (a & 3) { case 0, 1 { a = rotl(a, 1); } case 2: { reset q; } break; default { rx(-t / 2) q; } }
let r = q[2] ++ q[0:1];
for bit x in a { if (x) continue; if (b == "10") break; pow(1/2) @ inv @ ctrl @ U(1, 2, 3) r[0], r[1]; }
pragma paramzx DETECTOR a[0], b[1]; pragma paramzx OBSERVABLE_INCLUDE(0) "XY" q[0], q[1];
if (f) b[1] = measure q[1];
pragma paramzx ANCILLAS(1); cry(1) q[0], ancilla[0]; reset ancilla;
