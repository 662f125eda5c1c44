//! Points and directions in space.

/// x, y and z.
pub type Point = [f64; 3];

/// `a - b`.
#[inline(always)]
pub fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a + scale · b`.
#[inline(always)]
pub fn plus_scaled(a: Point, scale: f64, b: Point) -> Point {
    [a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]]
}

/// `scale · a`.
#[inline(always)]
pub fn scaled(scale: f64, a: Point) -> Point {
    [scale * a[0], scale * a[1], scale * a[2]]
}

/// The inner product.
#[inline(always)]
pub fn inner(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The cross product.
#[inline(always)]
pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The distance from the origin.
#[inline(always)]
pub fn length(a: Point) -> f64 {
    inner(a, a).sqrt()
}

/// The distance between two points.
#[inline(always)]
pub fn distance(a: Point, b: Point) -> f64 {
    length(minus(a, b))
}

/// Three unit axes at right angles, the last along a unit `direction`.
pub fn axes_about(direction: Point) -> [Point; 3] {
    let helper = if direction[0].abs() < 0.7 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
    let across = cross(helper, direction);
    let first = scaled(length(across).recip(), across);
    [first, cross(direction, first), direction]
}

/// The lowest and the highest corner of the box around some points.
pub fn corners(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for point in points {
        for i in 0..3 {
            low[i] = low[i].min(point[i]);
            high[i] = high[i].max(point[i]);
        }
    }
    [low, high]
}
