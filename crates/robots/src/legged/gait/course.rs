//! The path of a gait over the ground.

use nalgebra::{Isometry3, UnitQuaternion, Vector2, Vector3};

/// A position on the ground, and a heading.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub position: Vector2<f64>,
    pub heading: f64,
}

impl Place {
    pub fn below(pose: &Isometry3<f64>) -> Self {
        let nose = pose.rotation * Vector3::x();
        Self { position: pose.translation.vector.xy(), heading: nose.y.atan2(nose.x) }
    }

    #[inline]
    pub fn turn(&self) -> UnitQuaternion<f64> {
        if self.heading == 0.0 {
            UnitQuaternion::identity()
        } else {
            UnitQuaternion::from_axis_angle(&Vector3::z_axis(), self.heading)
        }
    }

    pub fn pose(&self) -> Isometry3<f64> {
        Isometry3::from_parts(self.position.push(0.0).into(), self.turn())
    }

    #[inline]
    pub fn point(&self, own: Vector3<f64>) -> Vector3<f64> {
        (self.position + turned(own.xy(), self.heading)).push(own.z)
    }
}

#[inline]
fn turned(vector: Vector2<f64>, angle: f64) -> Vector2<f64> {
    if angle == 0.0 {
        return vector;
    }
    let (sin, cos) = angle.sin_cos();
    Vector2::new(cos * vector.x - sin * vector.y, sin * vector.x + cos * vector.y)
}

/// A place for each number of strides: two arcs that meet.
#[derive(Clone, Copy)]
pub(super) struct Course {
    /// The strides after which they meet, and where.
    pub junction: f64,
    pub origin: Place,
    /// The way ahead, the way left and the turn of one stride, before the junction and after it.
    pub before: [f64; 3],
    pub after: [f64; 3],
    is_straight: bool,
}

impl Course {
    pub fn new(origin: Place, stride: [f64; 3], is_straight: bool) -> Self {
        Self { junction: 0.0, origin, before: stride, after: stride, is_straight }
    }

    #[inline]
    pub fn place(&self, strides: f64) -> Place {
        let past = strides - self.junction;
        let [ahead, left, turn] = if past < 0.0 { self.before } else { self.after }.map(|part| past * part);
        let half = if self.is_straight { 0.0 } else { 0.5 * turn };
        let chord = Vector2::new(ahead, left) * if half == 0.0 { 1.0 } else { half.sin() / half };
        let Place { position, heading } = self.origin;
        Place { position: position + turned(chord, heading + half), heading: heading + turn }
    }

    /// Takes another stride from a whole number of them on. No foot may be more than one short of that number.
    pub fn bend(&mut self, strides: f64, stride: [f64; 3]) {
        if strides > self.junction {
            *self = Self { junction: strides, origin: self.place(strides), before: self.after, ..*self };
        }
        self.after = stride;
    }

    pub fn values(&self) -> [f64; 10] {
        let (Place { position, heading }, [a, b, c], [d, e, f]) = (self.origin, self.before, self.after);
        [self.junction, position.x, position.y, heading, a, b, c, d, e, f]
    }

    #[inline]
    pub fn with_values(self, values: &[f64]) -> Self {
        let &[junction, x, y, heading, a, b, c, d, e, f] = values else { return self };
        Self {
            junction,
            origin: Place { position: Vector2::new(x, y), heading },
            before: [a, b, c],
            after: [d, e, f],
            ..self
        }
    }
}
