//! One obstacle and its predicted path.

use std::array::from_fn;

use ocp_error::validate::{ensure_finite, ensure_not_negative};
use ocp_error::{Error, Result};

use crate::Shape;

/// A shape that stands still or moves, without turning. It owns no heap memory, so making one never allocates.
///
/// Times are seconds since tick zero: tick `t` is at `t · dt`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Obstacle {
    shape: Shape,
    /// After the path's last point.
    velocity: [f64; 3],
    points: usize,
    path: [(f64, [f64; 3]); Self::MAX_PATH_POINTS],
    position_std: [f64; 3],
}

impl Obstacle {
    /// The most points in a predicted path.
    pub const MAX_PATH_POINTS: usize = 32;

    /// A ball that stands still.
    pub fn sphere(position: [f64; 3], radius: f64) -> Self {
        Self::fixed(Shape::Sphere { radius }, position)
    }

    /// A shape that stands still.
    pub fn fixed(shape: Shape, position: [f64; 3]) -> Self {
        Self::moving(shape, 0.0, position, [0.0; 3])
    }

    /// A shape that is at `position` until `time`, and then moves at a constant velocity.
    pub fn moving(shape: Shape, time: f64, position: [f64; 3], velocity: [f64; 3]) -> Self {
        Self { shape, velocity, points: 1, path: [(time, position); Self::MAX_PATH_POINTS], position_std: [0.0; 3] }
    }

    /// A shape that moves in straight lines through `(time, position)` points, and rests before and after them.
    pub fn along(shape: Shape, path: &[(f64, [f64; 3])]) -> Result<Self> {
        if path.len() > Self::MAX_PATH_POINTS {
            let (size, limit) = (path.len(), Self::MAX_PATH_POINTS);
            return Err(Error::TooLarge { what: "the obstacle's path", size, limit, remedy: "use fewer points" });
        }
        if path.is_empty() || !path.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(Error::invalid("the obstacle's path", "give at least one point, with rising times"));
        }
        let mut obstacle = Self { points: path.len(), ..Self::fixed(shape, path[0].1) };
        obstacle.path[..path.len()].copy_from_slice(path);
        Ok(obstacle)
    }

    /// The same obstacle, whose place is known only to within these standard deviations along x, y and z. Its error is the
    /// same throughout a run. Simulations and risks draw it; trackers see the obstacle where it is said to be.
    #[must_use]
    pub fn with_position_std(self, position_std: [f64; 3]) -> Self {
        Self { position_std, ..self }
    }

    /// Those standard deviations, in metres. They are zero by default.
    pub fn position_std(&self) -> [f64; 3] {
        self.position_std
    }

    /// The same obstacle, with its whole path moved.
    #[doc(hidden)]
    #[must_use]
    pub fn shifted(mut self, offset: [f64; 3]) -> Self {
        self.path.iter_mut().for_each(|(_, point)| *point = from_fn(|i| point[i] + offset[i]));
        self
    }

    /// Its shape.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The `(time, position)` points of its path, and its velocity after the last.
    #[doc(hidden)]
    pub fn course(&self) -> (&[(f64, [f64; 3])], [f64; 3]) {
        (&self.path[..self.points], self.velocity)
    }

    /// Where it is at a time.
    #[inline]
    pub fn position(&self, time: f64) -> [f64; 3] {
        let path = &self.path[..self.points];
        let (last_time, last) = path[self.points - 1];
        if time >= last_time {
            return from_fn(|i| last[i] + (time - last_time) * self.velocity[i]);
        }
        let next = path.partition_point(|point| point.0 <= time);
        if next == 0 {
            return path[0].1;
        }
        let ((start, from), (end, to)) = (path[next - 1], path[next]);
        from_fn(|i| from[i] + (time - start) / (end - start) * (to[i] - from[i]))
    }

    /// The distance from its surface to a point at a time, negative inside, and the direction in which it grows.
    #[inline]
    pub fn distance(&self, point: [f64; 3], time: f64) -> (f64, [f64; 3]) {
        let position = self.position(time);
        self.shape.distance(from_fn(|i| point[i] - position[i]))
    }

    /// Whether it never moves.
    pub fn is_still(&self) -> bool {
        self.points == 1 && self.velocity == [0.0; 3]
    }

    /// Whether it never moves after a time.
    pub(crate) fn rests_from(&self, time: f64) -> bool {
        self.is_still() || (self.velocity == [0.0; 3] && time >= self.path[self.points - 1].0)
    }

    /// The first time after `time` at which its velocity changes, or infinity.
    #[inline]
    pub(crate) fn next_corner(&self, time: f64) -> f64 {
        let mut times = self.path[..self.points].iter().map(|point| point.0);
        times.find(|corner| *corner > time && !self.is_still()).unwrap_or(f64::INFINITY)
    }

    /// The length of its path between two times.
    pub(crate) fn travel(&self, mut time: f64, until: f64) -> f64 {
        let mut total = 0.0;
        while time < until {
            let next = self.next_corner(time).min(until);
            total += ocp_linalg::point::distance(self.position(time), self.position(next));
            time = next;
        }
        total
    }

    pub(crate) fn validate(&self) -> Result<()> {
        ensure_finite("the obstacle's velocity", &self.velocity)?;
        for &(time, [x, y, z]) in &self.path[..self.points] {
            ensure_finite("the obstacle's position or time", &[time, x, y, z])?;
        }
        self.position_std
            .iter()
            .try_for_each(|std_dev| ensure_not_negative("the obstacle's `position_std`", *std_dev))?;
        self.shape.validate()
    }
}
