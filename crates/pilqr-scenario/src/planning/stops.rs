//! The states at which a route stops: its targets, with inverse kinematics for those of a tip.

use ocp_core::validate::ensure_state;

use super::SOLUTIONS;
use crate::tables::target::Target;
use crate::{Result, Scenario};

/// Among obstacles, this many times more solutions are sought, since most may collide.
const SPARES: usize = 4;

impl Scenario {
    /// Up to `count` states of rest that meet a target's tips, the nearest to `from` first.
    pub(crate) fn reach(&self, target: &Target, from: &[f64], count: usize) -> Result<Vec<Vec<f64>>> {
        let Some(family) = self.robot.as_arm() else {
            let reached =
                target.position.and_then(|position| self.robot.family.reach(position, target.orientation, from));
            reached.iter().try_for_each(|state| ensure_state("the family's `reach`", state, self.problem().space()))?;
            return Ok(reached.into_iter().collect());
        };
        let (arm, tips) = (&family.arm, target.link_targets(&family.tips[0]));
        // Joints that the target names too say where to look.
        let near = if self.names_configuration(target) { &target.state } else { from };
        let found = arm.reach(&tips, &near[..arm.joints().len()], count)?;
        Ok(found.iter().map(|joints| arm.rest_state(joints)).collect::<Result<_, _>>()?)
    }

    /// The states that would do for a target, but for those that collide while others do not.
    fn solutions(&self, target: &Target, from: &[f64], count: usize) -> Result<Vec<Vec<f64>>> {
        if !target.has_tip_target() {
            return Ok(vec![target.state.clone()]);
        }
        let is_free =
            |state: &Vec<f64>| self.collision_at(&self.body, target.knot, state).is_ok_and(|found| found.is_none());
        let found = self.reach(target, from, count)?;
        if self.problem().avoidances().is_empty() || found.iter().all(is_free) {
            return Ok(found);
        }
        let more = self.reach(target, from, SPARES * SOLUTIONS)?;
        let free: Vec<_> = more.into_iter().filter(is_free).take(count).collect();
        Ok(if free.is_empty() { found } else { free })
    }

    /// The start, and a state for each target. `rank` chooses among a tip's solutions, and zero is the plain choice. None
    /// if no target has so many. One that is out of reach leaves the robot where it was, and `review` says so.
    pub(super) fn stops(&self, rank: usize) -> Result<Option<Vec<Vec<f64>>>> {
        let (mut stops, mut is_new) = (vec![self.problem().initial_state().to_vec()], rank == 0);
        for target in &self.route[1..] {
            let from = &stops[stops.len() - 1];
            // One target's other solution is enough to make another route.
            let solutions = self.solutions(target, from, if is_new { 1 } else { SOLUTIONS })?;
            let other = solutions.get(rank.saturating_sub(1)).filter(|_| !is_new && solutions.len() > 1);
            is_new |= other.is_some();
            let unmoved =
                if self.names_configuration(target) || self.robot.as_arm().is_none() { &target.state } else { from };
            stops.push(other.or(solutions.first()).unwrap_or(unmoved).clone());
        }
        Ok(is_new.then_some(stops))
    }

    /// For each target, the states at which a search may end.
    pub(super) fn choices(&self, stops: &[Vec<f64>]) -> Result<Vec<Vec<Vec<f64>>>> {
        let mut choices = Vec::new();
        for (target, leg) in self.route[1..].iter().zip(stops.windows(2)) {
            let solutions = self.solutions(target, &leg[0], SOLUTIONS)?;
            choices.push(if solutions.is_empty() { vec![leg[1].clone()] } else { solutions });
        }
        Ok(choices)
    }

    /// Whether a search could stop at each of them.
    pub(super) fn are_clear(&self, stops: &[Vec<f64>]) -> Result<bool> {
        for (target, stop) in self.route.iter().zip(stops) {
            if self.collision_at(&self.body, target.knot, stop)?.is_some() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
