//! What a unit costs to build and to run, by bare-module correlations.
#pragma once

#include <cmath>

namespace styrene {

struct Equipment {
    double cost = 0;   // $
    double power = 0;  // kW
    double water = 0;  // kg/s of cooling water
};

inline constexpr double cost_index_ratio = 1139.0 / 1094;  // brings the correlations up to date
inline constexpr double thermal_efficiency = 0.85;
inline constexpr double cooling_water_temperature = 298;  // K

//! log10(result) = k1 + k2 log10(size) + k3 log10(size)^2, for costs and pressure factors.
inline double correlation(double size, double k1, double k2, double k3) {
    const double x = std::log10(size);
    return std::pow(10, k1 + k2 * x + k3 * x * x);
}

//! Gauge pressure [bar] from absolute pressure [atm].
constexpr double gauge_bar(double pressure) { return 1.01325 * (pressure - 1); }

//! Cost [$, before the index] of a vessel: volume [m3], diameter [m], pressure [atm].
inline double vessel_cost(double volume, double diameter, double pressure, double material_factor) {
    const double design_bar = gauge_bar(pressure) + 1;
    const double wall = 0.0315 + design_bar * diameter / (317.46 * (850 - 0.6 * design_bar));
    return correlation(volume, 3.4974, 0.4485, 0.1074) * (2.25 + 1.82 * material_factor * wall);
}

}  // namespace styrene
