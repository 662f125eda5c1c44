//! How a robot feels a force from outside.

use crate::{Knot, Scratch};

/// A force on a robot that its model does not have. Both vectors are in the world's axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct OutsideForce {
    /// In newtons.
    pub force: [f64; 3],
    /// Of the point on which it acts, in m/s.
    pub velocity: [f64; 3],
    /// The standard error of the force in newtons, judged by what it leaves unexplained. Zero if that is not known.
    pub std_error: f64,
    /// The newtons along the force that friction in the robot's own joints commonly passes for. Zero if it has none.
    pub friction: f64,
}

/// Turns an error of the model into newtons. With one, a tracker notices an obstruction, and limits its push against it.
pub trait ForceObserver: Send + Sync {
    /// The force with which the robot may push by default, in newtons. It should be above what wind or friction can do.
    fn default_limit(&self) -> f64;

    /// The unit vector in which a load pulls. By default it is -z.
    fn down(&self) -> [f64; 3] {
        [0.0, 0.0, -1.0]
    }

    /// The force that best explains `surplus`: the rate, in the state's tangent, at which the robot left its model's motion
    /// in the step from `at`. It must not allocate once it has been called.
    fn estimate(&self, at: &Knot<'_>, surplus: &[f64], scratch: &mut Scratch) -> OutsideForce;
}
