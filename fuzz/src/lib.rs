//! The inputs that the codec's fuzz targets share. Each is valid by construction, so that no run is
//! spent on a refusal.

use arbitrary::{Arbitrary, Result, Unstructured};
use fastrand::Rng;
use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Layout, Packing};
use twox_hash::XxHash3_64;

pub const LAYOUTS: [Layout; 6] = [
    Layout::HighRate,
    Layout::LowRate,
    Layout::Sequential,
    Layout::Backblaze,
    Layout::Cauchy,
    Layout::Leopard8,
];
pub const PACKINGS: [Packing; 3] = [Packing::Split, Packing::LittleEndian, Packing::BigEndian];

/// What an output holds before a call.
pub const STALE: u8 = 0xA5;

/// How large a case may be.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub shards: usize,
    /// In all shards together.
    pub bytes: usize,
}

impl Arbitrary<'_> for Budget {
    /// Large cases reach more code, so they fill a corpus, and their mutations would take all the
    /// time. The budget comes from a hash, which every mutation draws anew.
    fn arbitrary(input: &mut Unstructured) -> Result<Self> {
        let hash = XxHash3_64::oneshot(input.peek_bytes(input.len()).unwrap());
        let (shards, bytes) = match hash % 2048 {
            // The whole field, or enough for a job to be shared among threads.
            0 => (65536, 3 << 19),
            1..=32 => (2048, 128 << 10),
            33..=512 => (300, 16 << 10),
            _ => (64, 8 << 10),
        };
        Ok(Self { shards, bytes })
    }
}

/// A number up to `max`, usually small: large cases are slow, and mostly take the same paths.
pub fn size(input: &mut Unstructured, max: usize) -> Result<usize> {
    let bits = match input.arbitrary::<u8>()? {
        0..=127 => 4,
        128..=223 => 7,
        224..=253 => 10,
        254 => 14,
        255 => 20,
    };
    input.int_in_range(0..=max.min(1 << bits))
}

pub fn available_backends() -> Vec<Backend> {
    let all = Backend::all().iter().copied();
    all.filter(|backend| backend.is_available()).collect()
}

/// Each shard is its own allocation, so AddressSanitizer sees any step outside it.
pub fn stale(count: usize, len: usize) -> Vec<Vec<u8>> {
    vec![vec![STALE; len]; count]
}

/// Any code, a length that it allows, a back end, and the makings of its data.
#[derive(Clone, Debug)]
pub struct Case {
    pub code: Code,
    pub len: usize,
    pub backend: Backend,
    pub seed: u64,
    /// The data is random, ANDed with this. Zero and subfield symbols are otherwise too rare.
    pub mask: [u8; 2],
}

impl<'a> Arbitrary<'a> for Case {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let budget: Budget = input.arbitrary()?;
        let k = 1 + size(input, budget.shards - 1)?;
        let m = size(input, budget.shards - k)?;
        let code = Code::with_layout(k, m, *input.choose(&LAYOUTS)?).or(Code::new(k, m));
        let code = code.unwrap().with_packing(*input.choose(&PACKINGS)?);
        let points = match code.layout() {
            Layout::HighRate | Layout::Leopard8 => m.next_power_of_two() + k,
            Layout::LowRate => k.next_power_of_two() + m,
            _ => k + m,
        };
        let len = size(input, budget.bytes / (k + m))?;
        Ok(Self {
            code,
            len: if points <= 256 { len } else { len & !1 },
            backend: *input.choose(&available_backends())?,
            seed: input.arbitrary()?,
            mask: input.arbitrary::<Option<_>>()?.unwrap_or([0xFF; 2]),
        })
    }
}

impl Case {
    pub fn encoder(&self) -> Encoder {
        Encoder::new(self.code).with_backend(self.backend).unwrap()
    }

    pub fn decoder(&self) -> Decoder {
        Decoder::new(self.code).with_backend(self.backend).unwrap()
    }

    pub fn data(&self) -> Vec<Vec<u8>> {
        let mut rng = Rng::with_seed(self.seed);
        let mut data = stale(self.code.data_shards(), self.len);
        for shard in &mut data {
            rng.fill(shard);
            if self.mask != [0xFF; 2] {
                (0..self.len).for_each(|i| shard[i] &= self.mask[i % 2]);
            }
        }
        data
    }

    /// The data, then its parity.
    pub fn shards(&self) -> Vec<Vec<u8>> {
        let (mut shards, mut parity) = (self.data(), stale(self.code.parity_shards(), self.len));
        self.encoder().encode(&shards, &mut parity).unwrap();
        shards.extend(parity);
        shards
    }

    /// Decodes `loss.wanted` from the `loss.present` ones among `shards`.
    pub fn decode(&self, shards: &[Vec<u8>], loss: &Loss) -> Vec<Vec<u8>> {
        let mut outputs = stale(loss.wanted.len(), self.len);
        let mut wanted: Vec<_> = loss.wanted.iter().copied().zip(&mut outputs).collect();
        let present = loss.present_among(shards);
        self.decoder().decode(&present, &mut wanted).unwrap();
        outputs
    }
}

/// At least k shards that are present, and any that are wanted, both in any order.
#[derive(Debug)]
pub struct Loss {
    pub present: Vec<usize>,
    pub wanted: Vec<usize>,
}

impl Loss {
    /// Loses a run of shards and some scattered ones, since the two get different locators.
    pub fn arbitrary_for(input: &mut Unstructured, code: Code) -> Result<Self> {
        let (total, m) = (code.total_shards(), code.parity_shards());
        let lost = m - input.int_in_range(0..=m)?;
        let run = input.int_in_range(0..=lost)?;
        let mut rng = Rng::with_seed(input.arbitrary::<u32>()?.into());

        let mut indices: Vec<usize> = (0..total).collect();
        indices.rotate_left(input.choose_index(total)?);
        rng.shuffle(&mut indices[run..]);
        let mut present = indices[lost..].to_vec();

        rng.shuffle(&mut indices[..lost]);
        let count = match input.int_in_range(0..=2)? {
            0 => lost,
            1 => input.int_in_range(0..=lost)?,
            _ => input.int_in_range(0..=total)?,
        };
        indices.truncate(count);
        rng.shuffle(&mut present);
        Ok(Self {
            present,
            wanted: indices,
        })
    }

    pub fn present_among<'a>(&self, shards: &'a [Vec<u8>]) -> Vec<(usize, &'a [u8])> {
        let shard = |&index: &usize| (index, shards[index].as_slice());
        self.present.iter().map(shard).collect()
    }

    #[track_caller]
    pub fn assert_recovered(&self, outputs: &[Vec<u8>], shards: &[Vec<u8>]) {
        assert_eq!(outputs.len(), self.wanted.len());
        for (&index, output) in self.wanted.iter().zip(outputs) {
            assert!(*output == shards[index], "shard {index} is wrong");
        }
    }
}

/// A case and a loss that its code survives.
#[derive(Debug)]
pub struct LossyCase(pub Case, pub Loss);

impl<'a> Arbitrary<'a> for LossyCase {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let case: Case = input.arbitrary()?;
        let loss = Loss::arbitrary_for(input, case.code)?;
        Ok(Self(case, loss))
    }
}

/// Gives a block of a shard stream the checksum of its header and payload, whatever they are.
pub fn reseal(block: &mut [u8]) {
    let seed = twox_hash::XxHash3_64::oneshot(&block[16..64]);
    let checksum = twox_hash::XxHash3_64::oneshot_with_seed(seed, &block[64..]);
    block[8..16].copy_from_slice(&checksum.to_le_bytes());
}
