//! The `pilqr` command, for scenarios that name a robot of your own:
//!
//! ```sh
//! cargo run --release --example cartpole_command -- track crates/robot-cartpole/examples/sidestep.toml
//! ```

use pilqr_scenario::Families;
use robot_cartpole::CartPoleFamily;

fn main() -> std::process::ExitCode {
    pilqr::command(std::env::args_os(), &Families::default().with::<CartPoleFamily>()).into()
}
