//! Runs a schedule, with a knot in each lane.

use std::array::from_fn;
use std::ops::Range;

use num_dual::Dual2_64;
use ocp_linalg::{LARGEST_ANGLE, sin_cos, vectorized};

use super::code::{Action, Instruction, Schedule};
use super::function::Function;

/// With more, a large model's registers would not fit the cache. With fewer, the time would go on reading instructions.
const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Register([f64; LANES]);

/// For each [`Source`](super::code::Source) and [`Target`](super::code::Target): the numbers of all knots, and how many each has.
pub(super) struct Memory<'a> {
    pub sources: [(&'a [f64], usize); 5],
    pub targets: [(&'a mut [f64], usize); 3],
}

pub(super) fn run(schedule: &Schedule, knots: usize, memory: &mut Memory<'_>, registers: &mut Vec<Register>) {
    registers.resize(registers.len().max(schedule.registers), Register::default());
    let registers = &mut registers[..];
    vectorized(
        #[inline(always)]
        || {
            for first in (0..knots).step_by(LANES) {
                for instruction in &schedule.instructions {
                    // Most are of this kind, and a test of its own is quicker than the jump below.
                    if let Action::MultiplyAdd = instruction.action {
                        multiply_add(instruction, registers);
                    } else {
                        execute(instruction, first..knots.min(first + LANES), memory, registers);
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn multiply_add(&Instruction { operands: [a, b, c], result, .. }: &Instruction, registers: &mut [Register]) {
    let (a, b, c) = (&registers[a as usize].0, &registers[b as usize].0, &registers[c as usize].0);
    registers[result as usize].0 = from_fn(|lane| a[lane] * b[lane] + c[lane]);
}

/// Lanes past the last knot repeat it.
#[inline(always)]
fn execute(instruction: &Instruction, knots: Range<usize>, memory: &mut Memory<'_>, registers: &mut [Register]) {
    let (a, b) = (&registers[instruction.operands[0] as usize].0, &registers[instruction.operands[1] as usize].0);
    registers[instruction.result as usize].0 = match instruction.action {
        Action::MultiplyAdd => return multiply_add(instruction, registers),
        Action::Store(target, place) => {
            let (numbers, stride) = &mut memory.targets[target as usize];
            return store(&a[..knots.len()], &mut numbers[knots.start * *stride + place as usize..], *stride);
        }
        Action::Load(source, place) => {
            let (numbers, stride) = memory.sources[source as usize];
            load(&numbers[knots.start * stride + place as usize..], stride, knots.len())
        }
        Action::Constant(number) => [number; LANES],
        Action::Divide => from_fn(|lane| a[lane] / b[lane]),
        Action::Apply(Function::Sqrt) => from_fn(|lane| a[lane].sqrt()),
        Action::Apply(function @ (Function::Sin | Function::Cos)) if are_moderate(a) => {
            let mut results = [0.0; LANES];
            for lane in 0..LANES {
                let (sin, cos) = sin_cos(a[lane]);
                results[lane] = if matches!(function, Function::Sin) { sin } else { cos };
            }
            results
        }
        Action::Apply(function) => in_turn(&|lane| function.of(a[lane])),
        Action::Atan2 => in_turn(&|lane| a[lane].atan2(b[lane])),
        Action::Slope(other) => in_turn(&|lane| other.of(Dual2_64::new(a[lane], 1.0, 0.0)).v1),
        Action::Curvature(other) => in_turn(&|lane| other.of(Dual2_64::new(a[lane], 1.0, 0.0)).v2),
    };
}

#[inline(always)]
fn are_moderate(angles: &[f64; LANES]) -> bool {
    angles.iter().fold(true, |all, angle| all & (angle.abs() < LARGEST_ANGLE))
}

// These three stay out of the SIMD code, where they would compile to gathers and scatters, which are slower.
#[inline(never)]
fn in_turn(of_lane: &dyn Fn(usize) -> f64) -> [f64; LANES] {
    from_fn(of_lane)
}

#[inline(never)]
fn load(numbers: &[f64], stride: usize, knots: usize) -> [f64; LANES] {
    from_fn(|lane| numbers[lane.min(knots - 1) * stride])
}

#[inline(never)]
fn store(lanes: &[f64], numbers: &mut [f64], stride: usize) {
    lanes.iter().enumerate().for_each(|(lane, number)| numbers[lane * stride] = *number);
}
