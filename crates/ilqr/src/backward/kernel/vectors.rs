//! The instruction sets of the kernel.
#![allow(unsafe_code)]

use std::array::from_fn;

use pulp::Simd;

/// Columns in a register tile.
pub(super) const TILE: usize = 4;

/// The columns of a square tile.
pub(super) type Square = [[f64; TILE]; TILE];

/// What the kernel needs of an instruction set, beyond arithmetic.
pub(super) trait Vectors: Simd {
    /// Shorter vectors, for the end of a column. A processor that runs a vector of eight in two halves then does no work on
    /// the padding.
    type Short: Simd;

    const HAS_SHORT: bool = Self::Short::F64_LANES < Self::F64_LANES;
    /// Whether a tile may be three vectors tall. That would spill 16 registers.
    const HAS_TALL: bool = Self::REGISTER_COUNT >= 32;

    fn short(self) -> Self::Short;

    /// Does some work in a function of its own that has these instructions. The closure must be marked to inline.
    #[inline(never)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        self.vectorize(work)
    }

    /// Calls a function that has these instructions and is never inlined, with its arguments in registers.
    #[inline(never)]
    fn call<T>(self, work: impl FnOnce(T, usize, usize), task: T, rows: usize, width: usize) {
        work(task, rows, width);
    }

    /// `a · b + c`, in one instruction where there is one.
    #[inline(always)]
    fn multiply_add(a: f64, b: f64, c: f64) -> f64 {
        if Self::F64_LANES > 1 { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    fn transpose(self, square: Square) -> Square {
        from_fn(|j| from_fn(|i| square[i][j]))
    }

    /// The symmetric tile that has this upper triangle.
    #[inline(always)]
    fn mirror(self, square: Square) -> Square {
        from_fn(|j| from_fn(|i| square[i.max(j)][i.min(j)]))
    }
}

impl Vectors for pulp::Scalar {
    type Short = Self;

    fn short(self) -> Self {
        self
    }
}

#[cfg(target_arch = "aarch64")]
impl Vectors for pulp::aarch64::Neon {
    type Short = Self;

    #[inline(always)]
    fn short(self) -> Self {
        self
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::__m256d;

    use pulp::cast;
    use pulp::x86::{V3, V4};

    use super::{Square, Vectors};

    impl Vectors for V3 {
        type Short = Self;

        #[inline(always)]
        fn call<T>(self, work: impl FnOnce(T, usize, usize), task: T, rows: usize, width: usize) {
            #[inline(never)]
            #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
            fn with_features<T>(work: impl FnOnce(T, usize, usize), task: T, rows: usize, width: usize) {
                work(task, rows, width);
            }
            // SAFETY: `self` exists only on a processor that has them.
            unsafe { with_features(work, task, rows, width) }
        }

        #[inline(always)]
        fn short(self) -> Self {
            self
        }

        #[inline(always)]
        fn transpose(self, square: Square) -> Square {
            let ([a, b, c, d], avx) = (cast::<_, [__m256d; 4]>(square), self.avx);
            let even = [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d)];
            let odd = [avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d)];
            cast([
                avx._mm256_permute2f128_pd::<0x20>(even[0], even[1]),
                avx._mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
                avx._mm256_permute2f128_pd::<0x31>(even[0], even[1]),
                avx._mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
            ])
        }

        #[inline(always)]
        fn mirror(self, square: Square) -> Square {
            let [upper, lower]: [[__m256d; 4]; 2] = cast([square, self.transpose(square)]);
            cast([
                self.avx._mm256_blend_pd::<0b1110>(upper[0], lower[0]),
                self.avx._mm256_blend_pd::<0b1100>(upper[1], lower[1]),
                self.avx._mm256_blend_pd::<0b1000>(upper[2], lower[2]),
                upper[3],
            ])
        }
    }

    impl Vectors for V4 {
        type Short = V3;

        #[inline(always)]
        fn call<T>(self, work: impl FnOnce(T, usize, usize), task: T, rows: usize, width: usize) {
            #[inline(never)]
            #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx2,fma,bmi1,bmi2")]
            fn with_features<T>(work: impl FnOnce(T, usize, usize), task: T, rows: usize, width: usize) {
                work(task, rows, width);
            }
            // SAFETY: `self` exists only on a processor that has them.
            unsafe { with_features(work, task, rows, width) }
        }

        #[inline(always)]
        fn short(self) -> V3 {
            *self
        }

        #[inline(always)]
        fn transpose(self, square: Square) -> Square {
            self.short().transpose(square)
        }

        #[inline(always)]
        fn mirror(self, square: Square) -> Square {
            self.short().mirror(square)
        }
    }
}
