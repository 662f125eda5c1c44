//! How a robot steps, in a few figures.

use ocp_core::validate::{ensure_finite, ensure_not_negative};

use crate::{FrictionCone, Result};

/// The order in which the feet lift.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Footfall {
    /// None does.
    Stand,
    /// One at a time: the left side from back to front, and then the right.
    Walk,
    /// Four feet in diagonal pairs, the front left one first.
    Trot,
    /// For each foot, whether it touches at each step. Every spell in the air is a stride. The lists set the horizon, and
    /// the gait's own times are not used.
    Scheduled(Vec<Vec<bool>>),
}

/// How to step. Start from [`trot`](Self::trot), [`walk`](Self::walk) or [`stand`](Self::stand), and change fields. The
/// defaults suit the bundled quadruped. Times are rounded to whole steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gait {
    /// The order of the feet.
    pub footfall: Footfall,
    /// How far it gets in a cycle, ahead and to the left, in metres: 0.08 and 0.
    pub step: [f64; 2],
    /// How high a foot lifts: 0.04.
    pub height: f64,
    /// How far it turns in a cycle, in radians to the left: 0.
    pub turn: f64,
    /// Whether it keeps to a straight line while it turns. By default its path bends.
    pub is_straight: bool,
    /// Seconds in a cycle, in which each foot steps once: 0.4 in a trot, and 1.2 in a walk.
    pub period: f64,
    /// Seconds that a foot is in the air: 0.16 in a trot, and 0.2 in a walk.
    pub swing: f64,
    /// Seconds of standing before the first cycle, and after the last: 0.2.
    pub pause: f64,
    /// How many cycles: 4. With none, a tracker goes on for as long as it runs, and can be steered.
    pub cycles: Option<usize>,
    /// How far the base leans toward the middle of the feet that bear it: 0 in a trot, and 0.6 of the way in a walk.
    pub sway: f64,
    /// The ground: a friction of 0.3, and a least force of 1 N.
    pub cone: FrictionCone,
}

impl Gait {
    /// A trot of four cycles.
    pub fn trot() -> Self {
        Self {
            footfall: Footfall::Trot,
            step: [0.08, 0.0],
            height: 0.04,
            turn: 0.0,
            is_straight: false,
            period: 0.4,
            swing: 0.16,
            pause: 0.2,
            cycles: Some(4),
            sway: 0.0,
            cone: FrictionCone { friction: 0.3, least_force: 1.0 },
        }
    }

    /// A walk of four cycles, for any number of feet.
    pub fn walk() -> Self {
        Self { footfall: Footfall::Walk, period: 1.2, swing: 0.2, sway: 0.6, ..Self::trot() }
    }

    /// Standing still for two seconds.
    pub fn stand() -> Self {
        Self { footfall: Footfall::Stand, ..Self::trot() }
    }

    pub(super) fn validate(&self) -> Result<()> {
        ensure_finite("the gait's step, turn or sway", &[self.step[0], self.step[1], self.turn, self.sway])?;
        ensure_not_negative("the gait's height", self.height)?;
        if self.is_straight && self.turn != 0.0 && self.cycles.is_none() {
            Err(ocp_core::Error::invalid(
                "a turn on a straight line never repeats",
                "give a number of cycles, or let the path bend",
            ))?;
        }
        Ok(())
    }
}
