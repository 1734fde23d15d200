//! How large a circuit or a file may be. `docs/formats.md` states the same figures.

/// Qubits in a circuit, and likewise classical bits, and the items of a list in a file.
pub const MAX_QUBITS: usize = 1_000_000;

/// Instructions in a circuit. A wide one counts once for every four of its bits; in a file, so does
/// each call of a defined gate and each turn of a loop.
pub const MAX_GATES: usize = 50_000_000;

/// Levels of parentheses, blocks, includes and calls of defined gates, all together.
pub const MAX_DEPTH: usize = 200;

/// Bytes in a file and its includes.
pub const MAX_FILE_BYTES: usize = 256 << 20;

/// Files included by one program.
pub const MAX_INCLUDES: usize = 255;

/// Bytes of text, with every call of a defined gate and every loop written out.
pub const MAX_EXPANDED_BYTES: usize = 1 << 30;

/// Elementary operations that a circuit lowers to.
pub const MAX_OPS: usize = 250_000_000;

/// Names that a program declares: registers, constants, gates and their parameters.
pub const MAX_NAMES: usize = 2_000_000;
