OPENQASM 3.0;
input float[64] x; input angle[32] y;
@paramzx.name "θ[10]"
input float t;
qubit[3] q; bit c;
float z = 2 * x - t / 3; z -= sin(y) ** 2;
gate g(a, b) u, v { gphase(-a / 2); crz(a * b + t) u, v; r(a, -b * 1e-3) v; }
def f(float a, qubit u) -> float { ry(exp(-a)) u; return abs(a) + 1; }
for int k in [1:2] { pow(k) @ inv @ negctrl @ g(k * z, sqrt(x)) q[0], q[1], q[2]; }
rzz(f(x, q[0]) / floor(t)) q[0], q[1]; mcp(-(x ** -t)) q[0], q[1], q[2];
c = measure q[0]; if (c) rx(y) q[1];
