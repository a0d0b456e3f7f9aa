//! ISA-L: a GF(2^8) matrix codec in assembly.

mod library;

use std::ffi::c_int;

use anyhow::{Result, ensure};
use reed_solomon_lch::{Code, Layout};

use super::{Call, Change, Codec, deliver, deliver_verdict, first_available};
use crate::config::Config;
use crate::floor;
use crate::losses::{Damage, Pattern};
use crate::shard::Shard;
use library::{Library, TABLE_LEN};

/// A check encodes this much of each shard at a time, so that it compares within the cache.
const VERIFY_RANGE: usize = 16 << 10;

pub struct IsaL(Library);

impl IsaL {
    pub fn load() -> Result<Self> {
        Library::load().map(Self)
    }

    /// A row of k coefficients for each parity shard, from `gf_gen_cauchy1_matrix`.
    pub fn cauchy_rows(&self, config: Config) -> Vec<u8> {
        parity_rows(self.0, config)
    }

    /// Likewise from `gf_gen_rs_matrix`.
    pub fn rs_rows(&self, config: Config) -> Vec<u8> {
        generate(self.0.gf_gen_rs_matrix, config)
    }

    /// The parity of `data` under any such rows.
    pub fn apply(&self, config: Config, rows: &[u8], data: &[Shard]) -> Vec<Shard> {
        let mut product = Product::new(self.0, config.k(), config.m(), config.len);
        product.prepare(rows, data.iter().map(Shard::as_ref));
        // SAFETY: `prepare` was given `data`, which is still borrowed.
        unsafe { product.run() }
            .iter()
            .map(Shard::copy_of)
            .collect()
    }

    fn parity_product(&self, config: Config, data: &[Shard], len: usize) -> Product {
        let mut product = Product::new(self.0, config.k(), config.m(), len);
        product.prepare(&parity_rows(self.0, config), data.iter().map(Shard::as_ref));
        product
    }
}

impl Codec for IsaL {
    fn name(&self) -> &'static str {
        "ISA-L"
    }

    fn instructions(&self) -> String {
        let width = first_available(&["AVX-512", "AVX2", "SSSE3", "NEON"]);
        let gfni = if self.0.uses_gfni() { "+GFNI" } else { "" };
        match self.0.version() {
            Some(version) => format!("{width}{gfni}, version {version}"),
            None => format!("{width}{gfni}, a version too old to name itself"),
        }
    }

    fn supports(&self, config: Config) -> bool {
        config.code.total_shards() <= 256
    }

    fn writes(&self, code: Code) -> bool {
        code.layout() == Layout::Cauchy
    }

    fn encoder<'a>(&self, config: Config, data: &'a [Shard]) -> Result<Call<'a>> {
        let mut product = self.parity_product(config, data, config.len);
        Ok(Box::new(move |sink| {
            // SAFETY: `prepare` was given shards that are borrowed for 'a.
            deliver(sink, unsafe { product.run() });
            Ok(())
        }))
    }

    fn decoder<'a>(&self, config: Config, mut damage: Damage<'a>) -> Result<Call<'a>> {
        let mut solver = Solver::new(self.0, config, damage.losses());
        let mut product = Product::new(self.0, config.k(), damage.losses(), config.len);
        Ok(Box::new(move |sink| {
            if damage.advance() {
                let sources = damage.survivors().map(|(_, shard)| shard);
                product.prepare(solver.solve(damage.pattern())?, sources);
            }
            // SAFETY: `prepare` was given shards that are borrowed for 'a.
            deliver(sink, unsafe { product.run() });
            Ok(())
        }))
    }

    fn verifier<'a>(
        &self,
        config: Config,
        data: &'a [Shard],
        parity: &'a [Shard],
    ) -> Result<Call<'a>> {
        // Ranges of one length, of which the last may overlap the one before.
        let len = config.len.div_ceil(config.len.div_ceil(VERIFY_RANGE));
        let len = len.next_multiple_of(64).min(config.len);
        let mut product = self.parity_product(config, data, len);
        Ok(Box::new(move |sink| {
            let same = (0..config.len).step_by(len).all(|start| {
                let start = start.min(config.len - len);
                if len < config.len {
                    product.set_sources(data.iter().map(|shard| &shard.as_ref()[start..]));
                }
                // SAFETY: `prepare` was given shards that are borrowed for 'a.
                let mut pairs = unsafe { product.run() }.iter().zip(parity);
                pairs.all(|(found, given)| found.as_ref() == &given.as_ref()[start..][..len])
            });
            deliver_verdict(sink, same);
            Ok(())
        }))
    }

    /// It adds one shard to the parity, so its caller takes the difference first.
    fn updater<'a>(
        &self,
        config: Config,
        change: Change<'a>,
        mut parity: Vec<Shard>,
    ) -> Result<Option<Call<'a>>> {
        let Library {
            ec_init_tables,
            ec_encode_data_update,
            ..
        } = self.0;
        ensure!(change.index < config.k() && parity.len() == config.m());
        let (len, k, m, index) = (
            config.len as _,
            config.k() as _,
            config.m() as _,
            change.index as _,
        );
        let rows = parity_rows(self.0, config);
        let mut tables = vec![0; rows.len() * TABLE_LEN];
        // SAFETY: the matrix is m by k, and there is room for a table of each coefficient.
        unsafe { ec_init_tables(k, m, rows.as_ptr(), tables.as_mut_ptr()) };
        let target = |shard: &mut Shard| shard.as_mut()[..config.len].as_mut_ptr();
        let targets: Vec<*mut u8> = parity.iter_mut().map(target).collect();
        let mut difference = Shard::blank(config.len);
        Ok(Some(Box::new(move |sink| {
            floor::xor(change.old, change.new, difference.as_mut());
            let (tables, source) = (tables.as_ptr(), difference.as_ref().as_ptr());
            // SAFETY: the source and the m targets have `len` bytes, and the index is below k.
            unsafe { ec_encode_data_update(len, k, m, index, tables, source, targets.as_ptr()) };
            deliver(sink, &parity);
            Ok(())
        })))
    }
}

