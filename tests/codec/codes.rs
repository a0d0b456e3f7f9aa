//! Choosing a code and a back end.

use std::fmt::Debug;
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Error, Layout, MatrixCode, Packing, Plan};

use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.once(the_default_layout_follows_the_rounded_counts);
    suite.once(a_code_reports_what_it_was_made_from);
    suite.once(a_backend_is_available_exactly_when_the_processor_has_it);
    suite.once(the_default_backend_is_the_widest_available);
    suite.once(a_backend_can_be_picked_only_if_it_is_available);
    suite.once(layouts_and_packings_keep_their_names);
    suite.once(debug_output_names_the_code_and_stays_short);
}

// Users' programs rely on these, so losing one must fail the build.
const _: fn() = || {
    fn shareable<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn key<T: Copy + Eq + Hash>() {}
    fn error<T: std::error::Error + Eq>() {}
    shareable::<(Encoder, Decoder, MatrixCode, Plan, Error)>();
    key::<(Code, Layout, Packing, Backend)>();
    error::<Error>();
};

/// Users store these names. Never change one.
fn layouts_and_packings_keep_their_names() {
    for (layout, name) in [
        (Layout::HighRate, "high-rate"),
        (Layout::LowRate, "low-rate"),
        (Layout::Sequential, "sequential"),
        (Layout::Backblaze, "backblaze"),
        (Layout::Cauchy, "cauchy"),
        (Layout::Leopard8, "leopard8"),
    ] {
        assert_eq!((&*layout.to_string(), name.parse()), (name, Ok(layout)));
    }
    for (packing, name) in [
        (Packing::Split, "split"),
        (Packing::LittleEndian, "little-endian"),
        (Packing::BigEndian, "big-endian"),
    ] {
        assert_eq!((&*packing.to_string(), name.parse()), (name, Ok(packing)));
    }
    let name = String::from("split");
    assert_eq!(name.parse::<Layout>(), Err(Error::UnknownLayout { name }));
    let name = String::new();
    assert_eq!(name.parse::<Packing>(), Err(Error::UnknownPacking { name }));
}

fn the_default_layout_follows_the_rounded_counts() {
    for (k, m, layout) in [
        (1, 0, Layout::HighRate),
        (1, 1, Layout::HighRate),
        (1, 2, Layout::LowRate),
        (10, 4, Layout::HighRate),
        (9, 16, Layout::HighRate),
        (8, 9, Layout::LowRate),
        (342, 681, Layout::LowRate),
        (65535, 1, Layout::HighRate),
        (1, 65535, Layout::LowRate),
        (32768, 32768, Layout::HighRate),
        (61440, 4096, Layout::HighRate),
        (61440, 4095, Layout::HighRate),
        (61441, 4095, Layout::Sequential),
        (4095, 61440, Layout::LowRate),
        (4095, 61441, Layout::Sequential),
        (65536, 0, Layout::Sequential),
    ] {
        assert_eq!(Code::new(k, m), Code::with_layout(k, m, layout));
        assert_eq!(Code::new(k, m).unwrap().layout(), layout, "{k}+{m}");
    }
}

fn a_code_reports_what_it_was_made_from() {
    let split = Code::with_layout(10, 4, Layout::LowRate).unwrap();
    assert_eq!(split.packing(), Packing::Split);

    let code = split.with_packing(Packing::LittleEndian);
    assert_ne!(code, split);
    assert_eq!((code.data_shards(), code.parity_shards()), (10, 4));
    assert_eq!(code.total_shards(), 14);
    assert_eq!(code.layout(), Layout::LowRate);
    assert_eq!(code.packing(), Packing::LittleEndian);
    assert_eq!(Encoder::new(code).code(), code);
    assert_eq!(Decoder::new(code).code(), code);
}

/// By the standard library's detection, from the narrowest to the widest.
fn backends_of_this_processor() -> Vec<Backend> {
    #[cfg(target_arch = "x86_64")]
    let vector = {
        use std::arch::is_x86_feature_detected as has;
        let avx512 = has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512vbmi");
        [
            has!("ssse3").then_some(Backend::Ssse3),
            has!("avx2").then_some(Backend::Avx2),
            (has!("avx2") && has!("gfni")).then_some(Backend::Avx2Gfni),
            (avx512 && has!("gfni")).then_some(Backend::Avx512Gfni),
        ]
    };
    #[cfg(target_arch = "aarch64")]
    let vector = [std::arch::is_aarch64_feature_detected!("neon").then_some(Backend::Neon)];
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let vector = [None];
    let vector = vector.into_iter().flatten();
    [Backend::Portable].into_iter().chain(vector).collect()
}

/// A broken kernel fails its known-answer check and becomes unavailable. Without this test, all of
/// its tests would then be ignored rather than fail.
fn a_backend_is_available_exactly_when_the_processor_has_it() {
    let mut available = Backend::all().to_vec();
    available.retain(|backend| backend.is_available());
    assert_eq!(available, backends_of_this_processor());
}

fn the_default_backend_is_the_widest_available() {
    let widest = backends_of_this_processor().pop().unwrap();
    let code = Code::new(4, 2).unwrap();
    assert_eq!(Backend::best(), widest);
    assert_eq!(Encoder::new(code).backend(), widest);
    assert_eq!(Decoder::new(code).backend(), widest);
}

fn a_backend_can_be_picked_only_if_it_is_available() {
    let code = Code::new(4, 2).unwrap();
    for &backend in Backend::all() {
        let expected = match backends_of_this_processor().contains(&backend) {
            true => Ok(backend),
            false => Err(Error::BackendUnavailable { backend }),
        };
        let encoder = Encoder::new(code).with_backend(backend);
        let decoder = Decoder::new(code).with_backend(backend);
        assert_eq!(encoder.map(|encoder| encoder.backend()), expected);
        assert_eq!(decoder.map(|decoder| decoder.backend()), expected);
    }
}

fn debug_output_names_the_code_and_stays_short() {
    let code = Code::new(3, 2000).unwrap();
    let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
    let plan = decoder.plan(&[7, 8, 9], &[0, 1]).unwrap();
    for value in [&encoder as &dyn Debug, &decoder, &plan] {
        let text = format!("{value:?}");
        assert!(text.contains("parity_shards: 2000"), "{text}");
        assert!(text.len() < 300, "{text}");
    }
}
