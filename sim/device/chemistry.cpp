#include "device/chemistry.hpp"

#include <cmath>

namespace gaugeway::sim {
namespace {

constexpr OcvPoint kCr2032[] = {{0, 2.0},    {0.04, 2.45}, {0.1, 2.7}, {0.2, 2.84},
                                {0.5, 2.95}, {0.95, 3.02}, {1, 3.2}};
constexpr OcvPoint kLipo[] = {{0, 3.25},   {0.02, 3.48}, {0.06, 3.64}, {0.2, 3.73},
                              {0.5, 3.84}, {0.8, 4.02},  {1, 4.2}};
constexpr OcvPoint kNmc[] = {{0, 3.0},    {0.02, 3.22}, {0.08, 3.42}, {0.25, 3.57},
                             {0.5, 3.71}, {0.8, 3.98},  {1, 4.2}};
constexpr OcvPoint kLfp[] = {{0, 2.6},    {0.02, 2.92}, {0.08, 3.18}, {0.3, 3.27},
                             {0.7, 3.31}, {0.97, 3.36}, {1, 3.6}};

constexpr Chemistry kChemistries[] = {
    {"cr2032", GW_CHEMISTRY_CR2032, 220, 0.2 / 220, 3.3, 2.0, 3.2, kCr2032},
    {"lipo", GW_CHEMISTRY_LIPO, 1000, 0.5, 0.07, 3.25, 4.2, kLipo},
    {"nmc", GW_CHEMISTRY_NMC, 2000, 0.5, 0.1, 3.0, 4.2, kNmc},
    {"lfp", GW_CHEMISTRY_LFP, 1100, 0.5, 0.04, 2.6, 3.6, kLfp},
};

}  // namespace

double Chemistry::voltage_at(double soc) const {
  if (soc <= ocv.front().soc) return ocv.front().voltage_v;
  for (size_t i = 1; i < ocv.size(); ++i) {
    const OcvPoint& low = ocv[i - 1];
    const OcvPoint& high = ocv[i];
    if (soc > high.soc) continue;
    return std::lerp(low.voltage_v, high.voltage_v, (soc - low.soc) / (high.soc - low.soc));
  }
  return ocv.back().voltage_v;
}

const Chemistry* find_chemistry(std::string_view name) {
  for (const Chemistry& chemistry : kChemistries) {
    if (chemistry.name == name) return &chemistry;
  }
  return nullptr;
}

}  // namespace gaugeway::sim
