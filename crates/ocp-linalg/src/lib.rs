//! The numerical ground of the workspace: padded storage, small dense products and rotations.
//!
//! It knows nothing of control. Like slices, its functions panic on sizes that do not fit.
//!
//! ```
//! use ocp_linalg::Blocks;
//!
//! // One 2 by 3 matrix for each of 100 knots, in one allocation.
//! let mut gains = Blocks::zeros(100, 2, 3);
//! gains.mat_mut(7).fill(0.5);
//! let mut result = [0.0; 2];
//! gains.block(7).apply(&[1.0, 2.0], &[3.0], &mut result);
//! assert_eq!(result, [3.0, 3.0]);
//! ```

mod block;
mod cholesky;
mod columns;
mod dense;
mod eigen;
pub mod point;
mod real;
pub mod rotation;
mod simd;
mod sines;
mod storage;
mod vector;

pub use block::{Block, LINE, add_columns, add_outer_product, padded};
pub use cholesky::{Cholesky, floored_inverse, solve_factored, solve_lower, solve_lower_transposed};
#[doc(hidden)]
pub use columns::{add_each, larger, largest_of, sum_of, write_each};
pub use dense::{column, column_mut, congruence, multiply, multiply_add, multiply_add_in_tiles, product, symmetrize};
pub use eigen::{NotSemidefinite, semidefinite_eigen};
#[doc(hidden)]
pub use real::Real;
pub use simd::vectorized;
#[doc(hidden)]
pub use sines::{LARGEST_ANGLE, sin_cos};
pub use storage::Blocks;
pub use vector::{add_scaled, all_finite, dot, max_abs, norm};
