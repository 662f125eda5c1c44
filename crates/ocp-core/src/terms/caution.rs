//! How a model curves along a constraint that is near but not active.

/// See [`Window::with_caution`](crate::Window::with_caution).
#[derive(Clone, Copy, Default)]
pub(crate) struct Caution {
    pub weight: f64,
    pub reach: f64,
}

impl Caution {
    /// For a row with this much room. It is at most the penalty, which the row would have if it were active.
    #[inline]
    pub fn curvature(self, room: f64, penalty: f64) -> Option<f64> {
        (room < self.reach).then(|| (self.weight / (room * room)).min(penalty))
    }
}
