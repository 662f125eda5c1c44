//! What a step promises.

/// The model's change in cost along a step, as a parabola in the step's length.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Prediction {
    pub slope: f64,
    pub curvature: f64,
}

impl Prediction {
    pub fn decrease(self, length: f64) -> f64 {
        -length * (self.slope + 0.5 * length * self.curvature)
    }
}

impl std::ops::AddAssign for Prediction {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.slope += other.slope;
        self.curvature += other.curvature;
    }
}
