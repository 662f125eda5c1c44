//! The plan's own clock, which waits for a robot that is held back.

use ocp_core::{Plan, Scratch, StateSpace};

use crate::structure::Structure;

#[derive(Clone, Copy)]
pub(super) struct PlanClock {
    /// The ticks by which it is behind.
    pub lag: usize,
    /// The part of a tick that it is still to lose.
    owed: f64,
    /// The knot at which it stands, if it does.
    pub waits_at: Option<usize>,
    /// The knot at which the present obstruction was noticed.
    pub obstructed_at: Option<usize>,
    /// The share of real time at which it runs until the next tick.
    pub pace: f64,
}

impl PlanClock {
    pub const ON_TIME: Self = Self { lag: 0, owed: 0.0, waits_at: None, obstructed_at: None, pace: 1.0 };

    /// Runs for one tick. Returns the knots that it has lost by that, which are at most two.
    pub fn run(&mut self) -> usize {
        self.owed += 1.0 - self.pace;
        let lost = self.owed as usize;
        self.owed -= lost as f64;
        self.lag += lost;
        lost
    }
}

/// Goes back along a plan from a knot for as long as that comes nearer to a state's positions.
pub(super) fn nearest_earlier_knot(
    (space, structure): (&dyn StateSpace, &Structure),
    plan: &Plan,
    knot: usize,
    state: &[f64],
    scratch: &mut Scratch,
) -> usize {
    scratch.with_buffer(space.tangent_dim(), |gap, _| {
        let mut distance_at = |knot: usize| -> f64 {
            space.difference(plan.trajectory.state(knot), state, gap);
            (0..gap.len()).filter(|i| !structure.is_velocity[*i]).map(|i| (gap[i] / structure.unit[i]).powi(2)).sum()
        };
        let last = knot.min(plan.horizon());
        let (mut nearest, mut least) = (last, distance_at(last));
        for earlier in (0..last).rev() {
            let distance = distance_at(earlier);
            // A plan may overshoot its end a little, so a slight rise does not end the search.
            if distance > 2.0 * least {
                break;
            }
            if distance < least {
                (nearest, least) = (earlier, distance);
            }
        }
        nearest
    })
}
