//! What is known of an uncertain number before any measurement.

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prior {
    pub value: f64,
    pub std_dev: f64,
    /// In one second.
    pub drift: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Prior {
    /// If not, it is a constant of the robot, such as an inertia or the delay.
    pub fn drifts(&self) -> bool {
        self.drift > 0.0
    }
}
