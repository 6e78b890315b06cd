#include "base/pages.hpp"

#include <malloc.h>
#include <sys/mman.h>

#include <memory>

namespace lockstep {

void prefer_huge_pages(void* array, std::size_t bytes) {
  constexpr std::size_t kHugePage = 2 << 20;
  if (std::align(kHugePage, kHugePage, array, bytes) == nullptr) return;
  madvise(array, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);  // A system that refuses gives the usual pages.
}

void keep_freed_pages() {
#ifdef __GLIBC__
  // Working arrays come and go many times, and are shorter than this. Longer ones get pages of their own, which cost
  // nothing until they are touched.
  constexpr int kLongArray = 8 << 20;
  constexpr int kMostKept = 32 << 20;
  mallopt(M_MMAP_THRESHOLD, kLongArray);
  mallopt(M_TRIM_THRESHOLD, kMostKept);
#endif
}

}  // namespace lockstep
