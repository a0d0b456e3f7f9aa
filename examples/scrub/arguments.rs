//! The command line.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use reed_solomon_lch::{Code, Decoder, Layout, MatrixCode, Packing};

use super::Result;
use super::mend::Codec;

const USAGE: &str = "expected LAYOUT K M FILE..., with K + M files and a LAYOUT of backblaze, \
                     cauchy, leopard8, highrate, lowrate, sequential, novelpoly, isal_rs, \
                     jerasure or zfec; --length BYTES and --cell BYTES may come before them";

pub struct Arguments<'a> {
    pub codec: Codec,
    pub data_shards: usize,
    pub paths: Vec<&'a Path>,
    pub cells: Option<Cells>,
}

/// Content that is dealt to the data shards a cell at a time, and stored without padding.
#[derive(Clone, Copy)]
pub struct Cells {
    content_len: u64,
    cell_len: u64,
}

impl Cells {
    /// The bytes that are stored of a shard. Parity is as long as the first data shard.
    pub fn stored_len(self, data_shards: usize, index: usize) -> u64 {
        let k = data_shards as u64;
        let place = Some(index as u64).filter(|&index| index < k).unwrap_or(0);
        let stripes = self.content_len / self.cell_len / k;
        let last_stripe = self.content_len - stripes * self.cell_len * k;
        let from_here = last_stripe.saturating_sub(place.saturating_mul(self.cell_len));
        stripes * self.cell_len + from_here.min(self.cell_len)
    }
}

impl<'a> Arguments<'a> {
    pub fn parse(mut args: &'a [OsString]) -> Result<Self> {
        let (mut content_len, mut cell_len) = (None, None);
        while let [name, value, rest @ ..] = args {
            let (name, slot) = match name.to_str() {
                Some(name @ "--length") => (name, &mut content_len),
                Some(name @ "--cell") => (name, &mut cell_len),
                _ => break,
            };
            let refusal = format!("{name} takes bytes, such as 1000, 1024k or 6m, not {value:?}");
            if slot.replace(parse_bytes(value).ok_or(refusal)?).is_some() {
                return Err(format!("{name} is given twice").into());
            }
            args = rest;
        }
        let count = |place: usize| args.get(place)?.to_str()?.parse::<usize>().ok();
        let (data_shards, parity_shards) = count(1).zip(count(2)).ok_or(USAGE)?;
        let codec = parse_codec(&args[0], data_shards, parity_shards)?;
        if args.len() != 3 + data_shards + parity_shards {
            return Err(USAGE.into());
        }
        let cells = match (content_len, cell_len) {
            (None, None) => None,
            (None, _) | (_, None) => return Err("--length and --cell need each other".into()),
            (_, Some(0)) => return Err("--cell must be at least 1".into()),
            _ if !codec.is_bytewise() => {
                return Err(
                    "--length and --cell need backblaze, cauchy, leopard8 or a matrix".into(),
                );
            }
            (Some(content_len), Some(cell_len)) => Some(Cells {
                content_len,
                cell_len,
            }),
        };
        let paths = args[3..].iter().map(Path::new).collect();
        Ok(Self {
            codec,
            data_shards,
            paths,
            cells,
        })
    }

    /// Ends a message about files whose lengths may be right after all.
    pub fn padding_advice(&self) -> &'static str {
        match self.cells {
            Some(_) => "; check --length and --cell",
            None if self.codec.is_bytewise() => {
                "; for a system that stores no padding, such as HDFS, give --length and --cell"
            }
            None => "",
        }
    }
}

fn parse_bytes(text: &OsStr) -> Option<u64> {
    let text = text.to_str()?.to_lowercase();
    let (digits, unit) = match (text.strip_suffix('k'), text.strip_suffix('m')) {
        (Some(digits), _) => (digits, 1 << 10),
        (_, Some(digits)) => (digits, 1 << 20),
        _ => (text.as_str(), 1),
    };
    digits.parse::<u64>().ok()?.checked_mul(unit)
}

fn parse_codec(name: &OsStr, k: usize, m: usize) -> Result<Codec> {
    let (layout, packing) = match name.to_string_lossy().to_lowercase().as_str() {
        "backblaze" => (Layout::Backblaze, Packing::Split),
        "cauchy" => (Layout::Cauchy, Packing::Split),
        "leopard8" => (Layout::Leopard8, Packing::Split),
        "highrate" => (Layout::HighRate, Packing::Split),
        "lowrate" => (Layout::LowRate, Packing::Split),
        "sequential" => (Layout::Sequential, Packing::Split),
        "novelpoly" => (Layout::LowRate, Packing::BigEndian),
        "isal_rs" => return Ok(Codec::Matrix(MatrixCode::isal_rs(k, m)?.into())),
        "jerasure" => return Ok(Codec::Matrix(MatrixCode::jerasure(k, m)?.into())),
        "zfec" => return Ok(Codec::Matrix(MatrixCode::zfec(k, m)?.into())),
        _ => return Err(USAGE.into()),
    };
    let code = Code::with_layout(k, m, layout)?.with_packing(packing);
    Ok(Codec::Layout(Decoder::new(code)))
}
