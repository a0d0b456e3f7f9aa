// Prints simde.txt: what SIMDe's portable code gives for the calls in tests.rs.
#define SIMDE_NO_NATIVE
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#include <stdio.h>

static simde__m512i random_vector(void) {
    static uint32_t state = 1;
    uint8_t bytes[64];
    for (int i = 0; i < 64; i++) {
        state = state * 1664525 + 1013904223;
        bytes[i] = state >> 24;
    }
    return simde_mm512_loadu_si512(bytes);
}

static void print(simde__m512i vector) {
    uint8_t bytes[64];
    simde_mm512_storeu_si512(bytes, vector);
    for (int i = 0; i < 64; i++) printf("%02x", bytes[i]);
    puts("");
}

int main(void) {
    for (int round = 0; round < 4; round++) {
        simde__m512i x = random_vector(), y = random_vector();
        uint64_t words[8];
        simde_mm512_storeu_si512(words, random_vector());
        uint64_t mask = words[0], word = words[1];
        simde__m256i half_x = simde_mm512_castsi512_si256(x), half_y = simde_mm512_castsi512_si256(y);

        print(simde_mm512_inserti64x4(y, simde_mm256_gf2p8affine_epi64_epi8(half_x, half_y, 0), 0));
        print(simde_mm512_gf2p8affine_epi64_epi8(x, y, 0));
        print(simde_mm512_set1_epi64(word));
        print(simde_mm512_mask_set1_epi64(x, mask, word));
        print(simde_mm512_xor_si512(x, y));
        print(simde_mm512_shuffle_i64x2(x, y, 0x4E));
        print(simde_mm512_permutexvar_epi8(x, y));
        // SIMDe 0.7 cannot extend with zeros, which is to insert into them.
        print(simde_mm512_inserti64x4(simde_mm512_setzero_si512(), half_x, 0));
        print(simde_mm512_broadcast_i64x4(simde_mm512_extracti64x4_epi64(y, 0)));
        print(simde_mm512_inserti64x4(x, half_y, 1));
        print(simde_mm512_inserti64x4(x, simde_mm512_extracti64x4_epi64(y, 1), 0));
        // Nor has it masked loads and stores, which are masked moves from and to memory.
        print(simde_mm512_maskz_mov_epi8(mask, x));
        print(simde_mm512_mask_mov_epi8(y, mask, x));
    }
}
