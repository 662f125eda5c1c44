//! The scenarios that come with the crate.

macro_rules! bundle {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../", env!("MODELS_FOLDER"), "/scenarios/", $name, ".toml")))),*]
    };
}

/// Each name with its text.
pub(crate) const BUNDLED: &[(&str, &str)] = bundle!(
    "panda-paper" "quadcopter-paper" "quadcopter" "panda" "pendulum" "unicycle" "bicopter"
    "quadcopter-crossing" "panda-crossing" "panda-torque" "quadcopter-limits" "quadcopter-flip"
    "quadruped-trot" "quadruped-turn" "quadcopter-posts"
);
