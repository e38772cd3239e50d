//! Colours, which are the numbers `0xRRGGBBAA`.

use lockstep_ir::{Binary, Expr, Function};

/// The hues are Okabe and Ito's, which colour-blind viewers can tell apart.
pub const COLOURS: [(&str, u32); 14] = [
    ("red", 0xD55E_00FF),
    ("orange", 0xE69F_00FF),
    ("yellow", 0xF0E4_42FF),
    ("green", 0x009E_73FF),
    ("sky", 0x56B4_E9FF),
    ("blue", 0x0072_B2FF),
    ("purple", 0xCC79_A7FF),
    ("white", 0xFFFF_FFFF),
    ("silver", 0xC8CD_D4FF),
    ("grey", 0x8A91_9CFF),
    ("gray", 0x8A91_9CFF),
    ("slate", 0x3A42_4EFF),
    ("black", 0x0000_00FF),
    ("none", 0),
];

/// Reads `rrggbb` or `rrggbbaa`.
pub(super) fn from_hex(digits: &str) -> Option<u32> {
    let number = u32::from_str_radix(digits, 16).ok()?;
    match digits.len() {
        6 => Some(number << 8 | 0xFF),
        8 => Some(number),
        _ => None,
    }
}

/// Each channel on its own, with `share` kept between 0 and 1.
pub(super) fn mix(from: &Expr, to: &Expr, share: Expr) -> Expr {
    let with = |operator, left, right: f64| Expr::binary(operator, left, Expr::Number(right));
    let share = with(Binary::Min, with(Binary::Max, share, 0.0), 1.0);
    [0, 8, 16, 24].into_iter().fold(Expr::Number(0.0), |sum, shift| {
        let weight = f64::from(1_u32 << shift);
        let channel = |colour: &Expr| match colour {
            Expr::Number(colour) => Expr::Number((colour / weight).trunc() % 256.0),
            _ => with(Binary::Modulo, with(Binary::Quotient, colour.clone(), weight), 256.0),
        };
        let way = Expr::binary(Binary::Subtract, channel(to), channel(from));
        let mixed = Expr::binary(Binary::Add, channel(from), Expr::binary(Binary::Multiply, way, share.clone()));
        let rounded = Expr::call(Function::Floor, with(Binary::Add, mixed, 0.5));
        Expr::binary(Binary::Add, sum, with(Binary::Multiply, rounded, weight))
    })
}
