//! The noise on a real robot, and the random numbers behind one run.

use std::ops::Range;

use ocp_core::validate::{ensure_len, ensure_not_negative};
use ocp_core::{ObstacleId, Obstacles, Problem, Result};
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

/// Independent Gaussian noise. Start from the default, which has none, and change fields.
///
/// Each list has a standard deviation for each coordinate of the state's tangent, or one for all, or is empty. An obstacle
/// carries [its own](ocp_core::Obstacle::with_position_std).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Uncertainty {
    /// How far the robot's true start is from the plan's.
    pub start: Vec<f64>,
    /// What is added to the state after each step of the plan.
    pub process: Vec<f64>,
    /// The error of each state that the tracker is given.
    pub measurement: Vec<f64>,
}

impl Uncertainty {
    /// Refuses a list of the wrong length, and a deviation that is negative or not finite.
    pub fn validate(&self, tangent_dim: usize) -> Result<()> {
        let parts = [
            ("the uncertainty of the `start`", &self.start),
            ("the uncertainty of the `process`", &self.process),
            ("the uncertainty of a `measurement`", &self.measurement),
        ];
        for (what, std_devs) in parts {
            if std_devs.len() > 1 {
                ensure_len(what, std_devs.len(), tangent_dim)?;
            }
            std_devs.iter().try_for_each(|std_dev| ensure_not_negative(what, *std_dev))?;
        }
        Ok(())
    }
}

/// The coordinates that have noise, each with its standard deviation.
#[derive(Clone, Debug)]
pub(crate) struct Source(pub Vec<(usize, f64)>);

impl Source {
    fn new(std_devs: &[f64], dim: usize) -> Self {
        let each = std_devs.iter().copied().cycle().take(dim).enumerate();
        Self(each.filter(|(_, std_dev)| *std_dev > 0.0).collect())
    }

    /// Writes a function's slope for each unit normal number, from that for the coordinates.
    pub fn write_slopes(&self, of_coordinates: &[f64], slopes: &mut [f64]) {
        slopes.iter_mut().zip(&self.0).for_each(|(slope, (i, std_dev))| *slope = std_dev * of_coordinates[*i]);
    }
}

/// What each of a run's unit normal numbers is for: the start, the obstacles, and then each tick's measurement and process.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct NoiseLayout {
    pub(crate) start: Source,
    pub(crate) measurement: Source,
    pub(crate) process: Source,
    /// Those whose place is uncertain. Each has three numbers.
    obstacles: Vec<ObstacleId>,
    tangent_dim: usize,
    ticks: usize,
}

impl NoiseLayout {
    pub fn new(uncertainty: &Uncertainty, world: &Problem, ticks: usize) -> Result<Self> {
        let tangent_dim = world.space().tangent_dim();
        uncertainty.validate(tangent_dim)?;
        let uncertain = world.obstacles().iter().filter(|(_, obstacle)| obstacle.position_std() != [0.0; 3]);
        Ok(Self {
            start: Source::new(&uncertainty.start, tangent_dim),
            measurement: Source::new(&uncertainty.measurement, tangent_dim),
            process: Source::new(&uncertainty.process, tangent_dim),
            obstacles: uncertain.map(|(id, _)| id).collect(),
            tangent_dim,
            ticks,
        })
    }

    pub fn ticks(&self) -> usize {
        self.ticks
    }

    /// How many numbers a run has.
    pub fn count(&self) -> usize {
        self.of_measurement(self.ticks).start
    }

    pub fn draw(&self, random: &mut impl Rng) -> Vec<f64> {
        (0..self.count()).map(|_| random.sample(StandardNormal)).collect()
    }

    pub(crate) fn of_start(&self) -> Range<usize> {
        0..self.start.0.len()
    }

    /// None for one whose place is known.
    pub fn of_obstacle(&self, id: ObstacleId) -> Option<Range<usize>> {
        let first = self.start.0.len() + 3 * self.obstacles.iter().position(|known| *known == id)?;
        Some(first..first + 3)
    }

    pub(crate) fn of_measurement(&self, tick: usize) -> Range<usize> {
        let per_tick = self.measurement.0.len() + self.process.0.len();
        let first = self.start.0.len() + 3 * self.obstacles.len() + tick * per_tick;
        first..first + self.measurement.0.len()
    }

    pub(crate) fn of_process(&self, tick: usize) -> Range<usize> {
        self.of_measurement(tick).end..self.of_measurement(tick + 1).start
    }

    pub fn start_error(&self, noise: &[f64]) -> Option<Vec<f64>> {
        self.error(&self.start, &noise[self.of_start()])
    }

    pub fn measurement_error(&self, tick: usize, noise: &[f64]) -> Option<Vec<f64>> {
        self.error(&self.measurement, &noise[self.of_measurement(tick)])
    }

    pub fn process_error(&self, tick: usize, noise: &[f64]) -> Option<Vec<f64>> {
        self.error(&self.process, &noise[self.of_process(tick)])
    }

    /// A step in the state's tangent. None if the source has no noise.
    fn error(&self, source: &Source, numbers: &[f64]) -> Option<Vec<f64>> {
        (!numbers.is_empty()).then(|| {
            let mut error = vec![0.0; self.tangent_dim];
            source.0.iter().zip(numbers).for_each(|((i, std_dev), number)| error[*i] = std_dev * number);
            error
        })
    }

    /// None if every place is known.
    pub fn true_obstacles(&self, believed: &Obstacles, noise: &[f64]) -> Result<Option<Obstacles>> {
        let mut moved: Option<Obstacles> = None;
        for (id, obstacle) in believed.iter() {
            let Some(numbers) = self.of_obstacle(id) else { continue };
            let offset = std::array::from_fn(|i| obstacle.position_std()[i] * noise[numbers.start + i]);
            moved.get_or_insert_with(|| believed.clone()).replace(id, obstacle.shifted(offset))?;
        }
        Ok(moved)
    }
}
