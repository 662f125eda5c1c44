//! Inverse kinematics: damped least squares within the limits, from the start and from seeded random configurations.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use nalgebra::{Isometry3, Vector3};
use ocp_core::LinkTarget;
use ocp_core::validate::ensure_finite;
use ocp_linalg::{dot, max_abs};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::multibody::{Frame, Mount, points};
use crate::{Arm, Error, JointKind, Pose, Result};

/// In metres and radians. A target that was typed with five digits may be this far from any that few joints can reach.
const TOLERANCE: f64 = 1e-4;
/// A descent goes on to this, if it can.
const EXACT: f64 = 1e-9;
const RESTARTS: usize = 400;
/// Once there is a solution, the search for others ends after this many restarts for each that is wanted.
const RESTARTS_FOR_EACH: usize = 6;
const ITERATIONS: usize = 200;
/// Two solutions are one if no joint differs by more.
const ALIKE: f64 = 0.2;

impl Arm {
    /// Joint positions within the limits that put a link at a position, and at an orientation if one is given. It takes
    /// those that lie straight on from `start` if there are any, and searches the whole range if not.
    pub fn inverse_kinematics(
        &self,
        link: &str,
        position: [f64; 3],
        orientation: Option<[f64; 4]>,
        start: &[f64],
    ) -> Result<Vec<f64>> {
        let found = self.reach(&[LinkTarget { link, position: Some(position), orientation }], start, 1)?;
        found.into_iter().next().ok_or_else(|| Error::Unreachable { link: link.into() })
    }

    /// Up to `count` different joint positions within the limits that meet every target to 1e-4, the nearest to `start`
    /// first. It is empty if none is found. Joints that move no target stay as they start, and each call gives the same.
    pub fn reach(&self, targets: &[LinkTarget<'_>], start: &[f64], count: usize) -> Result<Vec<Vec<f64>>> {
        self.check("the list of joint positions", start)?;
        let mut descent = Descent::new(self, targets)?;
        let (mut random, mut found) = (ChaCha8Rng::seed_from_u64(0), Vec::<Vec<f64>>::new());
        for restart in 0..=RESTARTS {
            let has_enough = !found.is_empty() && (count == 1 || restart > RESTARTS_FOR_EACH * count);
            if has_enough {
                break;
            }
            let mut q = if restart == 0 { start.to_vec() } else { self.random_positions(&mut random) };
            (0..q.len()).filter(|&dof| !descent.is_used[dof]).for_each(|dof| q[dof] = start[dof]);
            if descent.solve(&mut q) {
                self.turn_toward(start, &mut q);
                if !found.iter().any(|known| known.iter().zip(&q).all(|(a, b)| (a - b).abs() < ALIKE)) {
                    found.push(q);
                }
            }
        }
        let distance = |q: &Vec<f64>| q.iter().zip(start).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        found.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        found.truncate(count);
        Ok(found)
    }

    /// Whether a whole turn of a joint leaves the arm as it is.
    fn is_periodic(&self, dof: usize) -> bool {
        self.joints()[dof].kind != JointKind::Prismatic
            && self.0.tree.bodies.iter().filter(|body| body.dof == dof).count() == 1
    }

    /// Takes whole turns off each joint, as far as its limits allow, to be nearest to `start`.
    fn turn_toward(&self, start: &[f64], q: &mut [f64]) {
        for (dof, joint) in self.limits().iter().enumerate().filter(|(dof, _)| self.is_periodic(*dof)) {
            let (least, most) = (((joint.lower - q[dof]) / TAU).ceil(), ((joint.upper - q[dof]) / TAU).floor());
            q[dof] += TAU * ((start[dof] - q[dof]) / TAU).round().max(least.min(0.0)).min(most.max(0.0));
        }
    }
}

struct Goal {
    mount: Mount,
    pose: Isometry3<f64>,
    /// Whether its position counts, and its orientation.
    counts: [bool; 2],
}

struct Descent<'a> {
    arm: &'a Arm,
    goals: Vec<Goal>,
    /// Whether each joint moves a goal.
    is_used: Vec<bool>,
    frames: Vec<Frame<f64>>,
}

