/* Every call works on a thread with STACK_KIB of stack. An overflow kills the process. */
#define _POSIX_C_SOURCE 200809L
#undef NDEBUG

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include <lch.h>

enum { MOST_SHARDS = 5000 };

/* The test's own lists stay off the stack. */
static uint8_t *shards[MOST_SHARDS], *wanted[MOST_SHARDS];
static const uint8_t *present[MOST_SHARDS];
static uint8_t available[MOST_SHARDS], marks[MOST_SHARDS];

static void use_every_call(size_t k, size_t m, size_t len, uint32_t format) {
    const uint8_t *const *all = (const uint8_t *const *)shards;
    uint8_t *bytes = malloc((k + m) * len);
    assert(bytes);
    for (size_t at = 0; at < k * len; at++) bytes[at] = (uint8_t)(at % 253);
    for (size_t i = 0; i < k + m; i++) shards[i] = bytes + i * len;

    lch_codec *codec;
    assert(lch_codec_new(k, m, format, &codec) == LCH_OK);
    assert(lch_encode(codec, len, all, shards + k) == LCH_OK);
    assert(lch_update(codec, len, 0, shards[0], shards[1], shards + k) == LCH_OK);
    memcpy(shards[0], shards[1], len);

    /* A loss that repeats gets another plan. */
    const size_t losses[] = {1, 1, m / 2, m / 2, m, m};
    for (int round = 0; round < 6; round++) {
        for (size_t i = 0; i < k + m; i++) {
            available[i] = i >= losses[round];
            marks[i] = !available[i];
            present[i] = available[i] ? shards[i] : NULL;
            wanted[i] = available[i] ? NULL : memset(shards[i], 0, len);
        }
        assert(lch_shards_needed(codec, available, marks, marks) == LCH_OK);
        assert(lch_decode(codec, len, present, wanted) == LCH_OK);
        assert(lch_verify(codec, len, all, all + k) == LCH_OK);
    }
    shards[1][0] ^= 1;
    assert(lch_locate_errors(codec, len, all, marks) == LCH_OK && marks[1]);
    lch_codec_free(codec);
    free(bytes);
}

static void *use_every_format(void *unused) {
    /* The first three are over GF(2^16). */
    const uint32_t formats[] = {LCH_LAYOUT_HIGH_RATE,
                                LCH_LAYOUT_LOW_RATE | LCH_PACKING_BIG_ENDIAN,
                                LCH_LAYOUT_SEQUENTIAL | LCH_PACKING_LITTLE_ENDIAN,
                                LCH_LAYOUT_BACKBLAZE,
                                LCH_LAYOUT_CAUCHY | LCH_USE_THREADS,
                                LCH_LAYOUT_LEOPARD8,
                                LCH_MATRIX_JERASURE};
    const size_t shapes[][3] = {{4, 2, 1102}, {10, 4, 100000}, {3, 13, 70},    {32, 32, 1024},
                                {100, 8, 6},  {128, 128, 590}, {4000, 1000, 70}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++)
        for (int j = 0; j < (shapes[i][0] > 256 ? 3 : 7); j++)
            use_every_call(shapes[i][0], shapes[i][1], shapes[i][2], formats[j]);

    /* With 14 rows, the first repair's search for local groups goes deepest. */
    static uint8_t rows[14 * 14], bytes[28];
    memset(rows, 1, sizeof rows);
    for (size_t i = 0; i < 28; i++) {
        present[i] = i ? &bytes[i] : NULL;
        wanted[i] = i ? NULL : bytes;
    }
    lch_codec *codec;
    assert(lch_codec_from_matrix(14, 14, rows, 0, &codec) == LCH_OK);
    assert(lch_decode(codec, 1, present, wanted) == LCH_OK);
    lch_codec_free(codec);
    return unused;
}

int main(void) {
    pthread_t thread;
    pthread_attr_t attributes;
    assert(pthread_attr_init(&attributes) == 0);
    assert(pthread_attr_setstacksize(&attributes, STACK_KIB << 10) == 0);
    assert(pthread_create(&thread, &attributes, use_every_format, NULL) == 0);
    return pthread_join(thread, NULL);
}
