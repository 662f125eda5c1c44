//! Where the feet are, and how to stand on them there.

use nalgebra::{Isometry3, Matrix6, UnitQuaternion, Vector3, Vector6};
use ocp_core::{Knot, Scratch};
use ocp_linalg::rotation::log;
use ocp_linalg::{add_scaled, dot, norm};

use super::links::Column;
use super::space::{base_pose, set_base};
use super::{Contacts, POSE};
use crate::multibody::BASE;
use crate::multibody::points::pose;

/// Newton steps that place a foot. Each starts near, and gains more digits than the last.
const PLACING_STEPS: usize = 2;
/// In square metres. It keeps a stretched leg from leaping.
const PLACING_DAMPING: f64 = 1e-5;
/// Of the base's height above the feet. Soft ground, and a foot that lands early or late, make errors as large as this.
const GROUND_SLACK: f64 = 0.02;
/// Relative. It keeps the balance solvable on feet that are all in one line.
const BALANCE_RIDGE: f64 = 1e-12;

impl Contacts {
    /// Moves a leg's joints toward putting its foot at a pose in the base's frame.
    pub(super) fn place_foot(&self, state: &mut [f64], foot: usize, target: &Isometry3<f64>, scratch: &mut Scratch) {
        let (robot, model) = (&self.robot, &*self.model);
        let (contact, joints) = (&model.contacts[foot], &model.supports[foot][BASE..]);
        let share = if contact.rows == 3 { 0.0 } else { 1.0 };
        let stacked = |[[x, y, z], [a, b, c]]: Column| Vector6::new(x, y, z, share * a, share * b, share * c);
        for _ in 0..PLACING_STEPS {
            scratch.with_buffer(model.dofs(), |change, scratch| {
                robot.with_frames(state, scratch, |frames, scratch| {
                    let found = pose(&contact.mount, frames);
                    let turn = log((target.rotation * found.rotation.inverse()).coords.into());
                    let error = stacked([(target.translation.vector - found.translation.vector).into(), turn]);
                    robot.with_columns(&contact.mount, frames, scratch, |columns| {
                        let squares =
                            joints.iter().map(|&dof| stacked(columns[dof]) * stacked(columns[dof]).transpose());
                        let normal = squares.sum::<Matrix6<f64>>() + Matrix6::identity() * PLACING_DAMPING;
                        let multipliers = normal.cholesky().map_or(Vector6::zeros(), |factor| factor.solve(&error));
                        joints.iter().for_each(|&dof| change[dof] = stacked(columns[dof]).dot(&multipliers));
                    });
                });
                add_scaled(&mut state[POSE..], 1.0, &change[BASE..]);
            });
        }
    }

    pub(super) fn has_every_foot_down(&self, knot: usize) -> bool {
        (0..self.model.contacts.len()).all(|foot| self.touches(foot, knot))
    }

    /// In the world.
    fn foot_pose(&self, state: &[f64], foot: usize, scratch: &mut Scratch) -> Isometry3<f64> {
        let mount = &self.model.contacts[foot].mount;
        base_pose(state) * self.robot.with_frames(state, scratch, |frames, _| pose(mount, frames))
    }

    /// Leg odometry for the height: how far the standing feet are above where a planned state has them, beyond the slack.
    /// A drift moves them all alike, so only what they all show counts. The rest is a foot that bounces or sinks in.
    pub(super) fn height_error(&self, at: &Knot<'_>, planned: &[f64], scratch: &mut Scratch) -> f64 {
        let excesses = (0..self.model.contacts.len()).filter(|foot| self.touches(*foot, at.index)).map(|foot| {
            let [measured, ground] =
                [at.state, planned].map(|state| self.foot_pose(state, foot, scratch).translation.z);
            let slack = GROUND_SLACK * (planned[2] - ground).abs();
            let error = measured - ground;
            error - error.max(-slack).min(slack)
        });
        let shared = |one: f64, other: f64| one.max(other.min(0.0)).min(other.max(0.0));
        excesses.reduce(shared).unwrap_or(0.0)
    }

