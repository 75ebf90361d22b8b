// A program's own ionic models, beside the built-in ones and in their place.

#include <testing.h>

#include <dualbeat/membrane/vectorized_model.h>

using namespace dualbeat;
using namespace testing;

namespace {

struct Leak {
  static constexpr int n_states = 1;
  explicit Leak(const ModelOptions &options) : rate(options.constants.at("rate")) {}

  template <class T>
  void advance(const T & /*v*/, T * /*w*/, const cell::Step & /*step*/) const
  {
  }
  template <class V, class T>
  V current(const V &v, const T * /*w*/) const
  {
    return rate * v;
  }
  double rate;
};

IonicModelInfo leak(const std::string &name, const std::vector<IonicModelInfo::Preset> &presets)
{
  IonicModelInfo info;
  info.name = name;
  info.initial_potential = 10;
  info.states = {{"w", 0}};
  info.constants = {{"rate", 1, "1/ms", "Of the leak."}};
  info.presets = presets;
  info.create = cell::make_model<Leak>;
  return info;
}

bool is_refused(const IonicModelInfo &info)
{
  try {
    register_ionic_model(info);
  } catch (const Error &) {
    return true;
  }
  return false;
}

/// Returns the potential after one step of backward Euler, which divides it by 1 + rate.
double potential_after_step(MPI_Comm comm, const std::vector<std::string> &settings)
{
  const auto parameters = read_parameters(comm, "", settings);
  SingleCell cell(parameters->tissue.model_of(nullptr), parameters->tissue.model_options(nullptr));
  cell.step(1, 0);
  return cell.potential();
}

} // namespace

void run_test(MPI_Comm comm)
{
  const std::size_t n_built_in = ionic_models().size();
  register_ionic_model(leak("mitchell-schaeffer", {}));
  register_ionic_model(leak("Courtemanche-1998", {{"fast", {{"rate", 4}}}}));
  check("built-in models give way", ionic_models().size() == n_built_in);
  check_close("the program's own model runs",
              potential_after_step(
                  comm, {"Tissue/Ionic model=mitchell-schaeffer", "Tissue/mitchell-schaeffer/rate=3"}),
              10.0 / 4, 1e-9);
  check_close("with its own preset",
              potential_after_step(
                  comm, {"Tissue/Ionic model=courtemanche-1998", "Tissue/courtemanche-1998/Preset=fast"}),
              10.0 / 5, 1e-9);
  check("a name is registered only once", is_refused(leak("mitchell-schaeffer", {})));
  check("a preset needs a name of its own", is_refused(leak("leak", {{"None", {}}})));
  check("and constants that exist", is_refused(leak("leak", {{"fast", {{"speed", 4}}}})));
  check("within their range", is_refused(leak("leak", {{"fast", {{"rate", -4}}}})));
  check("a refusal leaves the name free", !is_refused(leak("leak", {})));
}