/// A row of k coefficients for each parity shard.
fn parity_rows(library: Library, config: Config) -> Vec<u8> {
    generate(library.gf_gen_cauchy1_matrix, config)
}

fn generate(generator: unsafe extern "C" fn(*mut u8, c_int, c_int), config: Config) -> Vec<u8> {
    let (total, k) = (config.code.total_shards(), config.k());
    let mut matrix = vec![0; total * k];
    // SAFETY: `matrix` has the `total * k` bytes that the generator writes.
    unsafe { generator(matrix.as_mut_ptr(), total as _, k as _) };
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
    fn new(library: Library, config: Config, losses: usize) -> Self {
        Self {
            parity_rows: parity_rows(library, config),
            a: Vec::new(),
            inverse: vec![0; losses * losses],
            b_and_identity: Vec::new(),
            product: Product::new(library, losses, losses, config.k()),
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
        let status =
            unsafe { (self.product.library.gf_invert_matrix)(a, inverse, lost.len() as _) };
        ensure!(status == 0, "the survivors' matrix is singular");
        if kept.is_empty() {
            return Ok(&self.inverse);
        }

        let rows = self.b_and_identity.chunks(k);
        self.product.prepare(&self.inverse, rows);
        self.solution.clear();
        // SAFETY: the rows given to `prepare` above have not been moved or freed.
        for row in unsafe { self.product.run() } {
            self.solution.extend_from_slice(row.as_ref());
        }
        Ok(&self.solution)
    }
}

/// A matrix times a column of shards.
struct Product {
    library: Library,
    len: usize,
    tables: Vec<u8>,
    sources: Vec<*const u8>,
    outputs: Vec<Shard>,
    targets: Vec<*mut u8>,
}

impl Product {
    fn new(library: Library, columns: usize, rows: usize, len: usize) -> Self {
        let mut outputs = Shard::blanks(rows, len);
        let targets = outputs.iter_mut().map(|shard| shard.as_mut().as_mut_ptr());
        Self {
            library,
            len,
            tables: vec![0; rows * columns * TABLE_LEN],
            sources: Vec::with_capacity(columns),
            targets: targets.collect(),
            outputs,
        }
    }

    fn set_sources<'a>(&mut self, sources: impl Iterator<Item = &'a [u8]>) {
        self.sources.clear();
        let sources = sources.map(|shard| shard[..self.len].as_ptr());
        self.sources.extend(sources);
    }

    fn prepare<'a>(&mut self, matrix: &[u8], sources: impl Iterator<Item = &'a [u8]>) {
        self.set_sources(sources);
        let (k, rows) = (self.sources.len(), self.targets.len());
        assert!(matrix.len() == k * rows && self.tables.len() == matrix.len() * TABLE_LEN);
        // SAFETY: the matrix is `rows` by k, and there is room for a table of each coefficient.
        unsafe {
            (self.library.ec_init_tables)(
                k as _,
                rows as _,
                matrix.as_ptr(),
                self.tables.as_mut_ptr(),
            )
        };
    }

    /// # Safety
    ///
    /// `prepare` must have been called, and the sources given to it must still be valid.
    unsafe fn run(&mut self) -> &[Shard] {
        let (k, rows) = (self.sources.len() as _, self.targets.len() as _);
        let (sources, targets) = (self.sources.as_ptr(), self.targets.as_ptr());
        let (len, tables) = (self.len as _, self.tables.as_ptr());
        // SAFETY: there are k sources and `rows` targets of `len` bytes, and tables to match.
        unsafe { (self.library.ec_encode_data)(len, k, rows, tables, sources, targets) };
        &self.outputs
    }
}
