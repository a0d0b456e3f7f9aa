//! The system's ISA-L: a GF(2^8) matrix codec in assembly.

use std::ffi::c_int;

use anyhow::{Result, ensure};

use super::{Call, Codec, Damage, deliver, first_available};
use crate::shape::Shape;
use crate::shard::Shard;

/// The bytes that `ec_init_tables` makes of each coefficient.
const TABLE_LEN: usize = 32;

#[link(name = "isal")]
unsafe extern "C" {
    fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, k: c_int);
    fn gf_invert_matrix(matrix: *mut u8, inverse: *mut u8, k: c_int) -> c_int;
    fn ec_init_tables(k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *const u8,
        sources: *const *const u8,
        outputs: *const *mut u8,
    );
}

pub struct IsaL;

impl Codec for IsaL {
    fn name(&self) -> &'static str {
        "ISA-L"
    }

    /// The library has no call that tells its version, so this cannot say whether it uses GFNI.
    fn instructions(&self) -> String {
        first_available(&["AVX-512", "AVX2", "SSSE3", "NEON"]) + "; no GFNI before version 2.31"
    }

    fn supports(&self, shape: Shape) -> bool {
        shape.code.total_shards() <= 256
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        let parity_rows = &generator(shape)[shape.k() * shape.k()..];
        let sources = data.iter().map(AsRef::as_ref).collect();
        product(shape, parity_rows, sources)
    }

    fn decoder<'a>(&self, shape: Shape, damage: Damage<'a>) -> Result<Call<'a>> {
        let k = shape.k();
        let (indices, sources): (Vec<_>, Vec<_>) = damage.survivors.into_iter().unzip();
        let mut square = rows(&generator(shape), k, &indices);
        let mut inverse = vec![0; k * k];
        assert_eq!(square.len(), inverse.len());
        // SAFETY: both matrices are k by k.
        let status = unsafe { gf_invert_matrix(square.as_mut_ptr(), inverse.as_mut_ptr(), k as _) };
        ensure!(status == 0, "the survivors' matrix is singular");
        product(shape, &rows(&inverse, k, damage.lost), sources)
    }
}

/// A row of k coefficients for each shard.
fn generator(shape: Shape) -> Vec<u8> {
    let (total, k) = (shape.code.total_shards(), shape.k());
    let mut matrix = vec![0; total * k];
    // SAFETY: the matrix has the size that the call is given.
    unsafe { gf_gen_cauchy1_matrix(matrix.as_mut_ptr(), total as _, k as _) };
    matrix
}

fn rows(matrix: &[u8], k: usize, indices: &[usize]) -> Vec<u8> {
    let row = |&index: &usize| &matrix[index * k..][..k];
    indices.iter().flat_map(row).copied().collect()
}

/// Multiplies the k `sources` by `matrix`, whose tables are built here and not in the call.
fn product<'a>(shape: Shape, matrix: &[u8], sources: Vec<&'a [u8]>) -> Result<Call<'a>> {
    assert!(sources.len() == shape.k() && sources.iter().all(|shard| shard.len() == shape.len));
    let count = matrix.len() / shape.k();
    let (len, k, rows) = (shape.len.try_into()?, shape.k() as _, count as _);
    let mut tables = vec![0; matrix.len() * TABLE_LEN];
    // SAFETY: the matrix is `rows` by k, and there is room for a table of each coefficient.
    unsafe { ec_init_tables(k, rows, matrix.as_ptr(), tables.as_mut_ptr()) };

    let sources: Vec<*const u8> = sources.iter().map(|shard| shard.as_ptr()).collect();
    let mut outputs = Shard::blanks(count, shape.len);
    let mut targets: Vec<*mut u8> = Vec::with_capacity(count);
    Ok(Box::new(move |copies| {
        targets.clear();
        targets.extend(outputs.iter_mut().map(|shard| shard.as_mut().as_mut_ptr()));
        let (tables, sources) = (tables.as_ptr(), sources.as_ptr());
        // SAFETY: there are k sources, borrowed for 'a, and `rows` outputs, all of `len` bytes.
        unsafe { ec_encode_data(len, k, rows, tables, sources, targets.as_ptr()) };
        deliver(copies, &outputs);
        Ok(())
    }))
}