impl<'a> Descent<'a> {
    fn new(arm: &'a Arm, targets: &[LinkTarget<'_>]) -> Result<Self> {
        let (tree, mut goals) = (&arm.0.tree, Vec::new());
        let mut is_used = vec![false; tree.dofs()];
        for &LinkTarget { link, position, orientation } in targets {
            ensure_finite("the target orientation", &orientation.unwrap_or_default())?;
            let pose = Pose {
                position: position.unwrap_or_default(),
                orientation: orientation.unwrap_or([0.0, 0.0, 0.0, 1.0]),
            };
            let mount = tree.mounts[arm.urdf().link_index(link)?];
            tree.lineage(mount.body).for_each(|body| is_used[tree.bodies[body].dof] = true);
            goals.push(Goal { mount, pose: pose.checked()?, counts: [position.is_some(), orientation.is_some()] });
        }
        Ok(Self { arm, goals, is_used, frames: vec![Frame::world(0.0); tree.bodies.len()] })
    }

    /// Six numbers for each goal: the way to its position, and the turn to its orientation, in the world.
    fn error(&mut self, q: &[f64]) -> Vec<f64> {
        self.arm.0.tree.place(q, &mut self.frames);
        let mut error = Vec::new();
        for Goal { mount, pose, counts } in &self.goals {
            let found = points::pose(mount, &self.frames);
            let parts = [
                pose.translation.vector - found.translation.vector,
                (pose.rotation * found.rotation.inverse()).scaled_axis(),
            ];
            for (part, counts) in parts.into_iter().zip(counts) {
                error.extend(if *counts { part } else { Vector3::zeros() }.iter());
            }
        }
        error
    }

    /// A column for each joint, where the last [`error`](Self::error) was taken.
    fn jacobian(&self) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; 6 * self.goals.len()]; self.is_used.len()];
        for (number, Goal { mount, counts, .. }) in self.goals.iter().enumerate() {
            points::each_column(&self.arm.0.tree, mount, &self.frames, |dof, linear, angular| {
                for (row, entry) in linear.into_iter().chain(angular).enumerate().filter(|(row, _)| counts[row / 3]) {
                    columns[dof][6 * number + row] += entry;
                }
            });
        }
        columns
    }

    /// Moves `q` toward the goals, and says whether it arrives.
    fn solve(&mut self, q: &mut Vec<f64>) -> bool {
        /// A step that gains less than this share is idle, and some of those in a row end a hopeless descent.
        const PROGRESS: f64 = 0.01;
        const MOST_IDLE: usize = 8;
        self.keep_within_limits(q);
        let mut error = self.error(q);
        let (mut columns, mut damping, mut idle) = (self.jacobian(), 0.1, 0);
        for _ in 0..ITERATIONS {
            if max_abs(&error) < EXACT || idle == MOST_IDLE {
                break;
            }
            let mut moved = self.step(q, &columns, &error, damping);
            self.keep_within_limits(&mut moved);
            let left = self.error(&moved);
            let share = dot(&left, &left) / dot(&error, &error);
            idle = if share < 1.0 - PROGRESS { 0 } else { idle + 1 };
            if share < 1.0 {
                (*q, error, columns) = (moved, left, self.jacobian());
                damping = (damping / 3.0).max(1e-12);
            } else {
                damping *= 5.0;
            }
        }
        error.chunks(3).all(|part| dot(part, part) < TOLERANCE * TOLERANCE)
    }

    /// A joint that is at a limit, and would go further, takes no part.
    fn step(&self, q: &[f64], columns: &[Vec<f64>], error: &[f64], damping: f64) -> Vec<f64> {
        let descent = |dof: usize| dot(&columns[dof], error);
        let is_free = |dof: &usize| {
            let joint = &self.arm.limits()[*dof];
            self.is_used[*dof] && if descent(*dof) > 0.0 { q[*dof] < joint.upper } else { q[*dof] > joint.lower }
        };
        let free: Vec<usize> = (0..q.len()).filter(is_free).collect();
        let entry = |i: usize, j: usize| dot(&columns[free[i]], &columns[free[j]]) + if i == j { damping } else { 0.0 };
        let normal = Mat::from_fn(free.len(), free.len(), entry);
        let mut moved = q.to_vec();
        if let Ok(factor) = normal.llt(Side::Lower) {
            let change = factor.solve(Mat::from_fn(free.len(), 1, |i, _| descent(free[i])));
            free.iter().enumerate().for_each(|(i, &dof)| moved[dof] += change[(i, 0)]);
        }
        moved
    }

    /// A joint that has passed a limit comes in again a turn away, if that is within its range.
    fn keep_within_limits(&self, q: &mut [f64]) {
        for (dof, joint) in self.arm.limits().iter().enumerate() {
            let within = q[dof].clamp(joint.lower, joint.upper);
            let turned = q[dof] + TAU.copysign(within - q[dof]);
            let comes_round =
                within != q[dof] && (joint.lower..=joint.upper).contains(&turned) && self.arm.is_periodic(dof);
            q[dof] = if comes_round { turned } else { within };
        }
    }
}
