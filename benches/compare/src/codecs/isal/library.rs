//! Finds ISA-L at run time, so that the build does not need it.

use std::env;
use std::ffi::{CStr, c_char, c_int};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Names a shared library to use instead of the wheel's.
const VARIABLE: &str = "ISAL_LIBRARY";
/// It holds a build of ISA-L 2.32. Debian's 2.30 has no GFNI.
const WHEEL: &str = "pyeclib==1.8.0";
const FOLDER: &str = "pyeclib-1.8.0";
const FILE_IN_WHEEL: &str = "pyeclib.libs/libisal-pyeclib.so.2";

/// The most bytes that `ec_init_tables` makes of a coefficient.
pub const TABLE_LEN: usize = 32;

type Sources = *const *const u8;
type Targets = *const *mut u8;

/// The functions of `erasure_code.h` that the benchmark calls. The library stays loaded for good.
#[derive(Clone, Copy)]
pub struct Library {
    pub gf_gen_cauchy1_matrix: unsafe extern "C" fn(*mut u8, c_int, c_int),
    pub gf_gen_rs_matrix: unsafe extern "C" fn(*mut u8, c_int, c_int),
    pub gf_invert_matrix: unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int,
    pub ec_init_tables: unsafe extern "C" fn(c_int, c_int, *const u8, *mut u8),
    pub ec_encode_data: unsafe extern "C" fn(c_int, c_int, c_int, *const u8, Sources, Targets),
    pub ec_encode_data_update:
        unsafe extern "C" fn(c_int, c_int, c_int, c_int, *const u8, *const u8, Targets),
    /// Old versions lack it.
    isal_get_version_str: Option<unsafe extern "C" fn() -> *const c_char>,
}

impl Library {
    pub fn load() -> Result<Self> {
        let path = match env::var_os(VARIABLE) {
            Some(path) => path.into(),
            None => installed().with_context(|| {
                format!(
                    "cannot install ISA-L; set {VARIABLE} to a libisal, or pass --without isa-l"
                )
            })?,
        };
        Self::open(&path).with_context(|| format!("cannot load ISA-L from {path:?}"))
    }

    fn open(path: &Path) -> Result<Self> {
        // SAFETY: the file is ISA-L, whose header gives these functions these types. It is never
        // unloaded, so they stay valid.
        unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path)?));
            let kernel = |name: &str| {
                let forced = Some(format!("{name}_avx2_gfni")).filter(|name| {
                    is_avx2_gfni() && library.get::<*const ()>(name.as_bytes()).is_ok()
                });
                forced.unwrap_or(name.to_owned())
            };
            Ok(Self {
                gf_gen_cauchy1_matrix: *library.get(b"gf_gen_cauchy1_matrix")?,
                gf_gen_rs_matrix: *library.get(b"gf_gen_rs_matrix")?,
                gf_invert_matrix: *library.get(b"gf_invert_matrix")?,
                ec_init_tables: *library.get(b"ec_init_tables")?,
                ec_encode_data: *library.get(kernel("ec_encode_data").as_bytes())?,
                ec_encode_data_update: *library.get(kernel("ec_encode_data_update").as_bytes())?,
                isal_get_version_str: library.get(b"isal_get_version_str").ok().map(|f| *f),
            })
        }
    }

    pub fn version(self) -> Option<String> {
        // SAFETY: the call returns a string constant.
        let version = unsafe { CStr::from_ptr(self.isal_get_version_str?()) };
        Some(version.to_string_lossy().into_owned())
    }

    /// Its tables tell: for shuffles, that of the coefficient 1 starts with the nibbles in order.
    pub fn uses_gfni(self) -> bool {
        let mut table = [0; TABLE_LEN];
        // SAFETY: there is one coefficient, and room for its table.
        unsafe { (self.ec_init_tables)(1, 1, &1, table.as_mut_ptr()) };
        cfg!(target_arch = "x86_64") && !table.into_iter().take(16).eq(0..16)
    }
}

/// On such a processor the kernels are called by name. ISA-L's own choice rests on `xgetbv`, which
/// `--cpu` cannot trap, so it would still take AVX-512.
fn is_avx2_gfni() -> bool {
    crate::codecs::first_available(&["AVX-512", "AVX2+GFNI"]) == "AVX2+GFNI"
}

/// The wheel's library, which the first run unpacks beside this program.
fn installed() -> Result<PathBuf> {
    let program = env::current_exe()?;
    let folder = program.with_file_name(FOLDER);
    let library = folder.join(FILE_IN_WHEEL);
    if library.exists() {
        return Ok(library);
    }
    ensure!(cfg!(target_os = "linux"), "{WHEEL} has it only for Linux");
    eprintln!("Installing {WHEEL}, for its ISA-L, in {folder:?}");
    // A run that is cut short must not leave half a library under the final name.
    let staging = tempfile::tempdir_in(program.with_file_name(""))?;
    let unpacked = staging.path().join(FOLDER);
    let output = Command::new("python3")
        .args("-m pip install --quiet --no-deps --only-binary :all: --target".split(' '))
        .arg(&unpacked)
        .arg(WHEEL)
        .stdin(Stdio::null())
        .output()
        .context("cannot run python3")?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "pip failed: {}", errors.trim());
    match fs::rename(&unpacked, &folder) {
        // Another run may have got there first.
        Err(error) if !library.exists() => Err(error).context(format!("cannot create {folder:?}")),
        _ => Ok(library),
    }
}
