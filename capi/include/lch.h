/* Reed-Solomon erasure coding: the C interface of reed-solomon-lch.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A code has k data shards, numbered from 0, and m parity shards, numbered from k. The caller
 * owns them. They may have any alignment, and each shard of a call is `len` bytes long. An even
 * `len` always works. An odd one works over GF(2^8), and where a layout's sum below is at most 256.
 *
 * A function that can fail returns LCH_OK or a cause, which lch_strerror() puts into words.
 * After any cause but LCH_ERROR_INTERNAL, nothing has been written. No pointer may be NULL unless
 * its function says so, or it is a list of no entries. A shard that is written may overlap no other
 * shard of the call. The library keeps no pointer after a call.
 *
 * A call needs up to 128 KiB of stack. Two kinds of allocation return LCH_ERROR_MEMORY when they
 * fail: the scratch in which shards are coded, and the copies in which your lists are checked. Any
 * other ABORTS THE PROCESS: a new codec and its tables, the plan and the inner lists of any call,
 * and the records of the pool of threads.
 *
 * Any number of threads may use one codec at once. The child of a fork may use its parent's codecs.
 *
 * Later releases may add functions, formats and causes. They change none that is here.
 */

#ifndef LCH_H
#define LCH_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Results. Take one that you do not know as a failure. */
#define LCH_OK                   0
#define LCH_ERROR_NULL           1  /* A pointer is NULL. */
#define LCH_ERROR_FORMAT         2  /* The format or a flag is unknown. */
#define LCH_ERROR_COUNTS         3  /* k is 0, or k and m do not fit the format. */
#define LCH_ERROR_LENGTH         4  /* The code does not take shards of this length. */
#define LCH_ERROR_INDEX          5  /* The index does not name a shard of the right kind. */
#define LCH_ERROR_OVERLAP        6  /* An output overlaps another buffer. */
#define LCH_ERROR_TOO_FEW_SHARDS 7  /* The shards that are present do not suffice. */
#define LCH_ERROR_MISMATCH       8  /* The parity is not that of the data. */
#define LCH_ERROR_UNLOCATABLE    9  /* The shards disagree, and too many are corrupt to say which. */
#define LCH_ERROR_MEMORY         10 /* Scratch or a list cannot be allocated; see above. */
#define LCH_ERROR_OTHER          11 /* A refusal that has no cause of its own. */
#define LCH_ERROR_INTERNAL       12 /* A bug in the library. Outputs may be partly written. */

/* A format is one layout or matrix, ORed with at most one packing. Store it with k and m: shards
 * decode only with the format that encoded them. Below, p2 rounds up to a power of two. */

/* Layouts over GF(2^16). */
#define LCH_LAYOUT_DEFAULT    0x00u /* As reed-solomon-simd: one of the next three, by k and m. */
#define LCH_LAYOUT_HIGH_RATE  0x01u /* Leopard's 16-bit mode. p2(m) + k <= 65536. */
#define LCH_LAYOUT_LOW_RATE   0x02u /* JAM and novelpoly. p2(k) + m <= 65536. */
#define LCH_LAYOUT_SEQUENTIAL 0x03u /* The textbook code. k + m <= 65536. */

/* Layouts over GF(2^8). */
#define LCH_LAYOUT_BACKBLAZE  0x04u /* klauspost/reedsolomon's default. k + m <= 256. */
#define LCH_LAYOUT_CAUCHY     0x05u /* ISA-L's gf_gen_cauchy1_matrix. k + m <= 256. */
#define LCH_LAYOUT_LEOPARD8   0x06u /* Leopard's 8-bit mode. p2(m) + k <= 256. */

/* Matrices over GF(2^8), for k + m <= 256. */
#define LCH_MATRIX_ISAL_RS    0x80u /* gf_gen_rs_matrix. From m = 4, some k shards may not do. */
#define LCH_MATRIX_JERASURE   0x81u /* Jerasure's reed_sol_van, with w = 8. */
#define LCH_MATRIX_ZFEC       0x82u /* zfec. */

/* How bytes pair up into symbols of GF(2^16). A packing has no effect over GF(2^8). */
#define LCH_PACKING_SPLIT         0x000u /* 32 low bytes, then 32 high bytes. The fastest. */
#define LCH_PACKING_LITTLE_ENDIAN 0x100u /* As in JAM. */
#define LCH_PACKING_BIG_ENDIAN    0x200u /* As in novelpoly. */

/* A flag that gets large jobs help from a pool of threads, one for each processor unless the
 * environment variable RAYON_NUM_THREADS gives their number. It changes no bytes, and a call never
 * waits for a busy pool. The pool starts on first use and lasts as long as the process: after that,
 * do not unload the library. A child forked after that works without a pool. */
#define LCH_USE_THREADS 0x10000u

/* A code, with its tables and working memory. Keep one for many calls. */
typedef struct lch_codec lch_codec;

/* Makes a codec for k data and m parity shards, and stores it in *codec. LCH_USE_THREADS may be
 * ORed into `format`; without it, all work is done on the calling thread. */
int lch_codec_new(size_t k, size_t m, uint32_t format, lch_codec **codec);

/* Makes a codec from a copy of your own matrix, for k + m <= 256, and stores it in *codec.
 * Parity shard k + r is the sum over i of rows[r * k + i] times data shard i, in GF(2^8) modulo
 * 0x11D. So `rows` has m * k bytes, and no identity rows. `flags` is 0 or LCH_USE_THREADS.
 * Rows from a library with another modulus, such as cm256, give wrong bytes without an error.
 * The first repair looks for local groups, for tens of milliseconds in the largest codes. */
