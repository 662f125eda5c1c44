//! What a target asks of each tip, as residuals.

use std::sync::Arc;

use ocp_core::{Constraint, Residual, ResidualCost};

use super::target::Target;
use crate::Result;
use crate::error::from_kinematics;
use crate::families::Robot;

/// One tip's target.
pub(crate) struct TipTarget {
    /// As messages name it.
    pub name: String,
    /// The tip's position, with where it should be.
    pub position: Option<(Arc<dyn Residual>, [f64; 3])>,
    /// The offset from that position, and then the turn from its orientation. None if it has no orientation to meet.
    pub pose_error: Option<Arc<dyn Residual>>,
}

impl TipTarget {
    pub fn all(robot: &Robot, target: &Target) -> Result<Vec<Self>> {
        let mut tips = Vec::new();
        for tip in target.link_targets(robot.first_tip()) {
            let name = if tip.link.is_empty() { "the tip".into() } else { format!("link `{}`", tip.link) };
            let mut tip_target = Self { name, position: None, pose_error: None };
            if let Some(position) = tip.position {
                tip_target.position =
                    Some((robot.kinematics.link_position(tip.link).map_err(from_kinematics)?, position));
            }
            if let Some(orientation) = tip.orientation {
                let error = robot.kinematics.link_pose_error(tip.link, tip.position.unwrap_or_default(), orientation);
                tip_target.pose_error = Some(error.map_err(from_kinematics)?);
            }
            tips.push(tip_target);
        }
        Ok(tips)
    }

    /// The one residual that covers its whole target.
    pub fn error(&self) -> Option<Arc<dyn Residual>> {
        self.pose_error.clone().or(self.position.as_ref().map(|(point, _)| point.clone()))
    }

    pub fn cost(&self, for_position: &[f64], for_orientation: &[f64]) -> Option<ResidualCost> {
        let for_position = if self.position.is_some() { for_position } else { &[0.0; 3] };
        match (&self.pose_error, &self.position) {
            (Some(error), _) => Some(ResidualCost::new(error.clone(), [for_position, for_orientation].concat())),
            (None, Some((point, position))) => {
                Some(ResidualCost::new(point.clone(), for_position.to_vec()).target(*position))
            }
            (None, None) => None,
        }
    }

    pub fn exact_position(&self, name: &str) -> Option<Constraint> {
        let (point, position) = self.position.as_ref()?;
        Some(Constraint::equal(name, point.clone(), *position).row_names(["x", "y", "z"]))
    }

    pub fn exact_orientation(&self, name: &str) -> Option<Constraint> {
        let slack = [f64::INFINITY, f64::INFINITY, f64::INFINITY, 0.0, 0.0, 0.0];
        Some(Constraint::between(name, self.pose_error.clone()?, slack.map(|slack| -slack), slack))
    }
}
