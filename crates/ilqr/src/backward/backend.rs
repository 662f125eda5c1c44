//! The choice of backward pass.

use ocp_core::{Error, Result};
use pulp::Arch;

/// Which code runs the backward pass. All give the same result, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// The tuned kernel on the widest vectors that this processor has, or `Plain` for very large robots.
    #[default]
    Auto,
    /// One faer call for each product: the readable statement of the algorithm.
    Plain,
    /// The tuned kernel without vector instructions.
    Scalar,
    /// The tuned kernel on AVX2 and FMA.
    Avx2,
    /// The tuned kernel on AVX-512.
    Avx512,
    /// The tuned kernel on the NEON of 64-bit ARM.
    Neon,
}

impl Backend {
    /// Past this many states and controls, a step no longer fits the cache and faer's blocked products win.
    const LARGEST_TUNED: usize = 160;

    /// Those that this processor can run. The last has its widest vectors.
    pub fn available() -> Vec<Self> {
        let all = [Self::Auto, Self::Plain, Self::Scalar, Self::Avx2, Self::Avx512, Self::Neon];
        all.into_iter().filter(|backend| backend.instructions(0).is_ok()).collect()
    }

    /// The instruction set for the kernel, or none for the plain pass.
    pub(crate) fn instructions(self, variables: usize) -> Result<Option<Arch>> {
        let found = match self {
            Self::Plain => return Ok(None),
            Self::Auto => return Ok((variables <= Self::LARGEST_TUNED).then(Arch::new)),
            Self::Scalar => Some(Arch::Scalar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map(Arch::V3),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => pulp::x86::V4::try_new().map(Arch::V4),
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx2 | Self::Avx512 => None,
            #[cfg(target_arch = "aarch64")]
            Self::Neon => pulp::aarch64::Neon::try_new().map(Arch::Neon),
            #[cfg(not(target_arch = "aarch64"))]
            Self::Neon => None,
        };
        found.map(Some).ok_or(Error::invalid("the backend", "this processor lacks its instructions; use `Auto`"))
    }
}
