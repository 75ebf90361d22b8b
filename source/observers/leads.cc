#include <dualbeat/observers/leads.h>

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

/// Returns the place of a name among `names`, or their number if it is not there.
int place_of_name(const std::vector<std::string> &names, const std::string &name)
{
  const auto is_it = [&](const std::string &own) { return same_name(own, name); };
  return static_cast<int>(std::find_if(names.begin(), names.end(), is_it) - names.begin());
}

Vector weights_of(const LeadParameters &lead, const std::vector<std::string> &electrodes)
{
  if (lead.positive.empty())
    throw lead.origin.error("Positive", "is missing. Name an electrode.");
  Vector weights(electrodes.size());
  for (const auto &[entry, list, sign] :
       {std::tuple("Positive", lead.positive, 1.0), {"Negative", lead.negative, -1.0}}) {
    if (list.empty())
      continue;
    const std::vector<std::string> names =
        place_of_name(electrodes, list) < size_of(electrodes) ? std::vector{list} : split(list, ',');
    for (const std::string &name : names) {
      if (place_of_name(electrodes, name) == size_of(electrodes))
        throw lead.origin.error(entry, "there is no Electrode ", in_quotes(name), ". ",
                                suggest_name(name, electrodes));
      weights[place_of_name(electrodes, name)] += sign / size_of(names);
    }
  }
  return weights;
}

} // namespace

Leads::Leads(const std::vector<ElectrodeParameters> &points, const std::vector<LeadParameters> &own)
{
  const std::vector<std::string> electrodes = transformed(points, std::mem_fn(&ElectrodeParameters::name));
  const auto add = [&](const LeadParameters &lead) {
    weights.push_back(weights_of(lead, electrodes));
    names.push_back(lead.name);
  };
  const auto is_known = [&](const auto &name) {
    return place_of_name(electrodes, name) < size_of(electrodes);
  };
  const std::vector<std::string> given = transformed(own, std::mem_fn(&LeadParameters::name));
  for (const LeadParameters &lead : standard_leads()) {
    const std::vector<std::string> needed = split(lead.positive + "," + lead.negative, ',');
    if (place_of_name(given, lead.name) == size_of(given) && all_of(needed, is_known))
      add(lead);
  }
  std::for_each(own.begin(), own.end(), add);
}

Vector Leads::row(const Vector &of_electrodes) const
{
  Vector values{of_electrodes[0]};
  for (const Vector &lead : weights)
    values.push_back(local_dot(lead.data(), &of_electrodes[1], size_of(lead)));
  return values;
}

} // namespace dualbeat
