//! What supervision costs in a quiet tick, and whether a cornered tracker keeps its deadline.

use std::time::Duration;

use mpc_track::{Disturbance, Run, Strategy, Tracker, simulate_on};
use ocp_core::{Obstacle, Shape};
use pilqr::Scenario;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::ticks::{quantile, sorted};
use crate::{Bench, Outcome};

const DEADLINE: Duration = Duration::from_millis(5);
const CROSSINGS: u64 = 50;

/// A Panda that is late, loaded and noisy, with a tracker that adapts.
const REAL_ARM: &str = "[robot]\nmodel = 'panda'\ncontrol = 'torque'\n\
    [tracker]\ndelay = 0.02\nadapt = true\n\
    [plant]\npayload = 0.8\nrotor_inertia = 0.1\nfriction = 0.2\ndelay = 0.02\nnoise = { joints = 1e-4, velocity = 2e-3 }\n\
    [start]\njoints = [0, -0.8, 0, -2.4, 0, 1.7, 0.8]\n";

/// A reach into a compartment of a shelf that stands on a table.
fn shelf() -> Outcome<Scenario> {
    let boxes = [
        ([0.75, 0.0, 0.3], [0.2, 0.7, 0.01]),
        ([0.75, 0.0, 0.62], [0.2, 0.7, 0.01]),
        ([0.75, 0.25, 0.46], [0.2, 0.01, 0.15]),
        ([0.75, -0.25, 0.46], [0.2, 0.01, 0.15]),
        ([0.3, 0.0, -0.03], [0.8, 0.8, 0.02]),
    ];
    let mut text = format!(
        "{REAL_ARM}[goal]\nposition = [0.7, 0, 0.46]\nrpy = [3.1416, -1.5708, 0]\n\
        [avoidance]\nhard = true\nmargin = 0.01\nspare_slots = 1\n"
    );
    for (centre, half_size) in boxes {
        text += &format!("[[obstacle]]\nshape = 'box'\nposition = {centre:?}\nhalf_size = {half_size:?}\n");
    }
    Ok(Scenario::parse("shelf", &text)?)
}

fn run_for(scenario: &Scenario, tracker: &mut Tracker, ticks: usize, trial: u64) -> ocp_core::Result<Run> {
    simulate_on(scenario.plant(), scenario.world(), tracker, &Disturbance::none().seeded(0, trial), ticks)
}

/// The median tick with supervision over that without. The two take turns, so other load falls on both alike.
fn overhead(bench: &mut Bench, name: &str, scenario: &Scenario) -> Outcome {
    let (plan, mut sides) = (scenario.solve()?, Vec::new());
    for supervise in [true, false] {
        let mut options = scenario.tracker_options().clone();
        options.supervise = supervise;
        sides.push((scenario.tracker_with(&plan, Strategy::Value, options)?, Vec::new()));
    }
    bench.time(&format!("supervision/{name}"), || {
        for (tracker, runs) in &mut sides {
            runs.extend(run_for(scenario, tracker, 2 * plan.horizon(), 0).map(|run| run.tick_times));
        }
    });
    let median = |side: usize| quantile(&sorted(&sides[side].1, usize::MAX), 0.5);
    bench.at_most(&format!("{name}: a quiet tick with supervision over one without"), median(0) / median(1), 1.25);
    Ok(())
}

/// An upright forearm that sweeps sideways through the arm.
fn forearm(trial: u64) -> Obstacle {
    let mut random = ChaCha8Rng::seed_from_u64(trial);
    let place = [random.random_range(0.3..0.48), 0.0, random.random_range(0.45..0.6)];
    let speed = random.random_range(0.4..1.2) * if random.random() { 1.0 } else { -1.0 };
    let shape = Shape::Capsule { half_axis: [0.0, 0.0, 0.15], radius: 0.05 };
    Obstacle::moving(shape, random.random_range(1.5..4.0), place, [0.0, speed, 0.0])
}

fn crossing(bench: &mut Bench, scenario: &Scenario) -> Outcome {
    let (plan, mut options) = (scenario.solve()?, scenario.tracker_options().clone());
    options.deadline = Some(DEADLINE);
    let fresh = scenario.tracker_with(&plan, Strategy::Value, options)?;
    let cross = |trial: u64| {
        let mut tracker = fresh.clone();
        tracker.obstacles_mut().add(forearm(trial))?;
        run_for(scenario, &mut tracker, 700, trial)
    };
    if bench.time("supervision/crossing", || cross(0)).is_nan() {
        return Ok(());
    }
    let runs = (0..CROSSINGS).map(cross).collect::<Result<Vec<_>, _>>()?;
    let times = Vec::from_iter(runs.iter().flat_map(|run| &run.tick_times));
    let kept = times.iter().filter(|took| ***took <= DEADLINE).count() as f64 / times.len() as f64;
    bench.at_least("A forearm crosses the shelf: % of ticks that keep a deadline of 5 ms", 100.0 * kept, 99.9);
    let rooms = runs.iter().filter_map(|run| scenario.min_clearance(scenario.world(), &run.trajectory));
    let room = rooms.fold(f64::INFINITY, f64::min);
    bench.at_least("In those 50 runs, the least distance from the shelf, in mm", 1e3 * room, 0.0);
    Ok(())
}

pub fn run(bench: &mut Bench) -> Outcome {
    let in_free_space = Scenario::parse("free space", &format!("{REAL_ARM}[goal]\nposition = [0.45, 0.3, 0.4]"))?;
    let in_a_shelf = shelf()?;
    overhead(bench, "A Panda in free space", &in_free_space)?;
    overhead(bench, "A Panda in a shelf", &in_a_shelf)?;
    crossing(bench, &in_a_shelf)
}
