//! `cargo xtask motions`: how often the planner finds the shortest motion through a tight cell, how short it is, and how soon.

mod arms;
mod cells;
mod judge;

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use ocp_plan::{Failure, Goal, Planner, Request};
use pilqr_report::Table;

use self::arms::Robot;
use self::cells::Cell;
use crate::files::write_text;

const CELLS: usize = 200;
const GOALS: [(&str, bool); 2] = [("joints", false), ("pose", true)];

struct Trial {
    milliseconds: f64,
    /// The duration over the floor.
    result: Result<f64, Failure>,
}

/// A wrong motion is an error.
fn trial(robot: &Robot, cell: &Cell, is_to_pose: bool) -> Result<Trial> {
    let planner = Planner::new(robot.arm.jerk(0.02)?, robot.arm.clone());
    let planner = planner.with_body(robot.body.clone(), cells::MARGIN)?.among(cell.obstacles.clone());
    let pose = robot.arm.pose(robot.tool, &cell.goal)?;
    let goal = if is_to_pose {
        Goal::pose(robot.tool, pose.position, pose.orientation)
    } else {
        Goal::state(cell.goal.clone())
    };
    let mut request = Request::shortest(cell.start.clone(), goal);
    request.limits.acceleration = vec![judge::ACCELERATION];
    request.limits.jerk = vec![judge::JERK];
    let started = Instant::now();
    let result = planner.plan(&request);
    let milliseconds = 1e3 * started.elapsed().as_secs_f64();
    if let Ok(planned) = &result {
        judge::check(robot, cell, &planned.motion()?, is_to_pose)?;
    }
    Ok(Trial { milliseconds, result: result.map(|planned| planned.plan.duration() / judge::floor(robot, cell)) })
}

pub fn run(first_seed: u64, out: &Path) -> Result<()> {
    let header = [
        "arm",
        "goal",
        "planned",
        "duration over floor, median",
        "90th percentile",
        "planning (ms), median",
        "95th percentile",
    ];
    let mut table = Table::new(header, 2);
    for robot in arms::all()? {
        let seeds = (0..CELLS as u64).map(|number| first_seed.wrapping_add(number));
        let cells = seeds.map(|seed| Ok((seed, cells::generate(&robot, seed)?))).collect::<Result<Vec<_>>>()?;
        for (goal, is_to_pose) in GOALS {
            let (mut ratios, mut times) = (Vec::new(), Vec::new());
            for (seed, cell) in &cells {
                let case = format!("{}, seed {seed}, to {goal}", robot.name);
                let Trial { milliseconds, result } = trial(&robot, cell, is_to_pose).context(case.clone())?;
                times.push(milliseconds);
                match result {
                    Ok(ratio) => ratios.push(ratio),
                    Err(failure) => println!("{case}, after {milliseconds:.0} ms: {failure}"),
                }
            }
            let planned = format!("{} of {CELLS}", ratios.len());
            let [median, high] = [50, 90].map(|percent| format!("{:.2}", percentile(&mut ratios, percent)));
            let [usual, slow] = [50, 95].map(|percent| format!("{:.0}", percentile(&mut times, percent)));
            table.row([robot.name.into(), goal.into(), planned, median, high, usual, slow]);
        }
    }
    println!("{}", table.text());
    Ok(write_text(&out.join("tables/motions.md"), &table.markdown())?)
}

pub fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((percent * values.len()).div_ceil(100).saturating_sub(1)).copied().unwrap_or(f64::INFINITY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_arm_gets_through_its_cells_within_its_limits() {
        for robot in arms::all().unwrap() {
            for (seed, (_, is_to_pose)) in (7000..7004).zip(GOALS.into_iter().cycle()) {
                let cell = cells::generate(&robot, seed).unwrap();
                let ratio = trial(&robot, &cell, is_to_pose).unwrap().result.unwrap();
                assert!(is_to_pose || ratio > 0.999, "{}, seed {seed}: {ratio} times the floor", robot.name);
            }
        }
    }

    #[test]
    fn with_no_obstacle_a_motion_is_within_three_percent_of_the_closed_form() {
        for mut robot in arms::all().unwrap() {
            let mut cell = cells::generate(&robot, 7000).unwrap();
            (robot.body, cell.obstacles) = (robot.arm.shape().build().unwrap().0, Default::default());
            // From a long move, which cruises, down to one that never reaches its acceleration limit.
            for _ in 0..8 {
                let ratio = trial(&robot, &cell, false).unwrap().result.unwrap();
                assert!((0.999..1.03).contains(&ratio), "{}: {ratio} times the floor", robot.name);
                cell.goal.iter_mut().zip(&cell.start).for_each(|(goal, start)| *goal = start + (*goal - start) / 3.0);
            }
        }
    }
}
