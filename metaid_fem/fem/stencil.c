/* Products and Chebyshev sweeps with a symmetric stencil on a flattened brick: see brick.py.

   Diagonal k couples place p to p + offsets[k], and diagonal 0 is the main one. The compiler is
   given their number, DIAGONALS, and whether the entries are VARYING from place to place. */

#include <float.h>
#include <math.h>
#include <string.h>

/* Each node of a cluster picks the vector instructions that it has when it loads the library. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define VECTORISED
#endif
#define ENTRY(k, p) entries[VARYING ? (k) * size + (p) : (k)]
#define CHUNK 1024

/* Successive unknowns that lie side by side in the brick too. The last run has length zero. */
typedef struct { long unknown, place, length; } Run;

static inline double product(const double *entries, const long *offsets, long size,
                             const double *x, long p) {
  double sum = ENTRY(0, p) * x[p];
#pragma GCC unroll 8
  for (long k = 1; k < DIAGONALS; k++)
    sum += ENTRY(k, p) * x[p + offsets[k]] + ENTRY(k, p - offsets[k]) * x[p - offsets[k]];
  return sum;
}

void place(const Run *run, const double *unknowns, double *brick) {
  for (; run->length; run++)
    memcpy(brick + run->place, unknowns + run->unknown, run->length * sizeof(double));
}

/* y = S x, for x on the brick and y on the unknowns. */
VECTORISED void multiply(const double *entries, const long *offsets, long size, const Run *run,
                         const double *x, double *y) {
  for (; run->length; run++)
#pragma omp simd
    for (long i = 0; i < run->length; i++)
      y[run->unknown + i] = product(entries, offsets, size, x, run->place + i);
}

/* y = x_count, where x_0 = 0 and x_{s+1} = x_{s−1} + ω_s (x_s + scale (b − S x_s) − x_{s−1}).

   `work` holds two iterates and `scale`. The first sweep sets that to (1 + radius) / Σ_q |S_pq|
   wherever it is not zero. Each sweep follows the one before by the stencil's reach, so the
   entries leave memory only once. */
VECTORISED void sweep(const double *restrict entries, const long *offsets, long size, const Run *run,
                      const double *b, double *y, double *work, long count, double radius) {
  double *scale = work + 2 * size;
  long reach = offsets[DIAGONALS - 1];
  for (long front = 0; front < size; front += CHUNK) {
    double omega = 2;
    for (long s = 0; s < count; s++) {
      long margin = (s + 1) * reach, start = front - s * reach, stop = start + CHUNK;
      start = start > margin ? start : margin;
      stop = stop < size - margin ? stop : size - margin;
      double *x = work + (count - s) % 2 * size, *next = work + (count - s - 1) % 2 * size;
      if (s == 0) {
#pragma omp simd
        for (long p = start; p < stop; p++) {
          double sum = ENTRY(0, p) + DBL_MIN;
#pragma GCC unroll 8
          for (long k = 1; k < DIAGONALS; k++)
            sum += fabs(ENTRY(k, p)) + fabs(ENTRY(k, p - offsets[k]));
          scale[p] = (scale[p] > 0 ? 1 + radius : 0) / sum;
          x[p] = 0, next[p] = scale[p] * b[p];
        }
      } else {
        omega = 1 / (1 - radius * radius * omega / 4);
#pragma omp simd
        for (long p = start; p < stop; p++) {
          double residual = b[p] - product(entries, offsets, size, x, p);
          next[p] += omega * (x[p] + scale[p] * residual - next[p]);
        }
      }
    }
  }
  for (; run->length; run++)
    memcpy(y + run->unknown, work + run->place, run->length * sizeof(double));
}
