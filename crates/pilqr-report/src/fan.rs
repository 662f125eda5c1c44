//! A fan of demonstrations.

use ocp_core::Plan;
use ocp_plan::Demonstration;
use pilqr_scenario::{Result, Scenario};

use crate::top_view::View;
use crate::{Chart, Colour, Style};

/// The paths of the robot's tip or centre, in a plan and in some of its demonstrations.
pub fn fan_chart(scenario: &Scenario, plan: &Plan, demonstrations: &[Demonstration]) -> Result<Chart> {
    let paths = Vec::from_iter(demonstrations.iter().map(|one| &one.plan).chain([plan]).map(|it| &it.trajectory));
    let view = View::of(scenario, &paths);
    let mut chart = view.chart("Demonstrations", &scenario.problem().fixed_for(plan)?, &plan.trajectory);
    for (number, one) in demonstrations.iter().enumerate() {
        let name = if number == 0 { "demonstrations" } else { "" };
        chart.add(name, Colour::ACCENT, Style::Faint, view.line(&one.plan.trajectory));
    }
    chart.add("plan", Colour::PLAN, Style::Line, view.line(&plan.trajectory));
    Ok(chart)
}
