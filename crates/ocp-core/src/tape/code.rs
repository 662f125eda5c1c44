//! Straight-line code, in which each instruction gives one value, and its schedule in few registers.

use super::function::{Function, Other};

/// The number of an instruction, which stands for its result. In a schedule, it is that of a register.
pub(super) type Value = u32;

/// Minus zero, since adding that changes no number.
pub(super) const ZERO: Value = 0;
pub(super) const ONE: Value = 1;

/// What the code reads at each knot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    TimeStep,
    State,
    Control,
    Costate,
    /// Those of the trace that differ from knot to knot.
    Constant,
}

/// What it writes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    Next,
    Jacobian,
    Hessian,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Constant(f64),
    /// Each with its place among a knot's numbers.
    Load(Source, u32),
    Store(Target, u32),
    /// The product of two operands, plus a third.
    MultiplyAdd,
    Divide,
    Atan2,
    Apply(Function),
    Slope(Other),
    Curvature(Other),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub action: Action,
    /// Those that it does not read are [`ZERO`].
    pub operands: [Value; 3],
    pub result: Value,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Code {
    instructions: Vec<Instruction>,
    /// While it is scheduled: the register of each value that a later instruction reads, and those that hold none.
    registers: Vec<Option<Value>>,
    free: Vec<Value>,
}

/// The instructions that some targets need.
#[derive(Clone, Debug, Default)]
pub(super) struct Schedule {
    pub instructions: Vec<Instruction>,
    pub registers: usize,
}

impl Code {
    pub fn restart(&mut self) {
        self.instructions.clear();
        self.push(Action::Constant(-0.0), []);
        self.push(Action::Constant(1.0), []);
    }

    pub fn len(&self) -> usize {
        self.instructions.len()
    }

    #[inline]
    pub fn push<const N: usize>(&mut self, action: Action, read: [Value; N]) -> Value {
        let (result, mut operands) = (self.instructions.len() as Value, [ZERO; 3]);
        operands[..N].copy_from_slice(&read);
        self.instructions.push(Instruction { action, operands, result });
        result
    }

    pub fn constant(&mut self, number: f64) -> Value {
        if number == 1.0 { ONE } else { self.push(Action::Constant(number), []) }
    }

    fn as_constant(&self, value: Value) -> Option<f64> {
        if let Action::Constant(number) = self.instructions[value as usize].action { Some(number) } else { None }
    }

    /// `a · b + c`, with no instruction where the result is known.
    #[inline]
    pub fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        match (a, b, c) {
            (ZERO, _, known) | (_, ZERO, known) | (ONE, known, ZERO) | (known, ONE, ZERO) => known,
            _ => match [a, b, c].map(|value| self.as_constant(value)) {
                [Some(a), Some(b), Some(c)] => self.constant(a * b + c),
                _ => self.push(Action::MultiplyAdd, [a, b, c]),
            },
        }
    }

    #[inline]
    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        self.multiply_add(a, b, ZERO)
    }

    pub fn scale(&mut self, factor: f64, value: Value) -> Value {
        let factor = if factor == 0.0 { ZERO } else { self.constant(factor) };
        self.multiply(factor, value)
    }

    pub fn divide(&mut self, a: Value, b: Value) -> Value {
        match [a, b].map(|value| self.as_constant(value)) {
            [Some(a), Some(b)] => self.constant(a / b),
            _ => self.push(Action::Divide, [a, b]),
        }
    }

    pub fn apply(&mut self, function: Function, value: Value) -> Value {
        self.push(Action::Apply(function), [value])
    }

    /// Goes from the last instruction to the first, so a value takes a register at its last use, and frees it where it is made.
    pub fn schedule(&mut self, targets: &[Target], schedule: &mut Schedule) {
        self.registers.clear();
        self.registers.resize(self.instructions.len(), None);
        self.free.clear();
        schedule.instructions.clear();
        schedule.registers = 0;
        for &Instruction { action, operands, result } in self.instructions.iter().rev() {
            let own = self.registers[result as usize];
            if own.is_none() && !matches!(action, Action::Store(target, _) if targets.contains(&target)) {
                continue;
            }
            self.free.extend(own);
            let mut take = || {
                self.free.pop().unwrap_or_else(|| {
                    schedule.registers += 1;
                    (schedule.registers - 1) as Value
                })
            };
            let operands = operands.map(|operand| *self.registers[operand as usize].get_or_insert_with(&mut take));
            schedule.instructions.push(Instruction { action, operands, result: own.unwrap_or_default() });
        }
        schedule.instructions.reverse();
    }
}
