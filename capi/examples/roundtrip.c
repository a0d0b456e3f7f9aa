/* Protects a file as 10 + 4 shard files in a new folder, deletes four of them, and restores the
 * file from the rest, as FOLDER/restored. It holds the shards in memory, and only reads FILE.
 *
 *     cc roundtrip.c $(pkg-config --cflags --libs lch) -o roundtrip
 *     ./roundtrip FILE FOLDER
 *
 * Bare shards do not record the counts, the format or the file's size. A real store must.
 */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <lch.h>

enum { K = 10, M = 4 };

static void fail(const char *what, const char *why) {
    fprintf(stderr, "roundtrip: %s: %s\n", what, why);
    exit(1);
}

static const char *shard_name(int index) {
    static char name[32];
    snprintf(name, sizeof name, "shard.%02d", index);
    return name;
}

/* Returns 0 if there is no such file. */
static int load(const char *name, uint8_t *bytes, size_t len) {
    FILE *file = fopen(name, "rb");
    if (!file && errno == ENOENT) return 0;
    if (!file) fail(name, strerror(errno));
    if (fread(bytes, 1, len, file) != len || getc(file) != EOF)
        fail(name, ferror(file) ? strerror(errno) : "its length has changed");
    fclose(file);
    return 1;
}

/* A file gets its name only once it is whole, so a full disk or a kill leaves no short one. */
static void store(const char *name, const uint8_t *bytes, size_t len) {
    FILE *file = fopen("partial", "wb");
    if (!file || fwrite(bytes, 1, len, file) != len || fflush(file) || fsync(fileno(file)) ||
        fclose(file) || rename("partial", name)) {
        int cause = errno;
        remove("partial");
        fail(name, strerror(cause));
    }
}

int main(int argc, char **argv) {
    struct stat status;
    if (argc != 3) fail("usage", "roundtrip FILE FOLDER");
    if (stat(argv[1], &status)) fail(argv[1], strerror(errno));
    if (!S_ISREG(status.st_mode)) fail(argv[1], "not a regular file");

    /* The data shards lie end to end, so they are the file, padded with zeros. */
    size_t size = (size_t)status.st_size, len = size / K + 1;
    uint8_t *bytes = calloc(K + M, len), *shards[K + M];
    if (!bytes) fail(argv[1], "too large for memory");
    for (int i = 0; i < K + M; i++) shards[i] = bytes + i * len;
    if (!load(argv[1], bytes, size)) fail(argv[1], strerror(errno));

    lch_codec *codec;
    if (lch_codec_new(K, M, LCH_LAYOUT_CAUCHY, &codec) != LCH_OK ||
        lch_encode(codec, len, (const uint8_t *const *)shards, shards + K) != LCH_OK)
        fail("cannot encode", lch_last_error());
    if (mkdir(argv[2], 0777) || chdir(argv[2])) fail(argv[2], strerror(errno));
    for (int i = 0; i < K + M; i++) store(shard_name(i), shards[i], len);

    /* Forget everything, and lose shards 0, 4, 8 and 12. */
    memset(bytes, 0, (K + M) * len);
    for (int i = 0; i < K + M; i += 4)
        if (remove(shard_name(i))) fail(shard_name(i), strerror(errno));

    const uint8_t *present[K + M] = {NULL};
    uint8_t *wanted[K + M] = {NULL};
    for (int i = 0; i < K + M; i++) {
        if (load(shard_name(i), shards[i], len)) present[i] = shards[i];
        else if (i < K) wanted[i] = shards[i];
    }
    if (lch_decode(codec, len, present, wanted) != LCH_OK) fail("cannot decode", lch_last_error());
    store("restored", bytes, size);
    printf("lost 4 of %d shards, and restored %zu bytes as %s/restored\n", K + M, size, argv[2]);

    lch_codec_free(codec);
    free(bytes);
    return 0;
}
