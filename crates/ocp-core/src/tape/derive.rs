//! From a trace to the code for its results, their gradients, and the Hessian of their weighted sum.
//!
//! A reverse sweep gives each operation's adjoint, and a forward one its gradient. The Hessian is then a sum of outer products
//! of gradients, with a term for each second derivative of an operation (Griewank and Walther, *Evaluating Derivatives*, 2008).

use ocp_linalg::padded;

use super::code::{Action, Code, ONE, Source, Target, Value, ZERO};
use super::function::Function;
use super::trace::{Node, Operation, Trace};

/// Longer code would take more memory than it is worth.
pub(super) const MOST_INSTRUCTIONS: usize = 1 << 20;

/// The numbers of a step's variables: a free time step, the state and the control.
pub(super) type Sizes = [usize; 3];

/// An operation's derivatives for its own two operands.
#[derive(Clone, Copy, Debug, Default)]
struct Partials {
    operands: [Node; 2],
    slopes: [Value; 2],
    /// For the first twice, for both, and for the second twice.
    curvatures: [Value; 3],
}

/// A gradient, as a multiple of one that is written out. A function of one operand then needs no more than a factor.
#[derive(Clone, Copy, Debug, Default)]
struct Gradient {
    factor: Value,
    row: usize,
}

/// It adds `weight · (a b' + b a')` to the Hessian, for two rows. The later row comes first.
#[derive(Clone, Copy, Debug)]
struct Term {
    rows: [usize; 2],
    weight: Value,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Derivation {
    pub code: Code,
    /// For each operation.
    values: Vec<Value>,
    partials: Vec<Partials>,
    adjoints: Vec<Value>,
    gradients: Vec<Gradient>,
    /// The first rows are the variables'. Each later one is the sum of these two.
    sums: Vec<[Gradient; 2]>,
    terms: Vec<Term>,
    /// The entries of all rows, and the Hessian's upper triangle with half of its diagonal.
    entries: Vec<Value>,
    hessian: Vec<Value>,
    partner: Vec<Value>,
}

impl Derivation {
    /// `varies` says of each constant whether it differs between the knots. False if the code would be too long.
    pub fn write(&mut self, trace: &Trace, sizes: Sizes, varies: &[bool]) -> bool {
        let variables = sizes.iter().sum();
        self.code.restart();
        self.write_values(trace, sizes, varies);
        self.write_adjoints(trace);
        self.write_factors(variables);
        if !self.write_rows(variables) {
            return false;
        }
        self.write_stores(trace, sizes);
        true
    }

    fn write_values(&mut self, trace: &Trace, [time_steps, n, m]: Sizes, varies: &[bool]) {
        let sources = [(Source::TimeStep, time_steps), (Source::State, n), (Source::Control, m)];
        let loads = sources.into_iter().flat_map(|(source, len)| (0..len as u32).map(move |i| Action::Load(source, i)));
        self.values.clear();
        self.values.extend(loads.map(|load| self.code.push(load, [])));
        self.partials.clear();
        self.partials.resize(self.values.len(), Partials::default());
        let mut constant = 0;
        for operation in &trace.operations[self.values.len()..] {
            let (value, partials) = self.write_operation(*operation).unwrap_or_else(|| {
                let value = match varies[constant] {
                    true => self.code.push(Action::Load(Source::Constant, constant as u32), []),
                    false => self.code.constant(trace.constants[constant]),
                };
                constant += 1;
                (value, Partials::default())
            });
            self.values.push(value);
            self.partials.push(partials);
        }
    }

    /// None for one that has no operand.
    fn write_operation(&mut self, operation: Operation) -> Option<(Value, Partials)> {
        use Operation::{Add, Apply, Atan2, Constant, Divide, Multiply, Subtract, Variable};
        let operands = match operation {
            Variable | Constant => return None,
            Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) | Atan2(a, b) => [a, b],
            Apply(_, a) => [a, a],
        };
        let (code, [a, b]) = (&mut self.code, operands.map(|node| self.values[node as usize]));
        let (value, slopes, curvatures) = match operation {
            Variable | Constant => return None,
            Add(..) => (code.multiply_add(ONE, a, b), [ONE, ONE], [ZERO; 3]),
            Subtract(..) => {
                let minus = code.constant(-1.0);
                (code.multiply_add(minus, b, a), [ONE, minus], [ZERO; 3])
            }
            Multiply(..) => (code.multiply(a, b), [b, a], [ZERO, ONE, ZERO]),
            Divide(..) => {
                let (value, by_a) = (code.divide(a, b), code.divide(ONE, b));
                let minus_inverse = code.scale(-1.0, by_a);
                let (by_b, twice) = (code.multiply(value, minus_inverse), code.scale(2.0, minus_inverse));
                (value, [by_a, by_b], [ZERO, code.multiply(by_a, minus_inverse), code.multiply(by_b, twice)])
            }
            Atan2(..) => write_atan2(code, a, b),
            Apply(function, _) => {
                let [value, slope, curvature] = write_function(code, function, a);
                (value, [slope, ZERO], [curvature, ZERO, ZERO])
            }
        };
        Some((value, Partials { operands, slopes, curvatures }))
    }

