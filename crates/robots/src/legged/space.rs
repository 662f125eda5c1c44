//! The states of a floating base.

use faer::MatMut;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};
use ocp_core::{Space, StateSpace};

/// Numbers in the base's pose: a position and a quaternion.
pub(super) const POSE: usize = 7;

/// A [`Space`] whose steps of position are in the base's own axes. Gains, covariances and value functions then stay the
/// same wherever the robot stands and whichever way it faces, so those of one stride serve for every other.
pub(super) struct FloatingSpace(Space);

impl FloatingSpace {
    pub fn new(joints: usize) -> Self {
        Self(Space::euclidean(3).rotation().vector(6 + 2 * joints))
    }
}

#[inline]
pub(super) fn base_turn(state: &[f64]) -> UnitQuaternion<f64> {
    UnitQuaternion::new_normalize(Quaternion::from([state[3], state[4], state[5], state[6]]))
}

#[inline]
pub(super) fn base_pose(state: &[f64]) -> Isometry3<f64> {
    Isometry3::from_parts(head(state).into(), base_turn(state))
}

#[inline]
pub(super) fn head(numbers: &[f64]) -> Vector3<f64> {
    Vector3::new(numbers[0], numbers[1], numbers[2])
}

impl StateSpace for FloatingSpace {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn tangent_dim(&self) -> usize {
        self.0.tangent_dim()
    }

    fn neutral(&self) -> Vec<f64> {
        self.0.neutral()
    }

    fn contains(&self, state: &[f64]) -> bool {
        self.0.contains(state)
    }

    fn difference(&self, from: &[f64], to: &[f64], step: &mut [f64]) {
        self.0.difference(from, to, step);
        let own = base_turn(from).inverse_transform_vector(&head(step));
        step[..3].copy_from_slice(own.as_slice());
    }

    fn integrate(&self, from: &[f64], step: &[f64], to: &mut [f64]) {
        self.0.integrate(from, step, to);
        to[..3].copy_from_slice((head(from) + base_turn(from) * head(step)).as_slice());
    }

    fn pull_back(&self, from: &[f64], to: &[f64], mut columns: MatMut<'_, f64>) {
        self.0.pull_back(from, to, columns.as_mut());
        let back = (base_turn(to).inverse() * base_turn(from)).to_rotation_matrix();
        for j in 0..columns.ncols() {
            let turned = back * Vector3::from_fn(|row, _| columns[(row, j)]);
            (0..3).for_each(|row| columns[(row, j)] = turned[row]);
        }
    }

    fn lift(&self, state: &[f64], tangent: &[f64], rate: &mut [f64]) {
        self.0.lift(state, tangent, rate);
        rate[..3].copy_from_slice((base_turn(state) * head(tangent)).as_slice());
    }

    fn project(&self, state: &[f64], rate: &[f64], tangent: &mut [f64]) {
        self.0.project(state, rate, tangent);
        tangent[..3].copy_from_slice(base_turn(state).inverse_transform_vector(&head(rate)).as_slice());
    }
}

pub(super) fn set_base(state: &mut [f64], base: &Isometry3<f64>) {
    state[..3].copy_from_slice(base.translation.vector.as_slice());
    state[3..POSE].copy_from_slice(base.rotation.coords.as_slice());
}
