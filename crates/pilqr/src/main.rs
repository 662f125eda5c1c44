//! The `pilqr` command.

fn main() -> std::process::ExitCode {
    pilqr::internal::main()
}
