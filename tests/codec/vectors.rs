//! Shards that other implementations made, from folders outside the repository. CONTRIBUTING.md
//! describes them.

use std::fs;
use std::path::Path;

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use reed_solomon_lch::{Backend, Code, Layout, MatrixCode, Packing};
use serde_json::Value;

use crate::codeword::{Codeword, Loss, decoder, seeded, stale};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_folder("JAM_VECTORS", the_jam_vectors_encode_and_decode);
    suite.on_folder("PEER_VECTORS", other_libraries_vectors_encode_and_decode);
    suite.on_folder(
        "DEPLOYED_VECTORS",
        deployed_shards_come_back_from_any_k_of_them,
    );
    suite.on_folder("MATRIX_VECTORS", other_libraries_matrices_encode_and_decode);
}

/// The value in every JSON file of `folder`.
fn read_all(folder: &Path) -> Vec<Value> {
    let values: Vec<Value> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension() == Some("json".as_ref()))
        .map(|path| serde_json::from_slice(&fs::read(path).unwrap()).unwrap())
        .collect();
    assert!(!values.is_empty(), "no vectors in {folder:?}");
    values
}

fn list(value: &Value) -> &[Value] {
    let list = value.as_array().unwrap();
    assert!(!list.is_empty());
    list
}

fn bytes(text: &Value) -> Vec<u8> {
    hex::decode(text.as_str().unwrap().trim_start_matches("0x")).unwrap()
}

fn code_of(vector: &Value) -> Code {
    let (layout, packing) = match vector["format"].as_str().unwrap() {
        "backblaze" => (Layout::Backblaze, Packing::Split),
        "cauchy" => (Layout::Cauchy, Packing::Split),
        "leopard8" => (Layout::Leopard8, Packing::Split),
        "leopard16" => (Layout::HighRate, Packing::Split),
        "novelpoly" => (Layout::LowRate, Packing::BigEndian),
        other => panic!("no code for the format {other}"),
    };
    let [k, m] = ["k", "m"].map(|count| vector[count].as_u64().unwrap() as usize);
    Code::with_layout(k, m, layout)
        .unwrap()
        .with_packing(packing)
}

fn the_jam_vectors_encode_and_decode(backend: Backend, folder: &Path) {
    let mut rng = seeded(0);
    for (set, k, m) in [("tiny", 2, 4), ("full", 342, 681)] {
        let code = Code::with_layout(k, m, Layout::LowRate).unwrap();
        let code = code.with_packing(Packing::LittleEndian);
        for vector in read_all(&folder.join(set)) {
            let shards = list(&vector["shards"]).iter().map(bytes).collect();
            let word = Codeword { code, shards };
            assert!(word.data().concat().starts_with(&bytes(&vector["data"])));
            word.assert_compatible(&mut rng, backend);
        }
    }
}

fn other_libraries_vectors_encode_and_decode(backend: Backend, folder: &Path) {
    let mut rng = seeded(1);
    for vector in read_all(folder).iter().flat_map(list) {
        let shards = list(&vector["data"]).iter().chain(list(&vector["parity"]));
        let (code, shards) = (code_of(vector), shards.map(bytes).collect());
        Codeword { code, shards }.assert_compatible(&mut rng, backend);
    }
}

/// Every k of `indices` if those are few, or else the first k, the last k and many others.
fn subsets(rng: &mut SmallRng, indices: &[usize], k: usize) -> Vec<Vec<usize>> {
    let count = indices.len();
    if count > 16 {
        let ends = [indices[..k].to_vec(), indices[count - k..].to_vec()];
        let random = (0..300).map(|_| indices.choose_multiple(rng, k).copied().collect());
        return random.chain(ends).collect();
    }
    let masks = (0..1_u32 << count).filter(|mask| mask.count_ones() as usize == k);
    let subset = |mask: u32| {
        (0..count)
            .filter(move |i| mask >> i & 1 == 1)
            .map(|i| indices[i])
    };
    masks.map(|mask| subset(mask).collect()).collect()
}

fn deployed_shards_come_back_from_any_k_of_them(backend: Backend, folder: &Path) {
    let mut rng = seeded(2);
    for set in read_all(folder).iter().flat_map(list) {
        let (code, stored) = (code_of(set), set["shards"].as_object().unwrap());
        let mut indices: Vec<usize> = stored.keys().map(|index| index.parse().unwrap()).collect();
        indices.sort_unstable();
        assert!(indices.len() > code.data_shards(), "nothing to compare");

        // A set may have gaps. They hold zeros here, and are neither given nor asked for.
        let len = bytes(&stored[&indices[0].to_string()]).len();
        let shard = |index: usize| stored.get(&index.to_string()).map_or(vec![0; len], bytes);
        let shards = (0..code.total_shards()).map(shard).collect();
        let (word, decoder) = (Codeword { code, shards }, decoder(code, backend));

        assert_eq!(decoder.locate_errors(&word.present(&indices)), Ok(vec![]));
        for present in subsets(&mut rng, &indices, code.data_shards()) {
            let others = indices.iter().filter(|index| !present.contains(index));
            let wanted = others.copied().collect();
            word.assert_decodes(&decoder, &Loss { wanted, present });
        }
    }
}

/// Ceph's sets come back from every k of their shards. Some larger ones of `isal_rs` cannot.
fn other_libraries_matrices_encode_and_decode(backend: Backend, folder: &Path) {
    let mut rng = seeded(3);
    for set in read_all(folder).iter().flat_map(list) {
        let (format, producer) = (
            set["format"].as_str().unwrap(),
            set["producer"].as_str().unwrap(),
        );
        let named = match format {
            "isal_rs" => MatrixCode::isal_rs,
            "jerasure" => MatrixCode::jerasure,
            "zfec" => MatrixCode::zfec,
            other => panic!("no matrix for the format {other}"),
        };
        let [k, m] = ["k", "m"].map(|count| set[count].as_u64().unwrap() as usize);
        let code = named(k, m).unwrap().with_backend(backend).unwrap();
        let shards: Vec<_> = (0..k + m)
            .map(|index| bytes(&set["shards"][index.to_string()]))
            .collect();
        let mut outputs = stale(m, shards[0].len());
        code.encode(&shards[..k], &mut outputs).unwrap();
        assert!(outputs == shards[k..], "{k}+{m} of {producer}");

        let (indices, is_cephs) = (Vec::from_iter(0..k + m), producer.starts_with("Ceph"));
        assert!(!is_cephs || k + m <= 16, "only some subsets would be tried");
        let tries = if is_cephs { usize::MAX } else { 4 };
        for present in subsets(&mut rng, &indices, k).into_iter().rev().take(tries) {
            let lost = indices
                .iter()
                .copied()
                .filter(|index| !present.contains(index));
            let mut wanted: Vec<_> = lost.zip(stale(m, shards[0].len())).collect();
            let present: Vec<_> = present
                .iter()
                .map(|&index| (index, &shards[index]))
                .collect();
            match code.decode(&present, &mut wanted) {
                Ok(()) => assert!(wanted.iter().all(|(index, shard)| *shard == shards[*index])),
                Err(error) => assert!(
                    format == "isal_rs" && m > 3 && !is_cephs,
                    "{k}+{m} of {producer}: {error}"
                ),
            }
        }
    }
}
