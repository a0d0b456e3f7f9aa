//! Sets of shards that are known to be right, and the checks of the crate against them.

use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, RngCore, SeedableRng};
use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Layout, Packing};

use crate::oracle::{self, Packer, Points};

pub const WIDE_LAYOUTS: [Layout; 3] = [Layout::HighRate, Layout::LowRate, Layout::Sequential];
pub const BYTE_LAYOUTS: [Layout; 3] = [Layout::Backblaze, Layout::Cauchy, Layout::Leopard8];
pub const PACKINGS: [Packing; 3] = [Packing::Split, Packing::LittleEndian, Packing::BigEndian];

/// What an output holds before a call. It must be gone after a success and intact after an error.
pub const STALE: u8 = 0xA5;

/// The columns that the oracle works out for a random codeword.
const DISTINCT_COLUMNS: usize = 3;

/// The k+m code over GF(2^16) in every layout and packing, then in each byte layout that it fits.
pub fn formats(k: usize, m: usize) -> impl Iterator<Item = Code> {
    let wide = WIDE_LAYOUTS.into_iter().flat_map(move |layout| {
        let code = Code::with_layout(k, m, layout).unwrap();
        PACKINGS.map(|packing| code.with_packing(packing))
    });
    wide.chain(byte_formats(k, m))
}

/// The k+m code in each byte layout that it fits. The packing, which must not matter, varies.
pub fn byte_formats(k: usize, m: usize) -> impl Iterator<Item = Code> {
    let fits = move |&layout: &Layout| Points::new(k, m, layout).are_below_256();
    BYTE_LAYOUTS.into_iter().filter(fits).map(move |layout| {
        let code = Code::with_layout(k, m, layout).unwrap();
        code.with_packing(PACKINGS[(k + m) % PACKINGS.len()])
    })
}

pub fn seeded(seed: u64) -> SmallRng {
    SmallRng::seed_from_u64(seed)
}

/// A number from 1 to 2^`max_bits`, in which small and large ones are about equally common.
pub fn of_any_size(rng: &mut SmallRng, max_bits: u32) -> usize {
    let bits = rng.random_range(1..=max_bits);
    rng.random_range(1..=1 << bits)
}

pub fn random_shards(rng: &mut SmallRng, count: usize, len: usize) -> Vec<Vec<u8>> {
    let mut shards = stale(count, len);
    shards.iter_mut().for_each(|shard| rng.fill_bytes(shard));
    shards
}

pub fn stale(count: usize, len: usize) -> Vec<Vec<u8>> {
    vec![vec![STALE; len]; count]
}

pub fn encoder(code: Code, backend: Backend) -> Encoder {
    Encoder::new(code).with_backend(backend).unwrap()
}

pub fn decoder(code: Code, backend: Backend) -> Decoder {
    Decoder::new(code).with_backend(backend).unwrap()
}

/// All the shards of a code, data then parity.
pub struct Codeword {
    pub code: Code,
    pub shards: Vec<Vec<u8>>,
}

impl Codeword {
    /// These data shards, and the oracle's parity.
    pub fn from_data(code: Code, mut shards: Vec<Vec<u8>>) -> Self {
        shards.extend(oracle::parity(code, &shards));
        Self { code, shards }
    }

    /// A random codeword of `len` bytes, or one more if the code needs an even length.
    pub fn random(rng: &mut SmallRng, code: Code, len: usize) -> Self {
        let len = len + usize::from(len % 2 == 1 && !Points::of(code).are_below_256());
        let mut row = |_| {
            let mut row: [u16; DISTINCT_COLUMNS] = rng.random();
            if oracle::is_bytewise(code) {
                row = row.map(|symbol| symbol & 0xFF);
            } else if len % 2 == 1 {
                row[0] &= 0xFF;
            }
            row.to_vec()
        };
        let mut rows: Vec<Vec<u16>> = (0..code.data_shards()).map(&mut row).collect();
        rows.extend(oracle::parity_symbols(code, &rows));
        Self::from_columns(rng, code, &rows, len)
    }

    /// Shards of `len` bytes made of the columns of `rows` in random order, which keeps long shards
    /// cheap for the oracle. A lone last byte of GF(2^16) comes from column 0.
    pub fn from_columns(rng: &mut SmallRng, code: Code, rows: &[Vec<u16>], len: usize) -> Self {
        let whole_symbols = if oracle::is_bytewise(code) {
            len
        } else {
            len / 2
        };
        let mut columns: Vec<usize> = (0..whole_symbols)
            .map(|_| rng.random_range(0..rows[0].len()))
            .collect();
        columns.push(0);
        let packer = Packer::new(code, len);
        let shard = |row: &Vec<u16>| packer.pack(columns.iter().map(|&column| row[column]));
        let shards = rows.iter().map(shard).collect();
        Self { code, shards }
    }

    pub fn len(&self) -> usize {
        self.shards[0].len()
    }

