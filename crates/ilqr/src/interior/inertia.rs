//! Inertia correction (Wächter and Biegler, 2006, algorithm IC): the Hessian's diagonal is raised until the Riccati pass succeeds.

use ocp_core::Result;

use crate::Cancel;

const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
const MOST_SHIFT: f64 = 1e20;
/// Theirs are 1/3 and 8. A closer search for the least shift saves iterations.
const FADING: f64 = 0.1;
const GROWTH: f64 = 4.0;
const FIRST_GROWTH: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inertia {
    /// The last shift that was not zero.
    last: Option<f64>,
}

impl Inertia {
    /// The shift with which `solve` succeeded. None if none is enough, or if it is cancelled.
    pub fn correct(&mut self, cancel: &Cancel, mut solve: impl FnMut(f64) -> Result<bool>) -> Result<Option<f64>> {
        if solve(0.0)? {
            return Ok(Some(0.0));
        }
        let (mut shift, growth) = match self.last {
            None => (FIRST_SHIFT, FIRST_GROWTH),
            Some(last) => (LEAST_SHIFT.max(FADING * last), GROWTH),
        };
        while shift <= MOST_SHIFT && cancel.verdict().is_none() {
            if solve(shift)? {
                self.last = Some(shift);
                return Ok(self.last);
            }
            shift *= growth;
        }
        Ok(None)
    }
}
