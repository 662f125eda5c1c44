//! The closest approach of a motion to anything.

use crate::Obstacle;

/// The moment at which a link is nearest to something.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Approach {
    /// Between the surfaces, in metres. It is negative in a collision.
    pub clearance: f64,
    /// When, in steps from the motion's first knot. It need not be whole.
    pub knot: f64,
    /// The place on the robot's surface.
    pub point: [f64; 3],
    /// The part of the robot, such as ``link `forearm` ``.
    pub link: String,
    /// What it is near, such as `obstacle 2`.
    pub other: String,
    /// That obstacle, if it is one.
    pub obstacle: Option<Obstacle>,
}

impl std::fmt::Display for Approach {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (distance, relation) = (self.clearance.abs(), if self.clearance < 0.0 { "inside" } else { "from" });
        write!(f, "{} is {distance:.4} m {relation} {}", self.link, self.other)
    }
}

/// How near a motion comes to obstacles, and the robot to itself. Each is None if there is nothing to be near.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Approaches {
    /// To any obstacle.
    pub obstacle: Option<Approach>,
    /// Between two links that avoid each other.
    pub itself: Option<Approach>,
}

impl Approaches {
    /// The nearer of the two.
    pub fn nearest(&self) -> Option<&Approach> {
        self.obstacle.iter().chain(&self.itself).min_by(|a, b| a.clearance.total_cmp(&b.clearance))
    }

    /// The deepest collision, if there is one.
    pub fn collision(&self) -> Option<&Approach> {
        self.nearest().filter(|nearest| nearest.clearance < 0.0)
    }
}
