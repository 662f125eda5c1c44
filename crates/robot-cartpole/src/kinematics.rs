//! The cart-pole as a planner sees it.

use std::f64::consts::PI;
use std::sync::Arc;

use ocp_core::{AutoDiff, Axis, Body, GenericResidual, Kinematics, KinematicsError, LinkTarget, Residual, Scalar};

use crate::CartPole;

/// The one link that a goal can name.
const POLE_END: &str = "pole_end";

impl CartPole {
    /// A ball at the pole's end, with which to avoid obstacles. The cart runs along x, and y is up.
    pub fn body(&self, radius: f64) -> Body {
        Body::new().sphere(AutoDiff(PoleEnd { length: self.length }), radius)
    }
}

/// A goal can name the link `pole_end`.
impl Kinematics for CartPole {
    fn axes(&self) -> Vec<Axis> {
        let mut axes = vec![Axis::new(0, f64::NEG_INFINITY, f64::INFINITY), Axis::new(1, -PI, PI)];
        axes.iter_mut().for_each(|axis| axis.rate = Some(axis.index + 2));
        axes
    }

    fn link_position(&self, link: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        if link != POLE_END {
            return Err(format!("a cart-pole has no link `{link}`; use `{POLE_END}`").into());
        }
        Ok(Arc::new(AutoDiff(PoleEnd { length: self.length })))
    }

    /// The pole can lean either way to a height.
    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        near: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        let Some([x, y, z]) = targets.first().and_then(|target| target.position) else { return Ok(None) };
        if y.abs() > self.length || z != 0.0 {
            return Ok(Some(Vec::new()));
        }
        let lean = (y / self.length).acos();
        let mut states = Vec::from([lean, -lean].map(|angle| vec![x - self.length * angle.sin(), angle, 0.0, 0.0]));
        states.dedup();
        states.sort_by(|a, b| (a[0] - near[0]).abs().total_cmp(&(b[0] - near[0]).abs()));
        states.truncate(count);
        Ok(Some(states))
    }
}

pub(crate) fn pole_end<S: Scalar>(length: f64, state: &[S]) -> [S; 3] {
    let (sin, cos) = state[1].sin_cos();
    [state[0] + sin * length, cos * length, S::from(0.0)]
}

pub(crate) struct PoleEnd {
    pub length: f64,
}

impl GenericResidual for PoleEnd {
    fn dim(&self) -> usize {
        3
    }

    fn uses_control(&self) -> bool {
        false
    }

    fn evaluate<S: Scalar>(&self, _knot: usize, state: &[S], _control: &[S], value: &mut [S]) {
        value.copy_from_slice(&pole_end(self.length, state));
    }
}
