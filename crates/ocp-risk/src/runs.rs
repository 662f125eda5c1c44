//! One closed-loop run, and what went wrong in it first.

use mpc_track::{Controller, Disturbance, Plant, Strategy, Tracker, run_with_noise};
use ocp_core::{Body, Constraint, Error, Obstacles, Plan, Problem, Result, Scratch, Trajectory, Window};
use traj_gauss::ClosedLoopGaussian;

use crate::Options;
use crate::rows::{is_limit, judge_of};

/// In a limit's own unit: more than a plan that rests on it may be outside.
const ON_THE_LIMIT: f64 = 1e-6;

/// The first time that something happened in a run.
#[derive(Clone)]
pub(crate) struct Incident {
    /// In ticks from the start.
    pub tick: f64,
    pub name: String,
    pub point: Option<[f64; 3]>,
}

/// A tracker in its world, all on the grid of its ticks.
pub(crate) struct Rig {
    tracker: Tracker,
    plant: Plant,
    pub judge: Problem,
    pub gaussian: ClosedLoopGaussian,
}

impl Rig {
    /// `world` has all the obstacles, which the tracker sees too.
    pub fn new(
        problem: &Problem,
        (world, body): (&Obstacles, Option<&Body>),
        plan: &Plan,
        strategy: Strategy,
        options: &Options,
    ) -> Result<Self> {
        let mut tracker = Tracker::new(problem, plan, strategy, options.tracker.clone())?;
        if !world.iter().eq(problem.obstacles().iter()) {
            tracker.obstacles_mut().copy_from(world)?;
        }
        let mut plant = match tracker.timing() {
            Some((timing, _)) => timing.plant(&options.plant)?,
            None => options.plant.clone(),
        };
        let mut among_all = tracker.problem().with_obstacles(world)?;
        plant.validate(&among_all)?;
        // So that all the noise can be steered.
        (plant.uncertainty, plant.noise) = (plant.whole_uncertainty(), Vec::new());
        if among_all.avoidances().is_empty() && !world.is_empty() {
            let remedy = "give it a clearance constraint or an obstacle cost, which has the robot's shape";
            let body =
                body.ok_or(Error::invalid("the problem has obstacles, and no body to touch them with", remedy))?;
            let clearance = Constraint::clearance(body.clone().sparse(), 0.0);
            among_all = among_all.with_constraints([(0..among_all.horizon() + 1, clearance)])?;
        }
        let gaussian = ClosedLoopGaussian::new(
            &among_all,
            &tracker.plan().clone().into_guess_for(&among_all),
            &plant.uncertainty,
        )?;
        Ok(Self { judge: judge_of(&among_all)?, tracker, plant, gaussian })
    }

    /// Whether there is anything to touch, and whether there is any limit.
    pub fn can_happen(&self) -> [bool; 2] {
        let can_touch =
            self.judge.avoidances().iter().any(|it| it.body.avoids_itself() || !self.judge.obstacles().is_empty());
        let (window, path, mut has_limit) = (self.judge.window(), self.gaussian.mean(), false);
        let mut scratch = Scratch::new();
        for knot in 0..=path.horizon() {
            window.each_constraint(&window.knot_of(path, knot), &mut scratch, |rows, _| {
                has_limit |= (0..rows.values.len()).any(|row| is_limit(&window, &rows, row));
            });
        }
        [can_touch, has_limit]
    }

    /// Whether one run can differ from another.
    pub fn is_noisy(&self) -> bool {
        self.gaussian.layout().count() > 0
    }

    /// The first collision, and the first limit that is crossed.
    pub fn run(&self, noise: &[f64], scratch: &mut Scratch) -> Result<[Option<Incident>; 2]> {
        let (world, noise) = (&self.judge, (self.gaussian.layout(), noise));
        let run = run_with_noise(&self.plant, world, &mut self.tracker.clone(), &Disturbance::none(), noise)?;
        let window = world.window().with_obstacles(run.obstacles.as_ref().unwrap_or(world.obstacles()))?;
        let collision = window.first_collision(&run.trajectory, scratch)?.map(|(step, approach)| Incident {
            tick: step as f64 + approach.knot,
            name: format!("{} touches {}", approach.link, approach.other),
            point: Some(approach.point),
        });
        let crossing = first_crossing(&window, &run.trajectory, scratch);
        let divergence =
            run.diverged_at.map(|step| Incident { tick: step as f64, name: "the run diverges".into(), point: None });
        scratch.take_failure().map(|()| [collision.or(divergence.clone()), crossing.or(divergence)])
    }
}

/// Whether a motion is outside any of a problem's limits, as a [`Risk`](crate::Risk) counts that.
#[doc(hidden)]
pub fn crosses_a_limit(problem: &Problem, path: &Trajectory) -> bool {
    first_crossing(&problem.window(), path, &mut Scratch::new()).is_some()
}

fn first_crossing(window: &Window<'_>, path: &Trajectory, scratch: &mut Scratch) -> Option<Incident> {
    (0..=path.horizon()).find_map(|knot| {
        let mut name = None;
        window.each_constraint(&window.knot_of(path, knot), scratch, |rows, _| {
            let is_outside =
                |row: usize| !(0.0..=ON_THE_LIMIT).contains(&rows.bounds().excess(row, rows.values[row]).abs());
            let crossed = (0..rows.values.len()).find(|row| is_outside(*row) && is_limit(window, &rows, *row));
            name = name.take().or(crossed.map(|row| rows.name(row).to_string()));
        });
        name.map(|name| Incident { tick: knot as f64, name, point: None })
    })
}
