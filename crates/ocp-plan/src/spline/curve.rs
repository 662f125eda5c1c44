//! A uniform cubic B-spline for each joint.

use ocp_core::Trajectory;

/// Interval `k` depends on the control points `k` to `k + 3`.
#[derive(Clone, Debug)]
pub(crate) struct Spline {
    pub joints: usize,
    /// The seconds that each interval takes.
    pub step: f64,
    /// Point after point.
    pub points: Vec<f64>,
}

impl Spline {
    /// That of a motion under jerk control.
    pub fn of(motion: &Trajectory, step: f64) -> Self {
        let joints = motion.control(0).len();
        let mut spline = Self { joints, step, points: vec![0.0; (motion.horizon() + 3) * joints] };
        motion.states().enumerate().for_each(|(knot, state)| spline.pin(knot, state));
        spline
    }

    pub fn intervals(&self) -> usize {
        self.points.len() / self.joints - 3
    }

    pub fn duration(&self) -> f64 {
        self.step * self.intervals() as f64
    }

    /// What each of an interval's four points counts for in the position, the velocity, the acceleration and the jerk, at a
    /// fraction of the interval.
    pub fn weights(&self, fraction: f64) -> [[f64; 4]; 4] {
        let (s, r, rate) = (fraction, 1.0 - fraction, self.step.recip());
        let inner = |s: f64| (4.0 + s * s * (3.0 * s - 6.0)) / 6.0;
        let inner_slope = |s: f64| s * (1.5 * s - 2.0);
        [
            [r * r * r / 6.0, inner(s), inner(r), s * s * s / 6.0],
            [-0.5 * r * r, inner_slope(s), -inner_slope(r), 0.5 * s * s].map(|weight| weight * rate),
            [r, 3.0 * s - 2.0, 3.0 * r - 2.0, s].map(|weight| weight * rate * rate),
            [-1.0, 3.0, -3.0, 1.0].map(|weight| weight * rate * rate * rate),
        ]
    }

    /// The positions, velocities, accelerations and jerks at a fraction of an interval.
    pub fn at(&self, interval: usize, fraction: f64) -> Vec<f64> {
        let (n, points) = (self.joints, &self.points[interval * self.joints..]);
        let mut values = Vec::with_capacity(4 * n);
        for (order, weights) in self.weights(fraction).iter().enumerate() {
            values.extend((0..n).map(|joint| {
                // Measured from one point, equal points give exactly that position, at rest.
                let origin = points[n + joint];
                let change: f64 = (0..4).map(|i| weights[i] * (points[i * n + joint] - origin)).sum();
                if order == 0 { origin + change } else { change + 0.0 }
            }));
        }
        values
    }

    /// The interval that a knot starts, or for the last knot ends, and the knot's place in it.
    pub fn place_of(&self, knot: usize) -> (usize, f64) {
        if knot < self.intervals() { (knot, 0.0) } else { (knot - 1, 1.0) }
    }

    /// The positions at a knot, which need not be whole. Before and after the spline, they are those of its ends.
    pub fn positions(&self, knot: f64) -> Vec<f64> {
        let interval = (knot as usize).min(self.intervals() - 1);
        self.at(interval, (knot - interval as f64).clamp(0.0, 1.0))[..self.joints].to_vec()
    }

    /// Sets the three points that give a knot its state.
    pub fn pin(&mut self, knot: usize, state: &[f64]) {
        let n = self.joints;
        for (index, offset) in self.offsets(state, [1.0, 1.0]).enumerate() {
            self.points[knot * n + index] = state[index % n] + offset;
        }
    }

    /// How those points change with the logarithm of the step.
    pub fn pin_slopes<'a>(&self, state: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        self.offsets(state, [1.0, 2.0])
    }

    /// Of the three points from a state's position, with a factor on the part of its velocity and on that of its acceleration.
    fn offsets<'a>(&self, state: &'a [f64], factors: [f64; 2]) -> impl Iterator<Item = f64> + use<'a> {
        let (n, step) = (self.joints, self.step);
        [(-1.0, 1.0 / 3.0), (0.0, -1.0 / 6.0), (1.0, 1.0 / 3.0)].into_iter().flat_map(move |(first, second)| {
            (0..n).map(move |joint| {
                step * (factors[0] * first * state[n + joint] + factors[1] * second * step * state[2 * n + joint])
            })
        })
    }

    /// The differences of some order between its points: the control points of that derivative, times a power of the step.
    pub fn differences(&self, order: usize) -> Vec<f64> {
        let differ = |values: Vec<f64>, _| values[self.joints..].iter().zip(&values).map(|(a, b)| a - b).collect();
        (0..order).fold(self.points.clone(), differ)
    }

    /// The same motion under jerk control, from a start that it has been pinned to.
    pub fn trajectory(&self, start: &[f64]) -> Trajectory {
        let (n, steps) = (self.joints, self.intervals());
        let mut trajectory = Trajectory::constant(steps, start, &vec![0.0; n]);
        for knot in 0..steps {
            let values = self.at(knot, 1.0);
            trajectory.state_mut(knot + 1).copy_from_slice(&values[..3 * n]);
            trajectory.control_mut(knot).copy_from_slice(&values[3 * n..]);
        }
        trajectory
    }
}
