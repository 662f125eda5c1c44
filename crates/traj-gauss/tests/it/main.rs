//! Tests of `traj-gauss`, in one program to keep the build short.

mod against_dense;
mod closed_forms;
