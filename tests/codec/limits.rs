//! The corners: codes that use every point of the field, and the edge of odd lengths.

use std::sync::LazyLock;

use rand::Rng;
use rand::rngs::SmallRng;
use reed_solomon_lch::Layout::{Backblaze, Cauchy, HighRate, Leopard8, LowRate, Sequential};
use reed_solomon_lch::{Backend, Code, Error, Layout};

use crate::codeword::{
    BYTE_LAYOUTS, Codeword, Loss, PACKINGS, byte_formats, decoder, encoder, seeded, stale,
};
use crate::losses::kinds_of_loss;
use crate::oracle::{GF16, Points};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(odd_lengths_work_up_to_point_255_and_no_further);
    suite.once(a_layout_fits_up_to_point_65535_and_no_further);
    suite.on_every_backend(byte_codes_of_256_points_encode_and_decode);
    suite.once(a_byte_layout_fits_up_to_point_255_and_no_further);
    suite.slow(|suite| {
        suite.on_every_backend(codes_of_65536_shards_encode_and_decode);
    });
}

/// A codeword of a code without padding, where any polynomial of degree below k gives one. Lagrange's
/// formula would take billions of steps here, so each column is c·(x + a)^(k - 1) instead.
pub fn unpadded_codeword(rng: &mut SmallRng, code: Code, len: usize) -> Codeword {
    let points = Points::of(code);
    assert!(points.zeros.is_empty());
    let columns: [[u16; 2]; 2] = rng.random();
    let degree = code.data_shards() as u64 - 1;
    let row = |x: u16| columns.map(|[c, a]| GF16.mul(c, GF16.pow(x ^ a, degree)));
    let rows: Vec<Vec<u16>> = points.of_shards().map(|x| row(x).to_vec()).collect();
    Codeword::from_columns(rng, code, &rows, len)
}

fn codes_of_65536_shards_encode_and_decode(backend: Backend) {
    const CORNERS: [(usize, Layout); 12] = [
        (65536, Sequential),
        (65535, HighRate),
        (65535, Sequential),
        (61440, HighRate),
        (40001, Sequential),
        (32768, HighRate),
        (32768, LowRate),
        (20001, Sequential),
        (4096, LowRate),
        (3, Sequential),
        (1, LowRate),
        (1, Sequential),
    ];
    static WORDS: LazyLock<Vec<Codeword>> = LazyLock::new(|| {
        let mut rng = seeded(1);
        let word = |((k, layout), &packing)| {
            let code = Code::with_layout(k, 65536 - k, layout).unwrap();
            unpadded_codeword(&mut rng, code.with_packing(packing), 10)
        };
        let formats = CORNERS.into_iter().zip(PACKINGS.iter().cycle());
        formats.map(word).collect()
    });

    let mut rng = seeded(2);
    for word in WORDS.iter() {
        word.assert_round_trip(&mut rng, backend);
        let (code, m) = (word.code, word.code.parity_shards());
        let decoder = decoder(code, backend);
        word.assert_decodes(&decoder, &Loss::of(code, 0..m));
        word.assert_decodes(&decoder, &Loss::of(code, [0, 65535].into_iter().take(m)));
    }
}

fn odd_lengths_work_up_to_point_255_and_no_further(backend: Backend) {
    let mut rng = seeded(3);
    for (layout, last_within, first_beyond) in [
        (HighRate, (255, 1), (256, 1)),
        (HighRate, (248, 5), (249, 5)),
        (HighRate, (128, 128), (1, 129)),
        (LowRate, (1, 255), (1, 256)),
        (LowRate, (5, 248), (5, 249)),
        (LowRate, (128, 128), (129, 1)),
        (Sequential, (201, 55), (201, 56)),
        (Sequential, (256, 0), (257, 0)),
    ] {
        for (packing, len) in PACKINGS.into_iter().zip([65, 1, 67]) {
            let code = |(k, m)| {
                Code::with_layout(k, m, layout)
                    .unwrap()
                    .with_packing(packing)
            };

            let word = Codeword::random(&mut rng, code(last_within), len);
            assert_eq!(word.len(), len);
            word.assert_round_trip(&mut rng, backend);

            let (k, m) = first_beyond;
            let result = encoder(code((k, m)), backend).encode(&stale(k, len), &mut stale(m, len));
            assert_eq!(result, Err(Error::OddLength { len }), "{k}+{m} {layout:?}");
        }
    }
}

fn a_layout_fits_up_to_point_65535_and_no_further() {
    for (layout, (k, m), (data_shards, parity_shards)) in [
        (HighRate, (65532, 3), (65533, 3)),
        (HighRate, (1, 32768), (1, 32769)),
        (HighRate, (65535, 0), (65536, 0)),
        (LowRate, (3, 65532), (3, 65533)),
        (LowRate, (32768, 1), (32769, 1)),
    ] {
        assert!(
            Code::with_layout(k, m, layout).is_ok(),
            "{k}+{m} {layout:?}"
        );
        let expected = Error::LayoutDoesNotFit {
            data_shards,
            parity_shards,
            layout,
        };
        let refused = Code::with_layout(data_shards, parity_shards, layout);
        assert_eq!(refused, Err(expected));
    }
}

fn byte_codes_of_256_points_encode_and_decode(backend: Backend) {
    let mut rng = seeded(4);
    for k in [256, 255, 254, 240, 201, 192, 129, 128, 127, 64, 17, 2, 1] {
        for code in byte_formats(k, 256 - k) {
            let (word, decoder) = (Codeword::random(&mut rng, code, 67), decoder(code, backend));
            word.assert_encodes(&encoder(code, backend));
            for loss in kinds_of_loss(&mut rng, code) {
                word.assert_decodes(&decoder, &loss);
            }
        }
    }
}

fn a_byte_layout_fits_up_to_point_255_and_no_further() {
    for (k, m) in (1..=260).flat_map(|k| (0..=260).map(move |m| (k, m))) {
        for layout in BYTE_LAYOUTS {
            let expected = match Points::new(k, m, layout).are_below_256() {
                true => Ok(layout),
                false => Err(Error::LayoutDoesNotFit {
                    data_shards: k,
                    parity_shards: m,
                    layout,
                }),
            };
            assert_eq!(Code::with_layout(k, m, layout).map(Code::layout), expected);
        }
    }
    for (k, m, layout) in [(200, 57, Backblaze), (3, 300, Cauchy), (193, 33, Leopard8)] {
        let message = Code::with_layout(k, m, layout).unwrap_err().to_string();
        for phrase in [
            &format!("{k}"),
            &format!("{m}"),
            &format!("{layout:?}"),
            "256",
        ] {
            assert!(message.contains(phrase), "{message:?} lacks {phrase:?}");
        }
    }
}
