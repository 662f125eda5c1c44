//! The `pilqr` command.

fn main() -> std::process::ExitCode {
    pilqr::command(std::env::args_os(), &pilqr_scenario::Families::default()).into()
}
