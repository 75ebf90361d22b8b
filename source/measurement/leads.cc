#include <dualbeat/measurement/leads.h>

namespace dualbeat {
namespace {

/// Einthoven's, Goldberger's and Wilson's.
std::vector<LeadParameters> standard_leads()
{
  std::vector<LeadParameters> leads{{"I", "LA", "RA", {}},       {"II", "LL", "RA", {}},
                                    {"III", "LL", "LA", {}},     {"aVR", "RA", "LA, LL", {}},
                                    {"aVL", "LA", "RA, LL", {}}, {"aVF", "LL", "RA, LA", {}}};
  for (int k = 1; k <= 6; ++k)
    leads.push_back({concat("V", k), concat("V", k), "RA, LA, LL", {}});
  return leads;
}

Vector weights_of(const LeadParameters &lead, const std::vector<std::string> &electrodes)
{
  if (lead.positive.empty())
    throw lead.origin.error("Positive", "is missing. Name an electrode.");
  const auto find = [&](const std::string &name) {
    return std::find_if(electrodes.begin(), electrodes.end(),
                        [&](const std::string &own) { return same_name(own, name); });
  };
  Vector weights(electrodes.size());
  for (const auto &[entry, list, sign] :
       {std::tuple("Positive", lead.positive, 1.0), {"Negative", lead.negative, -1.0}}) {
    if (list.empty())
      continue;
    const std::vector<std::string> names =
        find(list) != electrodes.end() ? std::vector{list} : split(list, ',');
    for (const std::string &name : names) {
      if (find(name) == electrodes.end())
        throw lead.origin.error(entry, "there is no Electrode ", in_quotes(name), ". ",
                                suggest_name(name, electrodes));
      weights[find(name) - electrodes.begin()] += sign / size_of(names);
    }
  }
  return weights;
}

} // namespace

Leads::Leads(const MeasurementParameters &parameters)
{
  std::vector<std::string> electrodes;
  for (const NamedPoint &electrode : parameters.electrodes)
    electrodes.push_back(electrode.name);
  const auto add = [&](const LeadParameters &lead) {
    weights.push_back(weights_of(lead, electrodes));
    names.push_back(lead.name);
  };
  const auto is_known = [&](const std::string &name) {
    return std::any_of(electrodes.begin(), electrodes.end(),
                       [&](const std::string &own) { return same_name(own, name); });
  };
  for (const LeadParameters &lead : standard_leads()) {
    const std::vector<std::string> needed = split(lead.positive + "," + lead.negative, ',');
    const bool is_replaced =
        std::any_of(parameters.leads.begin(), parameters.leads.end(),
                    [&](const LeadParameters &own) { return same_name(own.name, lead.name); });
    if (!is_replaced && std::all_of(needed.begin(), needed.end(), is_known))
      add(lead);
  }
  std::for_each(parameters.leads.begin(), parameters.leads.end(), add);
}

Vector Leads::row(const Vector &of_electrodes) const
{
  Vector values{of_electrodes[0]};
  for (const Vector &lead : weights)
    values.push_back(local_dot(lead.data(), &of_electrodes[1], size_of(lead)));
  return values;
}

} // namespace dualbeat
