//! What a tracker says when something is wrong.

/// Why a tracker is not simply following its plan. A command names the gravest that holds, and they are listed from the
/// gravest down. An alarm ends by itself, once its cause has gone and the robot is back on its plan.
///
/// This is no safety function in the sense of any standard. Keep the robot's own on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Alarm {
    /// The measurement is wild or frozen, and the tracker uses its own prediction. After 0.25 s of that it brings the robot
    /// to rest, blind. If it lasts, stop the robot through its driver.
    Sensor,
    /// The robot has lost half of its margin to an obstacle, or would if the tracker did not hold it back. It brakes, and
    /// goes on when the way is clear. A moving obstacle may still hit it.
    Collision,
    /// Something that the tracker does not know holds the robot back. It pushes with at most the
    /// [`force_limit`](crate::Options::force_limit), and goes on when it is free.
    Contact,
    /// The robot is past one of its limits, or the tracker brakes it to keep one.
    Limit,
}

impl Alarm {
    /// Every alarm, the gravest first.
    pub const ALL: &[Self] = &[Self::Sensor, Self::Collision, Self::Contact, Self::Limit];

    /// Its name in Python, in files and in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sensor => "sensor",
            Self::Collision => "collision",
            Self::Contact => "contact",
            Self::Limit => "limit",
        }
    }
}

impl std::fmt::Display for Alarm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}
