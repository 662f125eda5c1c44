//! How many intervals a spline has, and the first guess of its control points.

use crate::spline::{JointLimits, Spline};

/// The fewest and the most intervals that are chosen for the free part of a motion.
const INTERVALS: [usize; 2] = [24, 170];
/// The share of the duration that may be lost because the acceleration changes only at knots.
const GRID_LOSS: f64 = 0.011;
/// A straight leg gets this many times the time that its slowest joint needs.
const LEG_SLACK: f64 = 1.15;
/// The ends' own control points leave fewer intervals no freedom.
const LEAST_INTERVALS: usize = 4;

/// The intervals of the retreat, of the free part, and of the approach.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) struct Grid(pub [usize; 3]);

/// The corners of those three parts.
pub(super) struct Route(pub [Vec<Vec<f64>>; 3]);

impl Grid {
    pub fn total(self) -> usize {
        self.0.iter().sum()
    }

    /// The grid of about `total` intervals for parts that take these times. It has exactly so many, if that leaves each enough.
    pub fn of(times: [f64; 3], total: usize) -> Self {
        let step = times.iter().sum::<f64>() / total as f64;
        let of_leg = |time: f64| if time > 0.0 { ((time / step).ceil() as usize).max(LEAST_INTERVALS) } else { 0 };
        let [retreat, approach] = [times[0], times[2]].map(of_leg);
        Self([retreat, total.saturating_sub(retreat + approach).max(LEAST_INTERVALS), approach])
    }

    /// The same motion on this grid, from a spline on another.
    pub fn refit(self, spline: &Spline, old: Self, step: f64) -> Spline {
        let old_knot = |knot: usize| {
            let (mut left, mut passed) = (knot, 0.0);
            for (new, old) in self.0.into_iter().zip(old.0).filter(|(new, _)| *new > 0) {
                passed += old as f64 * left.min(new) as f64 / new as f64;
                left = left.saturating_sub(new);
            }
            passed
        };
        let knot_of = |point: usize| if point >= self.total() { self.total() } else { point.saturating_sub(1) };
        let points = (0..self.total() + 3).flat_map(|point| spline.positions(old_knot(knot_of(point)))).collect();
        Spline { joints: spline.joints, step, points }
    }
}

impl Route {
    fn ends(&self) -> [&[f64]; 2] {
        [&self.0[0][0], &self.0[2][self.0[2].len() - 1]]
    }

    /// How far each joint goes in a part, there and back.
    fn travel(&self, part: usize, joint: usize) -> f64 {
        self.0[part].windows(2).map(|way| (way[1][joint] - way[0][joint]).abs()).sum()
    }

    /// An estimate of each part's seconds. A leg starts from rest, and need not stop.
    pub fn times(&self, limits: &JointLimits) -> [f64; 3] {
        let slowest = |time_of: &dyn Fn(usize) -> f64| (0..limits.joints).map(time_of).fold(0.0, f64::max);
        let of_leg = |part| 0.5 * LEG_SLACK * slowest(&|joint| limits.time_over(joint, 2.0 * self.travel(part, joint)));
        [of_leg(0), slowest(&|joint| limits.time_over(joint, self.travel(1, joint))), of_leg(2)]
    }

    /// Enough intervals for the slowest joints to reach their full speed about as soon as their limits allow.
    pub fn intervals(&self, limits: &JointLimits, stopping_time: f64) -> usize {
        const NEARLY_SLOWEST: f64 = 0.9;
        let [start, end] = self.ends();
        let (duration, least_time) = (self.times(limits).iter().sum::<f64>(), limits.least_time(start, end));
        let mut step = f64::INFINITY;
        for joint in 0..limits.joints {
            let distance = (end[joint] - start[joint]).abs();
            if limits.time_over(joint, distance) > NEARLY_SLOWEST * least_time {
                // The acceleration takes a whole interval to rise, and another to fall.
                let rise = limits.most(2, joint) / limits.most(3, joint);
                let run_up = limits.time_to_speed(joint, limits.top_speed(joint, distance));
                step = step.min(GRID_LOSS * duration + rise).min(0.5 * (GRID_LOSS * duration + run_up));
            }
        }
        // A joint that starts out the wrong way turns round first, which takes intervals of its own.
        let for_turning = if stopping_time > 0.0 { INTERVALS[0] / 2 } else { 0 };
        ((duration / step).ceil() as usize).clamp(INTERVALS[0], INTERVALS[1]) + for_turning
    }

    /// Control points along the route, which ease in and out. `speeds` say what each joint's motion counts for.
    pub fn spline(&self, grid: Grid, step: f64, speeds: &[f64]) -> Spline {
        let [retreat, free, approach] = grid.0;
        let eases = [retreat == 0, approach == 0];
        let mut points = Vec::new();
        for point in 0..grid.total() + 3 {
            // The first three points are the start, and the last three the end.
            let knot = point.saturating_sub(2) as f64 * grid.total() as f64 / (grid.total() - 2) as f64;
            let [in_retreat, in_free, in_approach] = [(0, retreat), (retreat, free), (retreat + free, approach)]
                .map(|(first, count)| ((knot - first as f64) / count.max(1) as f64).min(1.0));
            points.extend(match () {
                () if in_free < 0.0 => along(&self.0[0], in_retreat * in_retreat, speeds),
                () if in_approach <= 0.0 => along(&self.0[1], eased(in_free, eases), speeds),
                () => along(&self.0[2], in_approach * (2.0 - in_approach), speeds),
            });
        }
        Spline { joints: speeds.len(), step, points }
    }
}

/// The share of a way that is done at a share of its time, with a ramp of the speed at either end or none.
fn eased(time: f64, ramps: [bool; 2]) -> f64 {
    const RAMP: f64 = 0.15;
    let lost = |into: f64| 0.5 * (RAMP - into).max(0.0).powi(2) / RAMP;
    let [first, last] = ramps.map(f64::from);
    let done = |time: f64| time + first * (lost(time) - lost(0.0)) - last * lost(1.0 - time);
    done(time) / done(1.0)
}

/// The place at a share of some straight ways, each of which takes as long as its slowest joint.
fn along(corners: &[Vec<f64>], share: f64, speeds: &[f64]) -> Vec<f64> {
    let time_of =
        |way: &[Vec<f64>]| (0..speeds.len()).map(|i| (way[1][i] - way[0][i]).abs() / speeds[i]).fold(0.0, f64::max);
    let mut left = share * corners.windows(2).map(time_of).sum::<f64>();
    for way in corners.windows(2) {
        let time = time_of(way);
        if left < time && share < 1.0 {
            return way[0].iter().zip(&way[1]).map(|(from, to)| from + left / time * (to - from)).collect();
        }
        left -= time;
    }
    corners[corners.len() - 1].clone()
}
