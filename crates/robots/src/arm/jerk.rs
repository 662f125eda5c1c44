//! An arm under jerk control, whose motions are cubic splines.

use std::sync::Arc;

use faer::MatMut;
use ocp_core::validate::ensure_positive;
use ocp_core::{Bounds, Constraint, Dynamics, Knot, Mechanics, Scratch, StateSpace, System};

use crate::{Arm, Result};

impl Arm {
    /// Joint jerks as controls, with an exact step. The state is the positions, the velocities and the accelerations.
    ///
    /// Its plans are cubic splines, which a driver can be sent at any rate, and a planner can find the shortest of them. The
    /// URDF's limits apply, and any [from a file](crate::ArmBuilder::joint_limits).
    pub fn jerk(&self, dt: f64) -> Result<impl Dynamics + use<>> {
        ensure_positive("the time step", dt)?;
        Ok(JerkControlled { arm: self.clone(), dt })
    }
}

struct JerkControlled {
    arm: Arm,
    dt: f64,
}

impl System for JerkControlled {
    fn space(&self) -> Arc<dyn StateSpace> {
        Arc::new(self.arm.configuration_space().vector(2 * self.control_dim()))
    }

    fn control_dim(&self) -> usize {
        self.arm.joints().len()
    }

    fn control_bounds(&self) -> Option<Bounds> {
        self.arm.symmetric_bounds(|joint| joint.jerk)
    }

    fn constraints(&self) -> Vec<Constraint> {
        let first = 2 * self.control_dim();
        let acceleration =
            self.arm.limit("joint acceleration", first, |joint| (-joint.acceleration, joint.acceleration));
        self.arm.position_and_velocity_limits().chain(acceleration).collect()
    }
}

impl Dynamics for JerkControlled {
    fn time_step(&self) -> f64 {
        self.dt
    }

    fn step(&self, at: &Knot<'_>, next: &mut [f64], _: &mut Scratch) {
        let (n, dt) = (at.control.len(), at.time_step.unwrap_or(self.dt));
        for (joint, jerk) in at.control.iter().enumerate() {
            let [position, velocity, acceleration] = [0, n, 2 * n].map(|first| at.state[first + joint]);
            next[joint] = position + dt * (velocity + dt * (acceleration / 2.0 + dt * jerk / 6.0));
            next[n + joint] = velocity + dt * (acceleration + dt * jerk / 2.0);
            next[2 * n + joint] = acceleration + dt * jerk;
        }
    }

    fn linearize(&self, at: &Knot<'_>, mut jacobian: MatMut<'_, f64>, _: &mut Scratch) {
        let (n, dt) = (at.control.len(), at.time_step.unwrap_or(self.dt));
        let taylor = [1.0, dt, dt * dt / 2.0, dt * dt * dt / 6.0];
        for row in 0..3 * n {
            for (column, term) in (row..4 * n).step_by(n).zip(taylor) {
                jacobian[(row, column)] = term;
            }
        }
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn mechanics(&self) -> Option<Mechanics> {
        Some(Mechanics::Jerk)
    }
}