int lch_codec_from_matrix(size_t k, size_t m, const uint8_t *rows, uint32_t flags,
                          lch_codec **codec);

/* Frees a codec that no thread is using. NULL is ignored. */
void lch_codec_free(lch_codec *codec);

/* Overwrites the m `parity` shards with the parity of the k `data` shards. */
int lch_encode(const lch_codec *codec, size_t len, const uint8_t *const *data,
               uint8_t *const *parity);

/* Overwrites each `wanted` shard, data or parity. Both lists have k + m entries, with NULL for a
 * shard that is lost, or not wanted. A layout needs any k present shards, and a matrix any that
 * determine the wanted ones. They are trusted: a corrupt one gives wrong output, and LCH_OK. */
int lch_decode(const lch_codec *codec, size_t len, const uint8_t *const *present,
               uint8_t *const *wanted);

/* Names the shards to fetch for the `wanted` ones, before any is read. Each list has k + m bytes,
 * and in the first two any but 0 means yes. A byte of `needed` becomes 1 for a shard to fetch, and
 * 0 for the others. `needed` may be the same array as `available` or `wanted`.
 *
 * If every wanted shard is available, it names just those, and there is nothing to decode.
 * Otherwise lch_decode gives all the wanted shards from those named: k for a layout, and for a
 * matrix as few as a local group. If those available do not suffice, the result is
 * LCH_ERROR_TOO_FEW_SHARDS. */
int lch_shards_needed(const lch_codec *codec, const uint8_t *available, const uint8_t *wanted,
                      uint8_t *needed);

/* Returns LCH_OK if the m `parity` shards are the parity of the k `data` shards, and
 * LCH_ERROR_MISMATCH if they are not. */
int lch_verify(const lch_codec *codec, size_t len, const uint8_t *const *data,
               const uint8_t *const *parity);

/* Patches the m `parity` shards after data shard `index` changes from `before` to `after`. It
 * cannot check that the parity was computed from `before`. If you have only the XOR of the two,
 * give that as `after`, and `len` zeros as `before`. */
int lch_update(const lch_codec *codec, size_t len, size_t index, const uint8_t *before,
               const uint8_t *after, uint8_t *const *parity);

/* Finds corrupt shards without checksums. `present` has k + m entries, with NULL for a lost shard.
 * Each of the k + m bytes of `corrupt` becomes 1 if that shard is corrupt, and 0 if not.
 *
 * If ANY t of the present shards could be lost and repaired from the rest, it finds up to t / 2.
 * Where any k shards suffice, as in every layout, t is the number present beyond k. In a local code
 * it is less: four XOR pairs and one global row have five parity shards, but t = 2. A matrix is
 * searched, which finds at most 3 among 185 shards, 4 among 72 and 6 among 32. If any shard does
 * not follow from the others, it cannot be checked, and the result is LCH_ERROR_TOO_FEW_SHARDS.
 * Where only some do not, lch_last_error() names them; leave them out to check the rest.
 *
 * More damage gives LCH_ERROR_UNLOCATABLE, or LCH_OK with sound shards marked and corrupt ones not.
 * So do not overwrite a shard on this answer alone. Keep the old one until a checksum of the
 * content confirms the repair. */
int lch_locate_errors(const lch_codec *codec, size_t len, const uint8_t *const *present,
                      uint8_t *corrupt);

/* A fingerprint is a digest of one shard, such that the fingerprints of a stripe are a stripe. So a
 * store can scrub without moving shards: each node sends its fingerprint, and lch_verify and
 * lch_locate_errors take those in place of the shards, with their length as `len`. Any change within
 * 64 neighbouring symbols shows. They guard against accidents, not attackers. They do not record
 * the shard's length: compare that too, and include any padding that you do not store. */

/* The length of this codec's fingerprints: 64 over GF(2^8), and 128 over GF(2^16). 0 for NULL. */
size_t lch_fingerprint_len(const lch_codec *codec);

/* Writes the fingerprint of a data or parity shard. */
int lch_fingerprint(const lch_codec *codec, size_t len, const uint8_t *shard, uint8_t *fingerprint);

/* The fingerprint of a shard that comes in pieces. It may outlive its codec, and is for one thread
 * at a time. */
typedef struct lch_fingerprinter lch_fingerprinter;

/* Makes a fingerprinter of 8 KiB, and stores it in *fingerprinter. Like a codec, it aborts the
 * process if there is no memory. */
int lch_fingerprinter_new(const lch_codec *codec, lch_fingerprinter **fingerprinter);

/* Takes the next `len` bytes of the shard. Here any `len` works. */
int lch_fingerprinter_update(lch_fingerprinter *fingerprinter, size_t len, const uint8_t *piece);

/* Writes the fingerprint of the bytes so far, whose length must be one that the code takes. */
int lch_fingerprinter_finish(const lch_fingerprinter *fingerprinter, uint8_t *fingerprint);

/* Frees a fingerprinter. NULL is ignored. */
void lch_fingerprinter_free(lch_fingerprinter *fingerprinter);

/* Describes any result, for people to read. The text is constant, and never NULL. */
const char *lch_strerror(int result);

/* The details of this thread's last failure, for people to read; "" if there was none. The library
 * owns the text, which lasts until this thread fails again or ends.
 *
 * A goroutine, or any task that moves between threads, can get another's text. Stay on one thread
 * from before the call until you have copied the text: in Go, with runtime.LockOSThread. */
const char *lch_last_error(void);

#ifdef __cplusplus
}
#endif

#endif
