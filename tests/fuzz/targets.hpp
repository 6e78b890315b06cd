// Each reader of untrusted bytes, as a function that may refuse its input but must never crash or break a promise.
// libFuzzer drives them through harness.cpp, and RapidCheck in properties_test.cpp.
#pragma once

#include <string_view>

namespace lockstep::fuzz {

void table(std::string_view bytes);
/// A program, then optionally a line "---" and its data.
void stan(std::string_view bytes);
/// The same for a process.
void process(std::string_view bytes);
void sampler(std::string_view bytes);
/// A checkpoint without its checksum, which is added so that the fuzzer gets past it.
void checkpoint(std::string_view bytes);

}  // namespace lockstep::fuzz
