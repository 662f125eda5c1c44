//! Moves a motion onto a gait's targets: for a first guess, and for each later cycle of an endless gait.

use std::ops::Range;

use nalgebra::Isometry3;
use ocp_core::validate::ensure_finite;
use ocp_core::{Cycle, Error, Scratch, StateSpace, Trajectory};
use ocp_linalg::add_scaled;

use super::Footsteps;
use super::layout::Layout;
use crate::legged::space::{base_pose, set_base};
use crate::multibody::points::pose;

/// The longest stride of a foot that a gait may be steered to, over the base's height.
const LONGEST_STRIDE: f64 = 1.5;

impl Layout {
    /// Adds a multiple of the velocities that lead from one state's positions to another's in a step.
    fn add_velocities(
        &self,
        space: &dyn StateSpace,
        [from, to]: [&[f64]; 2],
        scale: f64,
        sum: &mut [f64],
        scratch: &mut Scratch,
    ) {
        scratch.with_buffer(space.tangent_dim(), |step, _| {
            space.difference(from, to, step);
            add_scaled(sum, scale / self.contacts.dt, &step[..self.contacts.model.dofs()]);
        });
    }

    pub(super) fn states_on_targets(&self) -> Vec<Vec<f64>> {
        let (space, scratch, dofs) = (self.robot().space(), &mut Scratch::new(), self.contacts.model.dofs());
        let mut states = vec![self.start.clone()];
        for knot in 1..=self.timing.horizon {
            let (mut state, base) = (states[knot - 1].clone(), self.base_target(&self.course, knot));
            set_base(&mut state, &base);
            for foot in 0..self.stance.len() {
                self.contacts.place_foot(
                    &mut state,
                    foot,
                    &base.inv_mul(&self.foot_target(&self.course, knot, foot)),
                    scratch,
                );
            }
            let mut velocities = vec![0.0; dofs];
            self.add_velocities(&*space, [&states[knot - 1], &state], 1.0, &mut velocities, scratch);
            state[dofs + 1..].copy_from_slice(&velocities);
            states.push(state);
        }
        states
    }

    /// How far the furthest foot goes in a stride, over the base's height.
    fn relative_length(&self, [ahead, left, turn]: [f64; 3]) -> f64 {
        let of_foot = |foot: &Isometry3<f64>| {
            let at = foot.translation.vector;
            (ahead - turn * at.y).hypot(left + turn * at.x) / (self.start[2] - at.z)
        };
        self.stance.iter().map(of_foot).fold(0.0, f64::max)
    }
}

impl Cycle for Footsteps {
    fn knots(&self) -> Range<usize> {
        self.0.timing.repeated.clone().unwrap_or_default()
    }

    fn initial_values(&self) -> Vec<f64> {
        self.0.course.values().to_vec()
    }

    fn lap(&self, laps: usize, values: &mut [f64]) {
        let mut course = self.0.course.with_values(values);
        course.junction -= laps as f64;
        values.copy_from_slice(&course.values());
    }

    fn steer(&self, knot: usize, [ahead, left]: [f64; 2], turn_rate: f64, values: &mut [f64]) -> ocp_core::Result<()> {
        ensure_finite("the velocity to steer to", &[ahead, left, turn_rate])?;
        let period = self.knots().len() as f64 * self.0.contacts.dt;
        let stride = [ahead, left, turn_rate].map(|rate| rate * period);
        if self.0.relative_length(stride) > LONGEST_STRIDE {
            return Err(Error::invalid(
                "the velocity to steer to",
                "its stride is too long for the legs; go slower, or shorten the period",
            ));
        }
        let mut course = self.0.course.with_values(values);
        course.bend(self.0.timing.next_whole_strides(knot), stride);
        values.copy_from_slice(&course.values());
        Ok(())
    }

    /// The base moves with its target. Under another stride, each foot moves with its own, and the velocities follow.
    fn carry(
        &self,
        space: &dyn StateSpace,
        planned: &Trajectory,
        knots: Range<usize>,
        values: &[f64],
        out: &mut Trajectory,
        scratch: &mut Scratch,
    ) {
        let (layout, dofs) = (&*self.0, self.0.contacts.model.dofs());
        let (first_course, course) = (&layout.course, &layout.course.with_values(values));
        let is_steered = [course.before, course.after] != [first_course.after; 2];
        let first = if is_steered { knots.start.saturating_sub(1) } else { knots.start };
        scratch.with_buffer(dofs + planned.state(0).len(), |buffer, scratch| {
            let (faster, state) = buffer.split_at_mut(dofs);
            for knot in first..knots.end {
                let shift =
                    layout.base_place(course, knot).pose() * layout.base_place(first_course, knot).pose().inverse();
                let (planned_base, base) = (base_pose(planned.state(knot)), shift * base_pose(planned.state(knot)));
                state.copy_from_slice(planned.state(knot));
                set_base(state, &base);
                for foot in (0..layout.stance.len()).filter(|_| is_steered) {
                    let mount = &layout.contacts.model.contacts[foot].mount;
                    let own = layout.robot().with_frames(state, scratch, |frames, _| pose(mount, frames));
                    let moved =
                        layout.foot_target(course, knot, foot) * layout.foot_target(first_course, knot, foot).inverse();
                    layout.contacts.place_foot(state, foot, &base.inv_mul(&(moved * planned_base * own)), scratch);
                }
                if is_steered && knot > first {
                    faster.fill(0.0);
                    layout.add_velocities(space, [out.state(knot - 1), state], 1.0, faster, scratch);
                    layout.add_velocities(space, [planned.state(knot - 1), planned.state(knot)], -1.0, faster, scratch);
                    add_scaled(&mut state[dofs + 1..], 1.0, faster);
                }
                // The knot before the first only lends its positions.
                let kept = if knot < knots.start { dofs + 1 } else { state.len() };
                out.state_mut(knot)[..kept].copy_from_slice(&state[..kept]);
            }
        });
    }
}
