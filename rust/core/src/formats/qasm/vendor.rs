//! Gates that a vendor's files call without defining them. A file's own definition comes first.

use std::sync::LazyLock;

use crate::formats::source::Source;

#[derive(Clone, Copy, PartialEq)]
pub enum Vendor {
    /// Its programs are OpenQASM 3, and include nothing.
    Braket,
    /// Its programs include `hqslib1.inc`.
    Quantinuum,
    /// Its exports leave out the definitions of what `MPP` and `SPP` decompose into.
    Stim,
}

/// What a name stands for.
pub enum VendorGate {
    /// A row of the gate table.
    Row(&'static str),
    /// What follows `gate`.
    Definition(&'static Source<'static>),
}

const ALIASES: [(Vendor, &str, &str); 16] = [
    (Vendor::Braket, "i", "id"),
    (Vendor::Braket, "si", "sdg"),
    (Vendor::Braket, "ti", "tdg"),
    (Vendor::Braket, "v", "sx"),
    (Vendor::Braket, "vi", "sxdg"),
    (Vendor::Braket, "phaseshift", "p"),
    (Vendor::Braket, "prx", "r"),
    (Vendor::Braket, "cnot", "cx"),
    (Vendor::Braket, "cv", "csx"),
    (Vendor::Braket, "cphaseshift", "cp"),
    (Vendor::Braket, "xx", "rxx"),
    (Vendor::Braket, "yy", "ryy"),
    (Vendor::Braket, "zz", "rzz"),
    (Vendor::Braket, "ccnot", "ccx"),
    (Vendor::Quantinuum, "U1q", "r"),
    (Vendor::Quantinuum, "sleep", "delay"),
];

const DEFINITIONS: [(Vendor, &str); 11] = [
    (Vendor::Braket, "gpi(f) a { gphase(pi / 2); r(pi, f) a; }"),
    (Vendor::Braket, "gpi2(f) a { r(pi / 2, f) a; }"),
    (Vendor::Braket, "ms(f, g, t) a, b { p(-f) a; p(-g) b; rxx(t) a, b; p(f) a; p(g) b; }"),
    (Vendor::Braket, "xy(t) a, b { xx_plus_yy(-t, 0) a, b; }"),
    (Vendor::Braket, "pswap(f) a, b { cx a, b; p(f) b; cx b, a; cx a, b; }"),
    (Vendor::Braket, "cphaseshift00(f) a, b { negctrl(2) @ gphase(f) a, b; }"),
    (Vendor::Braket, "cphaseshift01(f) a, b { negctrl @ p(f) a, b; }"),
    (Vendor::Braket, "cphaseshift10(f) a, b { negctrl @ p(f) b, a; }"),
    (Vendor::Quantinuum, "ZZ a, b { rzz(pi / 2) a, b; }"),
    (Vendor::Quantinuum, "Rxxyyzz(x, y, z) a, b { rxx(x) a, b; ryy(y) a, b; rzz(z) a, b; }"),
    (Vendor::Stim, "hyz a { y a; sx a; }"),
];

/// What `name` means to the first vendor that has it, of those that `apply`.
pub fn named(name: &str, applies: impl Fn(Vendor) -> bool) -> Option<VendorGate> {
    static SOURCES: LazyLock<[Source; DEFINITIONS.len()]> =
        LazyLock::new(|| DEFINITIONS.map(|(_, text)| Source { text: text.into(), path: None }));
    let alias = ALIASES.iter().find(|row| row.1 == name && applies(row.0));
    let defines =
        |text: &str| text.strip_prefix(name).is_some_and(|rest| rest.starts_with(['(', ' ']));
    alias.map(|row| VendorGate::Row(row.2)).or_else(|| {
        let place = DEFINITIONS.iter().position(|row| applies(row.0) && defines(row.1))?;
        Some(VendorGate::Definition(&SOURCES[place]))
    })
}

/// Whether this is one of Quantinuum's hints for scheduling, such as `order2`.
pub fn is_barrier(name: &str) -> bool {
    let size = name.strip_prefix("order").or_else(|| name.strip_prefix("group"));
    size.is_some_and(|size| size.parse::<u8>().is_ok())
}

/// Whether `body` starts with a definition that Stim 1.16 exports for a gate that is another.
pub fn is_wrong_in_stim(name: &str, body: &str) -> bool {
    let angles = match name {
        "cnxyz" | "czyx" | "sydg" => "pi/2, pi/2",
        "cxynz" => "pi/2, -pi/2",
        "cznyx" => "-pi/2, pi/2",
        "hnxy" => "0, -pi/2",
        "hnxz" => "pi/2, 0",
        "hxy" => "0, pi/2",
        _ => return false,
    };
    body.starts_with(&format!("{{ U(pi/2, {angles}) q0; }}"))
}
