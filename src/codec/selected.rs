//! Some of the parity: chosen shards, and shards added later.

use super::Encoder;
use crate::{Code, Error};

impl Code {
    /// The same code with another parity count, provided that the shards which both have keep
    /// their bytes. Compute the new ones with [`Encoder::encode_selected`], or with
    /// [`Decoder::decode`](crate::Decoder::decode) from any k stored shards.
    ///
    /// [`HighRate`](crate::Layout::HighRate) and [`Leopard8`](crate::Layout::Leopard8) take the
    /// counts that round up to the same power of two, such as 5 to 8. The other layouts take any
    /// count that fits. Shards of odd length can grow only within 256 points.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Decoder, Encoder, Layout};
    ///
    /// let code = Code::with_layout(2, 1, Layout::Sequential)?;
    /// let stored = Encoder::new(code).split("grow later")?;
    ///
    /// let code = code.with_parity_shards(2)?;
    /// let mut added = [(3, [0; 6])];
    /// Encoder::new(code).encode_selected(&stored[..2], &mut added)?;
    ///
    /// let present = [(2, &stored[2][..]), (3, &added[0].1[..])];
    /// assert_eq!(Decoder::new(code).join(&present, 10)?, "grow later");
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::ParityWouldChange`], [`Error::TooManyShards`] or [`Error::LayoutDoesNotFit`].
    pub fn with_parity_shards(self, parity_shards: usize) -> Result<Self, Error> {
        let code = Self::with_layout(self.data_shards(), parity_shards, self.layout())?;
        let shares_parity = self.parity_shards().min(parity_shards) > 0;
        if shares_parity && code.geometry().data != self.geometry().data {
            return Err(Error::ParityWouldChange {
                from: self.parity_shards(),
                to: parity_shards,
            });
        }
        Ok(code.with_packing(self.packing()))
    }
}

impl Encoder {
    /// Overwrites each `wanted` buffer with the parity shard of that index, and computes no others.
    ///
    /// Parity is numbered after the data, so the first parity shard has index k.
    ///
    /// ```
    /// use reed_solomon_lch::{Code, Encoder};
    ///
    /// let encoder = Encoder::new(Code::new(3, 4)?);
    /// let data = [b"Reed", b"Solo", b"mon!"];
    /// let mut wanted = [(6, [0; 4]), (4, [0; 4])];
    /// encoder.encode_selected(&data, &mut wanted)?;
    ///
    /// let mut all = [[0; 4]; 4];
    /// encoder.encode(&data, &mut all)?;
    /// assert_eq!(wanted, [(6, all[3]), (4, all[1])]);
    /// # Ok::<(), reed_solomon_lch::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::WrongDataCount`], [`Error::NotParityShard`], [`Error::IndexOutOfRange`],
    /// [`Error::RepeatedIndex`], [`Error::UnevenLength`] or [`Error::OddLength`].
    pub fn encode_selected(
        &self,
        data: &[impl AsRef<[u8]>],
        wanted: &mut [(usize, impl AsMut<[u8]>)],
    ) -> Result<(), Error> {
        self.encoding().encode_selected(data, wanted)
    }
}
