//! What a target asks of each tip, as residuals.

use std::sync::Arc;

use ocp_core::{Constraint, Residual, ResidualCost};
use robots::Pose;

use super::target::Target;
use crate::Result;
use crate::families::Robot;

/// What a plan may pull on, with the value that each row should have. None for a row that is free.
type Pull = (Arc<dyn Residual>, Vec<Option<f64>>);

/// One tip's target.
pub(crate) struct Aim {
    /// As messages name it.
    pub name: String,
    /// The tip's position, with where it should be.
    pub position: Option<(Arc<dyn Residual>, [f64; 3])>,
    /// The offset from that position, and then the turn from its orientation. None if it has no orientation to meet.
    pub pose_error: Option<Arc<dyn Residual>>,
}

impl Aim {
    pub fn all(robot: &Robot, target: &Target) -> Result<Vec<Self>> {
        let mut aims = Vec::new();
        if target.position.is_some() || target.orientation.is_some() {
            let pose_error = target.pose().map(|pose| robot.family.tip_error(pose)).transpose()?;
            aims.push(Self {
                name: robot.tip_name(),
                position: target.position.map(|at| (robot.point.clone(), at)),
                pose_error,
            });
        }
        let Some(arm) = robot.as_arm().map(|family| &family.arm) else { return Ok(aims) };
        for tip in &target.others {
            let mut aim = Self { name: format!("link `{}`", tip.link), position: None, pose_error: None };
            if let Some(position) = tip.position {
                aim.position = Some((Arc::new(arm.position(&tip.link)?), position));
            }
            if let Some(orientation) = tip.orientation {
                let pose = Pose { position: tip.position.unwrap_or_default(), orientation };
                aim.pose_error = Some(Arc::new(arm.pose_error(&tip.link, pose)?));
            }
            aims.push(aim);
        }
        Ok(aims)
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

    pub fn pull(&self) -> Option<Pull> {
        let of_position = self.position.as_ref().map(|_| 0.0);
        match (&self.pose_error, &self.position) {
            (Some(error), _) => Some((error.clone(), [[of_position; 3], [Some(0.0); 3]].concat())),
            (None, Some((point, position))) => Some((point.clone(), position.map(Some).to_vec())),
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
