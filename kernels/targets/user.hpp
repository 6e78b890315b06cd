// Makes a model of the struct in a user's header. docs/models.md gives the contract.
#pragma once

#include "kernels/math/gamma.hpp"
#include "kernels/targets/model.hpp"

namespace lockstep {

/// The numbers of the table given with --data, for a member `lockstep::DataTable data` of the user's struct.
struct DataTable {
  int rows;
  int columns;
  const Scalar* cells;

  LOCKSTEP_FN Scalar operator()(int row, int column) const { return cells[1LL * row * columns + column]; }
};

template <class User>
class UserModel {
  static_assert(kTeam == 1);

 public:
  static constexpr int kDim = User::dim;

  LOCKSTEP_FN explicit UserModel([[maybe_unused]] const DataTable& table) {
    if constexpr (requires { user_.data = DataTable{}; }) user_.data = table;
  }

  LOCKSTEP_FN Real log_density(const Vector<kDim>& x) const { return user_.log_density(x.slots); }

  LOCKSTEP_FN void gradient(const Vector<kDim>& x, Vector<kDim>& out) const requires
      requires(User user, const Real* in, Real* to) {
    user.gradient(in, to);
  }
  {
    fill(0, out);
    user_.gradient(x.slots, out.slots);
  }

  LOCKSTEP_FN void approximate_gradient(const Vector<kDim>& x, Vector<kDim>& out) const requires
      requires(User user, const Real* in, Real* to) {
    user.approximate_gradient(in, to);
  }
  {
    fill(0, out);
    user_.approximate_gradient(x.slots, out.slots);
  }

  LOCKSTEP_FN void part_gradient(const Vector<kDim>& x, Vector<kDim>& out, int part, int parts) const requires
      requires(User user, const Real* in, Real* to) {
    user.part_gradient(in, to, 0, 1);
  }
  {
    fill(0, out);
    user_.part_gradient(x.slots, out.slots, part, parts);
  }

 private:
  mutable User user_{};  // So that a forgotten const is no error.
};

/// The same within a kernel, whose `Tables` has the `rows`, the `columns` and the `cells` of the user's table.
template <class User, class Tables>
struct UserTarget : UserModel<User> {
  LOCKSTEP_FN explicit UserTarget(const Data& data)
      : UserModel<User>(DataTable{Tables::rows(data), Tables::columns(data), Tables::cells(data)}) {}
};

/// What the host needs to know before it can plan a run: the dimension, then which optional parts are present.
template <class User>
void describe_user_model(int* facts, const char* const** names) {
  using Model = UserModel<User>;
  facts[0] = Model::kDim;
  facts[1] = Differentiable<Model>;
  facts[2] = HasApproximation<Model>;
  facts[3] = HasParts<Model>;
  facts[4] = requires(User user) { user.data = DataTable{}; };
  if constexpr (requires { User::names; }) {
    static_assert(sizeof User::names == User::dim * sizeof(char*), "names must have dim entries");
    *names = User::names;
  }
}

#if !LOCKSTEP_CUDA
/// The log density at one point, and the gradient unless that is null, for the host's check by finite differences.
template <class User>
Scalar probe_user_model(const DataTable& table, const Scalar* point, Scalar* gradient) {
  const UserModel<User> model(table);
  Vector<User::dim> x;
  for_each<User::dim>([&](Index i) { x[i] = point[i.id]; });
  if constexpr (Differentiable<UserModel<User>>) {
    if (gradient != nullptr) {
      Vector<User::dim> slope;
      model.gradient(x, slope);
      for_each<User::dim>([&](Index i) { gradient[i.id] = first_lane(slope[i]); });
    }
  }
  return first_lane(model.log_density(x));
}
#endif

}  // namespace lockstep
