// Chains on a finite set: a transition matrix, or Metropolis-Hastings with a proposal matrix.
#pragma once

#include "kernels/entry/context.hpp"

namespace lockstep {

/// `Tables` has the number of `states`, n, and n x n `cells` of Walker's alias tables. A cell holds the 32-bit chance
/// of keeping its own column, and the column to take otherwise. Channels: the state, counted from 0.
template <class Fields, class Tables>
class FiniteChain {
 public:
  LOCKSTEP_FN explicit FiniteChain(const Context& context)
      : states_(Tables::states(context.data)), cells_(Tables::cells(context.data)) {}

  LOCKSTEP_FN void start(const Stream& /*stream*/) { state_ = 0; }
  LOCKSTEP_FN void step(const Stream& stream) { state_ = next(stream); }
  LOCKSTEP_FN void observe(const Stream& /*stream*/, const auto& out) const { out.put_whole(0, state_); }

  template <class Io>
  LOCKSTEP_FN void serialize(Io& io) {
    io(Fields::state(), state_);
  }

 protected:
  LOCKSTEP_FN Int next(const Stream& stream) {
    const Word for_column = words_(stream, 0);
    return next(for_column, words_(stream, 1));
  }

  LOCKSTEP_FN Int next(Word for_column, Word for_alias) const {
    const Int column = as_int(multiply_high(for_column, states_));
    const Int cell = (state_ * states_ + column) << 1;
    return choose(for_alias < gather(cells_, cell), column, as_int(gather(cells_ + 1, cell)));
  }

  int states_;
  const int* cells_;
  Int state_ = 0;

 private:
  PerStep<Bits, Purpose::kMove, 2> words_;
};

/// The alias tables hold the proposal. `Tables` also has n x n `chances` of acceptance, out of 2^31, and the `support`:
/// a list of the `support_size` states that have weight, over which the starts are dispersed.
template <class Fields, class Tables>
class FiniteMetropolis : public FiniteChain<Fields, Tables> {
  using Base = FiniteChain<Fields, Tables>;
  using Base::state_, Base::states_;

 public:
  Tally tally;

  LOCKSTEP_FN explicit FiniteMetropolis(const Context& context) : Base(context), data_(context.data) {}

  LOCKSTEP_FN void start(const Stream& stream) {
    const Word word = stream.words(Purpose::kStart, 0).at[0];
    state_ = as_int(gather(Tables::support(data_), as_int(multiply_high(word, Tables::support_size(data_)))));
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    const Int proposal = Base::next(stream);
    const Mask accepted = (accept_(stream) >> 1) < gather(Tables::chances(data_), state_ * states_ + proposal);
    state_ = choose(accepted, proposal, state_);
    count(tally.proposed, everywhere());
    count(tally.accepted, accepted);
  }

 private:
  Data data_;
  PerStep<Bits, Purpose::kAccept> accept_;
};

}  // namespace lockstep
