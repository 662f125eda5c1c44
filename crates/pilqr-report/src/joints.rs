//! Each joint's position, speed, acceleration and jerk, against its limits.

use ocp_core::Plan;
use pilqr_scenario::Scenario;

use crate::{Chart, Colour, Style};

const QUANTITIES: [(&str, &str); 4] = [("position", ""), ("speed", "/s"), ("acceleration", "/s²"), ("jerk", "/s³")];
const POINTS: usize = 300;

/// The name of each joint of an arm, with its four charts. Other robots have none.
pub(crate) fn charts(scenario: &Scenario, plan: &Plan) -> Vec<(String, Vec<Chart>)> {
    let Some(arm) = scenario.arm() else { return Vec::new() };
    let (curves, joints) = (curves(scenario, plan, arm.joints().len()), arm.joints().iter());
    let of_joint = |(dof, (joint, ranges)): (usize, (&robots::Joint, [[f64; 2]; 4]))| {
        let unit = if joint.kind == robots::JointKind::Prismatic { "m" } else { "rad" };
        let chart = |(order, (name, per_time)): (usize, (&str, &str))| {
            let mut chart = Chart::new(name, "time (s)", &format!("{unit}{per_time}"));
            let end = curves[order].last().map_or(0.0, |(time, _)| *time);
            chart.add(
                "plan",
                Colour::PLAN,
                Style::Line,
                curves[order].iter().map(|(time, values)| (*time, values[dof])),
            );
            for (side, limit) in ranges[order].into_iter().filter(|limit| limit.is_finite()).enumerate() {
                chart.add(
                    if side == 0 { "limit" } else { "" },
                    Colour::LIMIT,
                    Style::Dashed,
                    [(0.0, limit), (end, limit)],
                );
            }
            chart
        };
        (joint.name.clone(), QUANTITIES.into_iter().enumerate().map(chart).collect())
    };
    joints.zip(scenario.joint_ranges()).enumerate().map(of_joint).collect()
}

/// For each quantity: some times, each with all joints' values. A plan that no curve joins has the differences of its knots.
fn curves(scenario: &Scenario, plan: &Plan, joints: usize) -> [Vec<(f64, Vec<f64>)>; 4] {
    if let Ok(motion) = scenario.motion(plan) {
        let times = (0..=POINTS).map(|point| motion.duration() * point as f64 / POINTS as f64);
        let samples = Vec::from_iter(times.map(|time| (time, motion.at(time))));
        let parts = [
            ocp_plan::Sample::positions,
            ocp_plan::Sample::velocities,
            ocp_plan::Sample::accelerations,
            ocp_plan::Sample::jerks,
        ];
        return parts.map(|part| samples.iter().map(|(time, sample)| (*time, part(sample).to_vec())).collect());
    }
    let step = scenario.problem().time_step();
    let at_knots = |first: usize| {
        let states = plan.trajectory.states().enumerate();
        Vec::from_iter(states.map(|(knot, state)| (knot as f64 * step, state[first..first + joints].to_vec())))
    };
    let rates = |curve: &[(f64, Vec<f64>)]| {
        let rate = |pair: &[(f64, Vec<f64>)]| pair[1].1.iter().zip(&pair[0].1).map(|(a, b)| (a - b) / step).collect();
        Vec::from_iter(curve.windows(2).map(|pair| (pair[0].0 + 0.5 * step, rate(pair))))
    };
    let accelerations = rates(&at_knots(joints));
    let jerks = rates(&accelerations);
    [at_knots(0), at_knots(joints), accelerations, jerks].map(|curve| {
        let stride = curve.len().div_ceil(POINTS).max(1);
        curve.into_iter().step_by(stride).collect()
    })
}
