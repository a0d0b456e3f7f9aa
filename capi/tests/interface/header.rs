//! The C compiler holds the header to Rust's own types and numbers.

use std::collections::HashSet;
use std::ffi::{CStr, c_char, c_int};
use std::io::Write;
use std::process::{Command, Stdio};

use lch::*;

const HEADER: &str = include_str!("../../include/lch.h");
const CONSTANTS: &str = include_str!("../../src/constants.rs");

/// A type that C can name.
trait InC {
    fn name() -> String;
}

macro_rules! names {
    ($($rust:ty: $c:literal),+) => {
        $(impl InC for $rust {
            fn name() -> String {
                $c.into()
            }
        })+
    };
}
names!((): "void", c_int: "int", u8: "uint8_t", u32: "uint32_t", usize: "size_t", Codec: "lch_codec");
names!(Fingerprinter: "lch_fingerprinter");

// Where `char` is unsigned, Rust cannot tell it from `uint8_t`.
names!(i8: "char");

impl<T: InC> InC for *const T {
    fn name() -> String {
        format!("{} const *", T::name())
    }
}

impl<T: InC> InC for *mut T {
    fn name() -> String {
        format!("{} *", T::name())
    }
}

macro_rules! functions {
    ($(($($argument:ident),*)),+) => {
        $(impl<R: InC, $($argument: InC),*> InC for unsafe extern "C" fn($($argument),*) -> R {
            fn name() -> String {
                format!("{} (*)({})", R::name(), <[String]>::join(&[$($argument::name()),*], ", "))
            }
        })+
    };
}
functions!(
    (),
    (A),
    (A, B),
    (A, B, C),
    (A, B, C, D),
    (A, B, C, D, E),
    (A, B, C, D, E, F)
);

fn name_of<T: InC>(_: T) -> String {
    T::name()
}

/// The function's name and its type in C. Each `_` stands for an argument, whose type is inferred.
macro_rules! signature {
    ($function:ident($($argument:tt),*)) => {
        (stringify!($function), name_of($function as unsafe extern "C" fn($($argument),*) -> _))
    };
}

fn assert_compiles(compiler: &str, options: [&str; 2], program: &str) {
    let mut compiler = Command::new(compiler)
        .args(options)
        .args("-fsyntax-only -fsigned-char -pedantic -Wall -Wextra -Werror -".split(' '))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let input = compiler.stdin.take();
    write!(input.unwrap(), "{HEADER}{program}").unwrap();
    assert!(compiler.wait().unwrap().success(), "{program}");
}

#[test]
fn the_header_is_c99_and_cpp98() {
    assert_compiles("cc", ["-xc", "-std=c99"], "");
    assert_compiles("c++", ["-xc++", "-std=c++98"], "");
}

#[test]
fn every_function_of_the_header_has_its_type_in_rust() {
    let last_error = lch_last_error as unsafe extern "C" fn() -> *const c_char;
    let strerror = lch_strerror as unsafe extern "C" fn(c_int) -> *const c_char;
    let signatures = [
        signature!(lch_codec_new(_, _, _, _)),
        signature!(lch_codec_from_matrix(_, _, _, _, _)),
        signature!(lch_codec_free(_)),
        signature!(lch_encode(_, _, _, _)),
        signature!(lch_decode(_, _, _, _)),
        signature!(lch_shards_needed(_, _, _, _)),
        signature!(lch_verify(_, _, _, _)),
        signature!(lch_update(_, _, _, _, _, _)),
        signature!(lch_locate_errors(_, _, _, _)),
        signature!(lch_fingerprint_len(_)),
        signature!(lch_fingerprint(_, _, _, _)),
        signature!(lch_fingerprinter_new(_, _)),
        signature!(lch_fingerprinter_update(_, _, _)),
        signature!(lch_fingerprinter_finish(_, _)),
        signature!(lch_fingerprinter_free(_)),
        ("lch_strerror", name_of(strerror).replace("uint8_t", "char")),
        (
            "lch_last_error",
            name_of(last_error).replace("uint8_t", "char"),
        ),
    ];
    let declarations = HEADER
        .lines()
        .filter(|line| line.starts_with(char::is_alphabetic));
    let declared =
        declarations.filter_map(|line| line.split_once('(')?.0.rsplit([' ', '*']).next());
    assert!(declared.eq(signatures.iter().map(|(function, _)| *function)));

    let uses = signatures.map(|(function, name)| {
        format!(
            "{} = {function};\n",
            name.replace("(*)", &format!("(*use_{function})"))
        )
    });
    // Unlike C, C++ takes no pointer to a function of another type.
    assert_compiles("c++", ["-xc++", "-std=c++98"], &uses.concat());
}

#[test]
fn the_header_and_rust_have_the_same_constants() {
    let in_header = HEADER.lines().filter_map(|line| {
        let mut words = line.strip_prefix("#define ")?.split_whitespace();
        let (name, value) = (words.next()?, words.next()?);
        Some(match value.strip_suffix('u') {
            Some(value) => format!("pub const {name}: u32 = {value};"),
            None => format!("pub const {name}: c_int = {value};"),
        })
    });
    let in_rust: Vec<_> = CONSTANTS
        .lines()
        .filter(|line| line.starts_with("pub"))
        .collect();
    assert_eq!(in_header.collect::<Vec<_>>(), in_rust);
}

#[test]
fn every_result_has_words_of_its_own() {
    // SAFETY: the text is constant, and ends with a NUL.
    let words = |result: c_int| unsafe { CStr::from_ptr(lch_strerror(result)) };
    let results = HEADER.matches("#define LCH_ERROR_").count() + 1;
    // The number after the last result is unknown.
    let texts: HashSet<_> = (0..=results as c_int).map(words).collect();
    assert_eq!(texts.len(), results + 1);
    assert_eq!(words(c_int::MIN), words(results as c_int));
    assert_eq!(words(LCH_ERROR_NULL), c"a pointer is NULL");
}
