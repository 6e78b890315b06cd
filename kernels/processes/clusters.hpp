// Swendsen and Wang's (1987) update. Like neighbours are bonded at random, and each cluster takes a new spin. A field
// is a ghost site whose cluster stays as it is.
#pragma once

#include "kernels/processes/spins.hpp"

namespace lockstep {

/// The rule's table has the chances, out of 2^32, of a bond to a neighbour and of one to the ghost, and the ghost's
/// spin. Sites are in their natural order. In the forest of clusters the ghost is node 0 and site i is node i + 1; a
/// parent is less than its child, so the root, which picks the spin, does not depend on the order in which bonds are
/// taken.
template <int Sites, int Dims, class Rule, class Fields, class Tables>
class Clusters : public Lattice<Sites, Dims, Rule, Fields, Tables, sizeof(Signed) * (Sites + 1)> {
  using Base = Lattice<Sites, Dims, Rule, Fields, Tables, sizeof(Signed) * (Sites + 1)>;

 public:
  LOCKSTEP_FN explicit Clusters(const Context& context) : Base(context), table_(rule_table<Tables>(context)) {
#if LOCKSTEP_TEAM > 1
    parents_ = reinterpret_cast<Int*>(Base::Spins::spare(context));
#endif
  }

  LOCKSTEP_FN void step(const Stream& stream) {
    for (int node = team_rank(); node <= Sites; node += kTeam) parents_[node] = node;
    team_sync();
    for (int site = team_rank(); site < Sites; site += kTeam) {
      const Words words = stream.words(Purpose::kMove, site);
      const Int spin = widen(this->spins_[site]);
      LOCKSTEP_UNROLL
      for (int k = 0; k < Dims; ++k) {
        const int other = this->neighbours_[(site * 2LL + 1) * Dims + k];
        bond(site + 1, other + 1, spin == widen(this->spins_[other]) && words.at[k] < static_cast<u32>(table_[0]));
      }
      if (table_[1] != 0) bond(site + 1, 0, spin == table_[2] && words.at[3] < static_cast<u32>(table_[1]));
    }
    team_sync();
    this->each_site(stream, Purpose::kChoice, 0, Sites, [&](int site, Word word) LOCKSTEP_LAMBDA {
      this->spins_[site] =
          narrow(choose(parents_[site + 1] == 0, Int(table_[2]), as_int(multiply_high(word, Rule::kStates))));
    });
    // One thread comes to each parent before its children. A team's threads go on to the root, or to the ghost's child.
    for (int site = team_rank(); site < Sites; site += kTeam) {
      LOCKSTEP_UNROLL
      for (int lane = 0; lane < kWidth; ++lane) {
        Signed node = site + 1;
        do node = parent(node, lane) == 0 ? node : parent(node, lane);
        while (kTeam > 1 && parent(node, lane) != node && parent(node, lane) != 0);
        if (kTeam == 1 || node != site + 1) spin_of(site, lane) = spin_of(node - 1, lane);
      }
    }
    team_sync();
  }

 private:
  LOCKSTEP_FN u8& spin_of(long long site, int lane) { return reinterpret_cast<u8*>(&this->spins_[site])[lane]; }
  LOCKSTEP_FN Signed& parent(Signed node, int lane) { return reinterpret_cast<Signed*>(&parents_[node])[lane]; }

  LOCKSTEP_FN Signed root(Signed node, int lane) {
#if LOCKSTEP_TEAM > 1
    for (Signed above; (above = *static_cast<volatile Signed*>(&parent(node, lane))) != node;) node = above;
#else
    node = parent(parent(node, lane), lane);
    while (parent(node, lane) != node) node = parent(node, lane) = parent(parent(node, lane), lane);
#endif
    return node;
  }

  LOCKSTEP_FN void unite(Signed a, Signed b, int lane) {
    for (Signed larger = -1; a != larger;) {
      a = root(a, lane);
      b = root(b, lane);
      larger = a < b ? b : a;
      b = a < b ? a : b;
#if defined(__CUDA_ARCH__) && LOCKSTEP_TEAM > 1
      a = atomicMin(&parent(larger, lane), b);  // If another thread came first, its choice is joined as well.
#else
      parent(a = larger, lane) = b;
#endif
    }
  }

  LOCKSTEP_FN void bond(int node, int other, Mask bonded) {
#if LOCKSTEP_CUDA
    if (bonded) unite(node, other, 0);
#else
    // Most bonds give a root its parent or join what is joined already, and those all lanes do at once.
    const Int own = parents_[node];
    const Int theirs = parents_[other];
    const Mask adopted = bonded && own == node && theirs < own;
    parents_[node] = choose(adopted, theirs, own);
    for (u64 lanes = bits_of(bonded && !adopted && own != theirs); lanes != 0; lanes &= lanes - 1)
      unite(node, other, __builtin_ctzll(lanes));
#endif
  }

  const int* table_;
#if LOCKSTEP_TEAM > 1
  Int* parents_;
#else
  Int parents_[Sites + 1];
#endif
};

}  // namespace lockstep
