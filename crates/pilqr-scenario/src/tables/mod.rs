//! A reader for each table of a scenario but `[robot]`, which belongs to the robot's family.

mod columns;
pub(crate) mod duration;
pub(crate) mod gait;
pub(crate) mod limits;
pub(crate) mod motion;
mod obstacle;
pub(crate) mod path;
pub(crate) mod per_step;
pub(crate) mod plant;
pub(crate) mod root;
pub(crate) mod settings;
pub(crate) mod stated;
pub(crate) mod target;
pub(crate) mod task;
pub(crate) mod tips;
pub(crate) mod uncertainty;
pub(crate) mod whole;
pub(crate) mod world;
