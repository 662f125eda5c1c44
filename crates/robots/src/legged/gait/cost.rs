//! What it costs to stray from a gait's targets.

use std::sync::Arc;

use nalgebra::{Isometry3, Matrix3, Vector3};
use ocp_core::validate::{ensure_not_negative, ensure_positive};
use ocp_core::{Cost, Expansion, Knot, Scratch, StateSpace};
use ocp_linalg::point::inner;
use ocp_linalg::rotation::{log, right_jacobian_inverse};

use super::course::Course;
use super::layout::Layout;
use crate::Result;
use crate::legged::POSE;
use crate::legged::space::base_pose;
use crate::multibody::points::{pose, position};
use crate::multibody::{BASE, Frame};

/// The robot for which the default weights are meant: its mass, and its base's height above its feet.
const USUAL_MASS: f64 = 2.5;
const USUAL_HEIGHT: f64 = 0.223;
/// The share of the gait's height by which a foot in the air may be off at no further cost.
const SLACK: f64 = 0.1;

/// A gait's weights. Each counts per second, and all but the last two also once at the end. Start from the default, which
/// suits the bundled quadruped, or from [`scaled_to`](Self::scaled_to), and change fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct GaitWeights {
    /// On the base's position: 1000.
    pub position: f64,
    /// On its orientation, and on that of a flat foot: 300.
    pub orientation: f64,
    /// On the joints' way from their start: 1.
    pub joints: f64,
    /// On the base's velocity: 10. More is smoother, and lags further behind the feet.
    pub velocity: f64,
    /// On its angular velocity: 1.
    pub angular_velocity: f64,
    /// On the joints' velocities: 0.01.
    pub joint_velocity: f64,
    /// On each foot's position: 10,000.
    pub feet: f64,
    /// On a swinging foot's error in height, beyond a tenth of the gait's: 200,000. The model has no floor. Without this, a
    /// foot that has slipped scrapes on its way back, and one that is late lands on air.
    pub swing_height: f64,
    /// On the torques: 1.
    pub torque: f64,
    /// On a force outside the friction cone: 1. With none, a tracker asks for forces that the ground cannot give.
    pub cone: f64,
}

impl Default for GaitWeights {
    fn default() -> Self {
        Self {
            position: 1e3,
            orientation: 300.0,
            joints: 1.0,
            velocity: 10.0,
            angular_velocity: 1.0,
            joint_velocity: 0.01,
            feet: 1e4,
            swing_height: 2e5,
            torque: 1.0,
            cone: 1.0,
        }
    }
}

impl GaitWeights {
    /// The defaults for a robot of another mass and [height](crate::Legged::height), by dynamic similarity.
    pub fn scaled_to(mass: f64, height: f64) -> Result<Self> {
        ensure_positive("the robot's mass", mass)?;
        ensure_positive("the height of the base above the feet", height)?;
        // Times go with the root of the size.
        let (usual, heavier, taller) = (Self::default(), mass / USUAL_MASS, height / USUAL_HEIGHT);
        Ok(Self {
            position: usual.position / taller.powi(2),
            velocity: usual.velocity / taller,
            angular_velocity: usual.angular_velocity * taller,
            joint_velocity: usual.joint_velocity * taller,
            feet: usual.feet / taller.powi(2),
            swing_height: usual.swing_height / taller.powi(2),
            torque: usual.torque / (heavier * taller).powi(2),
            cone: usual.cone / heavier.powi(2),
            ..usual
        })
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Self {
            position,
            orientation,
            joints,
            velocity,
            angular_velocity,
            joint_velocity,
            feet,
            swing_height,
            torque,
            cone,
        } = *self;
        let all = [
            position,
            orientation,
            joints,
            velocity,
            angular_velocity,
            joint_velocity,
            feet,
            swing_height,
            torque,
            cone,
        ];
        Ok(all.into_iter().try_for_each(|weight| ensure_not_negative("a weight of the gait", weight))?)
    }

    /// With the weights on the state multiplied.
    pub(super) fn times(&self, scale: f64) -> Self {
        Self {
            position: scale * self.position,
            orientation: scale * self.orientation,
            joints: scale * self.joints,
            velocity: scale * self.velocity,
            angular_velocity: scale * self.angular_velocity,
            joint_velocity: scale * self.joint_velocity,
            feet: scale * self.feet,
            swing_height: scale * self.swing_height,
            ..*self
        }
    }
}

/// All the terms on the state. As one cost, they share their targets and skip the zeros of their Jacobians.
pub(super) struct GaitCost {
    pub layout: Arc<Layout>,
    pub weights: GaitWeights,
}

/// How far a frame is from its target: a step, and a rotation vector.
type Errors = [Vector3<f64>; 2];

impl GaitCost {
    /// Visits the tangent index, the weight and the error of each number after the base's pose.
    #[inline]
    fn each_number(&self, state: &[f64], mut visit: impl FnMut(usize, f64, f64)) {
        let (weights, joints) = (&self.weights, self.layout.robot().joint_count());
        let (positions, velocities) = state[POSE..].split_at(joints);
        for (joint, (position, wanted)) in positions.iter().zip(&self.layout.start[POSE..]).enumerate() {
            visit(BASE + joint, weights.joints, position - wanted);
        }
        for (dof, velocity) in velocities.iter().enumerate() {
            let weight = match dof {
                0..3 => weights.velocity,
                3..BASE => weights.angular_velocity,
                _ => weights.joint_velocity,
            };
            visit(BASE + joints + dof, weight, *velocity);
        }
    }

