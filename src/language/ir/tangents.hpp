// Forward-mode differentiation, for regions whose loops are too long to tape, such as an adaptive solver's.
#pragma once

#include "language/ir/builder.hpp"

namespace lockstep::language {

/// What stands for the nodes and arrays that a region takes from outside.
struct Surroundings {
  std::function<Id(Id)> node;
  std::function<Id(Id)> array;
  bool faults;  ///< Whether faults are wanted.
};

/// The length of a row of a region's Jacobian: at least its inputs. 0 if its output does not depend on them.
int jacobian_width(const Module& module, const Statement& region);

/// Writes the region's code again, so that it also leaves a row for each output in `jacobian`, from `offset` on.
void push_forward(Builder& code, const Statement& region, const Surroundings& outside, Id jacobian, Id offset);

}  // namespace lockstep::language
