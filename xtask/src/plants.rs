//! How near the goal a robot that is not the model stays, without adaptation and with it.

use anyhow::Result;
use mpc_track::{Disturbance, Strategy, simulate_on};
use pilqr::Scenario;
use pilqr_report::Table;

use crate::tables::Titled;

const ARM: &str = "[robot]\nmodel = 'panda'\ncontrol = 'torque'\n\
    [start]\njoints = [0.3, 0, 0.3, -1.6, 0.2, 1.7, 0]\n[goal]\nposition = [0.3, 0.5, 0.3]\n";
const QUADCOPTER: &str = "[robot]\nmodel = 'quadcopter'\n[goal]\nposition = [1, 1, 1]\n";

/// A name, a task and its `[plant]` table.
const PLANTS: [(&str, &str, &str); 5] = [
    ("Panda: 1 kg payload", ARM, "payload = 1"),
    ("Panda: 10% heavier, 0.5 N m friction", ARM, "mass_scale = 1.1\nfriction = 0.5"),
    (
        "Panda: 2 kg, 0.1 kg m² rotors, 40 ms delay, noise",
        ARM,
        "payload = 2\nrotor_inertia = 0.1\ndelay = 0.04\nnoise = { joints = 1e-4, velocity = 2e-3 }",
    ),
    ("Quadcopter: 1 N wind", QUADCOPTER, "wind = [1, 0, 0]"),
    ("Quadcopter: 1.2 kg, 30 ms lag, 50 ms delay", QUADCOPTER, "mass = 1.2\nlag = 0.03\ndelay = 0.05"),
];

/// A run lasts this many plans, and its last this many seconds count.
const PLANS_IN_A_RUN: usize = 3;
const HOLD_SECONDS: f64 = 2.0;

pub fn table(seed: u64) -> Result<Titled> {
    let mut table = Table::new(["plant", "adaptation off", "on"], 1);
    for (name, task, plant) in PLANTS {
        let scenario = Scenario::parse(name, &format!("{task}[plant]\n{plant}"))?;
        let plan = scenario.solve()?;
        let mut cells = vec![name.to_owned()];
        for adapt in [false, true] {
            let mut options = scenario.tracker_options().clone();
            (options.adapt, options.delay) = (adapt, scenario.plant().delay);
            let mut tracker = scenario.tracker_with(&plan, Strategy::Value, options)?;
            let (ticks, calm) = (PLANS_IN_A_RUN * plan.horizon(), Disturbance::none().seeded(seed, 0));
            let run = simulate_on(scenario.plant(), scenario.world(), &mut tracker, &calm, ticks)?;
            let end = scenario.point_at(plan.trajectory.final_state());
            let mut worst = 0.0_f64;
            for knot in ticks - (HOLD_SECONDS / scenario.problem().time_step()) as usize..=ticks {
                let point = scenario.point_at(run.trajectory.state(knot));
                worst = worst.max((0..3).map(|i| point[i] - end[i]).fold(0.0, f64::hypot));
            }
            cells.push(run.cost.map_or("diverged".into(), |_| format!("{:.1}", 1e3 * worst)));
        }
        table.row(cells);
    }
    Ok(Titled { name: "plants", title: "Distance from the plan's end in the hold, in mm", table })
}
