//! Fingerprints: a shard's remainder by p = z^64 + z^4 + z^3 + z + 1, as `docs/format.md` defines it.
//!
//! Squaring only spreads the terms of p, so p(z^s) is a multiple of p for every power of two s.
//! Dividing by it XORs whole runs of bytes, and leaves 64 s of them. A shard is divided by p(z^64)
//! as it arrives, and what is left by p(z^32), p(z^16) and so on. Nothing is multiplied.

use core::fmt;

use crate::field::Notation;
use crate::field::simd::Symbols;
use crate::{Code, Error, MatrixCode};

/// The symbols in a fingerprint.
const DEGREE: usize = 64;
/// The bytes that are divided at a time.
const CHUNK_LEN: usize = 64 * DEGREE;
/// The low bytes, or the high bytes, in a whole piece of `Split`.
const HALF_LEN: usize = 32;

/// A short digest of a shard, such that the fingerprints of a stripe are themselves a stripe.
///
/// So a store can check a stripe without moving its shards. Each node sends one fingerprint, and
/// `verify` and `locate_errors` take those, or their plain bytes, in place of the shards. Encoding
/// the data's fingerprints gives the parity's, and decoding gives the one that a rebuilt shard must have.
///
/// It is 64 bytes over GF(2^8), and 128 over GF(2^16). Any change within 64 neighbouring symbols
/// alters it. It guards against accidents, not attackers. It does not record the shard's length, and
/// leading zeros do not show: compare lengths too, and include any padding that you do not store.
///
/// ```
/// use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
///
/// let code = Code::with_layout(4, 2, Layout::Backblaze)?;
/// let shards = Encoder::new(code).split(vec![7; 1 << 20])?;
/// let mut shards: Vec<_> = shards.into_iter().map(Vec::from).collect();
/// shards[3][1000] ^= 1;
///
/// let mut fingerprints = Vec::new();
/// for (index, shard) in shards.iter().enumerate() {
///     fingerprints.push((index, code.fingerprint(shard)?));
/// }
/// assert_eq!(Decoder::new(code).locate_errors(&fingerprints)?, [3]);
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    bytes: [u8; 2 * DEGREE],
    len: usize,
}

impl AsRef<[u8]> for Fingerprint {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Fingerprint({:02x?})", self.as_ref())
    }
}

impl Code {
    /// The [`Fingerprint`] of one shard of this code, data or parity.
    ///
    /// # Errors
    ///
    /// [`Error::OddLength`].
    pub fn fingerprint(self, shard: &[u8]) -> Result<Fingerprint, Error> {
        self.fingerprinter().update(shard).finish()
    }

    /// Starts the [`fingerprint`](Self::fingerprint) of a shard that comes in pieces.
    pub fn fingerprinter(self) -> Fingerprinter {
        Fingerprinter::new(self.symbols(), self.allows_odd_len())
    }
}

impl MatrixCode {
    /// The [`Fingerprint`] of one shard of this code, data or parity.
    ///
    /// # Errors
    ///
    /// None, since every length is valid. The signature is that of [`Code::fingerprint`].
    pub fn fingerprint(&self, shard: &[u8]) -> Result<Fingerprint, Error> {
        self.fingerprinter().update(shard).finish()
    }

    /// Starts the [`fingerprint`](Self::fingerprint) of a shard that comes in pieces.
    pub fn fingerprinter(&self) -> Fingerprinter {
        Fingerprinter::new(Symbols::Bytes(Notation::Polynomial), true)
    }
}

/// Computes a [`Fingerprint`] from pieces of any length. It takes 8 KiB, and never allocates.
///
/// ```
/// let code = reed_solomon_lch::Code::new(10, 4)?;
/// let mut fingerprinter = code.fingerprinter();
/// fingerprinter.update(b"one s").update(b"hard!");
/// assert_eq!(fingerprinter.finish()?, code.fingerprint(b"one shard!")?);
/// # Ok::<(), reed_solomon_lch::Error>(())
/// ```
#[derive(Clone)]
pub struct Fingerprinter {
    /// The shard's chunks take these in turn. The other one holds the remainder of all before.
    chunks: Chunks,
    len: u64,
    symbols: Symbols,
    allows_odd_len: bool,
}

#[derive(Clone)]
#[repr(align(64))]
struct Chunks([[u8; CHUNK_LEN]; 2]);

impl Fingerprinter {
    fn new(symbols: Symbols, allows_odd_len: bool) -> Self {
        Self {
            chunks: Chunks([[0; CHUNK_LEN]; 2]),
            len: 0,
            symbols,
            allows_odd_len,
        }
    }

