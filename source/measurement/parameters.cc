#include <dualbeat/measurement/parameters.h>

namespace dualbeat {

void NamedPoint::declare(Section &section)
{
  section.track(origin);
  section.add("Position", position, "cm", {}, "Its coordinates. Required.");
}

void MeasurementParameters::declare(Section &root)
{
  Section &section = root.subsection("Measurements", "Of the maps, the probes and the pseudo-ECG.");
  section.add("Activation threshold", threshold, "mV", {},
              "Activation is its upward crossing. If empty, 0 mV, or 50 mV for rogers-mcculloch.");
  section.add("Repolarization", repolarization_percent, "%", {1, 99},
              "Of the way from the peak back to the potential just before the beat; 90 gives APD90.");
  section.add("Bath conductivity", bath_conductivity, "mS/cm", {1e-9, 1e9}, "Scales the pseudo-ECG.");
  root.add_family("Probe", probes, "A point in the tissue, whose potentials go into probes.csv.");
  root.add_family("Electrode", electrodes, "A point outside the tissue, whose pseudo-ECG goes into ecg.csv.");
}

Activation::Criteria MeasurementParameters::criteria(const IonicModelInfo &model) const
{
  return {threshold.value_or(model.activation_threshold), repolarization_percent / 100};
}

} // namespace dualbeat