    fn write_adjoints(&mut self, trace: &Trace) {
        let (code, adjoints) = (&mut self.code, &mut self.adjoints);
        adjoints.clear();
        adjoints.resize(self.values.len(), ZERO);
        for (i, &result) in (0..).zip(&trace.results) {
            let weight = code.push(Action::Load(Source::Costate, i), []);
            adjoints[result as usize] = code.multiply_add(ONE, weight, adjoints[result as usize]);
        }
        for (node, Partials { operands, slopes, .. }) in self.partials.iter().enumerate().rev() {
            for (&operand, &slope) in operands.iter().zip(slopes) {
                if trace.operations[operand as usize] != Operation::Constant {
                    adjoints[operand as usize] = code.multiply_add(adjoints[node], slope, adjoints[operand as usize]);
                }
            }
        }
    }

    /// Finds each operation's gradient and its terms of the Hessian, all as multiples of rows.
    fn write_factors(&mut self, variables: usize) {
        let code = &mut self.code;
        self.gradients.clear();
        self.gradients.extend((0..variables).map(|row| Gradient { factor: ONE, row }));
        self.sums.clear();
        self.terms.clear();
        let half = code.constant(0.5);
        for (partials, &adjoint) in self.partials.iter().zip(&self.adjoints).skip(variables) {
            let [a, b] = partials.operands.map(|node| self.gradients[node as usize]);
            for ((p, q, share), curvature) in
                [(a, a, half), (a, b, ONE), (b, b, half)].into_iter().zip(partials.curvatures)
            {
                let factors = [share, curvature, p.factor, q.factor, adjoint];
                if !factors.contains(&ZERO) {
                    let weight = factors.into_iter().fold(ONE, |product, factor| code.multiply(product, factor));
                    self.terms.push(Term { rows: [p.row.max(q.row), p.row.min(q.row)], weight });
                }
            }
            let [a, b] = [(a, partials.slopes[0]), (b, partials.slopes[1])]
                .map(|(of, slope)| Gradient { factor: code.multiply(slope, of.factor), ..of });
            self.gradients.push(match (a.factor, b.factor) {
                (_, ZERO) => a,
                (ZERO, _) => b,
                _ if a.row == b.row => Gradient { factor: code.multiply_add(ONE, a.factor, b.factor), ..a },
                _ => {
                    // One that needs no product goes first.
                    self.sums.push(if b.factor == ONE { [b, a] } else { [a, b] });
                    Gradient { factor: ONE, row: variables + self.sums.len() - 1 }
                }
            });
        }
        self.terms.sort_unstable_by_key(|term| (term.rows, term.weight));
    }

    /// Writes out each row, and at once its terms, so that it soon frees its registers.
    fn write_rows(&mut self, variables: usize) -> bool {
        let Self { code, entries, hessian, partner, .. } = self;
        entries.clear();
        hessian.clear();
        hessian.resize(variables * variables, ZERO);
        let mut terms = &self.terms[..];
        for row in 0..variables + self.sums.len() {
            entries.extend((0..variables).map(|j| if j == row { ONE } else { ZERO }));
            let (earlier, new) = entries.split_at_mut(row * variables);
            for part in row.checked_sub(variables).iter().flat_map(|sum| self.sums[*sum]) {
                add_scaled(code, new, part.factor, &earlier[part.row * variables..]);
            }
            let own;
            (own, terms) = terms.split_at(terms.iter().take_while(|term| term.rows[0] == row).count());
            partner.clear();
            partner.resize(variables, ZERO);
            for alike in own.chunk_by(|a, b| a.rows == b.rows) {
                let weight = alike.iter().fold(ZERO, |sum, term| code.multiply_add(ONE, term.weight, sum));
                add_scaled(code, partner, weight, &entries[alike[0].rows[1] * variables..]);
            }
            for (j, &right) in partner.iter().enumerate().filter(|(_, entry)| **entry != ZERO) {
                for (i, &left) in entries[row * variables..].iter().enumerate() {
                    let sum = &mut hessian[i.max(j) * variables + i.min(j)];
                    *sum = code.multiply_add(left, right, *sum);
                }
            }
            if code.len() > MOST_INSTRUCTIONS {
                return false;
            }
        }
        true
    }

