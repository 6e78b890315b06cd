// ucontext only starts a fibre. Switches use the compiler's own jumps, which make no system call. This file must not be
// built with AddressSanitizer, which would take those jumps for the end of a stack.
#include "cuda/warp.hpp"

#include <ucontext.h>

#include <array>
#include <memory>
#include <stdexcept>

namespace lockstep::test {
namespace {

constexpr int kMostLanes = 128;
using Jump = std::array<void*, 5>;

struct Fibre {
  static constexpr std::size_t kStackBytes = 1 << 20;
  std::unique_ptr<char[]> stack{new char[kStackBytes]};
  Jump resume{};
  bool done = false;
  int exchanges = 0;
  std::array<unsigned long long, 2> offered{};
};

std::array<Fibre, kMostLanes> fibres;
Jump scheduler;
int running = 0;
const std::function<void(int)>* body = nullptr;

[[noreturn]] __attribute__((noinline)) void jump(Jump& to) { __builtin_longjmp(to.data(), 1); }

__attribute__((noinline)) void switch_to(Jump& from, Jump* to, const ucontext_t* fresh) {
  if (__builtin_setjmp(from.data()) != 0) return;
  if (fresh != nullptr) setcontext(fresh);
  jump(*to);
}

void enter() {
  (*body)(running);
  fibres.at(running).done = true;
  jump(scheduler);
}

void start(Fibre& fibre) {
  ucontext_t context;
  getcontext(&context);
  context.uc_stack = {fibre.stack.get(), 0, Fibre::kStackBytes};
  makecontext(&context, enter, 0);
  fibre.done = false;
  fibre.exchanges = 0;
  switch_to(scheduler, &fibre.resume, &context);
}

}  // namespace

void run_warp(int lanes, const std::function<void(int lane)>& thread) {
  body = &thread;
  for (int round = 0, done = 0; done < lanes; ++round) {
    for (int k = 0; k < lanes; ++k) {
      running = round % 2 == 0 ? k : lanes - 1 - k;
      round == 0 ? start(fibres.at(running)) : switch_to(scheduler, &fibres.at(running).resume, nullptr);
      done += fibres.at(running).done ? 1 : 0;
    }
    if (done != 0 && done != lanes) throw std::logic_error("only some threads of a warp reached a barrier");
  }
}

void warp_barrier() { switch_to(fibres.at(running).resume, &scheduler, nullptr); }

unsigned long long warp_exchange(unsigned long long value, int distance) {
  const int slot = fibres.at(running).exchanges++ % 2;
  fibres.at(running).offered.at(slot) = value;
  warp_barrier();
  if (fibres.at(running ^ distance).exchanges < fibres.at(running).exchanges) std::terminate();
  return fibres.at(running ^ distance).offered.at(slot);
}

int warp_lane() { return running; }

}  // namespace lockstep::test
