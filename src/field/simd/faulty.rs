//! A back end that gives wrong bytes, for the known-answer check to refuse.

use super::byte_map::ByteMap;
use super::cpu::{Halves, Portable, Traits};

/// The portable back end with one lane of its byte maps stuck at zero.
#[derive(Clone, Copy)]
pub(crate) struct Faulty;

type Half = <Portable as Halves>::Half;

impl Halves for Faulty {
    type Half = Half;
    type Map = <Portable as Halves>::Map;

    const TRAITS: Traits = <Portable as Halves>::TRAITS;

    fn with_features<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
    fn load_half(self, bytes: &[u8; 32]) -> Half {
        Portable.load_half(bytes)
    }
    fn store_half(self, half: Half, bytes: &mut [u8; 32]) {
        Portable.store_half(half, bytes);
    }
    fn add(self, a: Half, b: Half) -> Half {
        Halves::add(Portable, a, b)
    }
    fn deinterleave(self, pairs: [Half; 2]) -> [Half; 2] {
        Portable.deinterleave(pairs)
    }
    fn interleave(self, block: [Half; 2]) -> [Half; 2] {
        Portable.interleave(block)
    }
    fn prepare<const TERMS: usize>(self, map: ByteMap<TERMS>) -> Self::Map {
        Portable.prepare(map)
    }
    fn apply(self, map: &Self::Map, half: Half) -> Half {
        let mut half = Portable.apply(map, half);
        half[2] &= !0xFF00_0000;
        half
    }
}
