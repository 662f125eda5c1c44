//! `cargo xtask clutter`: how often and how soon the planner gets a Panda through seeded scenes.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use benches::clutter::{MARGIN, START, goal, scene};
use ocp_core::{Body, Knot, Obstacles, Scratch, Space};
use ocp_plan::{Goal, Planner, Request};
use pilqr_report::Table;
use robots::Arm;

use crate::files::write_text;
use crate::motions::percentile;

const HAND: &str = "panda_hand_tcp";
const SCENES: usize = 100;
const DURATION: f64 = 5.0;

/// Whether both ends keep the margin, and the straight way between them collides.
fn is_worth_planning(body: &Body, obstacles: &Obstacles, start: &[f64], end: &[f64]) -> bool {
    let space = Space::euclidean(start.len());
    let is_clear = |from: &[f64], to: &[f64], margin| {
        let mut at = Knot::new(&space, from, &[]);
        at.obstacles = obstacles;
        body.is_way_clear(&at, to, margin, &mut Scratch::new())
    };
    is_clear(start, start, MARGIN) && is_clear(end, end, MARGIN) && !is_clear(start, end, 0.0)
}

pub fn run(first_seed: u64, out: &Path) -> Result<()> {
    let arm = Arm::panda();
    let (body, start) = (arm.shape().self_collision(0.005).build()?.0, arm.rest_state(&START)?);
    let empty = Planner::new(arm.kinematic(0.05)?, arm.clone()).with_body(body.clone(), MARGIN)?;
    let mut kinds = ["joint positions", "a pose of the hand"].map(|name| (name, 0, Vec::new()));
    for seed in (0..).map(|number| first_seed.wrapping_add(number)) {
        let (obstacles, end) = (scene(seed, 0)?, goal(&arm, seed)?);
        if !is_worth_planning(&body, &obstacles, &start, &end) {
            continue;
        }
        let mut planner = empty.clone();
        obstacles.iter().try_for_each(|(_, obstacle)| planner.add_obstacle(*obstacle).map(drop))?;
        let pose = arm.pose(HAND, &end[..START.len()])?;
        let goals = [Goal::state(end), Goal::pose(HAND, pose.position, pose.orientation)];
        for ((name, planned, times), goal) in kinds.iter_mut().zip(goals) {
            let started = Instant::now();
            let result = planner.plan(&Request::new(start.clone(), goal, DURATION));
            times.push(1e3 * started.elapsed().as_secs_f64());
            match result {
                Ok(_) => *planned += 1,
                Err(failure) => println!("Seed {seed}, to {name}, after {:.1?}: {failure}", started.elapsed()),
            }
        }
        if kinds[0].2.len() == SCENES {
            break;
        }
    }
    let mut table = Table::new(["goal", "planned", "median (ms)", "95th percentile (ms)", "slowest (ms)"], 1);
    for (name, planned, mut times) in kinds {
        let mut at = |percent: usize| format!("{:.0}", percentile(&mut times, percent));
        table.row([name.into(), format!("{planned} of {SCENES}"), at(50), at(95), at(100)]);
    }
    println!("{}", table.text());
    Ok(write_text(&out.join("tables/clutter.md"), &table.markdown())?)
}
