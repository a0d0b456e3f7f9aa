/* Threads share a codec, which starts none unless asked, and works in the child of a fork. */
#define _POSIX_C_SOURCE 200809L
#undef NDEBUG

#include <assert.h>
#include <dirent.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <lch.h>

/* A stripe is well past the size at which a pool would take it. */
enum { K = 20, M = 12, LEN = 1 << 17, THREADS = 8, ROUNDS = 20 };

static int thread_count(void) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    assert(tasks);
    for (struct dirent *task; (task = readdir(tasks));) count += task->d_name[0] != '.';
    closedir(tasks);
    return count;
}

static size_t next_seed(void) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static size_t seeds;
    pthread_mutex_lock(&lock);
    size_t seed = seeds++;
    pthread_mutex_unlock(&lock);
    return seed;
}

/* Each caller has other data and other losses. */
static void *lose_and_restore(void *codec) {
    uint8_t *bytes = malloc((K + M + 1) * LEN), *shards[K + M];
    assert(bytes);
    uint8_t *restored = bytes + (K + M) * LEN;
    size_t seed = next_seed();
    for (size_t at = 0; at < K * LEN; at++) bytes[at] = (uint8_t)((at + seed) % 253);
    for (int i = 0; i < K + M; i++) shards[i] = bytes + i * LEN;

    for (size_t round = 0; round < ROUNDS; round++) {
        const uint8_t *present[K + M];
        uint8_t *wanted[K + M] = {NULL};
        size_t lost = (seed + round / 3) % K;
        for (size_t i = 0; i < K + M; i++) present[i] = i - lost < M ? NULL : shards[i];
        wanted[lost] = restored;
        memset(restored, 0, LEN);
        assert(lch_encode(codec, LEN, (const uint8_t *const *)shards, shards + K) == LCH_OK);
        assert(lch_decode(codec, LEN, present, wanted) == LCH_OK);
        assert(memcmp(restored, shards[lost], LEN) == 0);
    }
    free(bytes);
    return NULL;
}

static void use_from_threads(lch_codec *codec) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        assert(pthread_create(&threads[i], NULL, lose_and_restore, codec) == 0);
    for (int i = 0; i < THREADS; i++) assert(pthread_join(threads[i], NULL) == 0);
}

/* A child has one thread, so any more are the library's. */
static void use_in_child(lch_codec *codec, int pool_size) {
    int status;
    pid_t child = fork();
    assert(child >= 0);
    if (child == 0) {
        lose_and_restore(codec);
        assert(thread_count() == 1 + pool_size);
        use_from_threads(codec);
        _exit(0);
    }
    assert(waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    const uint32_t formats[] = {LCH_LAYOUT_DEFAULT, LCH_MATRIX_JERASURE};
    lch_codec *plain[2], *pooled[2];
    assert(setenv("RAYON_NUM_THREADS", "3", 1) == 0);
    for (int i = 0; i < 2; i++) {
        assert(lch_codec_new(K, M, formats[i], &plain[i]) == LCH_OK);
        assert(lch_codec_new(K, M, formats[i] | LCH_USE_THREADS, &pooled[i]) == LCH_OK);
        use_in_child(pooled[i], 3);
    }
    /* A pool in the parent is gone in the child, which works without it. */
    for (int i = 0; i < 2; i++) {
        use_from_threads(pooled[i]);
        use_from_threads(plain[i]);
        use_in_child(plain[i], 0);
        use_in_child(pooled[i], 0);
        lch_codec_free(plain[i]);
        lch_codec_free(pooled[i]);
    }
    return 0;
}
