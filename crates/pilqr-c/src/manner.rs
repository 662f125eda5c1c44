//! What a request may say beyond its ends.

use ocp_core::{Error, LinkTarget};
use ocp_plan::{Request, Straight, Upright};

use crate::pointers::{numbers, optional};
use crate::status::Result;

/// More grasps than this is a length that was never set.
const MOST_GRASPS: usize = 100_000;

/// How a motion goes, for pilqr_planner_plan_motion. Start from zeros: a field that is NULL or 0 has its default. All are of
/// the request's `goal_link`.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct PilqrManner {
    /// Poses of which any one will do, in place of the request's goal: x, y, z and a unit quaternion for each.
    pub grasps: *const f64,
    /// How many poses that is.
    pub grasp_count: usize,
    /// An axis of the link, about which it may end turned by any angle.
    pub free_axis: *const f64,
    /// x, y and z in the world, by which the link first moves straight: {0, 0, 0.1} lifts it by 10 cm.
    pub retreat: *const f64,
    /// The same for its last move.
    pub approach: *const f64,
    /// Whether `retreat` is in the link's own axes instead.
    pub retreat_in_link: bool,
    /// The same for `approach`.
    pub approach_in_link: bool,
    /// Whether the shortest motion keeps the planner's `dt`, as a running tracker needs.
    pub whole_steps: bool,
    /// The radians within which the link's axis that points up at the start stays of that.
    pub upright: f64,
    /// The share of the full speed at which to move. The default is 1.
    pub speed_scale: f64,
}

impl PilqrManner {
    pub(crate) unsafe fn grasps<'a>(&self, link: &'a str) -> Result<Vec<LinkTarget<'a>>> {
        if self.grasps.is_null() && self.grasp_count == 0 {
            return Ok(Vec::new());
        }
        if !(1..=MOST_GRASPS).contains(&self.grasp_count) {
            Err(Error::invalid("`grasp_count`", "give the number of poses in `grasps`"))?;
        }
        let poses = unsafe { numbers("grasps", self.grasps, 7 * self.grasp_count, 7 * self.grasp_count) }?;
        let target = |&[x, y, z, i, j, k, w]: &[f64; 7]| LinkTarget {
            link,
            position: Some([x, y, z]),
            orientation: Some([i, j, k, w]),
        };
        Ok(poses.as_chunks().0.iter().map(target).collect())
    }

    pub(crate) unsafe fn apply_to(&self, request: &mut Request, link: &str) -> Result<()> {
        let straight = |name, displacement: *const f64, is_in_link: bool| -> Result<_> {
            let along = if is_in_link { Straight::in_link } else { Straight::in_world };
            Ok(unsafe { optional(name, displacement.cast()) }?.map(|displacement| along(link, displacement)))
        };
        request.retreat = straight("retreat", self.retreat, self.retreat_in_link)?;
        request.approach = straight("approach", self.approach, self.approach_in_link)?;
        request.whole_steps = self.whole_steps;
        if self.upright != 0.0 {
            request.limits.upright = Some(Upright::new(link, self.upright));
        }
        if self.speed_scale != 0.0 {
            request.speed_scale = self.speed_scale;
        }
        Ok(())
    }
}
