//! From errors and panics to a status and a message, with no allocation.

use std::cell::RefCell;
use std::ffi::c_char;
use std::fmt::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ocp_plan::Cause;

/// How a call ended. Later versions may add causes.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PilqrStatus {
    /// It did its work.
    PilqrOk = 0,
    /// A pointer is NULL or misaligned.
    PilqrBadPointer = 1,
    /// An array has the wrong length.
    PilqrBadLength = 2,
    /// A number, a name or a request cannot be used.
    PilqrBadInput = 3,
    /// A file, or the text of one, cannot be read, written or used.
    PilqrBadFile = 4,
    /// The solver found no plan that is safe to track.
    PilqrNotConverged = 5,
    /// A fault in this library. Free the handles that the call was given.
    PilqrInternalError = 6,
    /// A planner's start or goal is in collision, or its goal is within the margin.
    PilqrInCollision = 7,
    /// A planner's goal is out of reach, or outside a limit.
    PilqrOutOfReach = 8,
    /// A planner found no way round its obstacles.
    PilqrNoPath = 9,
}

pub(crate) enum Failure {
    Pointer(&'static str),
    Library(pilqr_scenario::Error),
    NotConverged(Box<ocp_core::Outcome>),
    Planning(Box<Cause>),
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl<E: Into<pilqr_scenario::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Library(error.into())
    }
}

impl Failure {
    fn report(&self) -> PilqrStatus {
        use pilqr_scenario::Error::{NoPath, Problem, Read, Risk, SavedPlan, Scenario, Surface, Write};
        match self {
            Self::Pointer(name) => {
                set_message(format_args!("`{name}` is NULL or misaligned; pass a valid pointer"));
                PilqrStatus::PilqrBadPointer
            }
            Self::NotConverged(outcome) => {
                let remedy = "`pilqr plan` says more about this scenario";
                let remedy = outcome.describe_conflicts().unwrap_or(remedy.into());
                match &outcome.violation {
                    Some(worst) => set_message(format_args!(
                        "the plan did not converge ({}), and breaks {worst}; {remedy}",
                        outcome.stop
                    )),
                    None => set_message(format_args!("the plan did not converge ({}); {remedy}", outcome.stop)),
                }
                PilqrStatus::PilqrNotConverged
            }
            Self::Planning(cause) => {
                set_message(format_args!("{cause}"));
                match **cause {
                    Cause::Problem(ocp_core::Error::Dimension { .. }) => PilqrStatus::PilqrBadLength,
                    Cause::Problem(_) | Cause::Kinematics(_) => PilqrStatus::PilqrBadInput,
                    Cause::InCollision { .. } | Cause::WithinMargin { .. } => PilqrStatus::PilqrInCollision,
                    Cause::OutOfReach { .. } | Cause::OutsideLimit { .. } => PilqrStatus::PilqrOutOfReach,
                    Cause::NoPath { .. } | Cause::NoPathWithinLimits { .. } | Cause::NotStraight { .. } => {
                        PilqrStatus::PilqrNoPath
                    }
                    _ => PilqrStatus::PilqrNotConverged,
                }
            }
            Self::Library(error) => {
                set_message(format_args!("{error}"));
                match error {
                    Problem(ocp_core::Error::Dimension { .. }) => PilqrStatus::PilqrBadLength,
                    Read { .. } | Write { .. } | Scenario { .. } | SavedPlan { .. } | Surface(_) => {
                        PilqrStatus::PilqrBadFile
                    }
                    NoPath { .. } | Risk(_) => PilqrStatus::PilqrNotConverged,
                    _ => PilqrStatus::PilqrBadInput,
                }
            }
        }
    }
}

const MESSAGE_BYTES: usize = 2048;

/// Text that is cut short when it is full, and always ends in a zero.
struct Message {
    bytes: [u8; MESSAGE_BYTES],
    len: usize,
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars().filter(|character| *character != '\0') {
            if self.len + character.len_utf8() >= MESSAGE_BYTES {
                return Err(fmt::Error);
            }
            self.len += character.encode_utf8(&mut self.bytes[self.len..]).len();
        }
        Ok(())
    }
}

thread_local! {
    static MESSAGE: RefCell<Message> = const { RefCell::new(Message { bytes: [0; MESSAGE_BYTES], len: 0 }) };
}

fn set_message(text: fmt::Arguments<'_>) {
    MESSAGE.with_borrow_mut(|message| {
        message.len = 0;
        message.write_fmt(text).ok();
        message.bytes[message.len] = 0;
    });
}

/// Runs the body of a C function.
pub(crate) fn guarded(work: impl FnOnce() -> Result<()>) -> PilqrStatus {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => PilqrStatus::PilqrOk,
        Ok(Err(failure)) => failure.report(),
        Err(panic) => {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            set_message(format_args!("a fault in pilqr: {}; please report it", cause.unwrap_or("a panic")));
            PilqrStatus::PilqrInternalError
        }
    }
}

/// The message of this thread's last failed call, or "" if there has been none. It is valid until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn pilqr_last_error() -> *const c_char {
    MESSAGE.with_borrow(|message| message.bytes.as_ptr().cast())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_long_message_is_cut_between_characters() {
        assert_eq!(guarded(|| panic!("{}", "é".repeat(5000))), PilqrStatus::PilqrInternalError);
        // SAFETY: the message always ends in a zero.
        let message = unsafe { std::ffi::CStr::from_ptr(pilqr_last_error()) }.to_str().unwrap();
        assert!(message.starts_with("a fault in pilqr: é") && message.len() > 2000);
    }
}
