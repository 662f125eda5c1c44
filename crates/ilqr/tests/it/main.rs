//! Tests of `ilqr`, in one program to keep the build short.

mod backward;
mod constraints;
mod generic;
mod interior;
mod second_solver;
mod solver;
mod textbook;
