//! Checking parity against its data.

use super::Encoder;
use crate::Error;

impl Encoder {
    /// Whether `parity` is exactly the parity of `data`.
    ///
    /// It takes about as long as an encode, stops at the first difference, and needs no buffers of
    /// the shards' length. Damage to any m shards or fewer always shows. To learn which shards are
    /// wrong, use [`Decoder::locate_errors`](crate::Decoder::locate_errors).
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 2)?);
    /// let mut parity = [[0; 4]; 2];
    /// encoder.encode(&[b"Reed", b"Solo", b"mon!"], &mut parity)?;
    ///
    /// assert!(encoder.verify(&[b"Reed", b"Solo", b"mon!"], &parity)?);
    /// assert!(!encoder.verify(&[b"Read", b"Solo", b"mon!"], &parity)?);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode). Parity that does not match is `Ok(false)`.
    pub fn verify(
        &self,
        data: &[impl AsRef<[u8]>],
        parity: &[impl AsRef<[u8]>],
    ) -> Result<bool, Error> {
        self.parity.verify(&self.engine, data, parity)
    }
}
