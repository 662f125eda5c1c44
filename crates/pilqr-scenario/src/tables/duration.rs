//! The keys `duration`, `free_duration` and `duration_weight`.

use ocp_core::ProblemBuilder;

use super::root::{Plain, Tables};
use crate::families::Robot;
use crate::{Node, Result};

/// What a second costs.
const DEFAULT_WEIGHT: f64 = 1.0;

/// The key `duration`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Duration {
    Shortest,
    Seconds(f64),
}

impl Duration {
    pub fn read(node: &Node<'_>) -> Result<Option<Self>> {
        match node.positive() {
            Ok(seconds) => Ok(seconds.map(Self::Seconds)),
            Err(_) => node
                .choice(&[("shortest", Self::Shortest)])
                .map_err(|_| node.error("give a positive number of seconds, or \"shortest\"")),
        }
    }
}

pub(crate) fn add_to(
    builder: ProblemBuilder,
    plain: &Plain<'_>,
    tables: &Tables<'_>,
    robot: &Robot,
) -> Result<ProblemBuilder> {
    let (node, weight) = (&plain.free_duration, plain.duration_weight.not_negative()?);
    let Some([shortest, longest]) = node.array()? else {
        return match weight {
            Some(_) => {
                Err(plain.duration_weight.error("the duration is fixed; add `free_duration = [shortest, longest]`"))
            }
            None => Ok(builder),
        };
    };
    if !(0.0 < shortest && shortest <= longest) {
        return Err(node.error("give the shortest duration, which is above zero, and then the longest, in seconds"));
    }
    if tables.path.is_present() || robot.family.contacts().is_some() {
        return Err(node.error("a path and the feet of a legged robot have times of their own; remove it"));
    }
    Ok(builder.free_duration(shortest, longest).duration_cost(weight.unwrap_or(DEFAULT_WEIGHT)))
}
