//! The way between two states under [jerk control](crate::Mechanics::Jerk): the cubic through their positions and velocities.

/// What the first position, the first velocity, the second position and the second velocity count for in the position
/// at a fraction of a step.
#[inline]
pub(crate) fn hermite_weights(fraction: f64, duration: f64) -> [f64; 4] {
    let (gone, left) = (fraction, 1.0 - fraction);
    let of_second = gone * gone * (3.0 - 2.0 * gone);
    [1.0 - of_second, duration * gone * left * left, of_second, -duration * gone * gone * left]
}

/// Moves the positions of a state from the straight line onto the cubic. `step` leads from `from` to the next state.
#[inline]
pub(crate) fn bend_onto_cubic(from: &[f64], step: &[f64], fraction: f64, duration: f64, state: &mut [f64]) {
    let joints = from.len() / 3;
    let [_, of_velocity, of_change, of_next_velocity] = hermite_weights(fraction, duration);
    for joint in 0..joints {
        let velocity = from[joints + joint];
        let next_velocity = velocity + step[joints + joint];
        state[joint] +=
            (of_change - fraction) * step[joint] + of_velocity * velocity + of_next_velocity * next_velocity;
    }
}
