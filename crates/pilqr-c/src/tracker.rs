//! Trackers.

use std::ffi::c_char;
use std::time::Duration;

use mpc_track::{Alarm, Controller, Goal, Tracker};
use ocp_core::validate::ensure_knot;

use crate::pointers::{Out, create, exclusive, free, numbers, optional, shared, text};
use crate::status::{Result, guarded};
use crate::{PilqrPlan, PilqrStatus};

/// Follows a plan with a short-horizon MPC.
pub struct PilqrTracker(pub(crate) Tracker);

/// The gravest thing that is wrong at a tick. The manual's page on alarms says what the tracker does then, and what you should.
/// It is no certified safety function. Later versions may add alarms.
#[repr(u8)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PilqrAlarm {
    /// Nothing is.
    #[default]
    PilqrAlarmNone = 0,
    /// The measurement is wild or frozen.
    PilqrAlarmSensor = 1,
    /// An obstacle is too near, or in the way.
    PilqrAlarmCollision = 2,
    /// Something holds the robot back.
    PilqrAlarmContact = 3,
    /// The robot is past a limit, or brakes for one.
    PilqrAlarmLimit = 4,
}

fn alarm_of(alarm: Option<Alarm>) -> PilqrAlarm {
    match alarm {
        None => PilqrAlarm::PilqrAlarmNone,
        Some(Alarm::Sensor) => PilqrAlarm::PilqrAlarmSensor,
        Some(Alarm::Collision) => PilqrAlarm::PilqrAlarmCollision,
        Some(Alarm::Contact) => PilqrAlarm::PilqrAlarmContact,
        Some(_) => PilqrAlarm::PilqrAlarmLimit,
    }
}

/// How a tick's control came about.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PilqrTickInfo {
    /// Iterations of the short solve.
    pub iterations: usize,
    /// Ticks missed since the previous one.
    pub skipped: usize,
    /// The largest violation of a constraint that the short solve foresees, or 0.
    pub violation: f64,
    /// The deadline cut the short solve off.
    pub timed_out: bool,
    /// The short solve failed, and the control comes from the last good policy.
    pub fallback: bool,
    /// The plan is over, and the control holds its goal.
    pub holding: bool,
    /// PILQR_ALARM_NONE in an ordinary run.
    pub alarm: PilqrAlarm,
}

// The alarm's one byte is in what was padding, so programs that were built with the release's header still run.
const _: () = assert!(size_of::<PilqrTickInfo>() == size_of::<(usize, usize, f64, [bool; 3])>());

/// Makes a tracker, with the settings of the [tracker] table of its scenario or planner. The strategy is "value" (start
/// with this), "feedback", "mean", "marginal", "conditional" or "replan".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_new(
    plan: *const PilqrPlan,
    strategy: *const c_char,
    tracker: *mut *mut PilqrTracker,
) -> PilqrStatus {
    guarded(|| unsafe {
        create("tracker", tracker, || {
            Ok(PilqrTracker(shared("plan", plan)?.tracker(text("strategy", strategy)?.parse()?)?))
        })
    })
}

/// Writes the control for a state that was measured at a tick. Tick t is at the time t * dt. The control is finite and
/// within its bounds. `info` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_tick(
    tracker: *mut PilqrTracker,
    tick: usize,
    state: *const f64,
    state_len: usize,
    control: *mut f64,
    control_len: usize,
    info: *mut PilqrTickInfo,
) -> PilqrStatus {
    guarded(|| unsafe {
        let tracker = &mut exclusive("tracker", tracker)?.0;
        let state = numbers("state", state, state_len, tracker.problem().space().dim())?;
        let control = Out::many("control", control, control_len, tracker.problem().control_dim())?;
        let info = Out::optional("info", info)?;
        let command = tracker.tick(tick, state)?;
        control.copy_from(command.control);
        if let Some(info) = info {
            info.set(PilqrTickInfo {
                iterations: command.outcome.map_or(0, |outcome| outcome.iterations),
                skipped: command.skipped,
                violation: command
                    .outcome
                    .and_then(|outcome| outcome.violation.as_ref())
                    .map_or(0.0, |worst| worst.amount),
                timed_out: command.timed_out(),
                fallback: command.fallback,
                holding: command.holding,
                alarm: alarm_of(command.alarm),
            });
        }
        Ok(())
    })
}

/// Writes the control for a fast inner loop, `elapsed` seconds after the last tick. It solves nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_feedback(
    tracker: *mut PilqrTracker,
    elapsed: f64,
    state: *const f64,
    state_len: usize,
    control: *mut f64,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let tracker = &mut exclusive("tracker", tracker)?.0;
        let state = numbers("state", state, state_len, tracker.problem().space().dim())?;
        let control = Out::many("control", control, control_len, tracker.problem().control_dim())?;
        let refusal = ocp_core::Error::invalid("the elapsed time", "give seconds, finite and not negative");
        let elapsed = Duration::try_from_secs_f64(elapsed).map_err(|_| refusal)?;
        control.copy_from(tracker.feedback(elapsed, state)?);
        Ok(())
    })
}

