//! A codec and its shards, side by side in one buffer.

use std::ffi::{CStr, c_int};
use std::ptr;

use lch::*;

pub type List = Vec<*mut u8>;

pub fn last_error() -> String {
    // SAFETY: the text ends with a NUL, and is copied before this thread's next call.
    let text = unsafe { CStr::from_ptr(lch_last_error()) };
    text.to_str().unwrap().into()
}

/// The list with null for the entries that `keep` refuses.
pub fn only(list: &[*mut u8], keep: impl Fn(usize) -> bool) -> List {
    let entry = |(index, &start)| if keep(index) { start } else { ptr::null_mut() };
    list.iter().enumerate().map(entry).collect()
}

/// Its methods take lists of k + m entries that [`list`](Self::list) gave since the last write from
/// Rust. An entry may be made null, or moved within the buffer.
pub struct Stripe {
    pub codec: *mut Codec,
    pub k: usize,
    pub len: usize,
    pub bytes: Vec<u8>,
    total: usize,
}

impl Stripe {
    /// With random bytes in every shard.
    pub fn new(k: usize, m: usize, format: u32, len: usize) -> Self {
        // SAFETY: the output pointer is to a local.
        Self::with(k, m, len, |place| unsafe {
            lch_codec_new(k, m, format, place)
        })
    }

    pub fn of_matrix(k: usize, rows: &[u8], len: usize) -> Self {
        let m = rows.len() / k;
        // SAFETY: the output pointer is to a local, and there are m rows.
        Self::with(k, m, len, |place| unsafe {
            lch_codec_from_matrix(k, m, rows.as_ptr(), 0, place)
        })
    }

    fn with(k: usize, m: usize, len: usize, make: impl Fn(&mut *mut Codec) -> c_int) -> Self {
        let (mut codec, total) = (ptr::null_mut(), k + m);
        assert_eq!(make(&mut codec), LCH_OK, "{}", last_error());
        let mut bytes = vec![0; total * len];
        fastrand::Rng::with_seed(total as u64).fill(&mut bytes);
        Self {
            codec,
            k,
            len,
            bytes,
            total,
        }
    }

    pub fn shard(&mut self, index: usize) -> &mut [u8] {
        &mut self.bytes[index * self.len..][..self.len]
    }

    pub fn list(&mut self) -> List {
        let first = self.bytes.as_mut_ptr();
        (0..self.total)
            .map(|index| first.wrapping_add(index * self.len))
            .collect()
    }

    pub fn encode(&self, list: &[*mut u8]) -> c_int {
        // SAFETY: the list has k + m pointers into `self.bytes`, or nulls.
        unsafe {
            lch_encode(
                self.codec,
                self.len,
                list.as_ptr().cast(),
                list[self.k..].as_ptr(),
            )
        }
    }

    pub fn verify(&self, list: &[*mut u8]) -> c_int {
        let (data, parity) = (list.as_ptr().cast(), list[self.k..].as_ptr().cast());
        // SAFETY: the list has k + m pointers into `self.bytes`, or nulls.
        unsafe { lch_verify(self.codec, self.len, data, parity) }
    }

    pub fn decode(&self, present: &[*mut u8], wanted: &[*mut u8]) -> c_int {
        // SAFETY: both lists have k + m pointers into `self.bytes`, or nulls.
        unsafe {
            lch_decode(
                self.codec,
                self.len,
                present.as_ptr().cast(),
                wanted.as_ptr(),
            )
        }
    }

    /// As if data shard `index` had changed from the list's first shard to its second.
    pub fn update(&self, index: usize, list: &[*mut u8]) -> c_int {
        let parity = list[self.k..].as_ptr();
        // SAFETY: the list has k + m pointers into `self.bytes`, or nulls.
        unsafe { lch_update(self.codec, self.len, index, list[0], list[1], parity) }
    }

    /// The indices that are marked, or the cause.
    pub fn locate(&self, present: &[*mut u8]) -> Result<Vec<usize>, c_int> {
        // SAFETY: the list has k + m pointers into `self.bytes`, or nulls, and there are k + m
        // marks.
        self.marked(|marks| unsafe {
            lch_locate_errors(self.codec, self.len, present.as_ptr().cast(), marks)
        })
    }

    /// The shards to fetch when some are lost, or the cause.
    pub fn needed(&self, lost: &[usize], wanted: &[usize]) -> Result<Vec<usize>, c_int> {
        let (mut is_available, mut is_wanted) = (vec![0xFF; self.total], vec![0; self.total]);
        lost.iter().for_each(|&at| is_available[at] = 0);
        wanted.iter().for_each(|&at| is_wanted[at] = 1);
        // SAFETY: each list has k + m bytes.
        self.marked(|marks| unsafe {
            lch_shards_needed(self.codec, is_available.as_ptr(), is_wanted.as_ptr(), marks)
        })
    }

    fn marked(&self, call: impl Fn(*mut u8) -> c_int) -> Result<Vec<usize>, c_int> {
        let mut marks = vec![9; self.total];
        let cause = call(marks.as_mut_ptr());
        if cause != LCH_OK {
            assert!(marks.iter().all(|&mark| mark == 9), "marks were written");
            return Err(cause);
        }
        assert!(marks.iter().all(|&mark| mark <= 1), "marks were left out");
        Ok((0..self.total).filter(|&at| marks[at] == 1).collect())
    }
}

impl Drop for Stripe {
    fn drop(&mut self) {
        // SAFETY: `self` is the only owner of the codec.
        unsafe { lch_codec_free(self.codec) };
    }
}
