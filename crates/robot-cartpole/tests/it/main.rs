//! Tests of the cart-pole, in one program to keep the build short.

mod energy;
mod planner;
mod scenario;
