//! A matrix code as the textbook has it, with nothing of the crate in it. The fuzzers share it.

pub struct PlainMatrix {
    pub k: usize,
    pub rows: Vec<Vec<u8>>,
}

impl PlainMatrix {
    /// The data, then its parity.
    pub fn shards(&self, mut data: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        for row in &self.rows {
            let byte = |at| (0..self.k).fold(0, |sum, x| sum ^ times(row[x], data[x][at]));
            data.push((0..data[0].len()).map(byte).collect());
        }
        data
    }

    /// Whether a shard follows from those available, which is when it adds nothing to their rank.
    pub fn gives(&self, available: &[usize], index: usize) -> bool {
        available.contains(&index)
            || self.rank(available) == self.rank(&[available, &[index]].concat())
    }

    fn rank(&self, indices: &[usize]) -> usize {
        let row = |&index: &usize| match index.checked_sub(self.k) {
            Some(parity) => self.rows[parity].clone(),
            None => (0..self.k).map(|x| u8::from(x == index)).collect(),
        };
        let (mut rows, mut rank): (Vec<Vec<u8>>, _) = (indices.iter().map(row).collect(), 0);
        for column in 0..self.k {
            let Some(found) = rows.iter().position(|row| row[column] != 0) else {
                continue;
            };
            let pivot = rows.swap_remove(found);
            for row in rows.iter_mut().filter(|row| row[column] != 0) {
                let factor = row[column];
                for (entry, &other) in row.iter_mut().zip(&pivot) {
                    *entry = times(*entry, pivot[column]) ^ times(other, factor);
                }
            }
            rank += 1;
        }
        rank
    }
}

/// Multiplication modulo 0x11D, bit by bit.
fn times(a: u8, b: u8) -> u8 {
    let double = |x: u8| (x << 1) ^ ((x >> 7) * 0x1D);
    (0..8)
        .rev()
        .fold(0, |sum, bit| double(sum) ^ ((b >> bit & 1) * a))
}
