//! Sines and cosines in SIMD lanes, by arithmetic alone.

use super::real::Real;

/// Up to this angle, the reduction below loses nothing.
pub const LARGEST_ANGLE: f64 = 1e6;
/// A quarter turn as a sum. The first two terms are short, so their products with a count of turns are exact.
const QUARTER_TURN: [f64; 3] = {
    let whole = std::f64::consts::FRAC_PI_2;
    let first = f64::from_bits(whole.to_bits() & !0xFF_FFFF);
    // What the nearest `f64` lacks is that number's cosine.
    [first, whole - first, 6.123233995736766e-17]
};
/// Within an eighth of a turn, so many terms of Taylor's series reach full precision.
const TERMS: usize = 9;
/// `(-1)^k / (2k)!` and `(-1)^k / (2k + 1)!`.
const SERIES: [[f64; 2]; TERMS] = {
    let (mut series, mut k) = ([[1.0; 2]; TERMS], 1);
    while k < TERMS {
        let even = -series[k - 1][1] / (2 * k) as f64;
        series[k] = [even, even / (2 * k + 1) as f64];
        k += 1;
    }
    series
};

/// Adding this and taking it away drops the fraction.
#[inline(always)]
fn round<T: Real>(number: T) -> T {
    let large = number.constant(1.5 / f64::EPSILON);
    (number + large) - large
}

/// Half of a whole number, rounded down, and the remainder.
#[inline(always)]
fn halve<T: Real>(whole: T) -> (T, T) {
    let half = round(whole.constant(-0.25).add_product(whole, whole.constant(0.5)));
    (half, whole.add_product(half, whole.constant(-2.0)))
}

/// For an angle within [`LARGEST_ANGLE`].
#[inline(always)]
pub fn sin_cos<T: Real>(angle: T) -> (T, T) {
    let (quarters, mut rest) = (round(angle * angle.constant(std::f64::consts::FRAC_2_PI)), angle);
    for part in QUARTER_TURN {
        rest = rest.add_product(quarters, angle.constant(-part));
    }
    let (square, mut cos, mut sin) =
        (rest * rest, angle.constant(SERIES[TERMS - 1][0]), angle.constant(SERIES[TERMS - 1][1]));
    for [even, odd] in SERIES[..TERMS - 1].iter().rev() {
        cos = angle.constant(*even).add_product(cos, square);
        sin = angle.constant(*odd).add_product(sin, square);
    }
    let (sin, one) = (sin * rest, angle.constant(1.0));
    let (halves, is_odd) = halve(quarters);
    let sign = one.add_product(halve(halves).1, angle.constant(-2.0));
    let (kept, swapped) = (sign * (one - is_odd), sign * is_odd);
    ((kept * sin).add_product(swapped, cos), (kept * cos).add_product(-swapped, sin))
}

#[cfg(test)]
mod tests {
    #[test]
    fn they_agree_with_the_standard_library_to_rounding() {
        let quarters = (-9..9).map(|count| f64::from(count) * std::f64::consts::FRAC_PI_4);
        let spread = (-20_000..20_000).flat_map(|step| [1e-9, 7e-4, 49.9].map(|scale| scale * f64::from(step)));
        for angle in quarters.chain(spread) {
            let (sin, cos) = super::sin_cos(angle);
            assert!((sin - angle.sin()).abs() < 4e-16 && (cos - angle.cos()).abs() < 4e-16, "{angle}");
        }
    }
}
