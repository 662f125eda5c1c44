//! The kinematics of a family that has none of its own.

use std::sync::Arc;

use ocp_core::{Axis, Kinematics, KinematicsError, LinkTarget, Residual};
use robots::Pose;

use crate::part::POSITION;
use crate::{Family, Part};

const IN_A_PLANE: &str = "this robot moves in a plane; give a state as the goal";

/// Every link's name stands for the family's one point.
pub(super) struct OfFamily {
    family: Arc<dyn Family>,
    axes: Vec<Axis>,
}

impl OfFamily {
    pub fn new(family: Arc<dyn Family>, parts: &[Part]) -> Self {
        let axes = Some(family.axes()).filter(|axes| !axes.is_empty()).unwrap_or_else(|| axes_of_position(parts));
        Self { family, axes }
    }

    /// For a robot whose axes are its position.
    fn moved_to(&self, position: [f64; 3], from: &[f64]) -> Vec<f64> {
        let mut state = from.to_vec();
        for (axis, value) in self.axes.iter().zip(position) {
            state[axis.index] = value;
            axis.rate.iter().for_each(|rate| state[*rate] = 0.0);
        }
        state
    }
}

fn axes_of_position(parts: &[Part]) -> Vec<Axis> {
    let part = |name: &str| parts.iter().find(|part| part.name == name);
    let Some(position) = part(POSITION) else { return Vec::new() };
    let velocity = part("velocity").filter(|velocity| velocity.state.len() == position.state.len());
    let axis = |(i, index): (usize, usize)| {
        let mut axis = Axis::new(index, f64::NEG_INFINITY, f64::INFINITY);
        axis.rate = velocity.map(|velocity| velocity.state.start + i);
        axis
    };
    position.state.clone().enumerate().map(axis).collect()
}

impl Kinematics for OfFamily {
    fn axes(&self) -> Vec<Axis> {
        self.axes.clone()
    }

    fn link_position(&self, _: &str) -> Result<Arc<dyn Residual>, KinematicsError> {
        Some(self.family.point()).filter(|point| point.dim() == 3).ok_or(IN_A_PLANE.into())
    }

    fn link_pose_error(
        &self,
        _: &str,
        position: [f64; 3],
        orientation: [f64; 4],
    ) -> Result<Arc<dyn Residual>, KinematicsError> {
        if !self.family.has_tip() {
            return Err("this robot's orientation is a part of its state; give a state as the goal".into());
        }
        Ok(self.family.tip_error(Pose { position, orientation })?)
    }

    /// A family that finds none may not have looked, so that says nothing of its reach.
    fn solutions(
        &self,
        targets: &[LinkTarget<'_>],
        near: &[f64],
        _: usize,
    ) -> Result<Option<Vec<Vec<f64>>>, KinematicsError> {
        let position = targets.first().and_then(|point| point.position);
        if let Some(position) = position.filter(|_| !self.family.has_tip() && self.axes.len() == 3) {
            return Ok(Some(vec![self.moved_to(position, near)]));
        }
        let reached = targets.first().and_then(|tip| self.family.reach(tip.position?, tip.orientation, near));
        Ok(reached.map(|state| vec![state]))
    }
}
