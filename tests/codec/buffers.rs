//! The caller owns the buffers: they may hold anything, and lend a different slice each time.

use std::cell::Cell;

use reed_solomon_lch::{Backend, Code, Decoder, Encoder};

use crate::codeword::{Codeword, Loss, STALE, decoder, encoder, formats, random_shards, seeded};
use crate::suite::Suite;

pub fn register(suite: &mut Suite) {
    suite.on_every_backend(results_do_not_depend_on_earlier_calls_or_old_contents);
    suite.on_every_backend(a_buffer_that_changes_between_borrows_is_borrowed_once);
    suite.once(storage_operations_borrow_each_buffer_once);
}

/// Between them, these reach the register kernels, the matrix, the transforms and the residual.
pub fn codes_for_every_kernel() -> impl Iterator<Item = Code> {
    let counts = [(3, 1), (5, 4), (3, 11), (44, 24)];
    counts.into_iter().flat_map(|(k, m)| formats(k, m))
}

/// Long shards leave the scratch dirty for short ones, and each loss pattern for the next.
fn results_do_not_depend_on_earlier_calls_or_old_contents(backend: Backend) {
    let mut rng = seeded(3);
    for code in codes_for_every_kernel().chain(formats(37, 250)) {
        let (encoder, decoder) = (encoder(code, backend), decoder(code, backend));
        let m = code.parity_shards();
        for len in [1000, 2, 130, 0, 64, 333] {
            let word = Codeword::random(&mut rng, code, len);
            let mut parity = random_shards(&mut rng, m, word.len());
            encoder.encode(word.data(), &mut parity).unwrap();
            word.assert_parity(&parity);

            for count in [m, 1, m.div_ceil(2), m] {
                let loss = Loss::random(&mut rng, code, count);
                let mut wanted: Vec<_> = loss.wanted.iter().copied().zip(&mut parity).collect();
                decoder
                    .decode(&word.present(&loss.present), &mut wanted)
                    .unwrap();
                word.assert_shards(wanted);
            }
        }
    }
}

/// Safe code may lend a different slice each time. After its first loan, this one lends `later`.
struct Fickle {
    first: Vec<u8>,
    later: Vec<u8>,
    lent: Cell<bool>,
}

impl Fickle {
    fn all(shards: &[Vec<u8>], later_len: usize) -> Vec<Self> {
        let fickle = |shard: &Vec<u8>| Self {
            first: shard.clone(),
            later: vec![STALE; later_len],
            lent: Cell::new(false),
        };
        shards.iter().map(fickle).collect()
    }

    fn into_first(self) -> Vec<u8> {
        assert!(self.later.iter().all(|&byte| byte == STALE));
        self.first
    }
}

impl AsRef<[u8]> for Fickle {
    fn as_ref(&self) -> &[u8] {
        match self.lent.replace(true) {
            false => &self.first,
            true => &self.later,
        }
    }
}

impl AsMut<[u8]> for Fickle {
    fn as_mut(&mut self) -> &mut [u8] {
        match self.lent.replace(true) {
            false => &mut self.first,
            true => &mut self.later,
        }
    }
}

impl From<Vec<u8>> for Fickle {
    fn from(first: Vec<u8>) -> Self {
        Self::all(&[first], 0).remove(0)
    }
}

/// The slices that were checked must be the ones that the kernels get.
fn a_buffer_that_changes_between_borrows_is_borrowed_once(backend: Backend) {
    let mut rng = seeded(4);
    for code in codes_for_every_kernel() {
        let (k, m) = (code.data_shards(), code.parity_shards());
        let (encoder, decoder) = (encoder(code, backend), decoder(code, backend));
        let word = Codeword::random(&mut rng, code, 200);
        for later_len in [0, 3, 200, 4096] {
            let fickle = |shards: &[Vec<u8>]| Fickle::all(shards, later_len);
            let assert_holds = |first_index: usize, outputs: Vec<Fickle>| {
                word.assert_shards(
                    (first_index..).zip(outputs.into_iter().map(Fickle::into_first)),
                );
            };

            let mut parity = fickle(&word.stale_parity());
            encoder.encode(&fickle(word.data()), &mut parity).unwrap();
            assert_holds(k, parity);

            let (mut parity, shard) = (fickle(&word.shards[k..]), &word.shards[0]);
            encoder.update(0, shard, shard, &mut parity).unwrap();
            assert_holds(k, parity);

            let present: Vec<_> = (m..).zip(fickle(&word.shards[m..])).collect();
            let mut wanted: Vec<_> = (0..).zip(fickle(&word.stale_parity())).collect();
            decoder.decode(&present, &mut wanted).unwrap();
            assert_holds(0, wanted.into_iter().map(|(_, shard)| shard).collect());

            let loss = Loss::of(code, 0..m);
            let mut outputs = fickle(&word.stale_parity());
            let plan = decoder.plan(&loss.present, &loss.wanted).unwrap();
            plan.run(&fickle(&word.shards[m..]), &mut outputs).unwrap();
            assert_holds(0, outputs);

            let mut shards: Vec<_> = fickle(&word.shards).into_iter().map(Some).collect();
            shards[..m].fill_with(|| None);
            decoder.reconstruct(&mut shards).unwrap();
            assert_holds(0, shards.into_iter().map(Option::unwrap).collect());
        }
    }
}

fn storage_operations_borrow_each_buffer_once() {
    for code in formats(5, 4) {
        let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
        let word = Codeword::random(&mut seeded(5), code, 200);
        let fickle = |shards: &[Vec<u8>]| Fickle::all(shards, 3);
        let present = || (0..).zip(fickle(&word.shards)).collect::<Vec<_>>();
        let wanted = || (5..).zip(fickle(&word.stale_parity())).collect::<Vec<_>>();

        let (data, parity) = (fickle(word.data()), fickle(&word.shards[5..]));
        assert_eq!(encoder.verify(&data, &parity), Ok(true));
        assert_eq!(decoder.locate_errors(&present()), Ok(vec![]));
        let payload = decoder.join(&present()[2..], 1000).unwrap();
        assert_eq!(payload, word.data().concat());

        let (mut selected, mut corrected) = (wanted(), wanted());
        let data = fickle(word.data());
        encoder.encode_selected(&data, &mut selected).unwrap();
        let corrupt = decoder.decode_correcting(&present()[..7], &mut corrected);
        assert_eq!(corrupt, Ok(vec![]));
        let outputs = selected.into_iter().chain(corrected);
        word.assert_shards(outputs.map(|(index, shard)| (index, shard.into_first())));
    }
}
