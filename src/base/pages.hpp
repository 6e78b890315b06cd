// A page of memory costs more to touch for the first time than to fill, and in a short run of many values that is a
// good part of the time. These two make it happen less often. Neither changes a result.
#pragma once

#include <cstddef>

namespace lockstep {

/// Asks for huge pages under a long array that has not been touched yet.
void prefer_huge_pages(void* array, std::size_t bytes);

/// Has the allocator keep some of what is freed, for the next use. It affects the whole process, so it is for a program
/// to call, and not for the library.
void keep_freed_pages();

}  // namespace lockstep