    /// Takes the next bytes of the shard.
    pub fn update(&mut self, mut piece: &[u8]) -> &mut Self {
        while !piece.is_empty() {
            let (current, filled) = self.position();
            let [first, second] = &mut self.chunks.0;
            let (chunk, remainder) = if current == 0 {
                (first, second)
            } else {
                (second, first)
            };
            let len = piece.len().min(CHUNK_LEN - filled);
            chunk[filled..][..len].copy_from_slice(&piece[..len]);
            (piece, self.len) = (&piece[len..], self.len + len as u64);
            if filled + len == CHUNK_LEN && self.len > CHUNK_LEN as u64 {
                divide(remainder, chunk);
            }
        }
        self
    }

    /// The fingerprint of the bytes so far.
    ///
    /// # Errors
    ///
    /// [`Error::OddLength`].
    pub fn finish(&self) -> Result<Fingerprint, Error> {
        if self.len % 2 == 1 && !self.allows_odd_len {
            let len = usize::try_from(self.len).unwrap_or(usize::MAX);
            return Err(Error::OddLength { len });
        }
        let (current, filled) = self.position();
        let head = &self.chunks.0[1 - current][..if self.len < CHUNK_LEN as u64 {
            0
        } else {
            CHUNK_LEN
        }];
        let (tail, odd) = self.chunks.0[current][..filled].split_at(filled & !1);
        let len = if self.symbols.are_bytes() {
            DEGREE
        } else {
            2 * DEGREE
        };
        let mut bytes = [0; 2 * DEGREE];
        match self.symbols {
            Symbols::Bytes(_) => remainder([head, tail, odd].into_iter(), &mut bytes[..DEGREE]),
            Symbols::Pairs { big_endian } => {
                let zero = &[0][..odd.len()];
                let [first, second] = if big_endian { [zero, odd] } else { [odd, zero] };
                remainder([head, tail, first, second].into_iter(), &mut bytes);
            }
            // The low bytes and the high bytes are a polynomial each.
            Symbols::Split => {
                for (half, last) in [odd, &[0][..odd.len()]].into_iter().enumerate() {
                    let pieces = head.chunks(2 * HALF_LEN).chain(tail.chunks(2 * HALF_LEN));
                    let halves = pieces.map(|it| &it[half * it.len() / 2..][..it.len() / 2]);
                    let mut plane = [0; DEGREE];
                    remainder(halves.chain([last]), &mut plane);
                    for (piece, part) in bytes.chunks_mut(2 * HALF_LEN).zip(plane.chunks(HALF_LEN))
                    {
                        piece[half * HALF_LEN..][..HALF_LEN].copy_from_slice(part);
                    }
                }
            }
        }
        Ok(Fingerprint { bytes, len })
    }

    /// Which chunk takes the next byte, and how many it holds.
    fn position(&self) -> (usize, usize) {
        let at = (self.len % (2 * CHUNK_LEN as u64)) as usize;
        (at / CHUNK_LEN, at % CHUNK_LEN)
    }
}

impl fmt::Debug for Fingerprinter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fingerprinter")
            .field("len", &self.len)
            .finish_non_exhaustive()
    }
}

/// Fills `output` with the remainder of `parts`, which come to two chunks at most, by p(z^s) for
/// the s that gives its length.
fn remainder<'a>(parts: impl DoubleEndedIterator<Item = &'a [u8]>, output: &mut [u8]) {
    let mut window = Chunks([[0; CHUNK_LEN]; 2]);
    let window = window.0.as_flattened_mut();
    let mut start = window.len();
    for part in parts.rev() {
        start -= part.len();
        match <&[u8; HALF_LEN]>::try_from(part) {
            // A copy of a known length needs no call.
            Ok(half) => window[start..][..HALF_LEN].copy_from_slice(half),
            Err(_) => window[start..][..part.len()].copy_from_slice(part),
        }
    }
    let len = (window.len() - start).next_power_of_two().max(output.len());
    let mut rest = &mut window[2 * CHUNK_LEN - len..];
    while rest.len() > output.len() {
        let (high, low) = rest.split_at_mut(rest.len() / 2);
        divide(high, low);
        rest = low;
    }
    output.copy_from_slice(rest);
}

/// Divides `high` and `low`, which are 64 s bytes each, by p(z^s). That leaves the quotient in
/// `high`, and the remainder in `low`.
fn divide(high: &mut [u8], low: &mut [u8]) {
    let step = high.len() / DEGREE;
    let xor = |sums: &mut [u8], terms: &[u8]| sums.iter_mut().zip(terms).for_each(|(a, b)| *a ^= b);
    // A term reaches 60, 61, 63 and 64 steps down, so only the first four reach into `high` itself.
    let (start, end) = high.split_at_mut(60 * step);
    for lag in [0, 1, 3] {
        xor(&mut end[lag * step..], start);
    }
    let (start, end) = low.split_at_mut(60 * step);
    let [a, b, c, d] = [0, 1, 3, 4].map(|ahead| &high[ahead * step..][..start.len()]);
    for ((((sum, a), b), c), d) in start.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *sum ^= a ^ b ^ c ^ d;
    }
    for ahead in [60, 61, 63] {
        xor(end, &high[ahead * step..]);
    }
}
