//! Tests of `mpc-track`, in one program to keep the build short.

mod channels;
mod control_loop;
mod optimality;
mod protocol;