    /// A Jacobian has a padded column for a free time step, which stays as it is, and then one for each result.
    fn write_stores(&mut self, trace: &Trace, sizes: Sizes) {
        let (code, variables) = (&mut self.code, sizes.iter().sum());
        let store = |code: &mut Code, target: Target, [row, column]: [usize; 2], value: Value| {
            if value != ZERO || target == Target::Next {
                code.push(Action::Store(target, (column * padded(variables) + row) as u32), [value]);
            }
        };
        (0..sizes[0]).for_each(|_| store(code, Target::Jacobian, [0, 0], ONE));
        for (i, &result) in trace.results.iter().enumerate() {
            store(code, Target::Next, [i, 0], self.values[result as usize]);
            let Gradient { factor, row } = self.gradients[result as usize];
            for j in 0..variables {
                let slope = code.multiply(factor, self.entries[row * variables + j]);
                store(code, Target::Jacobian, [j, sizes[0] + i], slope);
            }
        }
        for j in 0..variables {
            let diagonal = code.scale(2.0, self.hessian[j * variables + j]);
            store(code, Target::Hessian, [j, j], diagonal);
            for (i, &entry) in self.hessian[j * variables..][..j].iter().enumerate() {
                store(code, Target::Hessian, [i, j], entry);
                store(code, Target::Hessian, [j, i], entry);
            }
        }
    }
}

fn add_scaled(code: &mut Code, sums: &mut [Value], factor: Value, entries: &[Value]) {
    sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum = code.multiply_add(factor, *entry, *sum));
}

/// The value, and its first two derivatives.
fn write_function(code: &mut Code, function: Function, x: Value) -> [Value; 3] {
    let value = code.apply(function, x);
    let [slope, curvature] = match function {
        Function::Sin => [code.apply(Function::Cos, x), code.scale(-1.0, value)],
        Function::Cos => [code.apply(Function::Sin, x), value].map(|part| code.scale(-1.0, part)),
        Function::Exp => [value, value],
        Function::Sign => [ZERO, ZERO],
        Function::Sqrt => {
            let inverse = code.divide(ONE, value);
            let quotient = code.divide(inverse, x);
            [code.scale(0.5, inverse), code.scale(-0.25, quotient)]
        }
        Function::Tanh => {
            let minus = code.scale(-1.0, value);
            let (slope, twice) = (code.multiply_add(minus, value, ONE), code.scale(2.0, minus));
            [slope, code.multiply(twice, slope)]
        }
        Function::Power(p) => [(p, p - 1.0), (p * (p - 1.0), p - 2.0)].map(|(factor, exponent)| {
            let power = code.apply(Function::Power(exponent), x);
            code.scale(factor, power)
        }),
        Function::Other(other) => [Action::Slope(other), Action::Curvature(other)].map(|action| code.push(action, [x])),
    };
    [value, slope, curvature]
}

/// The value, and the slopes and curvatures of its [`Partials`].
fn write_atan2(code: &mut Code, y: Value, x: Value) -> (Value, [Value; 2], [Value; 3]) {
    let (of_x, minus_y) = (code.multiply(x, x), code.scale(-1.0, y));
    let square = code.multiply_add(y, y, of_x);
    let (by_y, by_x) = (code.divide(x, square), code.divide(minus_y, square));
    let (product, of_by_x, minus_by_y) = (code.multiply(by_y, by_x), code.multiply(by_x, by_x), code.scale(-1.0, by_y));
    let curvatures =
        [code.scale(2.0, product), code.multiply_add(minus_by_y, by_y, of_by_x), code.scale(-2.0, product)];
    (code.push(Action::Atan2, [y, x]), [by_y, by_x], curvatures)
}
