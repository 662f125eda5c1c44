//! Tests of `ocp-core`, in one program to keep the build short.

mod bad_input;
mod derivatives;
mod diagonal;
mod obstacles;
mod spaces;
mod tape;
