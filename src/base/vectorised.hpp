#pragma once

/// Compiles a host function for each width of vector, and picks one when the program starts. The host is built without
/// contraction, so all give the same bits. Sanitizers are not yet set up when the choice is made, so they get one copy.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define LOCKSTEP_VECTORISED __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
#else
#define LOCKSTEP_VECTORISED
#endif
