// Three biased coins, and their majority in the last qubit.
OPENQASM 2.0;
include "qelib1.inc";
qreg coin[3];
qreg majority[1];

h coin;
t coin;
h coin;
ccx coin[0], coin[1], majority[0];
ccx coin[0], coin[2], majority[0];
ccx coin[1], coin[2], majority[0];
