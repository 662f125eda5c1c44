//! The programs of the release cff1175, as one, which builds sooner.

mod manual_legged;
mod manual_obstacles;
mod manual_real_robot;
mod own_family;
mod solver_insides;

fn main() {
    manual_legged::main().unwrap();
    manual_obstacles::main().unwrap();
    manual_real_robot::main().unwrap();
    own_family::main().unwrap();
    solver_insides::main().unwrap();
}
