// Chains on a finite set: a transition matrix, or Metropolis-Hastings with a proposal matrix.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// Data: the number of states n, then n x n cells of Walker's alias tables. A cell holds the 32-bit chance of keeping
/// its own column, and the column to take otherwise. Channels: the state, counted from 0.
template <class Fields>
class FiniteChain {
 public:
  LOCKSTEP_FN explicit FiniteChain(const Context& context)
      : states_(context.data.ints[0]), cells_(context.data.ints + 1) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { state_ = 0; }
  LOCKSTEP_FN void step(const Stream& stream) { state_ = next(stream); }
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const auto& out) const { out.put_whole(0, state_); }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::state(), state_);
  }

 protected:
  LOCKSTEP_FN Int next(const Stream& stream) {
    const Int column = as_int(multiply_high(words_(stream, 0), states_));
    const Int cell = (state_ * states_ + column) << 1;
    return choose(words_(stream, 1) < gather(cells_, cell), column, as_int(gather(cells_ + 1, cell)));
  }

  int states_;
  const int* cells_;
  Int state_ = 0;

 private:
  PerStep<Bits, Purpose::kMove, 2> words_;
};

/// The alias tables hold the proposal. After them come n x n chances of acceptance, out of 2^31, and then a count and
/// a list of the states that have weight, over which the starts are dispersed.
template <class Fields>
class FiniteMetropolis : public FiniteChain<Fields> {
  using Base = FiniteChain<Fields>;
  using Base::cells_, Base::state_, Base::states_;

 public:
  Tally tally;

  LOCKSTEP_FN explicit FiniteMetropolis(const Context& context)
      : Base(context), chances_(cells_ + 2LL * states_ * states_) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    const int* support = chances_ + 1LL * states_ * states_;
    const Word word = stream.words(Purpose::kStart, 0).at[0];
    state_ = as_int(gather(support + 1, as_int(multiply_high(word, support[0]))));
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    const Int proposal = Base::next(stream);
    const Mask accepted = (accept_(stream) >> 1) < gather(chances_, state_ * states_ + proposal);
    state_ = choose(accepted, proposal, state_);
    count(tally.proposed, everywhere());
    count(tally.accepted, accepted);
  }

 private:
  const int* chances_;
  PerStep<Bits, Purpose::kAccept> accept_;
};

}  // namespace lockstep
