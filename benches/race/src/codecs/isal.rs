//! The system's ISA-L: a GF(2^8) matrix codec in assembly.

use std::ffi::c_int;

use anyhow::{Result, ensure};
use reed_solomon_lch::{Code, Layout};

use super::{Call, Codec, deliver, first_available};
use crate::losses::{Damage, Pattern};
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

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Cauchy
    }

    fn encoder<'a>(&self, shape: Shape, data: &'a [Shard]) -> Result<Call<'a>> {
        let mut product = Product::new(shape.k(), shape.m(), shape.len);
        product.prepare(&parity_rows(shape), data.iter().map(Shard::as_ref));
        Ok(Box::new(move |copies| {
            // SAFETY: the sources are borrowed for 'a.
            deliver(copies, unsafe { product.run() });
            Ok(())
        }))
    }

    fn decoder<'a>(&self, shape: Shape, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let mut solver = Solver::new(shape, damage.losses());
        let mut product = Product::new(shape.k(), damage.losses(), shape.len);
        Ok(Box::new(move |copies| {
            if damage.advance() {
                let sources = damage.survivors().map(|(_, shard)| shard);
                product.prepare(solver.solve(damage.pattern())?, sources);
            }
            // SAFETY: the sources are borrowed for 'a.
            deliver(copies, unsafe { product.run() });
            Ok(())
        }))
    }
}

/// A row of k coefficients for each parity shard.
fn parity_rows(shape: Shape) -> Vec<u8> {
    let (total, k) = (shape.code.total_shards(), shape.k());
    let mut matrix = vec![0; total * k];
    // SAFETY: the matrix has the size that the call is given.
    unsafe { gf_gen_cauchy1_matrix(matrix.as_mut_ptr(), total as _, k as _) };
    matrix.split_off(k * k)
}

/// Finds the matrix that takes a pattern's survivors to its lost data.
///
/// The parity in use is `A·lost + B·kept`, so that matrix is `A⁻¹·[B | I]`. Inverting only A is
/// far quicker than inverting the k by k matrix of the survivors.
struct Solver {
    parity_rows: Vec<u8>,
    a: Vec<u8>,
    inverse: Vec<u8>,
    b_and_identity: Vec<u8>,
    product: Product,
    solution: Vec<u8>,
}

impl Solver {
    fn new(shape: Shape, losses: usize) -> Self {
        Self {
            parity_rows: parity_rows(shape),
            a: Vec::new(),
            inverse: vec![0; losses * losses],
            b_and_identity: Vec::new(),
            product: Product::new(losses, losses, shape.k()),
            solution: Vec::new(),
        }
    }

    fn solve(&mut self, Pattern { survivors, lost }: &Pattern) -> Result<&[u8]> {
        let k = survivors.len();
        let (kept, parity) = survivors.split_at(k - lost.len());
        self.a.clear();
        self.b_and_identity.clear();
        for &shard in parity {
            let row = &self.parity_rows[(shard - k) * k..][..k];
            self.a.extend(lost.iter().map(|&index| row[index]));
            let b = kept.iter().map(|&index| row[index]);
            let identity = parity.iter().map(|&other| u8::from(other == shard));
            self.b_and_identity.extend(b.chain(identity));
        }
        assert_eq!(self.a.len(), self.inverse.len());
        let (a, inverse) = (self.a.as_mut_ptr(), self.inverse.as_mut_ptr());
        // SAFETY: both matrices are square, with a row for each lost shard.
        let status = unsafe { gf_invert_matrix(a, inverse, lost.len() as _) };
        ensure!(status == 0, "the survivors' matrix is singular");
        if kept.is_empty() {
            return Ok(&self.inverse);
        }

        let rows = self.b_and_identity.chunks(k);
        self.product.prepare(&self.inverse, rows);
        self.solution.clear();
        // SAFETY: nothing has touched the rows since.
        for row in unsafe { self.product.run() } {
            self.solution.extend_from_slice(row.as_ref());
        }
        Ok(&self.solution)
    }
}

/// A matrix times a column of shards.
struct Product {
    len: usize,
    tables: Vec<u8>,
    sources: Vec<*const u8>,
    outputs: Vec<Shard>,
    targets: Vec<*mut u8>,
}

impl Product {
    fn new(columns: usize, rows: usize, len: usize) -> Self {
        let mut outputs = Shard::blanks(rows, len);
        let targets = outputs.iter_mut().map(|shard| shard.as_mut().as_mut_ptr());
        Self {
            len,
            tables: vec![0; rows * columns * TABLE_LEN],
            sources: Vec::with_capacity(columns),
            targets: targets.collect(),
            outputs,
        }
    }

    fn prepare<'a>(&mut self, matrix: &[u8], sources: impl Iterator<Item = &'a [u8]>) {
        self.sources.clear();
        let sources = sources.map(|shard| shard[..self.len].as_ptr());
        self.sources.extend(sources);
        let (k, rows) = (self.sources.len(), self.targets.len());
        assert!(matrix.len() == k * rows && self.tables.len() == matrix.len() * TABLE_LEN);
        // SAFETY: the matrix is `rows` by k, and there is room for a table of each coefficient.
        unsafe { ec_init_tables(k as _, rows as _, matrix.as_ptr(), self.tables.as_mut_ptr()) };
    }

    /// # Safety
    ///
    /// It has been prepared, and those sources are still alive.
    unsafe fn run(&mut self) -> &[Shard] {
        let (k, rows) = (self.sources.len() as _, self.targets.len() as _);
        let (sources, targets) = (self.sources.as_ptr(), self.targets.as_ptr());
        let (len, tables) = (self.len as _, self.tables.as_ptr());
        // SAFETY: there are k sources and `rows` targets of `len` bytes, and tables to match.
        unsafe { ec_encode_data(len, k, rows, tables, sources, targets) };
        &self.outputs
    }
}
