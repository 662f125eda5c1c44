//! A trust region on the direction. A Hessian that is barely convex passes the test of its inertia, and sends a step much
//! further than the model holds. So the shift also rises until the step fits, as in the Levenberg-Marquardt method.

/// In scaled units: no variable moves by more than its scale, unless the constraints demand it.
const LARGEST_RADIUS: f64 = 1.0;
/// No shift shortens the normal step, so a step may be this many times as long as that.
const BEYOND_NORMAL: f64 = 1.5;
/// A shift that is this large, in scaled units, has done what it can.
const LARGEST_SHIFT: f64 = 1e4;
/// A line search that takes less than this share of what the bounds allow shrinks the region.
const GOOD_SHARE: f64 = 0.3;
const GROWTH: f64 = 2.0;
const SHRINKING: f64 = 0.1;

#[derive(Clone, Copy, Debug)]
pub(super) struct TrustRegion {
    pub radius: f64,
}

impl Default for TrustRegion {
    fn default() -> Self {
        Self { radius: LARGEST_RADIUS }
    }
}

impl TrustRegion {
    /// The same region, with room for a normal step of this length.
    pub fn around(self, normal: f64) -> Self {
        Self { radius: self.radius.max(BEYOND_NORMAL * normal) }
    }

    /// Whether a direction of this length will do. `shift` is against the stiffness of the problem's own terms.
    pub fn admits(self, length: f64, shift: f64) -> bool {
        length <= self.radius || shift >= LARGEST_SHIFT
    }

    /// After a search along a direction of this length, which could take the share `longest` and did take `taken`.
    pub fn update(&mut self, length: f64, longest: f64, taken: Option<f64>) {
        let radius = match taken {
            Some(taken) if taken >= longest => GROWTH * self.radius,
            Some(taken) if taken > GOOD_SHARE * longest => self.radius,
            Some(taken) => (GROWTH * taken * length).max(SHRINKING * self.radius),
            None => SHRINKING * length,
        };
        self.radius = radius.clamp(f64::EPSILON, LARGEST_RADIUS);
    }
}
