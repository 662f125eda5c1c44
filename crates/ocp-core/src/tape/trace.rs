//! The operations that a model has made.

use std::any::TypeId;
use std::cell::RefCell;

use super::function::Function;

/// The number of an operation, which stands for its result.
pub(super) type Node = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    /// The variables come first, in their order.
    Variable,
    /// The next of the trace's constants.
    Constant,
    Add(Node, Node),
    Subtract(Node, Node),
    Multiply(Node, Node),
    Divide(Node, Node),
    Atan2(Node, Node),
    Apply(Function, Node),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    pub operations: Vec<Operation>,
    pub constants: Vec<f64>,
    pub results: Vec<Node>,
    /// Whether other values of the variables may give another trace, as when the model has branched on one.
    pub is_void: bool,
    /// The model whose rate was last found without showing it the clock.
    clockless: Option<TypeId>,
}

thread_local! {
    /// A generic model's numbers cannot borrow, so this is where they find their trace.
    static OPEN: RefCell<Trace> = RefCell::default();
}

impl Trace {
    /// Starts afresh with so many variables, and takes down what `work` does on this thread.
    pub fn during(&mut self, variables: usize, work: impl FnOnce()) {
        self.operations.resize(variables, Operation::Variable);
        self.operations.fill(Operation::Variable);
        self.constants.clear();
        self.results.clear();
        (self.is_void, self.clockless) = (false, None);
        with_open(|open| std::mem::swap(open, self));
        work();
        with_open(|open| std::mem::swap(open, self));
    }

    /// In its own memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.operations.clone_from(&other.operations);
        self.constants.clone_from(&other.constants);
        self.results.clone_from(&other.results);
    }

    #[inline]
    pub fn push(&mut self, operation: Operation) -> Node {
        self.operations.push(operation);
        (self.operations.len() - 1) as Node
    }
}

#[inline]
pub(super) fn with_open<R>(work: impl FnOnce(&mut Trace) -> R) -> R {
    OPEN.with_borrow_mut(work)
}

pub(super) fn make_void() {
    with_open(|trace| trace.is_void = true);
}

/// Says that a rate of the model `M` has just been traced, and that it saw neither the time nor the time step.
pub(crate) fn note_clockless<M: ?Sized + 'static>() {
    with_open(|trace| trace.clockless = Some(TypeId::of::<M>()));
}

/// Voids the trace unless that has been said. Under a free duration, the clock is no constant.
pub(crate) fn ensure_clockless<M: 'static>() {
    with_open(|trace| trace.is_void |= trace.clockless.take() != Some(TypeId::of::<M>()));
}
