//! Tests of `mpc-track`, in one program to keep the build short.

mod channels;
mod control_loop;
mod failures;
mod invariance;
mod optimality;
mod protocol;