/// The steps of the tracker's prediction, which is its latest good short solution, and the time of its knot 0 in seconds
/// since tick 0. Both are 0 if it has none, as before the first tick and under "feedback". `time` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_prediction_steps(
    tracker: *const PilqrTracker,
    steps: *mut usize,
    time: *mut f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (tracker, steps, time) =
            (&shared("tracker", tracker)?.0, Out::one("steps", steps)?, Out::optional("time", time)?);
        steps.set(tracker.short_plan().map_or(0, |plan| plan.horizon()));
        time.inspect(|time| time.set(tracker.short_plan_time().unwrap_or(0.0)));
        Ok(())
    })
}

fn prediction(tracker: &Tracker) -> Result<&ocp_core::Trajectory> {
    let refusal = ocp_core::Error::invalid("the tracker has no prediction", "ask pilqr_tracker_prediction_steps first");
    Ok(&tracker.short_plan().ok_or(refusal)?.trajectory)
}

/// The predicted state at a knot, from 0 to those steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_predicted_state(
    tracker: *const PilqrTracker,
    knot: usize,
    state: *mut f64,
    state_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let path = prediction(&shared("tracker", tracker)?.0)?;
        ensure_knot(knot, 0, path.horizon())?;
        Out::many("state", state, state_len, path.state(knot).len())?.copy_from(path.state(knot));
        Ok(())
    })
}

/// The predicted control from a knot to the next. It is for the plan's model, without what adaptation adds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_predicted_control(
    tracker: *const PilqrTracker,
    knot: usize,
    control: *mut f64,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let path = prediction(&shared("tracker", tracker)?.0)?;
        ensure_knot(knot, 0, path.horizon() - 1)?;
        Out::many("control", control, control_len, path.control(knot).len())?.copy_from(path.control(knot));
        Ok(())
    })
}

/// Moves the goal of the tip or the body, in the world. Call it before a tick, as often as you like. The goal keeps its
/// velocities until it is moved again. Each array has 3 numbers, but `orientation` has 4. All but `position` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_move_goal(
    tracker: *mut PilqrTracker,
    position: *const f64,
    velocity: *const f64,
    orientation: *const f64,
    angular_velocity: *const f64,
) -> PilqrStatus {
    guarded(|| unsafe {
        let mut goal = Goal::at(*shared("position", position.cast())?);
        goal.velocity = optional("velocity", velocity.cast())?.unwrap_or_default();
        goal.orientation = optional("orientation", orientation.cast())?;
        goal.angular_velocity = optional("angular_velocity", angular_velocity.cast())?.unwrap_or_default();
        Ok(exclusive("tracker", tracker)?.0.move_goal(goal)?)
    })
}

/// Gives an endless gait another velocity, ahead and to the left in m/s, and rate of turn to the left in rad/s. It takes
/// them up with its next cycle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_steer(
    tracker: *mut PilqrTracker,
    ahead: f64,
    left: f64,
    turn_rate: f64,
) -> PilqrStatus {
    guarded(|| unsafe { Ok(exclusive("tracker", tracker)?.0.steer([ahead, left], turn_rate)?) })
}

/// Says what was really sent in place of the last control, as after a driver's own limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_report_applied(
    tracker: *mut PilqrTracker,
    control: *const f64,
    control_len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let tracker = &mut exclusive("tracker", tracker)?.0;
        Ok(tracker.report_applied(numbers("control", control, control_len, tracker.problem().control_dim())?)?)
    })
}

/// Writes one of the estimates of `tracker.adapt`: "delay"; an arm's "payload", or for each joint its "rotor_inertia",
/// "damping" or "torque_offset"; a quadcopter's "mass" or "wind"; any other robot's "offset".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_estimate(
    tracker: *const PilqrTracker,
    name: *const c_char,
    values: *mut f64,
    len: usize,
) -> PilqrStatus {
    guarded(|| unsafe {
        let (tracker, name) = (&shared("tracker", tracker)?.0, text("name", name)?);
        let remedy = match tracker.estimates().next() {
            Some(_) => "this robot has none of that name; the manual's page on real robots lists them",
            None => "there are none; set `tracker.adapt`",
        };
        let refusal = ocp_core::Error::invalid("the estimate", remedy);
        let (_, estimate) = tracker.estimates().find(|(known, _)| *known == name).ok_or(refusal)?;
        Out::many("values", values, len, estimate.len())?.copy_from(estimate);
        Ok(())
    })
}

/// Takes over the plan of a tracker that another thread has made, and leaves the old plan in `incoming`, to be freed
/// outside the loop. Call it just before a tick that the new plan covers. The running tracker's obstacles and
/// estimates carry on. The goal is the new plan's, so move it again if it had moved.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_swap(tracker: *mut PilqrTracker, incoming: *mut PilqrTracker) -> PilqrStatus {
    guarded(|| unsafe {
        if tracker == incoming && !tracker.is_null() {
            Err(ocp_core::Error::invalid("the incoming tracker", "it is the running one; make another"))?;
        }
        Ok(exclusive("tracker", tracker)?.0.swap(&mut exclusive("incoming", incoming)?.0)?)
    })
}

/// Frees a tracker. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn pilqr_tracker_free(tracker: *mut PilqrTracker) {
    guarded(|| {
        unsafe { free(tracker) };
        Ok(())
    });
}
