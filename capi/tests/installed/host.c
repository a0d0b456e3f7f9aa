/* A program that links liblch.a keeps its own libm and its other Rust library, and each library
 * still catches its own panics. Link it with neighbour.rs and --wrap=pthread_attr_init. */
#undef NDEBUG

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include <lch.h>

int neighbour_catches_a_panic(void);

/* Rust asserts that this works when it starts a thread, so the pool panics deep in a call. */
int __wrap_pthread_attr_init(void *attributes) {
    (void)attributes;
    return ENOMEM;
}

int main(void) {
    volatile double number = -1;
    errno = 0;
    number = sqrt(number);
    assert(errno == EDOM);

    static uint8_t shards[3][1 << 20];
    const uint8_t *data[] = {shards[0], shards[1]};
    uint8_t *parity[] = {shards[2]};
    lch_codec *codec;
    assert(lch_codec_new(2, 1, LCH_USE_THREADS, &codec) == LCH_OK);
    assert(lch_encode(codec, sizeof shards[0], data, parity) == LCH_ERROR_INTERNAL);
    assert(strstr(lch_last_error(), "a bug in lch"));
    lch_codec_free(codec);

    assert(neighbour_catches_a_panic());
    return 0;
}
