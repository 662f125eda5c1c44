//! A scenario's plan as a driver takes it.

use ocp_core::Plan;
use ocp_plan::Motion;

use crate::tables::target::Target;
use crate::{Result, Scenario};

impl Scenario {
    /// One of its plans as a curve that can be sampled at any time. It fails as [`Motion::new`] does.
    pub fn motion(&self, plan: &Plan) -> Result<Motion> {
        Ok(Motion::new(&self.problem, plan)?)
    }

    /// The name of the grasp at which one of its plans ends. None if its goal is no set of grasps.
    pub fn chosen_grasp(&self, plan: &Plan) -> Option<&str> {
        self.nearest_grasp(plan.trajectory.final_state())?.0.as_deref()
    }

    /// The same as a number, counting from 0.
    #[doc(hidden)]
    pub fn chosen(&self, plan: &Plan) -> Option<usize> {
        let nearest = self.nearest_grasp(plan.trajectory.final_state())?;
        self.motion.as_ref()?.goals.iter().position(|goal| std::ptr::eq(goal, nearest))
    }

    pub(crate) fn nearest_grasp(&self, state: &[f64]) -> Option<&(Option<String>, Target)> {
        let miss = |target: &Target| self.misses_of(target, state).iter().map(|miss| miss.amount).fold(0.0, f64::max);
        let goals = self.motion.iter().flat_map(|task| &task.goals).map(|goal| (miss(&goal.1), goal));
        goals.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, goal)| goal)
    }

    /// For each joint of an arm: the least and the most of its position, velocity, acceleration and jerk.
    #[doc(hidden)]
    pub fn joint_ranges(&self) -> Vec<[[f64; 2]; 4]> {
        let (joints, state_dim) = (self.arm().map_or(&[][..], |arm| arm.limits()), self.limits.ranges.len());
        let is_kinematic = self.robot.dynamics.is_linear();
        let range = |dof: usize, order: usize| {
            let (joint, index) = (&joints[dof], order * joints.len() + dof);
            let most = [f64::INFINITY, joint.velocity, joint.acceleration, joint.jerk][order];
            let own = if order == 0 { [joint.lower, joint.upper] } else { [-most, most] };
            let mut all = Vec::from_iter(self.limits.has_robot_limits.then_some(own));
            all.extend(self.limits.ranges.get(index));
            all.extend(self.limits.accelerations.get(dof).filter(|_| order == 2).map(|most| [-most, *most]));
            let of_control = self.problem.control_bounds().filter(|_| is_kinematic && index == state_dim + dof);
            all.extend(of_control.map(|bounds| [bounds.lower()[dof], bounds.upper()[dof]]));
            all.iter().fold([f64::NEG_INFINITY, f64::INFINITY], |a, b| [a[0].max(b[0]), a[1].min(b[1])])
        };
        (0..joints.len()).map(|dof| [0, 1, 2, 3].map(|order| range(dof, order))).collect()
    }
}
