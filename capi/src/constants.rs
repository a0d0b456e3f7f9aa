//! The numbers of `lch.h`, which says what each means.

#![allow(missing_docs, reason = "the header documents them")]

use std::ffi::c_int;

pub const LCH_OK: c_int = 0;
pub const LCH_ERROR_NULL: c_int = 1;
pub const LCH_ERROR_FORMAT: c_int = 2;
pub const LCH_ERROR_COUNTS: c_int = 3;
pub const LCH_ERROR_LENGTH: c_int = 4;
pub const LCH_ERROR_INDEX: c_int = 5;
pub const LCH_ERROR_OVERLAP: c_int = 6;
pub const LCH_ERROR_TOO_FEW_SHARDS: c_int = 7;
pub const LCH_ERROR_MISMATCH: c_int = 8;
pub const LCH_ERROR_UNLOCATABLE: c_int = 9;
pub const LCH_ERROR_MEMORY: c_int = 10;
pub const LCH_ERROR_OTHER: c_int = 11;
pub const LCH_ERROR_INTERNAL: c_int = 12;

pub const LCH_LAYOUT_DEFAULT: u32 = 0x00;
pub const LCH_LAYOUT_HIGH_RATE: u32 = 0x01;
pub const LCH_LAYOUT_LOW_RATE: u32 = 0x02;
pub const LCH_LAYOUT_SEQUENTIAL: u32 = 0x03;
pub const LCH_LAYOUT_BACKBLAZE: u32 = 0x04;
pub const LCH_LAYOUT_CAUCHY: u32 = 0x05;
pub const LCH_LAYOUT_LEOPARD8: u32 = 0x06;

pub const LCH_MATRIX_ISAL_RS: u32 = 0x80;
pub const LCH_MATRIX_JERASURE: u32 = 0x81;
pub const LCH_MATRIX_ZFEC: u32 = 0x82;

pub const LCH_PACKING_SPLIT: u32 = 0x000;
pub const LCH_PACKING_LITTLE_ENDIAN: u32 = 0x100;
pub const LCH_PACKING_BIG_ENDIAN: u32 = 0x200;

pub const LCH_USE_THREADS: u32 = 0x10000;
