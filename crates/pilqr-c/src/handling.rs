//! Picking up and putting down, between a planner's requests.

use std::ffi::c_char;

use crate::pointers::{Out, exclusive, numbers, text};
use crate::status::{Failure, guarded};
use crate::{PilqrPlanner, PilqrStatus};

/// Makes an obstacle a part of the robot, called `name`. A link holds it as it lies when the robot is in `state`. It may stand
/// on an obstacle at the start or the goal of a request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_attach(
    planner: *mut PilqrPlanner,
    id: u64,
    name: *const c_char,
    link: *const c_char,
    state: *const f64,
    state_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        let state = numbers("state", state, state_len, planner.dynamics().space().dim())?;
        let attached = planner.attach(planner.obstacles().id(id)?, text("name", name)?, text("link", link)?, state);
        attached.map_err(|cause| Failure::Planning(Box::new(cause)))
    })
}

/// Puts a held object down where it is when the robot is in `state`. `id` receives its new id as an obstacle, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_detach(
    planner: *mut PilqrPlanner,
    name: *const c_char,
    state: *const f64,
    state_len: usize,
    id: *mut u64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (planner, id) = (&mut exclusive("planner", planner)?.cell.planner, Out::optional("id", id)?);
        let state = numbers("state", state, state_len, planner.dynamics().space().dim())?;
        let put_down =
            planner.detach(text("name", name)?, state).map_err(|cause| Failure::Planning(Box::new(cause)))?;
        id.inspect(|id| id.set(put_down.number()));
        Ok(())
    })
}

/// Says whether a link or a held object may touch an obstacle, as fingers may touch what they are to grasp.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_set_may_touch(
    planner: *mut PilqrPlanner,
    link: *const c_char,
    id: u64,
    may_touch: bool,
) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        Ok(planner.set_may_touch(text("link", link)?, planner.obstacles().id(id)?, may_touch)?)
    })
}

/// Lets two links, or a link and a held object, touch each other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_planner_let_links_touch(
    planner: *mut PilqrPlanner,
    first: *const c_char,
    second: *const c_char,
) -> PilqrStatus {
    guarded(|| unsafe {
        let planner = &mut exclusive("planner", planner)?.cell.planner;
        Ok(planner.let_links_touch(text("first", first)?, text("second", second)?)?)
    })
}
