// The library defines each distribution once, for one outcome. Here it becomes vectorised, unnormalised and truncated.
#include <algorithm>
#include <cmath>

#include "language/lower/builtins.hpp"
#include "language/lower/lowering.hpp"
#include "language/lower/operators.hpp"

namespace lockstep::language {
namespace {

/// A family that is another with one argument prepared, once for all the outcomes. A `_glm` prepares a predictor.
struct Reduction {
  std::string family;
  std::string prepare;
};

const std::map<std::string, Reduction> kReductions = {
    {"multi_normal", {"multi_normal_cholesky", "cholesky_decompose"}},
    {"multi_normal_prec", {"multi_normal_cholesky", "lockstep_root_of_inverse"}},
    {"multi_student_t", {"multi_student_t_cholesky", "cholesky_decompose"}},
    {"categorical", {"lockstep_categorical", "lockstep_log_simplex"}},
    {"categorical_logit", {"lockstep_categorical", "log_softmax"}},
    {"ordered_logistic", {"lockstep_ordered_logistic", "lockstep_cut_points"}},
    {"ordered_probit", {"lockstep_ordered_probit", "lockstep_cut_points"}},
    {"multinomial_logit", {"multinomial", "softmax"}}};

/// The family that a generalised linear model is for, and where its matrix of predictors comes.
const std::map<std::string, std::pair<std::string, std::size_t>> kLinearModels = {
    {"normal_id_glm", {"normal", 1}},
    {"bernoulli_logit_glm", {"bernoulli_logit", 1}},
    {"binomial_logit_glm", {"binomial_logit", 2}},
    {"poisson_log_glm", {"poisson_log", 1}},
    {"neg_binomial_2_log_glm", {"neg_binomial_2_log", 1}},
    {"ordered_logistic_glm", {"ordered_logistic", 1}}};

std::string canonical(const std::string& family) {
  if (kReductions.contains(family)) return kReductions.at(family).family;
  return kLinearModels.contains(family) ? canonical(kLinearModels.at(family).first) : family;
}

bool defines(const std::string& family, const std::string& kind) {
  if (kLinearModels.contains(family) && kind.ends_with("cdf")) return false;
  return library().functions.contains(canonical(family) + "_" + kind);
}

std::pair<std::string, std::string> family_and_kind(const std::string& name) {
  const std::size_t last = name.rfind('_');
  return last == std::string::npos ? std::pair{name, std::string()}
                                   : std::pair{name.substr(0, last), name.substr(last + 1)};
}

/// "lupdf" as "lpdf", and "cdf" as "lcdf".
std::string defining_kind(const std::string& kind) {
  if (kind == "lupdf" || kind == "lupmf") return "l" + kind.substr(2);
  return kind == "cdf" ? "lcdf" : kind;
}

bool is_density(const std::string& kind) { return defining_kind(kind) == "lpdf" || defining_kind(kind) == "lpmf"; }

Id without_constants(Builder& code, Id id) {
  const Node node = code.node(id);
  // A term that says where the support ends is no constant to drop, even if only the data decide it.
  if (!node.varying) return code.value_of(node.op == Op::kSelect ? node.c : id) == -INFINITY ? id : code.real(0);
  if (node.op != Op::kAdd && node.op != Op::kSub && node.op != Op::kNeg) return id;
  const Id first = without_constants(code, node.a);
  return code.make(node.op, first, node.b == 0 ? 0 : without_constants(code, node.b));
}

}  // namespace

std::string defining_name(const std::string& name) {
  const auto [family, kind] = family_and_kind(name);
  return kind == "rng" ? canonical(family) + "_rng" : name;
}

const Supplied& library_names() {
  static const Supplied kNames = [] {
    std::vector<std::string> all = builtin_names();
    std::vector<std::string> families;
    for (const auto& [name, function] : library().functions) {
      all.push_back(name);
      families.push_back(family_and_kind(name).first);
    }
    for (const auto& [family, reduction] : kReductions) families.push_back(family);
    for (const auto& [family, model] : kLinearModels) families.push_back(family);
    for (const std::string& family : families)
      for (const char* kind : {"lpdf", "lupdf", "lpmf", "lupmf", "lcdf", "cdf", "lccdf", "rng"})
        if (defines(family, defining_kind(kind))) all.push_back(family + "_" + kind);
    std::erase_if(all, [](const std::string& name) { return name.starts_with("lockstep_"); });
    Supplied supplied{{all.begin(), all.end()}, {}};
    for (const std::string& name : all)
      if (takes_function(name)) supplied.higher_order.insert(name);
    return supplied;
  }();
  return kNames;
}

std::optional<Value> Lowering::call_distribution(const std::string& name, const Values& args) {
  const auto [family, kind] = family_and_kind(name);
  const bool is_tail = kind == "cdf" || kind == "lcdf" || kind == "lccdf";
  if ((!is_density(kind) && !is_tail && kind != "rng") || !defines(family, defining_kind(kind))) return {};
  const bool drops = kind.starts_with("lu") && purpose_ == Purpose::kDensity && frame_->unnormalised;
  if (kind == "rng") return draws(family, args);
  const Id total = sum_of(code_, terms(family, defining_kind(kind), args, drops));
  return scalar_value(code_, kRealType, kind == "cdf" ? code_.make(Op::kExp, total) : total);
}

Value Lowering::terms(const std::string& family, const std::string& kind, Values args, bool drop_constants) {
  if (const auto found = kLinearModels.find(family); found != kLinearModels.end()) {
    const auto first =
        args.begin() + static_cast<long>(std::min(found->second.second - (kind == "rng" ? 1 : 0), args.size()));
    const long count = family == "ordered_logistic_glm" ? 2 : 3;
    if (args.end() - first < count) refuse_arguments(family + "_" + kind, args);
    Value predictor = apply_binary(code_, "*", first[0], first[count - 1], false);
    if (count == 3) predictor = apply_binary(code_, "+", first[1], predictor, false);
    *args.erase(first, first + count - 1) = predictor;
    return terms(found->second.first, kind, std::move(args), drop_constants);
  }
  if (const auto found = kReductions.find(family); found != kReductions.end() && !args.empty()) {
    Value& prepared = args[args.size() - (family == "multinomial_logit" && kind == "rng" && args.size() > 1 ? 2 : 1)];
    prepared = reusable(code_, call(found->second.prepare, {prepared}));
  }
  return vectorised(canonical(family) + "_" + kind, args, drop_constants);
}

Value Lowering::draws(const std::string& family, Values args) {
  Value drawn = terms(family, "rng", std::move(args), false);
  drawn.varying = purpose_ != Purpose::kHost;
  return materialise(code_, drawn);
}

Value Lowering::vectorised(const std::string& name, const Values& args, bool drop_constants) {
  const auto [begin, end] = library().functions.equal_range(name);
  auto found = std::find_if(begin, end, [&](const auto& entry) {
    const auto& parameters = entry.second.parameters;
    return std::equal(parameters.begin(), parameters.end(), args.begin(), args.end(),
                      [](const auto& parameter, const Value& arg) { return arg.type.fits(parameter.second); });
  });
  if (found == end)
    found = std::find_if(begin, end, [&](const auto& entry) { return entry.second.parameters.size() == args.size(); });
  if (found == end) refuse_arguments(name, args);
  const Function& function = found->second;
  // Multivariate distributions take row vectors for vectors.
  const auto fits = [&](Type type, std::size_t k) {
    if (type.is(Form::kRowVector)) type.form = Form::kVector;
    return type.fits(function.parameters[k].second);
  };
  Values shared;
  std::vector<bool> looped;
  Id count = 0;
  for (std::size_t k = 0; k < args.size(); ++k) {
    looped.push_back(!fits(args[k].type, k));
    if (looped[k] && (args[k].type.is_scalar() || args[k].type.is(Form::kMatrix) || !fits(args[k].type.element(), k)))
      refuse_arguments(name, args);
    if (looped[k])
      count = count == 0 ? args[k].dims[0] : same_size(code_, count, args[k].dims[0], "the arguments of " + subject);
  }
  for (std::size_t k = 0; k < args.size(); ++k)
    shared.push_back(count != 0 && !looped[k] ? reusable(code_, args[k]) : args[k]);

  const auto one = [=, this, &function, caller = caller_, named = subject](Id index) {
    const Scoped from(caller_, caller);
    const Scoped naming(subject, named);
    Values own;
    for (std::size_t k = 0; k < shared.size(); ++k) {
      own.push_back(looped[k] ? element_of(code_, shared[k], index) : shared[k]);
      if (own[k].type.is(Form::kRowVector)) own[k].type = kVectorType;
    }
    Value result = inline_function(function, own);
    if (!drop_constants || keeps_constants) return result;
    const bool constant = std::none_of(own.begin(), own.end(), [](const Value& arg) { return arg.varying; });
    return scalar_value(code_, kRealType, constant ? code_.real(0) : without_constants(code_, result.scalar));
  };
  if (count == 0) return one(0);
  if (function.result.rank() > 1) refuse_arguments(name, args);
  Type type = function.result;
  ++type.arrays;
  if (function.result.is_scalar())
    return derive(code_, type, {count}, shared, [one](const Indices& at) { return one(at[0]).scalar; });
  // Draws of vectors: each is made once, and stored whole.
  const int outside = code_.depth();
  Indices dims;
  Id storage = 0;
  code_.loop_as({.kind = Statement::Kind::kLoop, .value = code_.integer(0), .end = count}, {}, [&](Id index) {
    const Value drawn = one(index);
    dims = {count, drawn.dims[0]};
    storage = declare_outside(dims, outside);
    code_.loop(code_.integer(0), dims[1], {}, [&](Id k) {
      code_.store(storage, flat_index(code_, dims, {index, k}), drawn.at({k}));
    });
  });
  return view(code_, type, dims, storage);
}

void Lowering::add_expression_to_target(const Expr& expr) {
  if (expr.kind == Expr::Kind::kCall && !program_.functions.contains(expr.text)) {
    const auto [family, kind] = family_and_kind(expr.text);
    if (is_density(kind) && defines(family, defining_kind(kind))) {
      const At at(code_, expr.where);
      const Values args = arguments(expr);
      const Scoped from(caller_, key_of(&expr));
      const Scoped naming(subject, expr.where.file ? expr.text : subject);
      return add_to_target(terms(family, defining_kind(kind), args, kind.starts_with("lu") && frame_->unnormalised));
    }
  }
  add_to_target(expression(expr));
}

void Lowering::tilde(const Stmt& statement) {
  const Expr& given = statement.exprs[0];
  const Values args = arguments(given);
  const At at(code_, given.where);
  const Scoped from(caller_, key_of(&given));
  const Scoped naming(subject, given.text);
  const bool own =
      program_.functions.contains(given.text + "_lpdf") || program_.functions.contains(given.text + "_lpmf");
  const bool discrete = own ? program_.functions.contains(given.text + "_lpmf") : defines(given.text, "lpmf");
  const std::string kind = discrete ? "lpmf" : "lpdf";
  std::optional<Value> added = call_defined(program_, given.text + "_" + kind, args);
  if (!added && !defines(given.text, kind)) refuse_arguments(given.text + "_" + kind, args);
  add_to_target(added ? *added : terms(given.text, kind, args, true));
  if (statement.exprs.size() > 1) truncate(statement, args, discrete);
}

void Lowering::truncate(const Stmt& statement, const Values& args, bool discrete) {
  const std::string& family = statement.exprs[0].text;
  std::array<std::optional<Value>, 2> ends;
  for (const int side : {0, 1}) {
    if (statement.exprs[1 + side].absent()) continue;
    const Value end = expression(statement.exprs[1 + side]);
    if (!end.type.fits({discrete}))
      refuse_at(code_.where, "the ends of this truncation must be {}s.", Type{discrete}.text());
    add_to_target(call("lockstep_support", {apply_binary(code_, side == 0 ? ">=" : "<=", args[0], end, true)}));
    ends.at(side) =
        discrete && side == 0 ? scalar_value(code_, kIntType, code_.sub(end.scalar, code_.integer(1))) : end;
  }
  const auto tail = [&](const std::string& kind, std::size_t side) {
    Values at_end = args;
    at_end[0] = *ends.at(side);
    const Scoped from(caller_, key_of(&statement, side + 2 * kind.size()));
    if (std::optional<Value> own = call_defined(program_, family + "_" + kind, at_end)) return *own;
    if (!defines(family, kind))
      refuse_at(code_.where, "{0} cannot be truncated, because there is no {0}_{1}.", family, kind);
    return terms(family, kind, at_end, false);
  };
  if (!ends[0] && !ends[1]) return;
  Value mass = ends[1] ? tail("lcdf", 1) : tail("lccdf", 0);
  if (ends[0] && ends[1])
    mass = program_.functions.contains(family + "_lcdf") || !defines(family, "lccdf")
               ? call("log_diff_exp", {mass, tail("lcdf", 0)})
               : call("lockstep_log_between", {tail("lcdf", 0), mass, tail("lccdf", 0), tail("lccdf", 1)});
  // If only the outcomes are vectorised, one mass serves them all.
  const Id copies = mass.type.is_scalar() ? count_of(code_, args[0].dims) : code_.integer(1);
  add_to_target(apply_binary(code_, "*", mass, scalar_value(code_, kRealType, code_.make(Op::kNeg, copies)), true));
}

}  // namespace lockstep::language