    /// The error in height beyond the slack, of a foot that is in the air or is landing.
    #[inline]
    fn height_error(&self, knot: usize, foot: usize, above_target: f64) -> f64 {
        let (contacts, slack) = (&self.layout.contacts, SLACK * self.layout.gait.height);
        let stands = contacts.touches(foot, knot) && contacts.touches(foot, knot.saturating_sub(1));
        if stands { 0.0 } else { above_target - above_target.clamp(-slack, slack) }
    }

    /// In the base's axes.
    #[inline]
    fn base_errors(&self, course: &Course, knot: usize, base: &Isometry3<f64>) -> Errors {
        let target = self.layout.base_target(course, knot);
        let step = base.inverse_transform_vector(&(base.translation.vector - target.translation.vector));
        [step, log((target.rotation.inverse() * base.rotation).coords.into()).into()]
    }

    /// In the base's axes too. A point foot has no turn.
    #[inline]
    fn foot_errors(
        &self,
        course: &Course,
        knot: usize,
        base: &Isometry3<f64>,
        frames: &[Frame<f64>],
        foot: usize,
    ) -> Errors {
        let (layout, contact) = (&*self.layout, &self.layout.contacts.model.contacts[foot]);
        let (target, place) = layout.foot_position(course, knot, foot);
        let step = Vector3::from(position(&contact.mount, frames).to_array())
            - base.inverse_transform_point(&target.into()).coords;
        if contact.rows == 3 {
            return [step, Vector3::zeros()];
        }
        let wanted = base.rotation.inverse() * place.turn() * layout.stance[foot].rotation;
        [step, log((pose(&contact.mount, frames).rotation * wanted.inverse()).coords.into()).into()]
    }
}

impl Cost for GaitCost {
    fn uses_control(&self) -> bool {
        false
    }

    fn value(&self, at: &Knot<'_>, scratch: &mut Scratch) -> f64 {
        let (weights, course, base) = (&self.weights, self.layout.course(at.parameters), base_pose(at.state));
        let [step, turn] = self.base_errors(&course, at.index, &base);
        let up = base.inverse_transform_vector(&Vector3::z());
        let mut total = weights.position * step.norm_squared() + weights.orientation * turn.norm_squared();
        self.each_number(at.state, |_, weight, error| total += weight * error * error);
        self.layout.robot().with_frames(at.state, scratch, |frames, _| {
            for foot in 0..self.layout.stance.len() {
                let [step, turn] = self.foot_errors(&course, at.index, &base, frames, foot);
                total += weights.feet * step.norm_squared() + weights.orientation * turn.norm_squared();
                total += weights.swing_height * self.height_error(at.index, foot, up.dot(&step)).powi(2);
            }
        });
        0.5 * total
    }

    fn expand(&self, at: &Knot<'_>, sum: &mut Expansion<'_>, scratch: &mut Scratch) {
        let (weights, course, base) = (&self.weights, self.layout.course(at.parameters), base_pose(at.state));
        let [step, turn] = self.base_errors(&course, at.index, &base);
        let rows = Matrix3::from(right_jacobian_inverse(turn.into()));
        let curvature = weights.orientation * rows * rows.transpose();
        let gradient = sum.gradient_mut();
        self.each_number(at.state, |index, weight, error| gradient[index] += weight * error);
        for axis in 0..3 {
            gradient[axis] += weights.position * step[axis];
            gradient[3 + axis] += weights.orientation * turn[axis];
        }
        let mut hessian = sum.hessian_mut();
        self.each_number(at.state, |index, weight, _| hessian[(index, index)] += weight);
        for axis in 0..3 {
            hessian[(axis, axis)] += weights.position;
            (0..3).for_each(|other| hessian[(3 + other, 3 + axis)] += curvature[(other, axis)]);
        }

        let (robot, model) = (self.layout.robot(), &*self.layout.contacts.model);
        let up = base.inverse_transform_vector(&Vector3::z());
        robot.with_frames(at.state, scratch, |frames, scratch| {
            for (foot, (contact, support)) in model.contacts.iter().zip(&model.supports).enumerate() {
                let errors = self.foot_errors(&course, at.index, &base, frames, foot);
                robot.with_columns(&contact.mount, frames, scratch, |columns| {
                    for (half, weight) in
                        [weights.feet, weights.orientation].into_iter().enumerate().take(contact.rows / 3)
                    {
                        add_squares(sum, weight, errors[half], support, |dof| columns[dof][half]);
                    }
                    let excess = self.height_error(at.index, foot, up.dot(&errors[0]));
                    if excess != 0.0 && weights.swing_height > 0.0 {
                        let rise = |dof: usize| [inner(up.into(), columns[dof][0]), 0.0, 0.0];
                        add_squares(sum, weights.swing_height, excess * Vector3::x(), support, rise);
                    }
                });
            }
        });
    }

    fn validate(&self, space: &dyn StateSpace, _: usize) -> ocp_core::Result<()> {
        self.layout.robot().ensure_fits(space)
    }
}

/// The Gauss-Newton expansion of half the weight times the square of an error, which only `dofs` move.
#[inline]
fn add_squares(
    sum: &mut Expansion<'_>,
    weight: f64,
    error: Vector3<f64>,
    dofs: &[usize],
    column: impl Fn(usize) -> [f64; 3],
) {
    for &j in dofs {
        sum.gradient_mut()[j] += weight * inner(column(j), error.into());
    }
    let mut hessian = sum.hessian_mut();
    for &j in dofs {
        let own = column(j);
        for &i in dofs {
            hessian[(i, j)] += weight * inner(column(i), own);
        }
    }
}