    pub fn data(&self) -> &[Vec<u8>] {
        &self.shards[..self.code.data_shards()]
    }

    pub fn stale_parity(&self) -> Vec<Vec<u8>> {
        stale(self.code.parity_shards(), self.len())
    }

    /// These shards, as `decode` takes them.
    pub fn present(&self, indices: &[usize]) -> Vec<(usize, &[u8])> {
        let shard = |&index: &usize| (index, self.shards[index].as_slice());
        indices.iter().map(shard).collect()
    }

    /// These shards, as `reconstruct` takes them.
    pub fn with_gaps(&self, indices: &[usize]) -> Vec<Option<Vec<u8>>> {
        let mut shards = vec![None; self.shards.len()];
        for &index in indices {
            shards[index] = Some(self.shards[index].clone());
        }
        shards
    }

    /// Stale buffers for these shards, as `decode` takes them.
    pub fn wanted(&self, indices: &[usize]) -> Vec<(usize, Vec<u8>)> {
        let buffers = stale(indices.len(), self.len());
        indices.iter().copied().zip(buffers).collect()
    }

    #[track_caller]
    pub fn assert_encodes(&self, encoder: &Encoder) {
        let mut parity = self.stale_parity();
        encoder.encode(self.data(), &mut parity).unwrap();
        self.assert_parity(&parity);
    }

    #[track_caller]
    pub fn assert_decodes(&self, decoder: &Decoder, loss: &Loss) {
        let mut wanted = self.wanted(&loss.wanted);
        decoder
            .decode(&self.present(&loss.present), &mut wanted)
            .unwrap();
        if let Some(fault) = self.first_fault(wanted) {
            panic!("{fault}, after {:.400}", format!("{loss:?}"));
        }
    }

    /// Encodes, then recovers from the loss of as many shards as the code allows.
    #[track_caller]
    pub fn assert_round_trip(&self, rng: &mut SmallRng, backend: Backend) {
        self.assert_encodes(&encoder(self.code, backend));
        let loss = Loss::random(rng, self.code, self.code.parity_shards());
        self.assert_decodes(&decoder(self.code, backend), &loss);
    }

    /// For shards made elsewhere: our parity is theirs, and their shards decode here.
    #[track_caller]
    pub fn assert_compatible(&self, rng: &mut SmallRng, backend: Backend) {
        self.assert_round_trip(rng, backend);
        let data_first = Loss::of(self.code, 0..self.code.parity_shards());
        self.assert_decodes(&decoder(self.code, backend), &data_first);
    }

    #[track_caller]
    pub fn assert_parity(&self, parity: &[impl AsRef<[u8]>]) {
        assert_eq!(parity.len(), self.code.parity_shards());
        self.assert_shards((self.code.data_shards()..).zip(parity));
    }

    #[track_caller]
    pub fn assert_shards(&self, shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>) {
        if let Some(fault) = self.first_fault(shards) {
            panic!("{fault}");
        }
    }

    /// Names the first wrong byte, where `assert_eq!` would print megabytes.
    fn first_fault(
        &self,
        shards: impl IntoIterator<Item = (usize, impl AsRef<[u8]>)>,
    ) -> Option<String> {
        let (index, shard) = shards
            .into_iter()
            .find(|(index, shard)| shard.as_ref() != self.shards[*index])?;
        let pairs = shard.as_ref().iter().zip(&self.shards[index]);
        let offset = pairs.take_while(|(got, expected)| got == expected).count();
        let (code, len) = (self.code, self.len());
        Some(format!(
            "shard {index} is wrong from byte {offset} of {len} in {code:?}"
        ))
    }
}

/// The indices that a decode is given, and those that it is asked for.
#[derive(Debug)]
pub struct Loss {
    pub wanted: Vec<usize>,
    pub present: Vec<usize>,
}

impl Loss {
    /// These shards are lost and wanted, and all others are present.
    pub fn of(code: Code, lost: impl IntoIterator<Item = usize>) -> Self {
        let mut is_lost = vec![false; code.total_shards()];
        lost.into_iter().for_each(|index| is_lost[index] = true);
        let (wanted, present) = (0..is_lost.len()).partition(|&index| is_lost[index]);
        Self { wanted, present }
    }

    /// Any `count` shards are lost and wanted. Both lists are in random order.
    pub fn random(rng: &mut SmallRng, code: Code, count: usize) -> Self {
        let mut wanted: Vec<usize> = (0..code.total_shards()).collect();
        wanted.shuffle(rng);
        let present = wanted.split_off(count);
        Self { wanted, present }
    }

    /// The same shards are present, but only some of the lost ones are wanted.
    pub fn wanting(&self, keep: impl FnMut(&usize) -> bool) -> Self {
        Self {
            wanted: self.wanted.iter().copied().filter(keep).collect(),
            present: self.present.clone(),
        }
    }
}
