// The processes of an MPI job. Outside one, there is a single rank and every collective is free.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace lockstep::ranks {

/// Joins the job if an MPI launcher started this process. Refuses if it is one of several that cannot reach each other.
void start();
void finish();
/// Ends every rank, since the others would wait for this one for ever.
[[noreturn]] void abort(int status);

int rank();
int count();
/// Among the ranks on this machine.
int local_rank();
int local_count();
/// Of those that it is bound to and that its control group allows, divided among the ranks that have the same.
int share_of_cores();
inline bool leads() { return rank() == 0; }

/// Replaces each rank's bytes with the leader's.
void broadcast(std::string& bytes);
/// Each rank's bytes, in order of rank: on all ranks, or on the leader alone.
std::vector<std::string> gather(std::string_view bytes, bool everywhere);
/// Joins all ranks' values on the leader, up a binary tree, so that no rank receives more than a few messages. `join`
/// gets the values of the ranks from `first` up to `middle`, and those of the ranks from there up to `end`.
using Join = std::function<std::vector<double>(std::vector<double> left, std::vector<double> right, int first,
                                               int middle, int end)>;
void combine(std::vector<double>& values, const Join& join);
/// The elementwise sum, on the leader.
void add(std::vector<double>& values);
/// The elementwise maximum, on all ranks.
void take_largest(std::vector<double>& values);

}  // namespace lockstep::ranks
