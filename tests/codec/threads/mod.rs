//! Sharing the codec among threads, and the codec sharing its work with rayon.

use std::sync::Barrier;
use std::thread;

use reed_solomon_lch::{Backend, Code, Decoder, Encoder, Layout};

use crate::codeword::{Codeword, Loss, seeded};
use crate::losses::similar_losses;
use crate::suite::Suite;

#[cfg(all(feature = "rayon", unix))]
mod guest;
#[cfg(feature = "rayon")]
mod pools;
#[cfg(feature = "stream")]
mod streams;

pub fn register(suite: &mut Suite) {
    suite.in_own_process(first_use_from_many_threads_at_once_is_right);
    suite.once(many_threads_share_one_encoder_and_decoder);
    suite.once(threads_repeat_and_change_their_losses_on_one_decoder);
    #[cfg(feature = "rayon")]
    pools::register(suite);
    #[cfg(all(feature = "rayon", unix))]
    guest::register(suite);
}

const THREADS: u64 = 16;

/// Starts `work` on many threads at the same moment, each with its own codeword and loss.
fn race(code: Code, work: impl Fn(&Codeword, &Loss) + Sync) {
    let start = Barrier::new(THREADS as usize);
    thread::scope(|scope| {
        for seed in 0..THREADS {
            let mut rng = seeded(seed);
            let word = Codeword::random(&mut rng, code, 100 * (seed as usize + 1));
            let loss = Loss::random(&mut rng, code, code.parity_shards());
            let (start, work) = (&start, &work);
            scope.spawn(move || {
                start.wait();
                work(&word, &loss);
            });
        }
    });
}

fn first_use_from_many_threads_at_once_is_right() {
    let code = Code::new(260, 20).unwrap();
    race(code, |word, loss| {
        let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
        word.assert_encodes(&encoder);
        word.assert_decodes(&decoder, loss);
        assert_eq!([encoder.backend(), decoder.backend()], [Backend::best(); 2]);
    });
}

fn many_threads_share_one_encoder_and_decoder() {
    let code = Code::new(100, 30).unwrap();
    let (encoder, decoder) = (Encoder::new(code), Decoder::new(code));
    race(code, |word, loss| {
        for _ in 0..20 {
            word.assert_encodes(&encoder);
            word.assert_decodes(&decoder, loss);
        }
    });
}

fn threads_repeat_and_change_their_losses_on_one_decoder() {
    for (k, m, layout) in [(10, 4, Layout::Backblaze), (100, 30, Layout::HighRate)] {
        let code = Code::with_layout(k, m, layout).unwrap();
        let (decoder, shared) = (Decoder::new(code), similar_losses(&mut seeded(99), code));
        race(code, |word, own| {
            for shared in shared.iter().cycle().take(30) {
                for loss in [own, own, shared, shared] {
                    word.assert_decodes(&decoder, loss);
                }
            }
        });
    }
}
