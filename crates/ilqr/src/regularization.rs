//! How much to add to the control Hessians.

/// It starts at zero, so that a linear-quadratic problem is solved exactly in one step.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Regularization(f64);

impl Regularization {
    const LEAST: f64 = 1e-8;
    const MOST: f64 = 1e12;
    const FACTOR: f64 = 10.0;

    pub fn value(self) -> f64 {
        self.0
    }

    /// Whether it is too small to be the reason for a short step.
    pub fn is_slight(self) -> bool {
        self.0 <= 100.0 * Self::LEAST
    }

    /// False once there is no point in more.
    #[must_use]
    pub fn raise(&mut self) -> bool {
        self.0 = (self.0 * Self::FACTOR).max(Self::LEAST);
        self.0 <= Self::MOST
    }

    /// Trusts the model more after a long step, and less after a short one or none. False as for `raise`.
    #[must_use]
    pub fn adapt(&mut self, step_length: f64) -> bool {
        if step_length >= 0.5 {
            self.0 = if self.0 > Self::LEAST { self.0 / Self::FACTOR } else { 0.0 };
        } else if step_length < 0.1 {
            let floor = if step_length == 0.0 { 1e-4 } else { 1e-6 };
            self.0 = (self.0 * if step_length == 0.0 { Self::FACTOR } else { 1.0 }).max(floor);
            return self.raise();
        }
        true
    }
}
