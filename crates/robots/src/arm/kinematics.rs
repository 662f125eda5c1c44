//! An arm as a planner sees it.

use std::sync::Arc;

use ocp_core::{Axis, Grip, Kinematics, KinematicsError, LinkTarget, Residual, Shape};

use crate::shape::Cover;
use crate::{Arm, Joint, Pose};

/// A search takes no joint for faster than this, in rad/s or m/s, since its motion still costs effort.
const FASTEST_JOINT: f64 = 2.0;

impl Kinematics for Arm {
    fn axes(&self) -> Vec<Axis> {
        let joints = self.limits();
        let axis = |(dof, joint): (usize, &Joint)| {
            let (lower, upper) = joint.finite_range();
            let mut axis = Axis::new(dof, lower, upper);
            axis.speed = joint.velocity.min(FASTEST_JOINT);
            axis.rate = Some(joints.len() + dof);
            axis
        };
        joints.iter().enumerate().map(axis).collect()
    }

    fn link_position(&self, link: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        Ok(Arc::new(self.position(link)?))
    }

    fn link_pose_error(
        &self,
        link: &str,
        position: [f64; 3],
        orientation: [f64; 4],
    ) -> Result<Arc<dyn Residual>, KinematicsError> {
        Ok(Arc::new(self.pose_error(link, Pose { position, orientation })?))
    }

    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        near: &[f64],
        count: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        self.ensure_own_state(near.len())?;
        let found = self.reach(targets, &near[..self.joints().len()], count)?;
        let at_rest = |mut state: Vec<f64>| {
            state.resize(near.len(), 0.0);
            state
        };
        Ok(Some(found.into_iter().map(at_rest).collect()))
    }

    fn grip(&self, link: &str, shape: Shape) -> Result<Grip, KinematicsError> {
        let tree = self.tree();
        let frame = tree.mounts[self.urdf().link_index(link)?].body.unwrap_or(tree.bodies.len());
        let cover = Cover::of_object(shape, [0.0; 3])?;
        Ok(Grip { frame, cover: cover.spheres })
    }
}
