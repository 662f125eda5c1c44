//! A gait laid out from one start.

use nalgebra::Isometry3;

use super::Gait;
use super::course::Course;
use super::timing::Timing;
use crate::Contacts;

pub(super) struct Layout {
    pub contacts: Contacts,
    pub gait: Gait,
    pub timing: Timing,
    pub start: Vec<f64>,
    /// Each foot's pose at the start, seen from the course's first place.
    pub stance: Vec<Isometry3<f64>>,
    /// As it was planned. An endless gait's changes, as a parameter.
    pub course: Course,
}