    /// Moves a standing state onto the feet of another, as one piece and then leg by leg, and writes its torques.
    pub(super) fn stand_on(&self, at: &Knot<'_>, rest: &mut [f64], torques: &mut [f64], scratch: &mut Scratch) {
        let feet = self.model.contacts.len();
        scratch.with_buffer(self.model.contact_rows() + torques.len(), |buffer, scratch| {
            let (forces, no_torques) = buffer.split_at_mut(self.model.contact_rows());
            let base = self.level_fit(rest, at.state, scratch) * base_pose(rest);
            set_base(rest, &base);
            // Real feet creep along any force that they bear. So each leg draws its foot back toward the stance, as a strut would.
            let weight = self.robot.mass() * norm(&self.model.tree.gravity);
            for foot in 0..feet {
                let [wanted, found] = [&*rest, at.state].map(|state| self.foot_pose(state, foot, scratch));
                let height = (base.translation.vector - wanted.translation.vector).norm();
                let mut strayed = found.translation.vector - wanted.translation.vector;
                strayed.z = 0.0;
                let force = base.inverse_transform_vector(&strayed) * weight / (feet as f64 * height);
                forces[self.outputs_of(foot)][..3].copy_from_slice(force.as_slice());
                self.place_foot(rest, foot, &base.inv_mul(&found), scratch);
            }
            let mut still = *at;
            (still.state, still.control) = (rest, no_torques);
            self.balance_near(&still, forces, torques, scratch);
        });
    }

    /// The step and the turn about the vertical that bring one state's feet nearest to another's.
    fn level_fit(&self, from: &[f64], to: &[f64], scratch: &mut Scratch) -> Isometry3<f64> {
        let feet = self.model.contacts.len();
        let [centre_from, centre_to] = [from, to].map(|state| {
            let places = (0..feet).map(|foot| self.foot_pose(state, foot, scratch).translation.vector);
            places.sum::<Vector3<f64>>() / feet as f64
        });
        let (mut sine, mut cosine) = (0.0, 0.0);
        for foot in 0..feet {
            let before = (self.foot_pose(from, foot, scratch).translation.vector - centre_from).xy();
            let after = (self.foot_pose(to, foot, scratch).translation.vector - centre_to).xy();
            sine += before.perp(&after);
            cosine += before.dot(&after);
        }
        let turn = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), sine.atan2(cosine));
        Isometry3::from_parts((centre_to - turn * centre_from).into(), turn)
    }

    /// Changes the feet's forces, in the base's axes, by the least that bears the weight, and writes the torques for them.
    fn balance_near(&self, at: &Knot<'_>, forces: &mut [f64], torques: &mut [f64], scratch: &mut Scratch) {
        self.with_workspace(at, scratch, |body, inputs| {
            body.assemble(&self.model, inputs);
            let rows = || body.contact_jacobian(&self.model).chunks_exact(self.model.dofs());
            let on_base = |row: &[f64]| Vector6::from_column_slice(&row[..BASE]);
            let mut normal = Matrix6::identity() * BALANCE_RIDGE;
            let mut lacking = Vector6::from_fn(|dof, _| -body.solution[dof][0]);
            for (row, force) in rows().zip(&*forces) {
                normal += on_base(row) * on_base(row).transpose();
                lacking -= *force * on_base(row);
            }
            let multipliers = normal.cholesky().map_or(Vector6::zeros(), |factor| factor.solve(&lacking));
            for (joint, torque) in torques.iter_mut().enumerate() {
                *torque = -body.solution[BASE + joint][0];
            }
            for (row, force) in rows().zip(forces) {
                *force += dot(&row[..BASE], multipliers.as_slice());
                add_scaled(torques, -*force, &row[BASE..]);
            }
        });
    }
}
